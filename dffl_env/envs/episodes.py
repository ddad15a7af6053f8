"""What every env shares: which instance an episode plays, how it is charged, and what its end reports."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..common.checks import check_option
from ..common.errors import InputError, short_repr
from ..io.instance_file import load_instance
from ..kernel import entry
from ..kernel.costs import ACCOUNT, Ledger
from ..kernel.hashing import derive_key
from ..kernel.observing.shaping import CostForecast
from ..kernel.state import Sim
from ..model.instance import Instance
from ..model.objective import Objective
from ..scenarios.mix import ScenarioMix
from ..scenarios.own_instances import OwnInstances
from ..scenarios.scenario import DEFAULT_SCENARIO
from ..scenarios.sources import Source, as_sources
from ..scenarios.streams import SPLITS
from ..simulation.result import arrivals_ran_out
from .arguments import EnvArguments
from .rewards import UsualRun

REWARDS = ("measured", "all_jobs", "shaped")
MAX_SCENARIOS = 10_000
_USUAL_SEEDS = range(4)
_FIRST_UNSEEDED = 2**53  # far from the seeds that people choose


def check_reset_options(options: Any, known: Sequence[str] = ()) -> Mapping[str, Any]:
    """An ignored option would play another episode than the caller meant."""
    options = {} if options is None else options
    if not isinstance(options, Mapping):
        raise InputError(f"the options of reset must be a dict, not {short_repr(options)}")
    for name in options:
        if name not in known:
            takes = f"the only option is {known[0]!r}" if known else "it takes none"
            raise InputError(
                f"unknown option {short_repr(name)} of reset; {takes}, and an env's settings go to gym.make"
            )
    return options


def new_ledger(instance: Instance, objective: Objective, all_jobs: bool) -> Ledger:
    """With `all_jobs`, it also charges for those that are not measured."""
    account, measured = np.zeros(1, ACCOUNT), np.count_nonzero(instance.measured)
    for term, factor in objective.factors.items():
        is_mean = f"{term}_rate" in (ACCOUNT.names or ())
        account[f"{term}_rate" if is_mean else f"{term}_factor"] = factor / measured if is_mean else factor
        account["has_totals"] |= term == "setup" or not is_mean
    account["settled_at"], account["all_jobs"] = -1.0, all_jobs
    return Ledger(account, np.argsort(np.maximum(instance.due, instance.release), kind="stable").astype(np.uint32))


def _scenario_of(source: Source | ScenarioMix | Instance) -> Source | None:
    return source if isinstance(source, Source) else getattr(source, "scenario", None)


class Episodes:
    """Plays instance `s` after the seed `s`, and then new ones that follow from `s`. Scenarios take turns by seed."""

    def __init__(self, arguments: EnvArguments) -> None:
        scenario, instance = arguments.scenario, arguments.instance
        if scenario is not None and instance is not None:
            raise InputError("give scenario or instance, not both")
        self.split = check_option(arguments.split, "split", SPLITS)
        self.sources: Sequence[Source | ScenarioMix | Instance]
        if instance is not None:
            self.sources = [instance if isinstance(instance, Instance) else load_instance(instance)]
        else:
            given = DEFAULT_SCENARIO if scenario is None else scenario
            self.sources = as_sources(given, self.split, MAX_SCENARIOS, ScenarioMix)
        if not self.sources:
            raise InputError("the list of scenarios is empty")
        self._objectives = [
            Objective.of(arguments.objective, arguments.alpha, _scenario_of(source)) for source in self.sources
        ]
        self.objective = self._objectives[0]
        """That of the latest episode."""
        self._names_objective = arguments.objective is not None or arguments.alpha is not None
        self.reward_function = arguments.reward if callable(arguments.reward) else None
        self.reward = "shaped" if self.reward_function else check_option(arguments.reward, "reward", REWARDS)
        self._usual_runs: dict[int, UsualRun] = {}  # by source, and shared by the lines of a vector env
        self.seed: int | None = None
        self.resets_since_seed = 0
        self.replication = 0
        """The seed of the latest episode."""

    def next_instance(self, seed: int | None) -> Instance:
        if seed is not None:
            self.seed, self.resets_since_seed = int(seed), 0
        else:
            if self.seed is None:
                self.seed = int(np.random.default_rng().integers(2**62))
            self.resets_since_seed += 1
            seed = _FIRST_UNSEEDED + derive_key("episode", self.seed, self.resets_since_seed)
        self.replication = int(seed)
        place = self.replication % len(self.sources)
        source, self.objective = self.sources[place], self._objectives[place]
        if isinstance(source, ScenarioMix):
            source, objective = source.draw(seed, self.split)
            self.objective = self.objective if self._names_objective else objective
        instance = source if isinstance(source, Instance) else source.generate(seed, self.split)
        self._source = instance if isinstance(source, OwnInstances) else source  # those may have no line in common
        return instance

    def new_ledger(self, instance: Instance) -> Ledger:
        return new_ledger(instance, self.objective, self.reward != "measured")

    def new_forecast(self, instance: Instance, ledger: Ledger) -> CostForecast | None:
        """For the latest episode, if its reward is shaped."""
        if self.reward != "shaped":
            return None
        place, source = self.replication % len(self.sources), self._source
        if (usual := self._usual_runs.get(place)) is None:
            samples = [source] if isinstance(source, Instance) else (source.generate(s, "train") for s in _USUAL_SEEDS)
            usual = UsualRun(samples)
            if source is self.sources[place]:  # others have a new line each time
                self._usual_runs[place] = usual
        return usual.new_forecast(instance, ledger)

    def final_info(self, sim: Sim, instance: Instance) -> dict[str, Any]:
        figures = entry.measure(sim)
        return {
            "objective": self.objective.value(figures),
            "mean_flow_time": figures.mean_flow_time,
            "mean_tardiness": figures.mean_tardiness,
            "arrivals_ran_out": arrivals_ran_out(instance, figures.makespan),
        }
