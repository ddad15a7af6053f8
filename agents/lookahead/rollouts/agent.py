"""The planning agent: it tries a base rule's best few candidates on a copy of the line, and takes the cheapest."""

import numpy as np

from dffl_env import Context, Decision, InputError, Objective, Rule
from dffl_env.common.checks import check_integer, check_number
from dffl_env.common.errors import short_repr, unknown
from dffl_env.common.limits import MAX_JOBS
from dffl_env.kernel.state import JOB, OPERATION, Sim
from dffl_env.rules.formula import parse, to_program
from dffl_env.simulation.agent import CompiledAgent
from dffl_env.simulation.problem import Problem

from ..parameters import Parameters, as_record, tuned_parameters
from ..sandbox import QUEUE_LIMIT, Pool, Sandbox
from .cost import PRICES, STAKE, Appraisal, factors_of
from .formulas import BASE_FORMULA, ROLLOUT_FORMULA
from .search import CONTENDER, Search, compare, play

POOL_JOBS = 4000
_NO_POOL = Pool(np.empty(0, JOB), np.empty((0, 0), OPERATION), np.empty((0, 0)))


class Lookahead(CompiledAgent):
    """Knows only the jobs that have arrived, and arrivals that it imagines from the scenario, if there is one.

    The defaults are tuned.

    Args:
        samples: The most futures that each candidate is tried on.
        width: How many candidates are tried. With 1, the agent is its base rule.
        horizon: How long a future lasts, in mean operations of the deciding stage with their setups; about 2.
        base: A formula that shortlists the candidates, and takes the decisions inside a rollout.
        trust: A candidate's score is its mean cost plus this times its value of that formula. The default, about
            2.3, suits a formula on the scale of `ST`: for `8*ST + PT`, take an eighth of it.
    """

    name = "lookahead"

    def __init__(
        self,
        *,
        samples: int = 6,
        width: int = 3,
        horizon: float | None = None,
        base: str | None = None,
        trust: float | None = None,
    ) -> None:
        self._samples = check_integer(samples, "samples", 1, 10_000)
        self._width = check_integer(width, "width", 1, 1000)
        self._use(tuned_parameters(1))
        if horizon is not None:
            self._horizon = check_number(horizon, "horizon", 0.01, 1000)
        if trust is not None:
            self._trust = check_number(trust, "trust", 1e-9, 1e9)
        if base is not None:
            if not isinstance(base, str):
                raise InputError(f"base must be a formula, such as '8*ST + PT', not {short_repr(base)}")
            self._use_formulas(base, base)
        self._objective, self._key, self._pool = Objective.of(), 0, _NO_POOL

    @property
    def base(self) -> str:
        """The base rule's formula."""
        return self._base.formula

    def reset(self, context: Context) -> None:
        """Take the objective, and imagine jobs to come.

        Args:
            context: What may be known in advance.
        """
        # The pinned scores rest on draws that follow from the agent's seed alone, whatever the replication.
        rng = context.rng if context._agent_seed is None else np.random.default_rng(context._agent_seed)
        self._objective, self._key = context.objective, int(rng.integers(2**53))
        self._pool = _imagine_jobs(context, rng)

    def priorities(self, decision: Decision) -> np.ndarray:
        """How much more each candidate is expected to cost than the best. The untried follow in the base's order.

        Args:
            decision: The open decision.
        """
        if not len(decision):
            return np.empty(0)
        search = self._search(decision._sim)
        tried = search.shortlist[: compare(decision._sim, search)]
        base = np.fmin(self._base.priorities(Decision(decision._simulation)), np.inf)
        with np.errstate(invalid="ignore", over="ignore"):
            values = np.fmin(tried["deficit"].max() + self._trust * (base - base.min()), np.inf)
        values[tried["candidate"]] = tried["deficit"]
        return decision._visible(values)

    def act(self, decision: Decision) -> int:
        return int(self.priorities(decision).argmin()) if len(decision) > 1 else 0

    def play(self, sim: Sim) -> None:
        play(sim, self._search(sim))

    def _use(self, parameters: Parameters) -> None:
        self._horizon, self._trust = float(parameters["horizon"]), float(parameters["trust"])
        self._prices = as_record(parameters, PRICES)
        self._use_formulas(BASE_FORMULA.format_map(parameters), ROLLOUT_FORMULA.format_map(parameters))

    def _use_formulas(self, base: str, rollout: str) -> None:
        self._base = Rule(base)
        self._programs = to_program(parse(base)), to_program(parse(rollout))

    def _search(self, sim: Sim) -> Search:
        most_arrivals = 4 * int(sim.clock[0]["machine_count"]) + 32
        sandbox = Sandbox.of(sim, len(sim.stages) * QUEUE_LIMIT + most_arrivals)
        stakes, backlogs = np.zeros(len(sandbox.start.jobs), STAKE), np.zeros(len(sim.stages))
        base, rollout = self._programs
        return Search(
            sandbox,
            self._pool,
            Appraisal(self._prices, stakes, backlogs, factors_of(self._objective)),
            base.copy(),
            rollout.copy(),
            priorities=np.empty(QUEUE_LIMIT * len(sim.idle)),
            shortlist=np.zeros(self._width, CONTENDER),
            samples=self._samples,
            horizon=self._horizon,
            trust=self._trust,
            key=self._key,
        )


def _imagine_jobs(context: Context, rng: np.random.Generator) -> Pool:
    """A run of the scenario's train split, arriving at the rate that the scenario has on this very line."""
    scenario, line = context.scenario, context.line
    if scenario is None:
        return _NO_POOL
    window = scenario.replace(warmup_jobs=0, measured_jobs=POOL_JOBS, trailing_jobs=0, start_time=0.0, imagined=False)
    seed = int(rng.integers(2**32, 2**53))  # far from the seeds that people score on
    if scenario.stage_names != line.stage_names:
        raise InputError(f"the scenario has the stages {short_repr(scenario.stage_names)}, which are not the line's")
    if line.listed_machines:
        drawn = window._generate_for(line, seed, "train")
        release, due = drawn.release, drawn.due
    else:
        drawn = window.generate(seed, "train")
        own_gap, drawn_gap = (scenario.mean_gap([stage.machines for stage in each.stages]) for each in (line, drawn))
        release = drawn.release * (own_gap / drawn_gap)
        due = np.maximum(release + (drawn.due - drawn.release), 0.0)
    numbers = {family: number for number, family in enumerate(line.families)}
    for family in drawn.families:
        if family not in numbers:
            raise InputError(f"the scenario does not fit the line: {unknown('family', family, numbers)}")
    families = np.array([*map(numbers.get, drawn.families), -1])[drawn.family]
    own_times = drawn.machine_times if drawn.machine_times.any() else None
    if own_times is not None and [s.machine_names for s in drawn.stages] != [s.machine_names for s in line.stages]:
        raise InputError("the scenario's jobs have times by machine, and its machines are not the line's")
    placed = drawn.take(line=line, release=release, due=due, family=families, ids=None, machine_times=own_times)
    problem = Problem.of(placed)
    problem.jobs["number"] += MAX_JOBS  # no real job's, so their hashed setups betray none that is to come
    return Pool(problem.jobs, problem.operations, problem.machine_times)
