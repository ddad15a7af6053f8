"""What the vector env fetches ahead. Hundreds of lines do not fit in the processor's near caches."""

from ..compiling.jit import inlined
from ..compiling.prefetching import fetch, prefetch
from ..costs import Ledger
from ..events import ROOT
from ..state import Sim, machines_of

_MOST_JOBS = 12  # beyond these, the work on a line hides the waiting


@inlined
def fetch_line(sim: Sim) -> None:
    """The small arrays that every step reads."""
    fetch(sim.clock)
    fetch(sim.stages)
    fetch(sim.machines)
    fetch(sim.completions)
    prefetch(sim.candidates, 0)
    prefetch(sim.idle, 0)
    for stage in range(len(sim.stages)):
        prefetch(sim.queues[stage], 0)


@inlined
def fetch_jobs(sim: Sim) -> None:
    """The jobs that wait or run at the open decision's stage, and the one that finishes next."""
    stage = min(sim.clock[0].stage, len(sim.stages) - 1)
    for place in range(min(sim.stages[stage].waiting, _MOST_JOBS)):
        _fetch_job(sim, sim.queues[stage, place].job, sim.queues[stage, place].operation)
    for index in machines_of(sim, stage):
        prefetch(sim.jobs, sim.machines[index].job * sim.jobs.itemsize)
    machine = sim.machines[sim.completions[ROOT].machine]
    _fetch_job(sim, machine.job, machine.operation)


@inlined
def fetch_next_queue(sim: Sim) -> None:
    """What WINQ will sum, for most candidates of the open decision."""
    stage = min(sim.clock[0].stage + 1, len(sim.stages) - 1)
    for place in range(min(sim.stages[stage].waiting, _MOST_JOBS)):
        prefetch(sim.operations, sim.queues[stage, place].operation * sim.operations.itemsize)


@inlined
def fetch_next_due(sim: Sim, ledger: Ledger) -> None:
    place = min(ledger.account[0].due_dates_seen, len(ledger.due_order) - 1)
    prefetch(sim.jobs, ledger.due_order[place] * sim.jobs.itemsize)
    prefetch(sim.finished, sim.clock[0].completed * sim.finished.itemsize)


@inlined
def _fetch_job(sim: Sim, job: int, operation: int) -> None:
    prefetch(sim.jobs, job * sim.jobs.itemsize)
    prefetch(sim.progress, job * sim.progress.itemsize)
    prefetch(sim.operations, operation * sim.operations.itemsize)
    prefetch(sim.operations, (operation + 1) * sim.operations.itemsize)
