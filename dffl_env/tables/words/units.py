"""The unit that a header names: `cut (h)`, `Cut Hours`, `cut_min`, `cut (min/pc)`."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from ...model.dates import UNIT_SPELLINGS
from .names import folded, key_of, spaced, without_accents

SPELLINGS = {
    **UNIT_SPELLINGS,
    **dict.fromkeys(("sek", "sekunde", "sekunden", "seconde", "secondes", "seg", "segundo", "segundos"), "seconds"),
    **dict.fromkeys(("mn", "minuten", "minuto", "minutos"), "minutes"),
    **dict.fromkeys(("std", "stunde", "stunden", "heure", "heures", "hora", "horas"), "hours"),
    **dict.fromkeys(("tag", "tage", "tagen", "j", "jour", "jours", "dia", "dias"), "days"),
}
PIECES = (
    r"(?:pcs?|pieces?|units?|parts?|items?|ea|each|sheets?|stk|stck|st|stuck|stueck|teile?|pces?|unites?|u|"
    r"pzas?|pz|piezas?|uds?|unidad(?:es)?)\.?"
)
MEASURES = {
    word: spellings.split()[0]
    for spellings in (
        "kg kgs kilo kilos",
        "t tonne tonnes ton tons tonnen toneladas",
        "lb lbs",
        "m meter meters metre metres metro metros lfm",
        "m2 sqm qm",
        "ft feet",
        "l liter liters litre litres litro litros",
    )
    for word in spellings.split()
}
"""What a time may be for besides pieces, by its spellings."""
_AMOUNT = rf"(?:{PIECES}|(?P<measure>{'|'.join(MEASURES)}))"
_TIME = rf"(?P<time>{'|'.join(SPELLINGS)})\.?"
_PER = r"\s*(?:/|\b(?:per|pro|je|par|por)\b|\b(?=each$))\s*"
_COUNT = r"[1-9]\d{0,5}|1[., ]000"
_FORMS = {
    "plain": re.compile(rf"(?:(?:in|en) )?{_TIME}"),
    "each": re.compile(rf"(?:(?:in|en) )?(?:{_TIME})?{_PER}(?=\w)(?P<count>{_COUNT})?\s*{_AMOUNT}?"),
    "rate": re.compile(rf"{_AMOUNT}{_PER}{_TIME}"),
    "clock": re.compile(r"\[?h?h\]?:mm(?::ss)?|(?P<short>mm?:ss)"),
}
_BRACKETS = re.compile(r"(.*)[(\[]([^()\[\]]+)[)\]](.*)")
_FRACTION = re.compile(r"^\d")  # as in (1/100 h)
_LEADING = re.compile(r"(hours|hrs|minutes|seconds|stunden|minuten|heures|horas|minutos) (?:(?:at|for|de) )?(.+)")
# As a last word these are more often something else: line D, standard, a day of delivery.
_ONLY_IN_BRACKETS = frozenset({"s", "d", "j", "std", "day", "tag", "jour", "dia", "heure", "hora", "second"})
_LONGEST = 200


class Unit(NamedTuple):
    """`time` is None for the reading's own. A time is for so many `pieces`, or for the whole order if that is 0.

    With a `measure` such as "kg", the pieces are of that. `clock` is "h:mm" or "m:ss", if it says what 1:30 is.
    `guess` is the unit of time that a header only seems to name, as `time_j` does, where j may be jours or a job.
    """

    time: str | None = None
    pieces: int = 0
    is_rate: bool = False
    clock: str | None = None
    measure: str | None = None
    guess: str | None = None

    def text(self, default: str) -> str:
        time, one, several = self.time or default, self.measure or "piece", self.measure or "pieces"
        if self.is_rate:
            return f"{several} per {time[:-1]}"
        return time + (
            "" if not self.pieces else f" per {one}" if self.pieces == 1 else f" per {self.pieces} {several}"
        )


def parse_unit(text: str) -> Unit | None:
    """None if the text is no unit.

    >>> [parse_unit(text).text("minutes") for text in ("Std.", "s / 100 pcs", "pcs/h", "per piece")]
    ['hours', 'seconds per 100 pieces', 'pieces per hour', 'minutes per piece']
    """
    text = without_accents(folded(text[:_LONGEST])).strip("() ")
    first, _, last = text.rpartition(",")
    if first and (colon := parse_unit(last)) and colon.clock and (unit := parse_unit(first)):  # as in "min/pc, m:ss"
        return unit._replace(clock=colon.clock)
    for form, pattern in _FORMS.items():
        if match := pattern.fullmatch(text) or pattern.fullmatch(text.strip("[]")):
            parts = match.groupdict()
            pieces = int(re.sub(r"\D", "", parts.get("count") or "1")) if form in ("each", "rate") else 0
            time, measure = SPELLINGS.get(parts.get("time") or ""), MEASURES.get(parts.get("measure") or "")
            clock = None if form != "clock" else "m:ss" if parts["short"] else "h:mm"
            return Unit(time, pieces, form == "rate", clock, measure)
    return None


@lru_cache(maxsize=4096)
def split_unit(header: Any) -> tuple[str, Unit | None]:
    """A header without its unit of time, and the unit.

    >>> [(name, unit and unit.time) for name, unit in map(split_unit, ("Cut (h)", "cut_min", "Cut (old)"))]
    [('cut', 'hours'), ('cut', 'minutes'), ('cut (old)', None)]
    """
    name = folded(header)
    if len(name) > _LONGEST:
        return name, None
    if (match := _BRACKETS.fullmatch(name)) and (unit := parse_unit(match[2])):
        rest, inner = split_unit(f"{match[1]} {match[3]}".strip())
        if inner and inner.pieces and not unit.pieces:  # as in "Time per piece (s)"
            return rest, inner._replace(time=unit.time)
        return f"{match[1]} {match[3]}".strip(), unit
    if match and _FRACTION.search(match[2]):
        return name, None
    words = name.replace("_", " ")
    for start in (0, *(gap.end() for gap in re.finditer(r"[ ,/-]+|(?=/)", words))):
        stem, last = name[:start].strip(" _,/-"), words[start:]
        is_plain = last not in _ONLY_IN_BRACKETS or name[:start].endswith("_")
        is_subscript = len(stem) == 1 and last in _ONLY_IN_BRACKETS
        if is_subscript and last == "j":  # as in p_j, the processing time of job j
            break
        if is_plain and (unit := parse_unit(last)):
            return stem, Unit(guess=unit.time) if is_subscript or last in ("j", "std") else unit
    if match := _LEADING.fullmatch(words):
        return match[2], Unit(SPELLINGS[match[1]])
    if isinstance(header, str) and (apart := spaced(header)) != header and split_unit(apart)[1]:
        return split_unit(apart)
    return name, None


def header_key(header: Any) -> str:
    return key_of(split_unit(header)[0])
