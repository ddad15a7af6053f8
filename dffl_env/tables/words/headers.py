"""Tells how well a header names a role, whatever a business system has put around the word that counts."""

from collections.abc import Iterable
from functools import lru_cache

from .names import key_of, words_of
from .roles import HEADER_KEYS, Match, Roles
from .units import split_unit
from .vocabulary import ABBREVIATIONS, COMPLETE, QUALIFIERS, keys

_LONGEST_NAME = 3  # in words
_OF_OPERATIONS = keys("work orders, operations, routing, arbeitsaufträge, ordres de travail, órdenes de trabajo")


def match(roles: Roles, role: str, header: str) -> Match | None:
    """A header that names the role only without its qualifiers, as "Est. Run Hrs" does, is at best likely."""
    synonyms = roles[role]
    by_rank = {role.replace("_", "")}, synonyms.clear, synonyms.likely, synonyms.doubtful
    if role == "id" and _field(header) != header:  # that of another table's row
        return None
    for best, spellings in zip((Match.OWN_NAME, Match.LIKELY), _spellings(header), strict=True):
        for rank, known in zip(Match, by_rank, strict=True):
            if any(key in known for key in (spellings if synonyms.is_timed else spellings[:1])):
                return max(rank, best)
    return None


def roles_named(roles: Roles, headers: Iterable[str]) -> set[str]:
    """Those that any of these headers names beyond doubt."""
    known = [header for header in headers if not all(map(HEADER_KEYS.isdisjoint, _spellings(header)))]
    return {role for role in roles for header in known if match(roles, role, header) not in (None, Match.DOUBTFUL)}


def mentions(header: str, known: frozenset[str]) -> bool:
    """Whether any words of the header are one of these. That is enough to ask about a column, and never to use it.

    >>> mentions("OrderStatusCode", frozenset({"status"})), mentions("Estate", frozenset({"state"}))
    (True, False)
    """
    words = words_of(header)
    spans = ((first, first + 1 + more) for first in range(len(words)) for more in range(_LONGEST_NAME))
    return any("".join(words[first:end]) in known for first, end in spans)


def unqualified(header: str) -> str:
    """Without words such as "planned", and without the table's name before it; abbreviations are spelt out.

    >>> unqualified("Work Orders/Expected Duration"), unqualified("EstProdHours")
    ('duration', 'production hours')
    """
    words = words_of(_field(header))
    words = words[words[:1] == ["std"] and len(words) > 1 :]  # as a last word, it may be German for hours
    return " ".join(ABBREVIATIONS.get(word, word) for word in words if word not in QUALIFIERS)


def _field(header: str) -> str:
    table, _, field = header.partition("/")
    return field if field and key_of(table) in _OF_OPERATIONS else header


@lru_cache(maxsize=4096)
def _spellings(header: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Its keys as it stands, and unqualified. Each has any unit at first, and then none. A unit stands for "time"."""
    if "%" in header and mentions(header, COMPLETE):  # a key drops the sign, and "% done" is no column "done"
        header = header.replace("%", " percent ")
    name, unit = split_unit(header)
    bare = key_of(unqualified(name))
    with_time = (bare, f"{bare}time") if unit else ()
    return (key_of(header), key_of(name) or "time" * bool(unit)), (key_of(unqualified(header)), *with_time)
