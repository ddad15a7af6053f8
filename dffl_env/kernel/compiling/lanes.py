"""A formula's operations on `LANES` candidates at once, as single vector instructions.

Numba leaves loops this short scalar, so the vectors are written in LLVM's own terms. The arithmetic is IEEE's,
lane by lane, whatever width the processor has.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types

from .jit import instruction

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_LANE = ir.IntType(32)
_BITS = ir.VectorType(ir.IntType(64), LANES)


def _row(context: Any, builder: Any, kind: Any, registers: Any, row: Any) -> Any:
    vectors = builder.bitcast(context.make_array(kind)(context, builder, registers).data, _VECTOR.as_pointer())
    return builder.gep(vectors, [row])


def _vector_of(builder: Any, values: Iterable[Any]) -> Any:
    vector = _VECTOR(ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _LANE(lane))
    return vector


@instruction(plain=lambda registers, target, value: registers[target].fill(value))
def fill(typing_context: Any, registers: Any, target: Any, value: Any) -> Any:
    """`registers[target, :] = value`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out = _row(context, builder, registers, *arguments[:2])
        builder.store(_vector_of(builder, [arguments[2]] * LANES), out, align=8)
        return context.get_dummy_value()

    return types.void(registers, types.intp, types.float64), generate


@instruction(plain=lambda registers, target, source, lanes: registers[source].take(lanes, out=registers[target]))
def gather(typing_context: Any, registers: Any, target: Any, source: Any, lanes: Any) -> Any:
    """`registers[target] = registers[source, lanes]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out, row = (_row(context, builder, registers, arguments[0], each) for each in arguments[1:3])
        values = builder.bitcast(row, ir.DoubleType().as_pointer())
        indices = context.make_array(lanes)(context, builder, arguments[3]).data
        places = (builder.load(builder.gep(indices, [_LANE(lane)])) for lane in range(LANES))
        builder.store(_vector_of(builder, (builder.load(builder.gep(values, [each])) for each in places)), out, align=8)
        return context.get_dummy_value()

    return types.void(registers, types.intp, types.intp, lanes), generate


def _lanewise(emit: Callable[[Any, Any, Any], Any], one_lane: Callable[[float, float], float]) -> Any:
    """Make `operation(registers, target, left, right)`, whose last three arguments are rows of `registers`.

    `emit` writes the vector instructions, and `one_lane` is the same arithmetic in Python.
    """

    def lane_by_lane(registers: Any, target: int, left: int, right: int) -> None:
        for lane in range(LANES):
            registers[target, lane] = one_lane(registers[left, lane], registers[right, lane])

    @instruction(plain=lane_by_lane)
    def operation(typing_context: Any, registers: Any, target: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            out, *operands = (_row(context, builder, registers, arguments[0], row) for row in arguments[1:])
            builder.store(emit(builder, *(builder.load(operand, align=8) for operand in operands)), out, align=8)
            return context.get_dummy_value()

        return types.void(registers, types.intp, types.intp, types.intp), generate

    return operation


def _divide(builder: Any, left: Any, right: Any) -> Any:
    by_zero = builder.fcmp_ordered("==", right, _VECTOR([0.0] * LANES))
    return builder.select(by_zero, _VECTOR([1.0] * LANES), builder.fdiv(left, right))


def _extreme(comparison: str) -> Callable[[Any, Any, Any], Any]:
    """NaN on either side passes through."""

    def emit(builder: Any, left: Any, right: Any) -> Any:
        keep_left = builder.or_(
            builder.fcmp_ordered(comparison, left, right), builder.fcmp_unordered("uno", left, left)
        )
        return builder.select(keep_left, left, right)

    return emit


def _absolute(builder: Any, value: Any, _: Any) -> Any:
    return builder.bitcast(builder.and_(builder.bitcast(value, _BITS), _BITS([2**63 - 1] * LANES)), _VECTOR)


add = _lanewise(lambda builder, left, right: builder.fadd(left, right), lambda left, right: left + right)
subtract = _lanewise(lambda builder, left, right: builder.fsub(left, right), lambda left, right: left - right)
multiply = _lanewise(lambda builder, left, right: builder.fmul(left, right), lambda left, right: left * right)
divide = _lanewise(_divide, lambda left, right: 1.0 if right == 0 else left / right)
minimum = _lanewise(_extreme("<="), lambda left, right: left if left <= right or math.isnan(left) else right)
maximum = _lanewise(_extreme(">="), lambda left, right: left if left >= right or math.isnan(left) else right)
absolute = _lanewise(_absolute, lambda value, _: abs(value))
negate = _lanewise(lambda builder, value, _: builder.fneg(value), lambda value, _: -value)
