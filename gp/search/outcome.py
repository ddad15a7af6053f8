"""What a finished search hands over."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dffl_env import __version__
from dffl_env.common.csv_out import write_csv
from dffl_env.common.storage import PathLike, all_or_nothing, refuse_overwrite, remove_file, write_text
from dffl_env.rules.formula import to_text

from ..fitness.scoring import Scorer, Scores
from ..output.export import to_latex, to_python
from ..output.pictures import draw_tree
from ..output.rule_file import EvolvedRule, save_rule
from ..settings import ALPHA_TERMS, Settings
from .checkpoint import Checkpoint

KEPT_OF_SEVERAL_RUNS = 4


@dataclass(frozen=True)
class Evolution:
    """The outcome of `evolve`.

    Args:
        settings: Those of the search.
        rules: One run's rule, the best four of several runs, or a Pareto front, best first on the validation split.
        history: A row for each generation of each run.
    """

    settings: Settings
    rules: Sequence[EvolvedRule]
    history: Sequence[dict[str, Any]]

    @property
    def best(self) -> EvolvedRule:
        """The first of `rules`."""
        return self.rules[0]

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write the best rule as `rule.json`, `.tex`, `.py` and `.png`, and each of several as `rule-N.json`.

        Args:
            folder: Where to write them. For a Pareto front it also gets `front.csv`.
            overwrite: Whether the folder may hold files already.
        """
        refuse_overwrite(folder, overwrite)
        with all_or_nothing():
            self._write(Path(folder))

    def _write(self, folder: Path) -> None:
        for stale in [*folder.glob("rule-[0-9]*.json"), *folder.glob("front.*")]:
            remove_file(stale)
        save_rule(self.best, folder / "rule.json", overwrite=True)
        write_text(folder / "rule.tex", to_latex(self.best) + "\n")
        write_text(folder / "rule.py", to_python(self.best))
        draw_tree(self.best, folder / "rule.png", overwrite=True)
        if len(self.rules) > 1 or self.settings.pareto:
            for number, rule in enumerate(self.rules, start=1):
                save_rule(rule, folder / f"rule-{number}.json", overwrite=True)
        if self.settings.pareto:
            rows = (
                (f"rule-{number}.json", name, *score.values(), rule.formula)
                for number, rule in enumerate(self.rules, start=1)
                for name, score in rule.record["scores"]["scenarios"].items()
            )
            figures = next(iter(self.best.record["scores"]["scenarios"].values()))
            write_csv(folder / "front.csv", ("file", "scenario", *figures, "formula"), rows)


def evolution_of(state: Checkpoint, scorer: Scorer) -> Evolution:
    """Ranks the finished runs' rules, and gives each its record."""
    settings = state.settings
    formulas = list(dict.fromkeys(formula for formula, _ in sorted(state.champions, key=lambda pair: pair[1])))
    worst = {}
    if settings.reads_the_clock:
        worst = dict(zip(formulas, scorer.worst_window_fitness(formulas).tolist(), strict=True))
        formulas.sort(key=worst.__getitem__)
    formulas = formulas if settings.pareto else formulas[:KEPT_OF_SEVERAL_RUNS]
    scores = scorer.score(formulas, scorer.validation_rounds(settings.validation_seeds))
    names = [] if settings.mix else [scenario.name for scenario in settings.scenarios]  # a mix has no one unit of time
    names = [f"{name} ({place + 1})" if names.count(name) > 1 else name for place, name in enumerate(names)]
    figures = {figure: getattr(scores.means, figure).tolist() for figure in _recorded_figures(settings, scores)}
    rules, ratio = [], f"ratio_to_{scorer.reference.name.lower()}"
    for row, (formula, fitness) in enumerate(zip(formulas, scores.fitness(scorer.objective), strict=True)):
        by_scenario = {
            name: {figure: means[row][column] for figure, means in figures.items()} for column, name in enumerate(names)
        }
        record = {
            "nodes": len(formula),
            "command": state.command,
            "seed": settings.seed,
            "settings": settings.to_dict(),
            "reference": scorer.reference.name,
            "scores": {"split": "validation", ratio: float(fitness), "scenarios": by_scenario}
            | ({f"worst_window_{ratio}": worst[formula]} if worst else {}),
            "training": {"decisions": state.decisions, "cpu_seconds": round(state.cpu_seconds, 1)},
            "made_by": f"dffl-env {__version__}",
        }
        rules.append(EvolvedRule(to_text(formula), record))
    return Evolution(settings, tuple(rules), tuple(state.history))


def _recorded_figures(settings: Settings, scores: Scores) -> list[str]:
    """The two plain means, and the search's own terms unless those say the same."""
    terms = settings.terms
    is_plain = {*terms} <= {*ALPHA_TERMS} and np.array_equal(scores.means.flow, scores.means.mean_flow_time)
    return ["mean_flow_time", "mean_tardiness", *(() if is_plain else terms)]
