"""A group is several runs of one training instance. They share all chance but the policy's own draws."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dffl_env import Instance, Objective, Rule
from dffl_env.common.parallel import raise_if_cancelled
from dffl_env.envs.episodes import new_ledger
from dffl_env.kernel_api import Ledger, Problem, Sim, View, derive_key
from dffl_env.rules.testbed import peak_crowd
from dffl_env.scenarios.sources import Source

from ...policies.pair_scorer import PairView
from ...policies.scorer import ScorerWeights, Scratch
from .critic_inputs import LINE_INPUTS, STAGE_INPUTS
from .explore import CURSOR, STEP, Ticks, Trace, explore

MOST_OPERATIONS = 16_000  # of a run
_TRACE_STEPS = 4096
_FAIR_SHARE, _FAIR_FLOWS = 0.25, 2  # a job may stay for that share of a run, or for so many mean flow times under SST
_STARVED_SHARES = (0.005, 0.02)  # of the jobs: the charge for them starts at the one, and is whole at the other
_CROWD_FACTOR, _CROWD_MARGIN = 1.5, 25  # times SST's peak of jobs in the line, plus so many


class Run(NamedTuple):
    """One of a group."""

    ticks: Ticks
    trace: Trace
    decisions: int


class Group(NamedTuple):
    """All runs have the same ticks. If one jammed its line, they end there."""

    runs: list[Run]
    unit: float  # the mean time of an operation
    machines: np.ndarray  # by stage
    ends: bool  # whether the last tick is the end of all jobs, so that no cost follows
    jammed: bool


class Player(NamedTuple):
    """A scorer, with what it sees."""

    view: View
    weights: ScorerWeights
    holds: bool
    reach: float


def play_group(player: Player, scenario: Source, objective: Objective, seed: int, size: int, strict: bool) -> Group:
    """Every job is charged, so nothing shows which are measured.

    A few jobs may starve for the sake of the rest. With `strict` none may, nor stay longer than any does under SST.
    """
    instance = scenario.generate(seed, "train")
    problem = _with_all_measured(Problem.of(instance))
    usual = problem.new_sim(log=True)
    Rule("ST").play(usual)
    times, unit = _tick_times(instance, usual), float(problem.operations["time"][:-1].mean())
    limit = int(_CROWD_FACTOR * peak_crowd(usual)) + _CROWD_MARGIN
    sim, ledger = problem.new_sim(holds=player.holds, objective=objective), new_ledger(instance, objective, True)
    fair_age = max(_fair_age(usual, times[-1], strict), unit)
    runs, planned, starved = list[Run](), len(times), 0.0
    for number in range(size):
        problem.restart(sim)
        cursor = np.zeros(1, CURSOR)
        cursor["key"], cursor["crowd_limit"], cursor["unit"] = derive_key("run", seed, number), limit, unit
        cursor["fair_age"] = fair_age
        runs.append(_play(player, sim, ledger._replace(account=ledger.account.copy()), cursor, times))
        starved += 1.0 if strict else _starved_share(sim, fair_age) / size
        times = times[: max(cursor[0]["ticks"], 1)]
    for run in runs:
        run.trace.steps["relief"] *= np.interp(starved, _STARVED_SHARES, (0, 1))
    runs = [run._replace(ticks=Ticks(*(each[: len(times)] for each in run.ticks))) for run in runs]
    return Group(runs, unit, problem.stages["machines"], bool(np.isinf(times[-1])), len(times) < planned)


def _with_all_measured(problem: Problem) -> Problem:
    """So that no run ends before its last tick."""
    jobs = problem.jobs.copy()
    jobs["measured"] = True
    return problem._replace(jobs=jobs)


def _fair_age(usual: Sim, until: float, strict: bool) -> float:
    """From this age on, much of a job's cost falls after `until`."""
    completions, releases = usual.progress["completion"], usual.jobs["release"]
    if not len(flows := (completions - releases)[completions <= until]):
        return np.inf
    age = max(_FAIR_SHARE * (until - releases[0]), _FAIR_FLOWS * flows.mean())
    return float(min(age, flows.max()) if strict else age)


def _starved_share(sim: Sim, fair_age: float) -> float:
    """Of the jobs that were released long enough ago to tell."""
    releases = sim.jobs["release"]
    old = releases < sim.clock[0]["now"] - fair_age
    return float(np.count_nonzero((sim.progress["completion"] - releases)[old] > fair_age) / max(old.sum(), 1))


def _tick_times(instance: Instance, usual: Sim) -> np.ndarray:
    """Whenever SST has started another operation for each machine. That skips nights and other idle times.

    They end with the measured jobs' arrivals, or at infinity if no job follows those.
    """
    starts = np.sort(usual.log["setup_start"][usual.log["machine"] > 0])
    last = np.flatnonzero(instance.measured)[-1]
    ends = last == len(instance) - 1 and len(starts) <= MOST_OPERATIONS
    count = len(starts) if ends else min(int(np.count_nonzero(instance.routes.job <= last)), MOST_OPERATIONS)
    times = np.unique(starts[: count + len(usual.machines) : len(usual.machines)])
    return np.concatenate([[0.0], times[1:], [np.inf] * int(ends or len(times) == 1)])


def _play(player: Player, sim: Sim, ledger: Ledger, cursor: np.ndarray, times: np.ndarray) -> Run:
    view, count = player.view, len(times)
    inputs = np.zeros(count, LINE_INPUTS), np.zeros((count, len(sim.stages)), STAGE_INPUTS)
    ticks, traces, is_over = Ticks(times, np.zeros(count), np.zeros(count), *inputs), [], False
    scratch, winners = Scratch.of(view, player.weights), np.empty((2, len(view.shown)), np.int64)
    arguments = PairView.of(view, sim, player.reach), player.weights, scratch, winners
    while not is_over:
        raise_if_cancelled()
        shapes = (2, len(view.features)), scratch.shop.shape, scratch.mean.shape
        trace = Trace(np.empty(_TRACE_STEPS, STEP), *(np.empty((_TRACE_STEPS, *each), np.float32) for each in shapes))
        is_over = explore(sim, ledger, *arguments, cursor, ticks, trace)
        traces.append(Trace(*(each[: cursor[0]["steps"]] for each in trace)))
    return Run(ticks, joined(traces), int(cursor[0]["decisions"]))


def joined(traces: Iterable[Trace]) -> Trace:
    return Trace(*map(np.concatenate, zip(*traces, strict=True)))
