"""The terminals: what formulas, observations and Python agents know of a candidate. None looks at a future job."""

import math
from enum import Enum, IntEnum

import numpy as np

from .. import timing
from ..compiling.branchless import pick
from ..compiling.jit import inlined
from ..compiling.records import record
from ..setups import setup_on
from ..state import Sim, job_of
from ..workload import mean_work_share, work_share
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
    RT = Kind.DURATION, 4, "processing time left, this operation included"
    aTPT = Kind.DURATION, 8, "the job's total processing time"
    SLACK = Kind.DURATION, 8, "DD - NOW - RT - RLAG"
    TTD = Kind.DURATION, 8, "time until due: DD - NOW"
    AGE = Kind.DURATION, 8, "time in the line: NOW - RD"
    WAIT = Kind.DURATION, 2, "time in this queue"
    RLAG = Kind.DURATION, 4, "the sum of the lags after this operation and the job's later ones"
    OPS = Kind.COUNT, 8, "the job's number of operations"
    ROPS = Kind.COUNT, 4, "operations left, this one included"
    LOGPT = Kind.ABSOLUTE, 1, "natural logarithm of PT"
    NPT = Kind.DURATION, 1, "processing time of the job's next operation (0 if none)"
    WINQ = Kind.DURATION, 4, "processing time queued at the job's next stage (0 if none)"
    NINQ = Kind.COUNT, 4, "jobs queued at the job's next stage (0 if none)"
    NFREE = Kind.DURATION, 0.5, "time until a machine of the job's next stage is free (0 if none)"
    NLOAD = Kind.DURATION, 1, "WINQ plus the next stage's running time left, per machine there (0 if none)"
    DOWN = Kind.DURATION, 2, "queued processing time per machine, summed over the job's later operations"
    NST = Kind.DURATION, 0.25, "the job's least setup on a machine of its next stage (0 if none)"
    FST = Kind.DURATION, 0.25, "least setup from this job to another of the queue's first 32 (MST if none)"
    UST = Kind.DURATION, 0.25, "least setup from this job to one bound here on the stage listed before (MST if none)"
    OST = Kind.DURATION, 0.25, "the job's least setup on another machine of this stage (MST if none)"
    OFREE = Kind.DURATION, 0.5, "time until another machine of this stage is free (0 if none)"
    OREADY = Kind.DURATION, 0.5, "least wait plus setup for this job on another machine of this stage (MST if none)"
    SAME = Kind.COUNT, 2, "other jobs of this job's family among the queue's first 32 (0 without families)"
    W = Kind.COUNT, 2, "the job's weight"
    WTTD = Kind.DURATION, 8, "TTD in working time: this machine's known open time until the due date"
    WSLACK = Kind.DURATION, 8, "SLACK in working time: WTTD - RT - RLAG"
    TTC = Kind.DURATION, 8, "time until this machine closes for a shift's end or a stop (at most 10^9)"
    TTE = Kind.DURATION, 2, "time until this operation would end: ST + PT and any known pauses"
    RELPT = Kind.COUNT, 1, "PT over the job's least time on any machine of this stage"
    ELIG = Kind.COUNT, 4, "machines of this stage that can run the job"
    WORK = Kind.COUNT, 1, "the work ahead of this machine in all released jobs, over the greatest of any machine"
    NWORK = Kind.COUNT, 1, "the mean of WORK over the machines that can run the job's next operation (0 if none)"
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
_READ_MACHINE = ("PT", "ST", "LOGPT", "WTTD", "WSLACK", "TTC", "TTE", "WORK", *HOLDING_TERMINALS)
_COMPARE_MACHINES = ("OST", "OFREE", "OREADY", "RELPT")
BY_MACHINE = frozenset(Terminal[name] for name in _READ_MACHINE + _COMPARE_MACHINES)
"""Those that may differ between the machines of one job. The others before `NIQ` differ only between jobs."""
_READ_BITS, _COMPARE_BITS = (sum(1 << Terminal[name] for name in each) for each in (_READ_MACHINE, _COMPARE_MACHINES))
NO_OPERATION, _NO_MACHINE = -1, 2**32 - 1
MEMO = record(operation="i8", value="f8", second="f8", machine="u4")
"""What a terminal has worked out for the latest operation, and keeps for that operation's other machines."""


@inlined
def reads_machine(terminal: int) -> bool:
    return _READ_BITS >> terminal & 1 == 1


@inlined
def compares_machines(terminal: int) -> bool:
    return _COMPARE_BITS >> terminal & 1 == 1


@inlined
def terminal_value(sim: Sim, terminal: int, operation: int, machine: int) -> float:
    """One terminal of one candidate of the open decision. The envs' default features come first."""
    here = sim.clock[0].stage
    if terminal == Terminal.PT:
        return timing.planned_time(sim, here, operation, machine)
    if terminal == Terminal.ST:
        return setup_on(sim, here, machine, operation)
    if terminal <= Terminal.ROPS:
        return _own_value(sim, terminal, operation)
    if terminal == Terminal.OST:
        return or_if_alone(sim, terminal, around.least_on_machines(sim, operation, machine, False, True)[0])
    if reads_machine(terminal):
        return machine_value(sim, terminal, operation, machine)
    if compares_machines(terminal):
        return comparison(sim, terminal, operation, machine, compare_machines(sim, terminal, operation))
    return _value_from_shop(sim, terminal, operation) if terminal < Terminal.NIQ else stage_value(sim, terminal)


@inlined
def load_terminal(sim: Sim, terminal: int, candidates: np.ndarray, memo: np.record, out: np.ndarray) -> None:
    """One terminal before `NIQ`, for an array of CANDIDATE. `memo` is a MEMO that is empty or of this decision.

    The common terminals get loops of their own, with no jump inside.
    """
    here = sim.clock[0].stage
    if terminal == Terminal.PT:
        for index in range(len(candidates)):
            out[index] = timing.planned_time(sim, here, candidates[index].operation, candidates[index].machine)
    elif terminal == Terminal.ST:
        for index in range(len(candidates)):
            out[index] = setup_on(sim, here, candidates[index].machine, candidates[index].operation)
    elif terminal <= Terminal.ROPS:
        for index in range(len(candidates)):
            out[index] = _own_value(sim, terminal, candidates[index].operation)
    elif reads_machine(terminal):
        for index in range(len(candidates)):
            out[index] = machine_value(sim, terminal, candidates[index].operation, candidates[index].machine)
    else:
        for index in range(len(candidates)):
            operation = candidates[index].operation
            if operation != memo.operation:
                memo.operation, memo.machine = operation, _NO_MACHINE
                if compares_machines(terminal):
                    memo.value, memo.second, memo.machine = compare_machines(sim, terminal, operation)
                else:
                    memo.value = _value_from_shop(sim, terminal, operation)
            known = memo.value, memo.second, memo.machine
            out[index] = comparison(sim, terminal, operation, candidates[index].machine, known)


@inlined
def job_value(sim: Sim, terminal: int, operation: int) -> float:
    """A terminal that is the same on every machine."""
    if terminal <= Terminal.ROPS:
        return _own_value(sim, terminal, operation)
    return _value_from_shop(sim, terminal, operation)


@inlined
def _own_value(sim: Sim, terminal: int, index: int) -> float:
    """One that the job alone decides. The chain compiles to a jump table."""
    now, operation = sim.clock[0].now, sim.operations[index]
    job = sim.jobs[operation.job]
    if terminal == Terminal.RD:
        return job.release
    if terminal == Terminal.DD:
        return job.due
    if terminal == Terminal.NOW:
        return now
    if terminal == Terminal.RT:
        return operation.remaining
    if terminal == Terminal.aTPT:
        return job.work
    if terminal == Terminal.SLACK:
        return slack(sim, index)
    if terminal == Terminal.TTD:
        return job.due - now
    if terminal == Terminal.AGE:
        return now - job.release
    if terminal == Terminal.WAIT:
        return now - sim.progress[operation.job].joined
    if terminal == Terminal.RLAG:
        return timing.lags_left(sim, index)
    return float(job.operations if terminal == Terminal.OPS else operation.operations_left)


@inlined
def slack(sim: Sim, operation: int) -> float:
    return _less_work_left(sim, operation, job_of(sim, operation).due - sim.clock[0].now)


@inlined
def _less_work_left(sim: Sim, operation: int, time: float) -> float:
    return time - sim.operations[operation].remaining - timing.lags_left(sim, operation)


@inlined
def _value_from_shop(sim: Sim, terminal: int, operation: int) -> float:
    if terminal == Terminal.W:
        return job_of(sim, operation).weight
    if terminal == Terminal.FST:
        return around.least_setup_to_waiting(sim, operation)
    if terminal == Terminal.UST:
        return around.least_setup_to_inbound(sim, operation)
    if terminal == Terminal.SAME:
        return around.waiting_of_same_family(sim, operation)
    if terminal == Terminal.ELIG:
        return around.eligible_machines(sim, operation)
    stage, following = sim.operations[operation].next_stage, np.uint32(operation + 1)
    if stage == len(sim.stages):
        return 0.0
    if terminal == Terminal.NPT:
        return sim.operations[following].time
    if terminal == Terminal.WINQ:
        return around.queued_work(sim, stage)
    if terminal == Terminal.NINQ:
        return float(sim.stages[stage].waiting)
    if terminal == Terminal.NFREE:
        return around.time_until_free(sim, stage, following)  # type: ignore[arg-type]
    if terminal == Terminal.NLOAD:
        return around.backlog(sim, stage)
    if terminal == Terminal.NWORK:
        return mean_work_share(sim, stage, following)  # type: ignore[arg-type]
    if terminal == Terminal.DOWN:
        return around.queued_on_route(sim, operation)
    return around.least_setup_at(sim, stage, following)  # type: ignore[arg-type]


@inlined
def machine_value(sim: Sim, terminal: int, operation: int, machine: int) -> float:
    """A terminal that `reads_machine`."""
    clock = sim.clock[0]
    processing = timing.planned_time(sim, clock.stage, operation, machine)
    if terminal == Terminal.PT:
        return processing
    if terminal == Terminal.LOGPT:
        return math.log(processing)
    if (terminal == Terminal.ST) | (terminal == Terminal.TTE):
        setup = setup_on(sim, clock.stage, machine, operation)
        if terminal == Terminal.ST:
            return setup
        return timing.planned_end(sim, machine, clock.now, setup, processing)[1] - clock.now
    if Terminal.WTTD <= terminal <= Terminal.WSLACK:
        until_due = timing.working_time_until(sim, machine, job_of(sim, operation).due)
        return until_due if terminal == Terminal.WTTD else _less_work_left(sim, operation, until_due)
    if terminal == Terminal.WORK:
        return work_share(sim, machine)
    return timing.time_until_closing(sim, machine) if terminal == Terminal.TTC else 0.0


@inlined
def compare_machines(sim: Sim, terminal: int, operation: int) -> tuple[float, float, int]:
    """For a terminal that `compares_machines`: the two least values on eligible machines, and the least's machine."""
    with_wait = (terminal == Terminal.OFREE) | (terminal == Terminal.OREADY)
    with_setup = (terminal == Terminal.OST) | (terminal == Terminal.OREADY)
    least, best = around.least_on_machines(sim, operation, np.uint32(_NO_MACHINE), with_wait, with_setup)  # type: ignore[arg-type]
    second = around.least_on_machines(sim, operation, best, with_wait, with_setup)[0] if with_wait | with_setup else 0.0
    return least, or_if_alone(sim, terminal, second), best


@inlined
def or_if_alone(sim: Sim, terminal: int, second: float) -> float:
    """The second least value, or what stands for it where the job has no other machine."""
    return pick(
        second < np.inf, second, 0.0 if terminal == Terminal.OFREE else sim.stages[sim.clock[0].stage].mean_setup
    )


@inlined
def comparison(sim: Sim, terminal: int, operation: int, machine: int, compared: tuple[float, float, int]) -> float:
    """The terminal's value on a machine, from what `compare_machines` gave."""
    least, second, best = compared
    if terminal == Terminal.RELPT:
        return timing.planned_time(sim, sim.clock[0].stage, operation, machine) / least
    return pick(machine == best, second, least)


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
