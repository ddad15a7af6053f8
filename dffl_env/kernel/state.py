"""The kernel's data: plain record arrays, so a simulation can be copied, pickled and stacked.

Indices are unsigned, which spares the compiled code Numba's check for negative ones. Counts are signed, since Numba
makes a float of a variable that is sometimes signed and sometimes unsigned.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .compiling.jit import inlined
from .compiling.records import packed_record, record

HOLD = -3
"""In place of a candidate: start nothing more at this stage until something happens there."""
IN_TRANSIT = -1
"""In place of the machine that an inbound job is on."""
MOST_IN_TRANSIT = 32
"""Of a stage's inbound jobs that are in transit, agents are shown so many."""
NO_DUE_DATE_ALLOWANCE = 1e9
"""Rules see a job without a due date as due this long after its release."""


class SetupKind(IntEnum):
    NONE = 0
    TABLE = 1
    HASHED = 2


JOB = record(
    release="f8",
    due="f8",  # as rules see it
    late_after="f8",  # as the objective sees it: infinite without a due date
    work="f8",
    weight="f8",
    number="u4",  # place in arrival order, from 1: the job's identity in hashed setups
    first_operation="u4",  # the others follow it in the table
    operations="u4",
    family="u4",  # from 1, since 0 stands for none
    measured="?",
)  # it fills a cache line
OPERATION = record(
    time="f8",  # the mean over the machines that can run it
    remaining="f8",  # this and `operations_left` count the operation itself
    job="u4",
    first_time="u4",  # where its times by machine begin, at a stage whose machines are unequal
    stage="u2",
    next_stage="u2",  # the number of stages, after the job's last operation
    family="u2",
    operations_left="u2",
)
DETAILS = record(setup="f8", lag="f8", not_before="f8", lags_left="f8")  # of an operation; the last counts its own lag
STAGE = record(
    waiting="i4",
    idle="i4",  # machines that are neither busy nor closed
    first_machine="u4",
    machines="i4",
    queued_work="f8",  # NaN until someone asks, after each change
    last_joined="f8",  # no operation in its queue joined later
    setup_kind="u1",
    held="?",  # the agent chose to wait, and nothing has happened here since
    unequal="?",  # its times and eligibility are in `machine_times`
    table_width="u2",
    closed="i2",  # machines, busy or not
    table_start="i8",
    setup_key="i8",
    setup_low="f8",
    setup_span="f8",
    mean_setup="f8",
    setup_total="f8",
    processing_total="f8",
    wake_at="f8",  # the opening of a machine that the queue waits for, or infinite
    review_at="f8",  # this and the next are the earliest of its machines'
    fails_at="f8",
)
MACHINE = record(
    free_at="f8",  # as planned; `timing.free_at` has the forecast, and `completions` the truth
    processing_from="f8",
    operation="u4",  # this and the next are its present or latest
    job="u4",
    setup_state="u4",  # what its latest job left it set up for: see `setups.setup_identity`
    stage="u2",
    bound_for="u2",  # the next stage of the job that is on it, or else the number of stages
    first_setup_state="u2",
    busy="?",
    closed="?",
)
WORKLOAD = record(total="f8", error="f8")  # of a machine: see `workload`
INTERVAL = record(
    start="f8",
    end="f8",
    open_before="f8",  # of a shift: the period's open time before it. Of a stop: the shift time lost before it.
)
SPAN = record(first="i8", stop="i8")  # a run of `intervals`
AVAILABILITY = record(
    period="f8",  # 0 without shifts
    open_per_period="f8",
    last_shift_time="f8",  # beyond it, floats cannot tell one shift from the next
    mean_repair="f8",
    shifts=SPAN,
    stops=SPAN,
    breakdowns=SPAN,
    downtime=SPAN,  # stops and breakdowns together
    # The rest is state, as of the latest review.
    review_at="f8",
    opens_at="f8",  # this and the next bound the present or next open stretch, by the known closings
    closes_at="f8",
    truly_opens_at="f8",  # the same with breakdowns, which agents must not see
    truly_closes_at="f8",
    next_breakdown="i8",
    fails_at="f8",
    failed_at="f8",
    repaired_at="f8",
    work_left="f8",  # of the running operation as planned, at the time `worked_from`
    worked_from="f8",
)
QUEUED = record(operation="u4", job="u4")  # with the job at hand, both can be fetched from memory at once
CANDIDATE = record(operation="u4", machine="u4", place="u4")  # the last is the operation's place in the queue
TRANSIT = record(joins_at="f8", job="u4", operation="u4", stage="u4")  # the last is as a `next_stage`
INBOUND = record(operation="u4", machine="i4", joins_at="f8")  # the time is set only for one in transit
EVENT = record(time="f8", machine="i8")
PROGRESS = record(joined="f8", completion="f8", operation="u4")  # the last is its first that has not ended
# Packed, since the log is the largest array. Its machines count from 1, so that 0 is an operation that has not started.
LOG_ENTRY = packed_record(setup_start="f8", start="f8", end="f8", machine="u2")
FACTORS = record(flow="f8", tardiness="f8", late="f8", setup="f8")  # the objective, with each maximum under its mean
CLOCK = record(
    now="f8",
    next_release="f8",
    next_review="f8",  # when a machine next closes, opens, fails or is repaired
    next_joining="f8",  # of a job in transit
    next_failure="f8",
    next_wake="f8",  # the earliest `wake_at` of any stage
    time_unit="f8",  # the terminal MPT; NaN until someone asks, at each decision
    greatest_work="f8",  # of any machine; likewise
    jobs_in_workload="u4",
    job_count="u4",
    machine_count="u4",
    arrived="u4",
    completed="u4",
    in_transit="i4",
    measured_left="u4",
    stage="u4",  # where the open decision is, or where the sweep goes on
    last_touched="u4",  # no later stage has changed at this instant
    candidates="i8",
    started="i8",
    measured_setup="f8",
    has_closings="?",
    has_actual_times="?",
    has_details="?",
    may_hold="?",
    factors=FACTORS,
)


class Sim(NamedTuple):
    """One simulation. The first seven arrays are the problem, which runs may share; the rest is the state."""

    jobs: np.ndarray  # JOB, in arrival order
    operations: np.ndarray  # OPERATION, job after job, and one spare
    details: np.ndarray  # DETAILS likewise, if the clock says that there are any
    machine_times: np.ndarray  # for each operation at an unequal stage, by machine; 0 where that is not eligible
    actual: np.ndarray  # factors by operation, if the clock says that there are any
    setup_tables: np.ndarray  # every stage's table, flattened
    intervals: np.ndarray  # INTERVAL: every machine's shifts, stops and breakdowns
    clock: np.ndarray  # one CLOCK
    stages: np.ndarray  # STAGE
    machines: np.ndarray  # MACHINE, stage after stage
    availability: np.ndarray  # AVAILABILITY by machine, or empty if none ever closes
    workloads: np.ndarray  # WORKLOAD by machine
    completions: np.ndarray  # EVENT: a tournament tree over the times at which the machines truly finish
    queues: np.ndarray  # QUEUED by stage and place
    transit: np.ndarray  # TRANSIT, with the soonest last
    idle: np.ndarray  # the idle machines of the open decision
    inbound: np.ndarray  # INBOUND: see `inbound.list_inbound`
    candidates: np.ndarray  # CANDIDATE: those of the open decision, in the model's order
    progress: np.ndarray  # PROGRESS by job
    finished: np.ndarray  # jobs in order of completion
    log: np.ndarray  # LOG_ENTRY by operation, or empty if no schedule is wanted


@inlined
def sim_at(stacked: Sim, line: int, stages: int, nodes: int) -> Sim:
    """One line of a `Sim` whose arrays all have a leading axis of lines. Two arrays are cut to their lengths."""
    return Sim(
        stacked.jobs[line],
        stacked.operations[line],
        stacked.details[line],
        stacked.machine_times[line],
        stacked.actual[line],
        stacked.setup_tables[line],
        stacked.intervals[line],
        stacked.clock[line],
        stacked.stages[line, :stages],
        stacked.machines[line],
        stacked.availability[line],
        stacked.workloads[line],
        stacked.completions[line, :nodes],
        stacked.queues[line],
        stacked.transit[line],
        stacked.idle[line],
        stacked.inbound[line],
        stacked.candidates[line],
        stacked.progress[line],
        stacked.finished[line],
        stacked.log[line],
    )


@inlined
def job_of(sim: Sim, operation: int) -> np.record:
    return sim.jobs[sim.operations[operation].job]


@inlined
def is_idle(sim: Sim, machine: int) -> bool:
    return not (sim.machines[machine].busy | sim.machines[machine].closed)


@inlined
def machines_of(sim: Sim, stage: int) -> range:
    record = sim.stages[stage]
    return range(record.first_machine, np.uint32(record.first_machine + record.machines))


@inlined
def copy_state(source: Sim, target: Sim) -> None:
    """Make `target`, which has the same problem, go on from where `source` is. The log is not copied."""
    clock = source.clock[0]
    target.clock[0] = clock
    _copy(source.stages, target.stages, len(source.stages))
    _copy(source.machines, target.machines, clock.machine_count)
    if clock.has_closings:
        _copy(source.availability, target.availability, clock.machine_count)
    _copy(source.workloads, target.workloads, clock.machine_count)
    _copy(source.completions, target.completions, len(source.completions))
    _copy(source.transit, target.transit, clock.in_transit)
    _copy(source.candidates, target.candidates, clock.candidates)
    _copy(source.progress, target.progress, clock.arrived)
    _copy(source.finished, target.finished, clock.completed)
    for stage in range(len(source.stages)):
        _copy(source.queues[stage], target.queues[stage], source.stages[stage].waiting)


@inlined
def _copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for index in range(count):
        target[index] = source[index]
