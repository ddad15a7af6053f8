"""The report and the files of `dffl study --out`."""

from collections.abc import Callable, Sequence

import numpy as np

from dffl_env import Objective, Scenario
from dffl_env.common.storage import PathLike, all_or_nothing

from ..comparison.files import remove_comparison, write_results
from ..comparison.formats import STUDY
from ..loading.name_clashes import import_ours
from ..output.wording import objective_in_words
from ..report import standard_charts
from ..report.charts import BLUE, RED, PlaneChart, Series
from ..report.document import Block, Folded, Report, Tabs, listed
from ..report.of_comparison import ranking_table
from ..report.tables import Table
from ..scoring.scores import rows_by_line
from . import experiment_sections, prose
from .claims import CLAIMS, FAILS, HOLDS, OTHER_READINGS, STRONGER_RIVALS, UNDECIDED
from .design import BESIDE, EVOLVED, IN_ANOVA, LINES, SIX
from .results import Study
from .verdicts import pairs_table, tally, verdict_table
from .work_in_progress import MOST_SEEDS


@all_or_nothing()
def save_study(study: Study, folder: PathLike, command: str | None = None) -> None:
    """Write the report, its figures and tables, `study.json` and every run's scores."""
    remove_comparison(folder)
    write_results(folder, STUDY, study.to_dict(), rows_by_line(study.comparisons), study_report(study, command))


def study_report(study: Study, command: str | None = None) -> Report:
    """The report, with the `command` that repeats it."""

    def by_lines(panel: Callable[[str], Sequence[Block]]) -> Tabs:
        return Tabs({lines.title: panel(key) for key, lines in LINES.items()})

    def ranking(key: str) -> list[Block]:
        base, folder = study.comparisons[LINES[key].base], f"{key}/"
        return [
            f"On {LINES[key].base}, the line of experiment I.",
            standard_charts.ranking(base, folder),
            Folded("The same as a table", [ranking_table(base, folder)]),
            *standard_charts.trade_off(base, folder),
            *standard_charts.ranking_by_alpha(base, folder),
            *standard_charts.stage_loads(base, folder),
        ]

    def scores(key: str) -> list[Block]:
        warnings = [f"On {name}: {text}" for name in LINES[key].scenarios for text in study.comparisons[name].warnings]
        folded = [Folded("Warnings about these runs", warnings)] if warnings else []
        return [prose.LINES[key], experiment_sections.scores(study, key), *folded]

    beside = f"{len(IN_ANOVA)} rules are in the ANOVA; {listed(BESIDE)} stand outside it."
    return Report(
        subject="Kia, Ghodsypour and Davoudpour (2017), run again",
        finding=f"We tested {len(CLAIMS)} of the paper's claims. On its own lines, {tally(study, 'paper')}.",
        lead=[_main_claim(study), _headline_scores(study)],
        cautions=[prose.CAUTION, *_ran_out_caution(study)],
        sections={
            "Claims": [
                verdict_table(
                    study,
                    CLAIMS,
                    "claims",
                    "What the paper says, and what we find",
                    prose.VERDICTS.format(len(study.seeds)),
                ),
                Folded("The comparisons behind the doubts", [by_lines(lambda key: [pairs_table(study, key)])]),
                verdict_table(study, STRONGER_RIVALS, "stronger-rivals", "Beyond the paper", prose.RIVALS),
            ],
            "Our readings": [
                *prose.READINGS,
                verdict_table(study, OTHER_READINGS, "other-readings", "The claims under other readings"),
                Folded("The rules", [_rules(study)]),
            ],
            "No steady state": _work_in_progress(study),
            "Scores": [objective_in_words(Objective.of(alpha=study.alpha)), by_lines(scores)],
            "Ranking": [by_lines(ranking)],
            "ANOVA": [f"{prose.ANOVA} {beside}", by_lines(lambda key: [experiment_sections.experiments(study, key)])],
        },
        command=command,
    )


def _main_claim(study: Study) -> str:
    words = {HOLDS: "holds", FAILS: "does not hold", UNDECIDED: "is undecided"}
    paper, steady = (words[each.verdict] for each in study.judgements["evolved-beat-six"].values())
    return (
        f"Its main claim, that rules evolved by genetic programming beat six heuristics, {paper} there. Those lines "
        f"get more work than they can do, so we also ran steady ones. On these the main claim {steady}, and "
        f"of all the claims {tally(study, 'steady')}."
    )


def _headline_scores(study: Study) -> str:
    sentences = []
    for lines in LINES.values():
        base = study.comparisons[lines.base]
        first_of = (next(agent for agent in base.ranking if agent in group) for group in (EVOLVED, SIX))
        evolved, heuristic, sst, atcs = (f"{base.estimate(agent).mean:,.0f}" for agent in (*first_of, "SST", "ATCS"))
        sentences.append(
            f"On {lines.base} the best evolved rule scores {evolved}, the best of the six {heuristic}, "
            f"SST {sst} and ATCS {atcs}."
        )
    return " ".join([prose.HEADLINE_SCORES, *sentences])


def _ran_out_caution(study: Study) -> list[str]:
    ran_out = {
        key: np.array([study.comparisons[s].values(a, "arrivals_ran_out") for s in lines.scenarios for a in IN_ANOVA])
        for key, lines in LINES.items()
    }
    counts = {key: int(runs.sum()) for key, runs in ran_out.items()}
    evolved = ran_out["paper"].reshape(-1, len(IN_ANOVA), len(study.seeds))[:, np.isin(IN_ANOVA, EVOLVED)]
    text = prose.RAN_OUT.format(runs=ran_out["paper"].size, evolved=evolved.mean(), **counts)
    longer = study.longer[LINES["paper"].base]
    scores = [longer.estimate(rule).mean for rule in EVOLVED]
    text += prose.LONGER.format(LINES["paper"], min(scores), max(scores), longer.estimate("HEMDDCH").mean)
    return [text] if any(counts.values()) else []


def _rules(study: Study) -> Table:
    heuristics = import_ours("baselines.catalogue").AGENTS
    return Table(
        name="rules",
        title="What each rule is",
        caption="By a formula, the job with the lowest value goes first. 'dffl list terminals' explains the names.",
        columns=["rule", "definition"],
        rows=[[name, study.formulas.get(name) or heuristics[name][1]] for name in (*IN_ANOVA, *BESIDE)],
    )


def _work_in_progress(study: Study) -> list[Block]:
    paper, steady = (next(each for each in study.curves if each.scenario == lines.base) for lines in LINES.values())
    loads = [Scenario.named(paper.scenario).loads([count] * 8)[0] for count in (3, 4)]
    counts = [np.interp([*each.window, each.times[-1]], each.times, each.jobs) for each in (paper, steady)]
    series = [
        Series(
            f"{each.scenario}, {each.agent}",
            RED if each.scenario == paper.scenario else BLUE,
            each.times.tolist(),
            each.jobs.tolist(),
            dashed=each.agent != paper.agent,
        )
        for each in study.curves
    ]
    chart = PlaneChart(
        name="jobs-in-line",
        title="Jobs in the line over time",
        caption=f"The mean of {len(study.seeds[:MOST_SEEDS])} replications. In the shaded stretch the measured jobs "
        f"of {paper.scenario} arrive.",
        x_label="time",
        y_label="jobs in the line",
        series=series,
        style="lines",
        shaded=paper.window,
    )
    return [prose.OVERLOAD.format(*loads), prose.GROWTH.format(paper, *counts[0], steady, *counts[1]), chart]
