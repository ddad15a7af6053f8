"""Compares agents on several lines."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike as OsPath
from typing import TYPE_CHECKING, Any

from dffl_env import InputError, Objective, Scenario
from dffl_env.common.checks import check_integer, check_option, check_unique
from dffl_env.common.errors import error_context
from dffl_env.common.parallel import worker_count
from dffl_env.common.storage import PathLike
from dffl_env.rules.reference import reference_rule
from dffl_env.scenarios.own_instances import ListedInstances
from dffl_env.scenarios.sources import ScenarioLike, Source
from dffl_env.scenarios.streams import SPLITS

from ..cluster.connection import Cluster
from ..loading.registry import AgentSource
from ..loading.scenarios import load_scenario
from ..scoring.lineup import by_agent, descriptions, resolve_agents
from ..scoring.playing import play_all
from ..scoring.replication import Experiment, check_agents
from ..scoring.scores import Scores, rows_by_line
from ..scoring.suite_scores import SuiteScores
from ..scoring.suites import MOVING_WINDOW, SUITES, Instances, checked_seeds, pinned_suite
from .compare import DEFAULT_REPLICATIONS, Comparison
from .defaults import SUITE_AGENTS, default_agents

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class SuiteComparison(SuiteScores):
    """Every agent's figures on every line, from `compare_suite` or `compare_instances`. Printing it shows its table.

    Args:
        suite: The suite's versioned name, or None for a list of scenarios or instances.
        reference: The label of the agent that the others are divided by.
        objective: What the agents were scored by, or None if that differs between the lines.
        split: The split that the seeds were drawn from.
        seeds: The seed of each replication.
        best_known: By instance, its best known value, if any were given.
    """

    def on(self, line: str) -> Comparison:
        """The comparison on one line, over the seeds that every agent played.

        Args:
            line: A scenario's or an instance's name.
        """
        scores = self._line(line)
        count = min(map(len, scores.runs.values()))

        def cut(runs: Mapping[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
            return {label: each[:count] for label, each in runs.items()}

        training_runs = {agent: cut(each) for agent, each in scores.training_runs.items()}
        assert isinstance(scores, Comparison)
        return replace(scores, seeds=scores.seeds[:count], runs=cut(scores.runs), training_runs=training_runs)

    def to_latex(self) -> str:
        """The table of ratios or of mean gaps, as a `tabular` for the booktabs package."""
        from ..report.of_suite import main_table

        return main_table(self).to_latex()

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
        from ..report.in_notebooks import flattened, frame

        if summary:
            pairs = ((line, agent) for line in self.lines for agent in self.ranking)
            rows = [{"scenario": line, "agent": a, **flattened(self._line_summary(a, line))} for line, a in pairs]
            return frame(rows, ["scenario", "agent"])
        return frame(rows_by_line(self._lines))

    def plot(self) -> "Figure":
        """Each line's ratios and their geometric means, or the mean gaps, as a Matplotlib figure."""
        from ..report.of_suite import main_chart
        from ..report.static import chart_figure

        if (chart := main_chart(self)) is None:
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
    agents: Iterable[Any] | Mapping[str, Any] | None = None,
    suite: str | Iterable[ScenarioLike] = "standard",
    *,
    reference: str | None = None,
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
        agents: As `compare` takes them. By default they are `evolved` and `ppo`, with `composite`, ATCS and
            `ATCS-HOLD`, or on job shops with the field's classic rules.
        suite: "standard", whose measured window is drawn for each seed, or "jobshops". Or a list of scenarios or
            functions `(seed, split) -> Instance`, which are played as they are.
        reference: The label of the agent to divide by. If no agent has it, it is added as `--agent` would take it.
            By default it is SST, and on job shops without changeovers `2PT_WINQ_NPT`, or MWKR for the makespan.
        replications: How many instances of each line an agent plays.
        fewer: By label, a smaller number of replications for a slow agent, such as `{"lookahead": 20}`.
        seed: Replication `i` uses this seed plus `i`.
        alpha: Short for the objective `alpha*flow + (1 - alpha)*tardiness`.
        objective: What to score by in place of `alpha`, such as "flow + 100*late". With neither, each line has its own.
        split: "train", "validation" or "test".
        workers: The number of cores to use. By default compiled agents use all, and agents written in Python run in
            this process. Results never depend on it.
        cluster: A Dask scheduler's address, or "local".
        progress: Called once for each line and replication.

    >>> compare_suite(["FIFO"], ["steady-u85-s20", "steady-families"], replications=3).ranking
    ('SST', 'FIFO')
    """
    seeds, split = checked_seeds(seed, replications), check_option(split, "split", SPLITS)
    name, scenarios = lines_of(suite, split)
    lines = {each.name: Instances(each, split, window_moves=name in MOVING_WINDOW) for each in scenarios}
    if agents is None:
        agents = default_agents([line.draw(seeds[0]) for line in lines.values()], SUITE_AGENTS)
    options: dict[str, Any] = {"fewer": fewer, "workers": workers, "cluster": cluster, "progress": progress}
    played = compare_lines(resolve_agents(agents), lines, reference, seeds, alpha=alpha, objective=objective, **options)
    return replace(played, suite=name)


def compare_lines(
    sources: list[AgentSource],
    lines: Mapping[str, Instances],
    reference: str | None,
    seeds: range,
    *,
    alpha: float | None,
    objective: Objective | str | None,
    workers: int | None,
    progress: Callable[[], None] | None,
    fewer: Mapping[str, int] | None = None,
    cluster: Cluster | str | None = None,
) -> SuiteComparison:
    """Play the agents and the reference on lines by name, which have one split. See `compare_suite` for the rest."""
    given = None if objective is None and alpha is None else Objective.of(objective, alpha)
    workers = None if workers is None else worker_count(workers)
    objectives = [line.objective(given) for line in lines.values()]
    shared = objectives[0] if len({*objectives}) == 1 else None
    samples = [line.draw(seeds[0]) for line in lines.values()]
    reference = reference_rule(samples, shared).name if reference is None else reference
    sources, reference = _with_reference(sources, reference)
    counts = _checked_counts(fewer or {}, sources, reference)
    for name, sample in zip(lines, samples, strict=True):
        with error_context(name):
            check_agents(sources, sample)
    own_seeds = [seeds[: counts.get(source.agent)] for source in sources]
    played = play_all(Experiment(sources, list(lines.values()), given), own_seeds, workers, cluster, progress)
    scores: dict[str, Scores] = {}
    described = descriptions(sources)
    for (name, line), own, figures in zip(lines.items(), objectives, played, strict=True):
        runs, training_runs = by_agent(sources, figures)
        known: dict[str, Any] = {"objective": own, "training_runs": training_runs, "_descriptions": described}
        scores[name] = Comparison(line.source, own.alpha, line.split, seeds, runs, [], **known)
    return SuiteComparison(None, reference, shared, line.split, seeds, _lines=scores)


def lines_of(suite: str | Iterable[ScenarioLike], split: str) -> tuple[str | None, list[Source]]:
    """A suite's versioned name, if it has one, and its scenarios."""
    if isinstance(suite, Scenario | OsPath) or not isinstance(suite, Iterable) or suite in Scenario.names():
        raise InputError("a suite is a name such as 'standard', or a list of scenarios; one alone is no suite")
    name = pinned_suite(suite) if isinstance(suite, str) else None
    scenarios = [load_scenario(each, split) for each in (SUITES[name] if name else suite)]
    if any(isinstance(each, ListedInstances) for each in scenarios):
        raise InputError("the lines of a suite share their seeds, so compare a list or a folder of instances by itself")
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
