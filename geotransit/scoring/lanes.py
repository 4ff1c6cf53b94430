"""SIMD vectors of times for compiled code: one lane for each origin.

A vector is 128 bytes of unsigned integers, whose sums stop at the largest value instead of
wrapping round. LLVM maps it on whatever registers the processor has. Left to itself, numba widens
narrow integers and checks each short loop for overlap, which costs several times the work.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from geotransit.model import Array

VECTOR_BYTES = 128
_INDEX = ir.IntType(32)


def lane_count(dtype: Any) -> int:
    """Return how many times of this type one vector holds.

    Parameters
    ----------
    dtype
        The type of a tick.
    """
    return VECTOR_BYTES // int(np.dtype(dtype).itemsize)


def aligned(shape: tuple[int, ...], dtype: Any, value: float | None = 0) -> Array:
    """Return an array that starts on a cache line, so that no vector straddles two.

    It is filled with `value`, unless that is None.

    Parameters
    ----------
    shape
        Its shape.
    dtype
        Its type.
    value
        What fills it, or None for nothing.
    """
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    skip = -raw.ctypes.data % 64
    array: Array = raw[skip : skip + size].view(dtype).reshape(shape)
    if value is not None:
        array.fill(value)
    return array


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


def _vector(dtype: Any) -> Any:
    return ir.VectorType(ir.IntType(dtype.bitwidth), VECTOR_BYTES * 8 // dtype.bitwidth)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, _vector(lanes.dtype))


def _row(context: Any, builder: Any, kinds: Any, values: Any, vector: Any) -> Any:
    """Point at one row of a contiguous two-dimensional array whose rows are vectors."""
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], kinds[1], types.intp)
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [row])


def _call(builder: Any, operation: str, operands: Any) -> Any:
    vector = operands[0].type
    name = f"llvm.{operation}.v{vector.count}i{vector.element.width}"
    shape = ir.FunctionType(vector, [vector, vector])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), operands)


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(lanes))(lanes))


def _spread(builder: Any, number: Any, vector: Any) -> Any:
    first = builder.insert_element(vector(ir.Undefined), number, _INDEX(0))
    return _pick(builder, first, [0] * vector.count)


def _operation(plain: Callable[..., Any]) -> Any:
    """Make an operation from its LLVM code. `plain` does the same with `NUMBA_DISABLE_JIT=1`."""
    return (lambda _: plain) if config.DISABLE_JIT else intrinsic


def _weighed(weights: Array, row: int, lanes: Array) -> float:
    terms = weights[row] * lanes.astype(np.float32)
    while len(terms) > 1:
        terms = np.add(*np.split(terms, 2))
    return float(terms[0])


@_operation(lambda array, row: array[row].copy())
def load(_: Any, array: Any, row: Any) -> Any:
    """Read one row.

    Parameters
    ----------
    array
        Rows of one vector each.
    row
        The row's number.

    Returns
    -------
    Any
        The vector.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _row(context, builder, signature.args, values, _vector(array.dtype))
        return builder.load(pointer, align=1)

    return _Lanes(array.dtype)(array, row), generate


@_operation(lambda array, row, lanes: np.copyto(array[row], lanes))
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    """Write one row.

    Parameters
    ----------
    array
        Rows of one vector each.
    row
        The row's number.
    lanes
        The vector.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _row(context, builder, signature.args, values, values[2].type)
        builder.store(values[2], pointer, align=1)

    return types.void(array, row, lanes), generate


@_operation(lambda array: ~np.zeros(lane_count(array.dtype), array.dtype))
def never(_: Any, array: Any) -> Any:
    """Return the largest time of an array's type, in every lane."""

    def generate(*_: Any) -> Any:
        return _vector(array.dtype)(-1)

    return _Lanes(array.dtype)(array), generate


@_operation(lambda lanes, ticks: lanes + np.minimum(np.array(ticks).astype(lanes.dtype), ~lanes))
def later(_: Any, lanes: Any, ticks: Any) -> Any:
    """Add one number to every lane.

    Parameters
    ----------
    lanes
        The times.
    ticks
        The number.

    Returns
    -------
    Any
        The sums, which stop at the largest value.
    """

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        number = context.cast(builder, values[1], ticks, lanes.dtype)
        return _call(builder, "uadd.sat", [values[0], _spread(builder, number, values[0].type)])

    return lanes(lanes, ticks), generate


@_operation(lambda one, other: one + np.minimum(other, ~one))
def plus(_: Any, one: Any, other: Any) -> Any:
    """Add two times in each lane."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return _call(builder, "uadd.sat", values)

    return one(one, other), generate


@_operation(lambda lanes, limits, ticks: np.where(limits >= ticks, lanes, ~(0 * lanes)))
def until(_: Any, lanes: Any, limits: Any, ticks: Any) -> Any:
    """Keep the lanes whose limit is at least some number, and let the others be never."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = values[0].type
        number = _spread(builder, context.cast(builder, values[2], ticks, lanes.dtype), vector)
        return builder.select(builder.icmp_unsigned("<=", number, values[1]), values[0], vector(-1))

    return lanes(lanes, limits, ticks), generate


@_operation(np.minimum)
def least(_: Any, one: Any, other: Any) -> Any:
    """Return the smaller time in each lane.

    Parameters
    ----------
    one
        Some times.
    other
        As many others.
    """

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return _call(builder, "umin", values)

    return one(one, other), generate


@_operation(lambda old, new: old - np.minimum(old, new))
def saving(_: Any, old: Any, new: Any) -> Any:
    """Return by how much each new time is the smaller, or zero.

    Parameters
    ----------
    old
        Some times.
    new
        As many others.
    """

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return _call(builder, "usub.sat", values)

    return old(old, new), generate


@_operation(lambda times, limits: (times <= limits).astype(times.dtype))
def within(_: Any, times: Any, limits: Any) -> Any:
    """Return 1 in each lane whose time meets its limit, and 0 in the others.

    Parameters
    ----------
    times
        Some times.
    limits
        The most of each.
    """

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.zext(builder.icmp_unsigned("<=", *values), values[0].type)

    return times(times, limits), generate


@_operation(lambda one, other: bool((one < other).any()))
def any_below(_: Any, one: Any, other: Any) -> Any:
    """Tell whether the first time is the smaller in any lane.

    Parameters
    ----------
    one
        Some times.
    other
        As many others.
    """

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        mask = ir.IntType(values[0].type.count)
        below = builder.bitcast(builder.icmp_unsigned("<", *values), mask)
        return builder.icmp_unsigned("!=", below, mask(0))

    return types.boolean(one, other), generate


@_operation(_weighed)
def weigh(_: Any, weights: Any, row: Any, lanes: Any) -> Any:
    """Return the sum of the lanes times one row of float32 weights.

    The order of the additions is fixed, so that every processor rounds alike.

    Parameters
    ----------
    weights
        Rows of a weight for each lane.
    row
        The row's number.
    lanes
        The times.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count = values[2].type.count
        floats = ir.VectorType(ir.FloatType(), count)
        factors = builder.load(_row(context, builder, signature.args, values, floats), align=1)
        terms = builder.fmul(builder.uitofp(values[2], floats), factors)
        while count > 1:
            count //= 2
            low, high = list(range(count)), list(range(count, 2 * count))
            terms = builder.fadd(_pick(builder, terms, low), _pick(builder, terms, high))
        return builder.fpext(builder.extract_element(terms, _INDEX(0)), ir.DoubleType())

    return types.float64(weights, row, lanes), generate


@_operation(lambda one, other: np.packbits(one < other, bitorder="little").view("<u8")[0])
def lanes_below(_: Any, one: Any, other: Any) -> Any:
    """Return a bit for each of the first 64 lanes, set where the first time is the smaller."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        mask = ir.IntType(values[0].type.count)
        bits = builder.bitcast(builder.icmp_unsigned("<", *values), mask)
        return bits if mask.width == 64 else builder.trunc(bits, ir.IntType(64))

    return types.uint64(one, other), generate


@_operation(lambda bits: (int(bits) & -int(bits)).bit_length() - 1)
def lowest_bit(_: Any, bits: Any) -> Any:
    """Return the place of the lowest bit that is set."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(bits), generate
