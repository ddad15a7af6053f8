"""Decides which rows are read. A value that neither the mapping file nor the reader knows is a question."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from ...common.errors import short_repr
from ..words.headers import match, mentions
from ..words.names import DASHES, folded, key_of, misspelling_of
from ..words.roles import ORDER
from ..words.vocabulary import (
    CANCELLED,
    DONE,
    NO,
    OPEN,
    OUT_OF_WORK,
    SOUNDS_HALTED,
    SOUNDS_OVER,
    STARTED,
    STATUS_WORDS,
    YES,
)
from .table import Table

KEEP, DROP, DROP_ORDERS = "keep", "drop", "drop_orders"
"""What can become of a row: the keys of a filter in the mapping file."""
_ANY_OTHER = "*"
_OF_WORK = ("orders", "routings")
_WORDS_SHOWN, _WORDS_OFFERED, _WORDS_SPLIT = 8, 50, 3
_MEANINGS = {DROP: "if those operations are finished", DROP_ORDERS: "to leave their whole orders out"}


class Filter:
    """The rows to keep and to drop, by the values of one column.

    Args:
        table: The column's table.
        column: A status, or any column that the mapping file filters by.
        is_of_a_stage: Whether it is the status of one stage, so that "done" is not said of the whole row.

    Attributes:
        doubts_blanks: Whether a blank needs a question too. Otherwise it is open.
    """

    def __init__(self, table: Table, column: int, is_of_a_stage: bool = False) -> None:
        self._table, self.column, self._is_of_a_stage = table, column, is_of_a_stage
        self._name, self._said = table.name_of(column), dict[str, list[str]]()
        for verb in (KEEP, DROP, DROP_ORDERS):
            for name, words in getattr(table.section, verb).items():
                if table.column_named(name) == column:
                    self._name, self._said[verb] = name, [*self._said.get(verb, ()), *words]
        self._verbs: dict[str, str] = {}
        for verb, words in self._said.items():
            for word in words:
                if (other := self._verbs.setdefault(folded(word), verb)) != verb:
                    raise table.stop(f"{table.kind}.{other} and {table.kind}.{verb} both name {short_repr(word)}")
        self.is_status = is_of_a_stage or _is_status(table, column)
        # Under "Payment status", even "Complete" says nothing of the work.
        header = table.header[column]
        is_clear = match(ORDER, "status", header) is not None or key_of(header) in STATUS_WORDS
        self._knows_words = is_clear or is_of_a_stage or bool(self._said or table.section.columns.get("status"))
        self.doubts_blanks = False
        self._is_from_now = table.context.options.now is not None

    def names(self, word: str) -> bool:
        """Whether the mapping file names this very value."""
        return folded(word) in self._verbs

    def may_mean_finished(self, word: str) -> bool:
        """Whether it says "done", or is dropped without sounding cancelled or held."""
        is_dropped = self._verbs.get(folded(word)) == DROP and key_of(word) not in CANCELLED
        return key_of(word) in DONE or (is_dropped and not _sounds_halted(word))

    def judge(self, texts: Sequence[str], unfinished: Collection[str] | None = None) -> list[str]:
        """What becomes of each row. After a question, that is only good enough to go on reading.

        Args:
            texts: Each row's value.
            unfinished: If rows are operations, the values that cannot mean "finished", as they follow open work.
        """
        table, counts = self._table, Counter(texts)
        verbs = {word: verb for word, _ in counts.most_common() if (verb := self._verb(word))}
        if table.is_unused(self.column):
            table.use(self.column, "filter")
        if left := [word for word, verb in verbs.items() if verb != KEEP]:
            table.import_report.remarks.append(f"Left out by {self._name}: the rows with {_counted(left, counts)}.")
        if unknown := [word for word, _ in counts.most_common() if word not in verbs]:
            self._ask(verbs, unknown, counts, unfinished)
            verbs |= {word: self._likely_verb(word) or KEEP for word in unknown}
        else:
            if not self.is_status or _ANY_OTHER in self._verbs:
                self._ask_of_misspellings(counts)
            if (self.is_status or self._said.get(KEEP)) and _ANY_OTHER not in self._verbs:
                drafted = {verb: words for verb, words in self._lists(verbs).items() if verb not in self._said}
                table.context.understood |= {(table.kind, verb, self._name): words for verb, words in drafted.items()}
        verbs |= {word: DROP_ORDERS for word, verb in verbs.items() if verb == DROP and _sounds_halted(word)}
        if counts and KEEP not in verbs.values() and table.kind in (*_OF_WORK, "stages", "machines", "shifts"):
            cause = f"{table.kind}.{KEEP if self._said.get(KEEP) else DROP}" if self._said else "the status"
            raise table.stop(f"{cause} leaves no row; {short_repr(self._name)} has {_counted([*counts], counts)}")
        return list(map(verbs.__getitem__, texts))

    def _verb(self, word: str) -> str | None:
        key, lists_the_kept = key_of(word), bool(self._said.get(KEEP))
        is_done = key in DONE and not self._is_of_a_stage
        if said := self._verbs.get(folded(word)) or self._verbs.get(_ANY_OTHER):
            is_over = is_done and self.is_status and self._is_from_now and self._table.kind in _OF_WORK
            return DROP if is_over and said == KEEP else said
        if not (self.is_status or lists_the_kept):
            return KEEP
        if self._knows_words and key in CANCELLED and not self._is_of_a_stage:
            return DROP
        if self._knows_words and key in DONE:  # a history holds finished orders on purpose
            return DROP if is_done and (self._is_from_now or lists_the_kept) else KEEP
        is_open = (word in DASHES and not self.doubts_blanks) or (self._knows_words and key in OPEN | STARTED)
        return KEEP if is_open and not lists_the_kept else None

    def _likely_verb(self, word: str) -> str | None:
        """What an answer proposes for an unknown word, unless its sound leaves that open."""
        key = key_of(word)
        if not self.is_status or (self._is_of_a_stage and not _sounds_halted(word)):
            return None
        if key in OPEN | STARTED or (key in YES and self._table.kind != "orders"):
            return KEEP
        if self._table.kind not in (*_OF_WORK, "stages", "machines"):  # a stop's machine is down on purpose
            return None
        is_over = SOUNDS_OVER.search(key) and (self._is_from_now or self._table.kind != "orders")
        is_off = key in CANCELLED or _sounds_halted(word) or (key in NO - {"0"} and self._table.kind != "orders")
        return DROP if is_over or is_off else None

    def _ask(
        self, verbs: Mapping[str, str], unknown: list[str], counts: Counter[str], unfinished: Collection[str] | None
    ) -> None:
        table, offered = self._table, unknown[:_WORDS_OFFERED]
        likely = {word: verb for word in offered if (verb := self._likely_verb(word))}
        unsure = [word for word in offered if word not in likely]
        choices = [KEEP, DROP] if unsure else [KEEP]
        if unsure and unfinished is not None and self.is_status:
            choices = [KEEP, *[DROP] * set(unsure).isdisjoint(unfinished), DROP_ORDERS]
        answers = []
        whole = [(choice, dict[str, str]()) for choice in choices]
        mixed = [(choices[1], {word: KEEP}) for word in unsure[:_WORDS_SPLIT] if len(unsure) > 1]
        for choice, kept in whole + mixed:
            lines = self._lines({**verbs, **likely, **dict.fromkeys(unsure, choice), **kept})
            is_explained = DROP_ORDERS in choices and choice in _MEANINGS
            answers.append(f"# {_MEANINGS[choice]}\n{lines}" if is_explained else lines)
        drops_nothing = {*verbs.values(), *likely.values()} <= {KEEP}
        may_be_no_status = (unsure and drops_nothing) or (not self._knows_words and table.kind == "orders")
        if not self.is_status:
            answers.insert(0, self._lines({_ANY_OTHER: DROP}) + "  # all other values")
        elif not (self._said or table.section.columns.get("status")) and may_be_no_status:
            verb = "notes" if table.kind == "orders" else "ignore"
            answers.append(
                table.context.mapping.adding(table.kind, verb, names=[self._name]) + "  # if it is no status"
            )
        question = f"{short_repr(self._name)} has {_counted(unknown, counts)}: are those rows to be kept, or dropped?"
        question += " Each value can go in either list." * (len(unsure) > 1)
        table.context.ask(table.header_place, question, *answers)

    def _ask_of_misspellings(self, counts: Counter[str]) -> None:
        """A value that this week's rows lack is no fault, unless they have one that it may be a slip for."""
        table = self._table
        present, unnamed = set(map(folded, counts)), [word for word in counts if not self.names(word)]
        for verb, words in self._said.items():
            for word in (word for word in words if folded(word) not in present):
                if (meant := misspelling_of(word, unnamed)) and (present_verb := self._verb(meant) or KEEP) != verb:
                    others = {} if self._said.get(KEEP) else {_ANY_OTHER: KEEP}
                    table.context.ask(
                        table.header_place,
                        f"no row has {short_repr(word)}, of {table.kind}.{verb}; did you mean {short_repr(meant)}?",
                        self._lines({meant: verb}),
                        self._lines({meant: present_verb} | others),
                    )

    def _lists(self, verbs: Mapping[str, str]) -> dict[str, list[str]]:
        """The mapping file's lists, with those of these words that they lack."""
        lists: dict[str, list[str]] = {KEEP: [], DROP: []}
        lists |= {verb: list(words) for verb, words in self._said.items()}
        for word, verb in verbs.items():
            if not self.names(word):
                lists.setdefault(verb, []).append(word)
        return lists

    def _lines(self, verbs: Mapping[str, str]) -> str:
        changed = {verb: words for verb, words in self._lists(verbs).items() if words != self._said.get(verb, [])}
        line = self._table.context.mapping.line
        return "\n".join(line(self._table.kind, verb, self._name, value=words) for verb, words in changed.items())


def filter_columns(table: Table, free: Iterable[int]) -> list[int]:
    """The columns that the mapping file filters by or calls the status, and those of `free` that look like one."""
    section = table.section
    said = [*section.keep, *section.drop, *section.drop_orders, *section.columns.get("status", ())]
    found = [] if "status" in section.columns else [column for column in free if _is_status(table, column)]
    return list(dict.fromkeys([*map(table.column_named, said), *found]))


def apply_filters(table: Table) -> None:
    """Drop rows of a table of the line, such as that of a machine which is down."""
    ignored = {column for name in table.section.ignore for column in table.columns_named(name)}
    free = [column for column in range(len(table.header)) if table.is_unused(column) and column not in ignored]
    for column in filter_columns(table, free):
        table.keep_rows([verb == KEEP for verb in Filter(table, column).judge(table.names(column, required=False))])


def _is_status(table: Table, column: int) -> bool:
    """By the mapping file, by its header, or by its values."""
    is_said = column in map(table.column_named, table.section.columns.get("status", ()))
    if is_said or mentions(table.header[column], ORDER["status"].clear | STATUS_WORDS):
        return True
    words = set(map(key_of, table.sample(column)))
    known = words & (OPEN | STARTED | DONE | CANCELLED | OUT_OF_WORK)
    return bool(table.header[column] and known) and 2 * len(known) >= len(words)


def _sounds_halted(word: str) -> bool:
    return bool(SOUNDS_HALTED.search(key_of(word)))


def _counted(words: Sequence[str], counts: Counter[str]) -> str:
    listed = ", ".join(f"{short_repr(word) if word else 'a blank'} ({counts[word]:,})" for word in words[:_WORDS_SHOWN])
    return listed + ", ..." * (len(words) > _WORDS_SHOWN)
