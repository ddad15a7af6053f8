"""Runs a formula inside the kernel: instructions in postfix order, each over a block of candidates."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..compiling import lanes
from ..compiling.branchless import lesser, pick
from ..compiling.jit import compiled, inlined, subroutine, untyped_call
from ..compiling.lanes import LANES
from ..compiling.records import record
from ..state import Sim
from .terminals import NO_OPERATION, Terminal, load_terminal, stage_value


class Opcode(IntEnum):
    ADD = 0
    SUBTRACT = 1
    MULTIPLY = 2
    DIVIDE = 3
    MIN = 4
    MAX = 5
    ABS = 6
    NEGATE = 7
    EXP = 8
    LOG = 9
    SQRT = 10
    IF = 11


INSTRUCTION = record(opcode="u4", target="u4", left="u4", right="u4", condition="u4")
LARGEST_EXPONENT = 700.0  # keeps `exp` finite


class Program(NamedTuple):
    """The rows of `registers` are the terminals, the constants, and one per instruction. The last is the result.

    Running writes to it, so each thread needs its own copy.
    """

    terminals: np.ndarray
    instructions: np.ndarray
    registers: np.ndarray
    memos: np.ndarray  # MEMO by terminal

    def copy(self) -> "Program":
        return Program(self.terminals, self.instructions, self.registers.copy(), np.empty_like(self.memos))


@subroutine
def execute(instructions: np.ndarray, registers: np.ndarray, width: int) -> None:
    """Only the first `width` lanes count. If that is 1 and each row's lanes are equal, the results' are too."""
    for index in range(len(instructions)):
        step = instructions[index]
        if step.opcode == Opcode.ADD:
            lanes.add(registers, step.target, step.left, step.right)
        elif step.opcode == Opcode.SUBTRACT:
            lanes.subtract(registers, step.target, step.left, step.right)
        elif step.opcode == Opcode.MULTIPLY:
            lanes.multiply(registers, step.target, step.left, step.right)
        elif step.opcode == Opcode.DIVIDE:
            lanes.divide(registers, step.target, step.left, step.right)
        elif step.opcode == Opcode.MIN:
            lanes.minimum(registers, step.target, step.left, step.right)
        elif step.opcode == Opcode.MAX:
            lanes.maximum(registers, step.target, step.left, step.right)
        elif step.opcode == Opcode.ABS:
            lanes.absolute(registers, step.target, step.left, step.right)
        elif step.opcode == Opcode.NEGATE:
            lanes.negate(registers, step.target, step.left, step.right)
        else:
            _lane_by_lane(registers, step, width)


@inlined
def _lane_by_lane(registers: np.ndarray, step: np.record, width: int) -> None:
    """The functions that have no vector instruction. Like `/`, each has a finite value wherever its operand has."""
    operand, result = np.nan, np.nan
    for lane in range(LANES):
        value = registers[step.left, lane]
        if step.opcode == Opcode.IF:
            result = value if registers[step.condition, lane] > 0 else registers[step.right, lane]
        elif lane < width and value != operand:  # they are slow, and neighbours are often equal
            operand = value
            if step.opcode == Opcode.EXP:
                result = math.exp(lesser(value, LARGEST_EXPONENT))
            elif step.opcode == Opcode.LOG:
                result = 0.0 if value == 0 else math.log(abs(value))
            else:
                result = math.sqrt(abs(value))
        registers[step.target, lane] = result


@inlined
def best_candidate(sim: Sim, program: Program, priorities: np.ndarray) -> int:
    """The candidate with the lowest value; the first wins a tie, and NaN counts as +infinity.

    `priorities` receives the values of as many candidates as it has room for.
    """
    clock = sim.clock[0]
    result = program.registers[len(program.registers) - 1]
    best, lowest = 0, np.inf
    for first in range(0, clock.candidates, LANES):
        width = min(LANES, clock.candidates - first)
        block = sim.candidates[np.uint64(first) : np.uint64(first + width)]
        for row in range(len(program.terminals)):
            terminal = program.terminals[row]
            if terminal < Terminal.NIQ:
                memo = program.memos[row]
                memo.operation = pick(first == 0, NO_OPERATION, memo.operation)
                load_terminal(sim, terminal, block, memo, program.registers[row])
            elif first == 0:
                lanes.fill(program.registers, row, stage_value(sim, terminal))
        execute(program.instructions, program.registers, width)
        for lane in range(width):
            value = result[lane]
            best, lowest = pick(value < lowest, first + lane, best), lesser(lowest, value)
        for lane in range(min(width, len(priorities) - first)):
            priorities[first + lane] = result[lane]
    return best


@untyped_call
@compiled
def rank_candidates(sim: Sim, program: Program, priorities: np.ndarray) -> int:
    return best_candidate(sim, program, priorities)
