"""Plays a formula. Where it may hold, it ranks pairs, which are then matched.

Most of a long formula is the same for all of a decision's pairs, or for all of a job's. Those parts are computed once
for the decision, and once for each block of jobs.
"""

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..compiling import lanes
from ..compiling.jit import compiled, inlined, subroutine, untyped_call
from ..compiling.lanes import LANES
from ..events import advance, apply_or_hold, effort_of
from ..pairs import PairTable, list_pairs, match, may_reserve
from ..state import Sim
from .pair_terminals import load_by_machine, value_of_job
from .program import INSTRUCTION, Program, best_candidate, execute
from .terminals import BY_MACHINE, NO_OPERATION, Terminal, machine_value, reads_machine, stage_value

_OF_PLANNED_TIME = frozenset(Terminal[name] for name in ("PT", "LOGPT", "RELPT", "WORK"))
_OF_OPEN_TIME = frozenset(Terminal[name] for name in ("WTTD", "WSLACK", "TTC"))


class Scope(IntEnum):
    """What a value of a formula differs between."""

    DECISION = 0
    JOB = 1
    PAIR = 2


class Sections(NamedTuple):
    """A program, sorted by `Scope`. The pairs' section reads a job's row `r` as row `r + len(program.registers)`."""

    rows: np.ndarray  # of the terminals
    row_starts: np.ndarray  # by scope, and one more
    instructions: np.ndarray
    instruction_starts: np.ndarray
    job_rows: np.ndarray  # that the pairs' section reads
    result: int


class Ranking(NamedTuple):
    """A program with its scratch space, for one thread and one simulation."""

    program: Program
    sections: Sections
    table: PairTable
    registers: np.ndarray  # the program's, twice
    lanes_of_jobs: np.ndarray  # by pair of a block

    @classmethod
    def of(cls, program: Program, sim: Sim) -> "Ranking":
        if not sim.clock["may_hold"][0]:
            return _WITHOUT_PAIRS._replace(program=program.copy())
        alike = (frozenset() if sim.stages["unequal"].any() else _OF_PLANNED_TIME) | (
            frozenset() if sim.clock["has_closings"][0] else _OF_OPEN_TIME
        )
        sections = _sections(program.terminals.tobytes(), program.instructions.tobytes(), len(program.registers), alike)
        registers = np.concatenate([program.registers, program.registers])
        return cls(program.copy(), sections, PairTable.of(sim), registers, np.zeros(LANES, np.int64))


@lru_cache(maxsize=1024)
def _sections(terminals: bytes, instructions: bytes, rows: int, alike: frozenset[Terminal]) -> Sections:
    """`alike` are the terminals of a machine that are the same for all machines of a stage on this line."""
    codes = np.frombuffer(terminals, np.int64).tolist()
    of_terminals = [
        Scope.DECISION if code >= Terminal.NIQ else Scope.PAIR if code in BY_MACHINE - alike else Scope.JOB
        for code in codes
    ]
    scopes, job_rows, steps = of_terminals + [Scope.DECISION] * (rows - len(codes)), set(), []

    def for_pairs(row: int) -> int:
        if scopes[row] != Scope.JOB:
            return row
        job_rows.add(row)
        return row + rows

    for opcode, target, *operands in np.frombuffer(instructions, INSTRUCTION).tolist():
        scope = scopes[target] = max(scopes[row] for row in operands)
        steps.append((opcode, target, *(map(for_pairs, operands) if scope == Scope.PAIR else operands)))
    result = for_pairs(rows - 1)
    steps.sort(key=lambda step: scopes[step[1]])
    return Sections(
        np.argsort(of_terminals, kind="stable").astype(np.uint32),
        np.searchsorted(sorted(of_terminals), range(len(Scope) + 1)),
        np.array(steps, INSTRUCTION),
        np.searchsorted([scopes[step[1]] for step in steps], range(len(Scope) + 1)),
        np.array(sorted(job_rows), np.uint32),
        result,
    )


_WITHOUT_PAIRS = Ranking(
    None,  # type: ignore[arg-type]
    _sections(b"", b"", 1, frozenset()),
    PairTable.empty(),
    np.zeros((0, LANES)),
    np.zeros(0, np.int64),
)


@inlined
def _places(sections: Sections, scope: int) -> range:
    """In `sections.rows`."""
    return range(np.uint64(sections.row_starts[scope]), np.uint64(sections.row_starts[scope + 1]))


@inlined
def _execute(ranking: Ranking, scope: int, width: int) -> None:
    starts = ranking.sections.instruction_starts
    execute(ranking.sections.instructions[starts[scope] : starts[scope + 1]], ranking.registers, width)


@subroutine
def _rank_pairs(sim: Sim, ranking: Ranking) -> int:
    """List the pairs with their priorities, and count them."""
    program, table, registers = ranking.program, ranking.table, ranking.registers
    count, jobs = list_pairs(sim, table)
    for row in range(len(program.terminals)):
        program.memos[row].operation = NO_OPERATION
    for place in _places(ranking.sections, Scope.DECISION.value):
        row = ranking.sections.rows[place]
        lanes.fill(registers, row, stage_value(sim, program.terminals[row]))
    _execute(ranking, Scope.DECISION.value, 1)
    for first_job in range(0, jobs, LANES):
        block = table.jobs[np.uint64(first_job) : np.uint64(min(first_job + LANES, jobs))]
        _compute_for_jobs(sim, ranking, block)
        lane, stop = 0, block[len(block) - 1].stop
        for first in range(block[0].first, stop, LANES):
            width = min(LANES, stop - first)
            for index in range(width):
                lane += first + index == block[np.uint64(lane)].stop
                ranking.lanes_of_jobs[index] = lane
            _compute_for_pairs(sim, ranking, table.pairs[np.uint64(first) : np.uint64(stop)], width)
    return count


@inlined
def _compute_for_jobs(sim: Sim, ranking: Ranking, jobs: np.ndarray) -> None:
    for place in _places(ranking.sections, Scope.JOB.value):
        row = ranking.sections.rows[place]
        terminal, out = ranking.program.terminals[row], ranking.registers[row]
        for lane in range(len(jobs)):
            pair = ranking.table.pairs[jobs[lane].first]
            if reads_machine(terminal):
                out[lane] = machine_value(sim, terminal, pair.operation, pair.machine)
            else:
                out[lane] = 1.0 if terminal == Terminal.RELPT else value_of_job(sim, terminal, pair)
    _execute(ranking, Scope.JOB.value, len(jobs))


@inlined
def _compute_for_pairs(sim: Sim, ranking: Ranking, pairs: np.ndarray, width: int) -> None:
    """For the first `width` of them."""
    program, sections, registers = ranking.program, ranking.sections, ranking.registers
    for place in _places(sections, Scope.PAIR.value):
        row = sections.rows[place]
        load_by_machine(sim, program.terminals[row], pairs, width, program.memos[row], registers[row])
    for place in range(len(sections.job_rows)):
        row = sections.job_rows[place]
        lanes.gather(registers, row + len(program.registers), row, ranking.lanes_of_jobs)
    _execute(ranking, Scope.PAIR.value, width)
    for lane in range(width):
        pairs[lane].priority = registers[sections.result, lane]


@inlined
def _best_pair(sim: Sim, ranking: Ranking) -> int:
    return match(ranking.table.pairs[: np.uint64(_rank_pairs(sim, ranking))], ranking.table)


@subroutine
def play_rule(sim: Sim, ranking: Ranking, crowd_limit: int, until: float, effort: int) -> bool:
    """It stops at the first decision from a time on, or once the line holds more than `crowd_limit` jobs."""
    clock, no_priorities = sim.clock[0], sim.setup_tables[:0]
    while effort > 0 and advance(sim) > 0:
        if (clock.arrived - clock.completed > crowd_limit) | (clock.now >= until):
            return True
        effort -= effort_of(sim)
        if may_reserve(sim):
            choice = _best_pair(sim, ranking)
        else:
            choice = best_candidate(sim, ranking.program, no_priorities) if clock.candidates > 1 else 0
        apply_or_hold(sim, choice)
    return effort > 0


@untyped_call
@compiled
def run_rule(sim: Sim, ranking: Ranking, crowd_limit: int, until: float, effort: int) -> bool:
    """For `play_through`."""
    return play_rule(sim, ranking, crowd_limit, until, effort)


@untyped_call
@compiled
def rank_pairs(sim: Sim, ranking: Ranking) -> tuple[int, int]:
    """Returns the number of pairs and their choice. There are none where only the candidates count."""
    if not may_reserve(sim):
        return 0, 0
    count = _rank_pairs(sim, ranking)
    return count, match(ranking.table.pairs[: np.uint64(count)], ranking.table)
