"""One reading of a set of tables: the user's choices, and the faults, questions and warnings found so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...common.errors import InputError
from .import_report import ImportReport
from .mapping import MappingFile
from .options import Options

_FAULTS_LISTED = 12
_FAULTS_SOUGHT = 1000
HOW_TO_MAP = "'dffl check FILE --draft' starts a mapping file."


def answer_lines(answers: Sequence[str]) -> list[str]:
    """Where an answer takes several lines, a comment parts it from the next."""
    return ("\n# or\n" if any("\n" in answer for answer in answers) else "\n").join(answers).split("\n")


@dataclass
class ReadContext:
    """What the readers of all tables share.

    Attributes:
        options: The flags, and whatever the mapping file and the table `settings` add to them.
        mapping: The mapping file, or an empty one.
        import_report: How each table and column was read.
        tables: Each `Table` that has been opened so far.
        faults: Those found so far, each with its place.
        understood: By their keys in a mapping file, the matches that were made.
        doubts: Each question or warning that a mapping file can settle, with the lines that would.
        is_saved: Whether the tables say that `save_instance` wrote them, so that nothing in them is doubtful.
        keeps_numbers: Whether the operations' own numbers become notes, so that work lists can show them.
        date_order: "day-first" or "month-first", once a table has shown which.
        converted: By header, the unit of each column that is converted from another.
        bare: The headers of the columns whose numbers name no unit.
        has_units: Whether any duration names its unit, or is a clock time.
        has_seconds: Whether any date or clock time has seconds.
    """

    options: Options = field(default_factory=Options)
    mapping: MappingFile = field(default_factory=MappingFile)
    import_report: ImportReport = field(default_factory=ImportReport)
    tables: list[Any] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    understood: dict[tuple[str, ...], Any] = field(default_factory=dict)
    doubts: list[tuple[str, Sequence[str]]] = field(default_factory=list)
    is_saved: bool = False
    keeps_numbers: bool = False
    date_order: str | None = None
    converted: dict[str, str] = field(default_factory=dict)
    bare: list[str] = field(default_factory=list)
    has_units: bool = False
    has_seconds: bool = False
    _has_asked: bool = False

    @property
    def time_unit(self) -> str:
        return self.options.time_unit or "minutes"

    def adopt(self, options: Options, place: str) -> None:
        """Take over the choices that nobody has made yet."""
        if options.time_unit and self.options.time_unit not in (None, options.time_unit):
            self.warn(place, f"plain numbers are {options.time_unit} here, but are read as {self.time_unit}, as asked.")
        self.options = replace(options, **self.options.given)

    def fault(self, place: str, message: str) -> None:
        """Note a fault and go on, so that the user can mend several at once."""
        self.faults.append(f"{place}: {message}")
        if len(self.faults) >= _FAULTS_SOUGHT:
            self.stop_if_faulty()

    def ask(self, place: str, question: str, *answers: str) -> None:
        """Note a doubt that must be settled before the tables can be read, with the mapping lines that would."""
        self._has_asked = True
        self.fault(place, self._with_answers(question, answers))

    def stop(self, place: str, message: str, *answers: str) -> InputError:
        """The error for a fault that ends the reading, with those found before it."""
        self._has_asked |= bool(answers)
        self.faults.append(f"{place}: {self._with_answers(message, answers)}")
        return self._error()

    def stop_if_faulty(self) -> None:
        if self.faults:
            raise self._error()

    def warn(self, place: str, message: str, *answers: str) -> None:
        if (warning := f"{place}: {self._with_answers(message, answers)}") not in self.import_report.warnings:
            self.import_report.warnings.append(warning)

    def _with_answers(self, message: str, answers: Sequence[str]) -> str:
        if not answers:
            return message
        self.doubts.append((message, answers))
        lead = "To settle it, add to the mapping file" + " one of these" * (len(answers) > 1)
        lines = answer_lines(answers)
        lead += " answers, with all of its lines" * (1 < len(answers) < len(lines))
        return "\n    ".join([f"{message}{'' if message[-1] in '.?' else '.'} {lead}:", *lines])

    def _error(self) -> InputError:
        count, lines = len(self.faults), self.faults[:_FAULTS_LISTED]
        if count > 1:
            lines.insert(0, f"{'at least ' * (count >= _FAULTS_SOUGHT)}{count:,} faults in the tables:")
        if count > _FAULTS_LISTED:
            lines.append(f"and {count - _FAULTS_LISTED:,} more")
        if self._has_asked:
            lines.append(f"The mapping file is {self.mapping.path}." if self.mapping.path else HOW_TO_MAP)
        return InputError("\n  ".join(lines))
