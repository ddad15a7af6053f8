"""Compares agents on several lines."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike as OsPath
from typing import TYPE_CHECKING, Any

from dffl_env import InputError, Objective, Scenario
from dffl_env.common.checks import check_integer, check_option, check_unique
from dffl_env.common.parallel import worker_count
from dffl_env.common.storage import PathLike
from dffl_env.scenarios.scenario import as_scenario
from dffl_env.scenarios.streams import SPLITS

from ..cluster.connection import Cluster
from ..loading.registry import AgentSource
from ..scoring.lineup import by_agent, descriptions, resolve_agents
from ..scoring.playing import play_all
from ..scoring.replication import Experiment, check_agents
from ..scoring.scores import Scores
from ..scoring.suite_scores import SuiteScores
from ..scoring.suites import SUITES, Instances, checked_seeds, pinned_suite
from .compare import DEFAULT_REPLICATIONS, Comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

SUITE_AGENTS = ("evolved", "ppo", "ATCS", "ATCS-HOLD")
"""`lookahead` is left out, since it takes fifty times as long."""
DEFAULT_REFERENCE = "SST"


@dataclass(frozen=True, repr=False)
class SuiteComparison(SuiteScores):
    """Every agent's figures on every line, as `compare_suite` returns them. Printing it shows the table of ratios.

    Args:
        suite: The suite's versioned name, or None for a list of scenarios.
        reference: The label of the agent that the others are divided by.
        objective: What the agents were scored by.
        split: The split that the seeds were drawn from.
        seeds: The seed of each replication.
    """

    def on(self, line: str) -> Comparison:
        """The comparison on one line, over the seeds that every agent played.

        Args:
            line: A scenario's name.
        """
        scores = self._line(line)
        count = min(map(len, scores.runs.values()))

        def cut(runs: Mapping[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
            return {label: each[:count] for label, each in runs.items()}

        training_runs = {agent: cut(each) for agent, each in scores.training_runs.items()}
        assert isinstance(scores, Comparison)
        return replace(scores, seeds=scores.seeds[:count], runs=cut(scores.runs), training_runs=training_runs)

    def to_latex(self) -> str:
        """The table of ratios, as a `tabular` for the booktabs package."""
        from ..report.of_suite import ratios_table

        return ratios_table(self).to_latex()

    def save(self, folder: PathLike, *, overwrite: bool = False, command: str | None = None) -> None:
        """Write the files of `dffl compare --suite NAME --out`, the report among them.

        Args:
            folder: Where to write them.
            overwrite: Whether the folder may already hold files.
            command: The command that the files name as their origin.
        """
        from .files import save_suite

        save_suite(self, folder, overwrite=overwrite, command=command)

    @staticmethod
    def load(folder: PathLike) -> "SuiteComparison":
        """Read what `save` or `dffl compare --suite NAME --out` wrote.

        Args:
            folder: The folder, or its `suite.json`.
        """
        from .loading import read_suite

        fields, lines = read_suite(folder)
        return SuiteComparison(**fields, _lines={line: Comparison(**each) for line, each in lines.items()})

    def to_frame(self, *, summary: bool = False) -> "DataFrame":
        """The figures as a pandas frame, with a row for each line, agent, training run and seed.

        Args:
            summary: Whether to give one row for each line and agent instead, with its ratios, means and intervals.
        """
        from ..report.in_notebooks import flattened, frame, run_rows

        if summary:
            pairs = ((line, agent) for line in self.lines for agent in self.ranking)
            rows = [{"scenario": line, "agent": a, **flattened(self._line_summary(a, line))} for line, a in pairs]
            return frame(rows, ["scenario", "agent"])
        return frame([{"scenario": line, **row} for line, each in self._lines.items() for row in run_rows(each)])

    def plot(self) -> "Figure":
        """Each line's ratios and their geometric means, as a Matplotlib figure."""
        from ..report.of_suite import ratios_chart
        from ..report.static import chart_figure

        if (chart := ratios_chart(self)) is None:
            raise InputError("there are no ratios to plot, since the objective is 0 on a line")
        return chart_figure(chart)

    def _repr_html_(self) -> str:
        from ..report.in_notebooks import suite_html

        return suite_html(self)

    def __repr__(self) -> str:
        from ..output.suite_table import suite_table
        from ..output.terminal_tables import as_text

        return as_text(suite_table(self))


def compare_suite(
    agents: Iterable[Any] | Mapping[str, Any] = SUITE_AGENTS,
    suite: str | Iterable[Scenario | PathLike] = "standard",
    *,
    reference: str = DEFAULT_REFERENCE,
    replications: int = DEFAULT_REPLICATIONS,
    fewer: Mapping[str, int] | None = None,
    seed: int = 0,
    alpha: float | None = None,
    objective: Objective | str | None = None,
    split: str = "test",
    workers: int | None = None,
    cluster: Cluster | str | None = None,
    progress: Callable[[], None] | None = None,
) -> SuiteComparison:
    """Score agents on several lines, as ratios to one reference agent.

    Args:
        agents: As `compare` takes them.
        suite: A suite's name, whose measured window is drawn for each seed. Or a list of scenarios, which are played
            as they are.
        reference: The label of the agent to divide by. If no agent has it, it is added as `--agent` would take it.
        replications: How many instances of each line an agent plays.
        fewer: By label, a smaller number of replications for a slow agent, such as `{"lookahead": 20}`.
        seed: Replication `i` uses this seed plus `i`.
        alpha: Short for the objective `alpha*flow + (1 - alpha)*tardiness`.
        objective: What to score by in place of `alpha`, such as "flow + 100*late".
        split: "train", "validation" or "test".
        workers: The number of cores to use. By default compiled agents use all, and agents written in Python run in
            this process. Results never depend on it.
        cluster: A Dask scheduler's address, or "local".
        progress: Called once for each line and replication.

    >>> compare_suite(["FIFO"], ["steady-u85-s20", "steady-families"], replications=3).ranking
    ('SST', 'FIFO')
    """
    objective, seeds = Objective.of(objective, alpha), checked_seeds(seed, replications)
    split, workers = check_option(split, "split", SPLITS), None if workers is None else worker_count(workers)
    name, scenarios = lines_of(suite)
    sources, reference = _with_reference(resolve_agents(agents), reference)
    counts = _checked_counts(fewer or {}, sources, reference)
    lines = [Instances(scenario, split, window_moves=name is not None) for scenario in scenarios]
    for line in lines:
        check_agents(sources, line.draw(seeds[0]))
    own_seeds = [seeds[: counts.get(source.agent)] for source in sources]
    played, described = (
        play_all(Experiment(sources, lines, objective), own_seeds, workers, cluster, progress),
        descriptions(sources),
    )
    scores: dict[str, Scores] = {}
    for scenario, figures in zip(scenarios, played, strict=True):
        runs, training_runs = by_agent(sources, figures)
        known: dict[str, Any] = {"objective": objective, "training_runs": training_runs, "_descriptions": described}
        scores[scenario.name] = Comparison(scenario, objective.alpha, split, seeds, runs, [], **known)
    return SuiteComparison(name, reference, objective, split, seeds, _lines=scores)


def lines_of(suite: str | Iterable[Scenario | PathLike]) -> tuple[str | None, list[Scenario]]:
    """A suite's versioned name, if it has one, and its scenarios."""
    if isinstance(suite, Scenario | OsPath) or not isinstance(suite, Iterable) or suite in Scenario.names():
        raise InputError("a suite is a name such as 'standard', or a list of scenarios; one alone is no suite")
    name = pinned_suite(suite) if isinstance(suite, str) else None
    scenarios = [as_scenario(each) for each in (SUITES[name] if name else suite)]
    if not scenarios:
        raise InputError("there are no scenarios to compare on")
    check_unique((scenario.name for scenario in scenarios), "the scenario's name")
    return name, scenarios


def _with_reference(sources: list[AgentSource], reference: str) -> tuple[list[AgentSource], str]:
    if not isinstance(reference, str):
        raise InputError("the reference is an agent's label; give the agent itself among the agents")
    if (label := _label_for(reference, sources)) is not None:
        return sources, label
    return sources + resolve_agents([reference]), reference


def _label_for(typed: str, sources: Sequence[AgentSource]) -> str | None:
    """Names may be typed in any letter case."""
    labels = [source.agent for source in sources]
    return typed if typed in labels else next((each for each in labels if each.lower() == typed.lower()), None)


def _checked_counts(fewer: Mapping[str, int], sources: Sequence[AgentSource], reference: str) -> dict[str, int]:
    counts = {}
    for typed, count in fewer.items():
        label = check_option(_label_for(typed, sources) or typed, "agent", (source.agent for source in sources))
        if label == reference:
            raise InputError(f"{label} is the reference, so it must play every replication")
        counts[label] = check_integer(count, f"the replications of {label}", 1)
    return counts
