"""Setup times: the changeover, which depends on what ran before, plus the operation's own setup."""

from .compiling.branchless import pick
from .compiling.jit import inlined
from .hashing import uniform
from .state import SetupKind, Sim


@inlined
def setup_identity(sim: Sim, stage: int, operation: int) -> int:
    """What changeovers at this stage know an operation by: its job where they are hashed, else its family."""
    record = sim.operations[operation]
    return sim.jobs[record.job].number if sim.stages[stage].setup_kind == SetupKind.HASHED else record.family


@inlined
def setup_time(sim: Sim, stage: int, previous: int, following: int) -> float:
    """The changeover between two setup identities. That of a fresh machine is 0."""
    record = sim.stages[stage]
    if record.setup_kind == SetupKind.HASHED:
        drawn = record.setup_low + record.setup_span * uniform(record.setup_key, (previous << 32) | following)
        return pick(previous == following, 0.0, drawn)
    if record.setup_kind == SetupKind.TABLE:
        return sim.setup_tables[record.table_start + previous * record.table_width + following]
    return 0.0


@inlined
def own_setup(sim: Sim, operation: int) -> float:
    return sim.details[operation].setup if sim.clock[0].has_details else 0.0


@inlined
def setup_on(sim: Sim, stage: int, machine: int, operation: int) -> float:
    """The whole setup that an operation needs after the machine's latest one."""
    identity = setup_identity(sim, stage, operation)
    return setup_time(sim, stage, sim.machines[machine].setup_state, identity) + own_setup(sim, operation)


@inlined
def changeover_between(sim: Sim, stage: int, first: int, second: int) -> float:
    """That of one operation straight after another."""
    return setup_time(sim, stage, setup_identity(sim, stage, first), setup_identity(sim, stage, second))
