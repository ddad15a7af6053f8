"""Compares agents on the same seeds."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dffl_env import InputError, InputWarning, Instance, Objective
from dffl_env.common.checks import check_option, check_unique
from dffl_env.common.parallel import worker_count
from dffl_env.common.storage import PathLike
from dffl_env.io.instance_file import read_instance
from dffl_env.model.makespan_problems import objective_for
from dffl_env.scenarios.own_instances import ListedInstances, OwnInstances
from dffl_env.scenarios.scenario import DEFAULT_SCENARIO
from dffl_env.scenarios.sources import ScenarioLike, Source, lists_scenarios
from dffl_env.scenarios.streams import SPLITS

from ..cluster.connection import Cluster
from ..loading.scenarios import load_scenario
from ..scoring.lineup import by_agent, descriptions, resolve_agents
from ..scoring.optimum import DEFAULT_TIME_LIMIT, PLAN, PLAN_DESCRIPTION, find_optimum, play_plan
from ..scoring.playing import play_all
from ..scoring.replication import Experiment, check_agents
from ..scoring.scores import Scores
from ..scoring.suites import Instances, checked_seeds
from .defaults import default_agents

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

DEFAULT_REPLICATIONS = 100


@dataclass(frozen=True, repr=False)
class Comparison(Scores):
    """Every agent's figures in every replication, as `compare` returns them. Printing it shows the ranked table.

    Args:
        source: The scenario, or the one instance, that was played. A saved comparison does not keep an instance, so
            after `load` that is None. For your own instances it has the `name` of their function, list or folder.
        alpha: The weight of flow time, or None if the objective has another form.
        split: The split that the seeds were drawn from.
        seeds: The seed of each replication.
        runs: By agent, each replication's `Result.to_dict()`.
        optima: Each replication's optimum, if they were asked for.
        objective: What the agents were scored by. By default it follows from `alpha`.
        training_runs: For an agent that stands for several, the runs of each by its label. `runs` has their means.
    """

    def save(self, folder: PathLike, *, overwrite: bool = False, command: str | None = None) -> None:
        """Write the files of `dffl compare --out`, the report among them.

        Args:
            folder: Where to write them.
            overwrite: Whether the folder may already hold files.
            command: The command that the files name as their origin.
        """
        from .files import save_comparison

        save_comparison(self, folder, overwrite=overwrite, command=command)

    @staticmethod
    def load(folder: PathLike) -> "Comparison":
        """Read what `save` or `dffl compare --out` wrote, in any release. It has no figures by stage.

        Args:
            folder: The folder, or its `comparison.json`.
        """
        from .loading import read_comparison

        return Comparison(**read_comparison(folder))

    def to_frame(self, *, summary: bool = False) -> "DataFrame":
        """The figures as a pandas frame, with a row for each agent, training run and seed.

        Args:
            summary: Whether to give one row for each agent instead, with its rank, means and intervals.
        """
        from ..report.in_notebooks import flattened, frame

        if summary:
            return frame([{"agent": a, **flattened(each)} for a, each in self.to_dict()["agents"].items()], ["agent"])
        return frame(self._rows())

    def plot(self, chart: str = "ranking") -> "Figure":
        """One of the report's charts, as a Matplotlib figure. A notebook shows it, and `savefig` saves it.

        Args:
            chart: "ranking", "differences", "trade-off", "alpha" or "stages".
        """
        from ..report.in_notebooks import chart_of
        from ..report.static import chart_figure

        return chart_figure(chart_of(self, chart))

    def _repr_html_(self) -> str:
        from ..report.in_notebooks import comparison_html

        return comparison_html(self)

    def __repr__(self) -> str:
        from ..output.terminal_tables import as_text, comparison_table

        return as_text(comparison_table(self))


def compare(
    agents: Iterable[Any] | Mapping[str, Any] | None = None,
    scenario: ScenarioLike | None = None,
    *,
    instance: Instance | PathLike | None = None,
    replications: int | None = None,
    seed: int = 0,
    alpha: float | None = None,
    objective: Objective | str | None = None,
    split: str = "test",
    workers: int | None = None,
    cluster: Cluster | str | None = None,
    optimum: bool = False,
    plan: bool = False,
    time_limit: float = DEFAULT_TIME_LIMIT,
    progress: Callable[[], None] | None = None,
) -> Comparison:
    """Score agents on the same instances of a scenario, or once on an instance. Every run gets a fresh agent.

    On a scenario, a kind of ATCS or COVERT is first tuned, unless it ships a variant for that line and objective. On a
    line that is not overloaded, a run whose arrivals ran out is played again with up to 16 times as many.

    Args:
        agents: Each is anything that `--agent` takes, or an object, a class or a function that makes one. A mapping
            gives them labels. A list under one label, or a pattern such as "runs/*/rule.json", is several training
            runs of one agent, and its intervals include their spread. By default they are `evolved` and `ppo`, with the
            paper's rules, SST, ATCS and `composite`, or on a job shop with the field's classic rules.
        scenario: A `Scenario`, its name or its TOML file. By default it is `steady-u95-s20`. Or your own instances: a
            function `(seed, split) -> Instance`, a list, lists by split, `file.py:name`, or a folder of files.
        instance: An `Instance` or its file, to play in place of a scenario.
        replications: How many of the scenario's instances each agent plays: by default 100, or all of a list.
        seed: Replication `i` uses this seed plus `i`.
        alpha: Short for the objective `alpha*flow + (1 - alpha)*tardiness`.
        objective: What to score by in place of `alpha`, such as "flow + 100*late". With neither, it is the scenario's,
            and the makespan for a job shop that has no due dates, weights or later arrivals.
        split: "train", "validation" or "test".
        workers: The number of cores to use. By default compiled agents use all, and agents written in Python run in
            this process. Results never depend on it.
        cluster: A Dask scheduler's address, or "local".
        optimum: Whether each instance is also solved in hindsight, to show each agent's gap.
        plan: Whether each is also solved by its planned times, and that order played as the agent "fixed plan".
        time_limit: The solver's seconds for each instance.
        progress: Called once for each replication and once more if it is solved.

    >>> compare(["SST", "FIFO"], replications=5).ranking
    ('SST', 'FIFO')
    """
    given = None if objective is None and alpha is None else Objective.of(objective, alpha)
    split, workers = check_option(split, "split", SPLITS), None if workers is None else worker_count(workers)
    seeds = checked_seeds(seed, DEFAULT_REPLICATIONS if replications is None else replications)
    if lists_scenarios(scenario) and scenario:
        raise InputError("compare plays one scenario; compare_suite takes several")
    if isinstance(instance, list | tuple):
        raise InputError("compare plays one instance; compare_instances takes several")
    source: Source | Instance
    import_report = None
    if instance is None:
        source = load_scenario(DEFAULT_SCENARIO if scenario is None else scenario, split)
        if isinstance(source, ListedInstances):
            seeds = _places_in(source, split, seeds[0], replications)
    elif scenario is None:
        source, import_report = (instance, None) if isinstance(instance, Instance) else read_instance(instance)
        seeds = seeds[:1]
        for warning in import_report.warnings if import_report else ():
            warnings.warn(warning, InputWarning, stacklevel=2)
    else:
        raise InputError("give a scenario or an instance, not both")
    if cluster is not None and isinstance(source, Instance):
        raise InputError("a cluster shares out a scenario's seeds, and an instance is one run: leave the cluster out")
    line = Instances(source, split)
    samples = [line.draw(seeds[0]), *(source.samples if isinstance(source, OwnInstances) else ())]
    objective = objective_for(source, given) if isinstance(source, Instance) else line.objective(given)
    sources = resolve_agents(default_agents(samples) if agents is None else agents)
    check_agents(sources, samples[0])
    check_unique([*dict.fromkeys(each.agent for each in sources), *[PLAN] * plan], "agent")
    optima, plans = [], []
    for each in seeds if optimum or plan else ():  # the solver goes first, since it refuses what is too large
        optima += [find_optimum(line.draw(each), objective, time_limit, workers)] if optimum else []
        plans += [play_plan(line, each, objective, time_limit, workers)] if plan else []
        if progress:
            progress()
    (played,) = play_all(Experiment(sources, [line], objective), [seeds] * len(sources), workers, cluster, progress)
    runs, training_runs = by_agent(sources, played)
    runs |= {PLAN: plans} if plan else {}
    optima = [each.at_most(run[place]["objective"] for run in runs.values()) for place, each in enumerate(optima)]
    return Comparison(
        source,
        objective.alpha,
        split,
        seeds,
        runs,
        optima,
        objective=objective,
        training_runs=training_runs,
        _descriptions=descriptions(sources) | ({PLAN: PLAN_DESCRIPTION} if plan else {}),
        _import_report=import_report,
    )


def _places_in(listed: ListedInstances, split: str, first: int, count: int | None) -> range:
    """No instance is played twice, which would narrow the intervals."""
    size = len(listed.of_split(split))
    if first + (count or 1) > size:
        raise InputError(f"{listed.name} has the seeds 0 to {size - 1}; leave out seed and replications to play all")
    return range(first, size if count is None else first + count)
