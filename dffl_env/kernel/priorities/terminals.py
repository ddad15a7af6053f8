"""The terminals: what formulas, observations and Python agents know of a candidate. None looks at a future job."""

import math
from enum import Enum, IntEnum

import numpy as np

from .. import timing
from ..compiling.jit import inlined
from ..setups import setup_on
from ..state import Sim
from . import shop_terminals as around


class Kind(Enum):
    DURATION = "duration"
    COUNT = "count"
    ABSOLUTE = "absolute"  # depends on the clock's origin or unit, so it is never a feature


class Terminal(IntEnum):
    """Each member has a kind, a size that observations divide it by (durations: in units of MPT), and a meaning."""

    kind: Kind
    size: float
    meaning: str

    def __new__(cls, kind: Kind, size: float, meaning: str) -> "Terminal":
        code = len(cls.__members__)
        member = int.__new__(cls, code)
        member._value_, member.kind, member.size, member.meaning = code, kind, size, meaning
        return member

    PT = Kind.DURATION, 1, "planned processing time on this machine"
    ST = Kind.DURATION, 0.25, "setup time on this machine"
    RD = Kind.ABSOLUTE, 1, "release time"
    DD = Kind.ABSOLUTE, 1, "due date (release + 10^9 if the job has none)"
    NOW = Kind.ABSOLUTE, 1, "the current time"
    RT = Kind.DURATION, 4, "processing time left, this stage included"
    aTPT = Kind.DURATION, 8, "the job's total processing time"
    SLACK = Kind.DURATION, 8, "DD - NOW - RT"
    TTD = Kind.DURATION, 8, "time until due: DD - NOW"
    AGE = Kind.DURATION, 8, "time in the line: NOW - RD"
    WAIT = Kind.DURATION, 2, "time in this queue"
    OPS = Kind.COUNT, 8, "the job's number of operations"
    ROPS = Kind.COUNT, 4, "operations left, this one included"
    LOGPT = Kind.ABSOLUTE, 1, "natural logarithm of PT"
    NPT = Kind.DURATION, 1, "processing time at the job's next stage (0 if none)"
    WINQ = Kind.DURATION, 4, "processing time queued at the job's next stage (0 if none)"
    NINQ = Kind.COUNT, 4, "jobs queued at the job's next stage (0 if none)"
    NFREE = Kind.DURATION, 0.5, "time until a machine of the job's next stage is free (0 if none)"
    NLOAD = Kind.DURATION, 1, "WINQ plus the next stage's running time left, per machine there (0 if none)"
    DOWN = Kind.DURATION, 2, "queued processing time per machine, summed over the job's later stages"
    NST = Kind.DURATION, 0.25, "the job's least setup on a machine of its next stage (0 if none)"
    FST = Kind.DURATION, 0.25, "least setup from this job to another of the queue's first 32 (MST if none)"
    UST = Kind.DURATION, 0.25, "least setup from this job to one running a stage earlier and bound here (MST if none)"
    OST = Kind.DURATION, 0.25, "the job's least setup on another machine of this stage (MST if none)"
    OFREE = Kind.DURATION, 0.5, "time until another machine of this stage is free (0 if none)"
    OREADY = Kind.DURATION, 0.5, "least wait plus setup for this job on another machine of this stage (MST if none)"
    SAME = Kind.COUNT, 2, "other jobs of this job's family among the queue's first 32 (0 without families)"
    W = Kind.COUNT, 2, "the job's weight"
    WTTD = Kind.DURATION, 8, "TTD in working time: this machine's known open time until the due date"
    WSLACK = Kind.DURATION, 8, "SLACK in working time: WTTD - RT"
    TTC = Kind.DURATION, 8, "time until this machine closes for a shift's end or a stop (at most 10^9)"
    TTE = Kind.DURATION, 2, "time until this operation would end: ST + PT and any known pauses"
    RELPT = Kind.COUNT, 1, "PT over the job's least time on any machine of this stage"
    ELIG = Kind.COUNT, 4, "machines of this stage that can run the job"
    GAP = Kind.DURATION, 0.5, "time that the machine would stand idle until the job arrives (0 for a candidate)"
    LAG = Kind.DURATION, 0.5, "time that the job would wait here until the machine is free (0 for a candidate)"
    TTS = Kind.DURATION, 0.5, "time until both are ready, and the setup could start (0 for a candidate)"
    NIQ = Kind.COUNT, 4, "jobs in this queue"
    WIQ = Kind.DURATION, 4, "processing time in this queue"
    IDLE = Kind.COUNT, 2, "idle machines at this stage"
    MACH = Kind.COUNT, 4, "machines at this stage"
    MST = Kind.DURATION, 0.25, "this stage's mean setup time, over all pairs"
    MPT = Kind.DURATION, 1, "mean time of all operations of the jobs waiting or running at this stage"
    STAGE = Kind.COUNT, 1, "this stage's place in the line: its number over the number of stages"
    WIP = Kind.COUNT, 2, "jobs in the line, per machine of the line"
    UPQ = Kind.COUNT, 4, "jobs queued at earlier stages, per machine of this stage"
    DOWNQ = Kind.COUNT, 4, "jobs queued at later stages, per machine of this stage"
    KFLOW = Kind.COUNT, 1, "the share of the objective's factors that is on flow, max_flow and makespan"
    KTARD = Kind.COUNT, 1, "the share that is on tardiness and max_tardiness"
    KLATE = Kind.COUNT, 1, "the share that is on late, with a late job taken as a delay of 4 MPT"
    KSETUP = Kind.COUNT, 1, "the share that is on setup"


HOLDING_TERMINALS = ("GAP", "LAG", "TTS")
"""A formula that reads one of them also ranks pairs that cannot start yet, and may hold."""
OBJECTIVE_TERMINALS = ("KFLOW", "KTARD", "KLATE", "KSETUP")
_LATE_JOB_IN_MPT = 4.0


@inlined
def terminal_value(sim: Sim, terminal: int, job: int, machine: int) -> float:
    """One terminal of one candidate of the open decision. The chain compiles to a jump table."""
    clock = sim.clock[0]
    now, here = clock.now, clock.stage
    if terminal == Terminal.PT:
        return timing.planned_time(sim, here, job, machine)
    if terminal == Terminal.ST:
        return setup_on(sim, here, machine, job)
    if terminal == Terminal.RD:
        return sim.jobs[job].release
    if terminal == Terminal.DD:
        return sim.jobs[job].due
    if terminal == Terminal.NOW:
        return now
    if terminal == Terminal.RT:
        return sim.operations[job, here].remaining
    if terminal == Terminal.aTPT:
        return sim.jobs[job].work
    if terminal == Terminal.SLACK:
        return slack(sim, job)
    if terminal == Terminal.TTD:
        return sim.jobs[job].due - now
    if terminal == Terminal.AGE:
        return now - sim.jobs[job].release
    if terminal == Terminal.WAIT:
        return now - sim.progress[job].joined
    if terminal == Terminal.OPS:
        return float(sim.jobs[job].operations)
    if terminal == Terminal.ROPS:
        return float(sim.operations[job, here].operations_left)
    if terminal == Terminal.LOGPT:
        return math.log(timing.planned_time(sim, here, job, machine))
    if terminal == Terminal.FST:
        return around.least_setup_to_waiting(sim, job)
    if terminal == Terminal.UST:
        return around.least_setup_to_inbound(sim, job)
    if terminal == Terminal.OST:
        return around.least_setup_elsewhere(sim, job, machine, 0.0)
    if terminal == Terminal.OREADY:
        return around.least_setup_elsewhere(sim, job, machine, 1.0)
    if terminal == Terminal.OFREE:
        return around.time_until_free(sim, here, job, machine)
    if terminal == Terminal.SAME:
        return around.waiting_of_same_family(sim, job)
    if Terminal.NPT <= terminal <= Terminal.NST:
        return _next_stage_value(sim, terminal, job)
    if Terminal.W <= terminal <= Terminal.ELIG:
        return _plant_value(sim, terminal, job, machine)
    if Terminal.GAP <= terminal <= Terminal.TTS:
        return 0.0
    return stage_value(sim, terminal)


@inlined
def load_terminal(sim: Sim, terminal: int, candidates: np.ndarray, out: np.ndarray) -> None:
    """`terminal_value` for an array of CANDIDATE. The common terminals get loops of their own, with no jump inside."""
    if terminal == Terminal.PT:
        _load(sim, Terminal.PT.value, candidates, out)
    elif terminal == Terminal.ST:
        _load(sim, Terminal.ST.value, candidates, out)
    elif terminal == Terminal.RD:
        _load(sim, Terminal.RD.value, candidates, out)
    elif terminal == Terminal.DD:
        _load(sim, Terminal.DD.value, candidates, out)
    elif terminal == Terminal.NOW:
        _load(sim, Terminal.NOW.value, candidates, out)
    elif terminal == Terminal.RT:
        _load(sim, Terminal.RT.value, candidates, out)
    elif terminal == Terminal.aTPT:
        _load(sim, Terminal.aTPT.value, candidates, out)
    elif terminal == Terminal.SLACK:
        _load(sim, Terminal.SLACK.value, candidates, out)
    elif terminal == Terminal.OPS:
        _load(sim, Terminal.OPS.value, candidates, out)
    else:
        _load(sim, terminal, candidates, out)


@inlined
def _load(sim: Sim, terminal: int, candidates: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(candidates)):
        out[index] = terminal_value(sim, terminal, candidates[index].job, candidates[index].machine)


@inlined
def slack(sim: Sim, job: int) -> float:
    clock = sim.clock[0]
    return sim.jobs[job].due - clock.now - sim.operations[job, clock.stage].remaining


@inlined
def _next_stage_value(sim: Sim, terminal: int, job: int) -> float:
    following = sim.operations[job, sim.clock[0].stage].next_stage
    if following == len(sim.stages):
        return 0.0
    if terminal == Terminal.NPT:
        return sim.operations[job, following].time
    if terminal == Terminal.WINQ:
        return around.queued_work(sim, following)
    if terminal == Terminal.NINQ:
        return float(sim.stages[following].waiting)
    if terminal == Terminal.NFREE:
        return around.time_until_free(sim, following, job, -1)
    if terminal == Terminal.NLOAD:
        return around.backlog(sim, following)
    if terminal == Terminal.DOWN:
        return around.queued_on_route(sim, job, following)
    return around.least_setup_at(sim, following, job)


@inlined
def _plant_value(sim: Sim, terminal: int, job: int, machine: int) -> float:
    clock = sim.clock[0]
    if terminal == Terminal.W:
        return sim.jobs[job].weight
    if terminal <= Terminal.WSLACK:
        until_due = timing.working_time_until(sim, machine, sim.jobs[job].due)
        return until_due if terminal == Terminal.WTTD else until_due - sim.operations[job, clock.stage].remaining
    if terminal == Terminal.TTC:
        return timing.time_until_closing(sim, machine)
    processing = timing.planned_time(sim, clock.stage, job, machine)
    if terminal == Terminal.TTE:
        setup = setup_on(sim, clock.stage, machine, job)
        return timing.planned_end(sim, machine, clock.now, setup, processing)[1] - clock.now
    count, least = around.eligible_machines(sim, job)
    return processing / least if terminal == Terminal.RELPT else count


@inlined
def stage_value(sim: Sim, terminal: int) -> float:
    """A terminal that all candidates of a decision share: `NIQ` and those after it."""
    clock = sim.clock[0]
    stage = sim.stages[clock.stage]
    if terminal == Terminal.NIQ:
        return float(stage.waiting)
    if terminal == Terminal.WIQ:
        return around.queued_work(sim, clock.stage)
    if terminal == Terminal.IDLE:
        return float(stage.idle)
    if terminal == Terminal.MACH:
        return float(stage.machines)
    if terminal == Terminal.MST:
        return stage.mean_setup
    if terminal == Terminal.MPT:
        return around.mean_operation_time(sim)
    if terminal == Terminal.STAGE:
        return (clock.stage + 1) / len(sim.stages)
    if terminal == Terminal.WIP:
        return (clock.arrived - clock.completed) / clock.machine_count
    if terminal == Terminal.UPQ:
        return around.waiting_between(sim, 0, clock.stage) / stage.machines
    if terminal == Terminal.DOWNQ:
        return around.waiting_between(sim, clock.stage + 1, len(sim.stages)) / stage.machines
    return _share_of_objective(sim, terminal)


@inlined
def _share_of_objective(sim: Sim, terminal: int) -> float:
    factors = sim.clock[0].factors
    late = factors.late / (_LATE_JOB_IN_MPT * around.mean_operation_time(sim)) if factors.late > 0 else 0.0
    shares = factors.flow, factors.tardiness, late, factors.setup
    return shares[terminal - Terminal.KFLOW.value] / (factors.flow + factors.tardiness + late + factors.setup)
