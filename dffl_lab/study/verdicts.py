"""The verdicts in words, for the report and the terminal."""

from collections import Counter
from collections.abc import Mapping

from rich.console import Group, RenderableType
from rich.text import Text

from ..output.terminal_tables import table
from ..report.document import listed
from ..report.tables import Column, Table, Verdict, decimals_for, p_value
from .claims import CLAIMS, FAILS, HOLDS, OTHER_READINGS, STRONGER_RIVALS, UNDECIDED, Claim, Judgement
from .design import LINES, MEASURES
from .results import Study

_PLURALS = {HOLDS: ("holds", "hold"), FAILS: ("does not", "do not"), UNDECIDED: ("is undecided", "are undecided")}


def tally(study: Study, key: str) -> str:
    """Such as: 3 hold, 4 do not and 1 is undecided."""
    counts = Counter(study.judgements[name][key].verdict for name in CLAIMS)
    return listed(
        f"{counts[verdict] or 'none'} {forms[counts[verdict] > 1]}" + " hold" * (verdict == FAILS and not counts[HOLDS])
        for verdict, forms in _PLURALS.items()
        if counts[verdict] or verdict == HOLDS
    )


def evidence(judgement: Judgement) -> str:
    """How many comparisons speak for and against a claim, and the weakest of them."""
    pairs, weakest = judgement.pairs, judgement.weakest
    support, against = sum(pair.supports for pair in pairs), sum(pair.contradicts for pair in pairs)
    counts = f"{support} of {len(pairs)} comparisons for, {against} against."
    difference = weakest.difference
    if difference.mean == difference.half_width == 0:
        return f"{counts} On {weakest.scenario}, {weakest.better} and {weakest.worse} always tie."
    digits = max(0, decimals_for(abs(difference.mean) + difference.half_width) - 1)
    amount = f"{abs(difference.mean):,.{digits}f} ± {difference.half_width:,.{digits}f}"
    return (
        f"{counts} Weakest: on {weakest.scenario}, "
        f"{weakest.better} is {amount} {'better' if difference.mean < 0 else 'worse'} than {weakest.worse}."
    )


def verdict_table(study: Study, claims: Mapping[str, Claim], name: str, title: str, caption: str = "") -> Table:
    """A row for each claim, with its verdict and evidence on both kinds of line."""
    rows = [
        [claim.text, *(Verdict(each.verdict, evidence(each)) for each in study.judgements[key].values())]
        for key, claim in claims.items()
    ]
    columns = ["Claim", *(lines.title for lines in LINES.values())]
    return Table(name=name, title=title, caption=caption, columns=columns, rows=rows)


def pairs_table(study: Study, key: str) -> Table:
    """Every comparison that fails to support its claim."""
    return Table(
        name=f"{key}/doubts",
        title=f"{LINES[key].title}: the comparisons that do not support their claim",
        caption="The difference is the first rule's figure less the second's, so the claim needs it below 0.",
        columns=[
            *("line", "measure", "claimed better", "claimed worse"),
            *(Column("difference", signed=True), Column("p", p_value), Column("corrected p", p_value)),
        ],
        rows=[
            [pair.scenario, MEASURES[claim.metric], pair.better, pair.worse, pair.difference, pair.p, pair.p_holm]
            for name, claim in CLAIMS.items()
            for pair in study.judgements[name][key].pairs
            if not pair.supports
        ],
    )


def for_terminal(study: Study) -> RenderableType:
    """Every verdict, without its evidence."""
    parts: list[RenderableType] = []
    groups = {"the paper's claims": CLAIMS, "other readings": OTHER_READINGS, "stronger rivals": STRONGER_RIVALS}
    for title, claims in groups.items():
        rows = [
            [claim.text, *(each.verdict for each in study.judgements[name].values())] for name, claim in claims.items()
        ]
        parts += [table([title, *(f"{key} lines" for key in LINES)], rows), Text()]
    note = (
        f"Test seeds {study.seeds[0]}-{study.seeds[-1]}, alpha {study.alpha:g}, paired t-tests at 5%. "
        "The verdicts rest on our readings of the paper."
    )
    return Group(*parts, Text(note, "dim"))
