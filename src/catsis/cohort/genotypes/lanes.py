"""Sixteen float32 or int16 as one value in a Numba kernel. LLVM maps it to the vector registers that there are.

Numba's own vectoriser does not keep a sum in registers across look-ups in a table.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import float32, types
from numba.extending import intrinsic, models, register_model

from catsis.arrays import Floats

LANES = 16
CACHE_LINE = 64
"""Bytes."""
SQUARE = 8
_NO_FRACTIONS = 1.5 * 2**23
"""A float32 of this size has no bits for a fraction, so a sum with it ends in the bits of a whole number."""


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), LANES))


_FLOATS = _Lanes(float32)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    line = context.cast(builder, arguments[1], signature.args[1], types.intp)
    vector = context.get_value_type(_Lanes(signature.args[0].dtype))
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [line])


@intrinsic
def load(typing_context: Any, array: Any, line: Any) -> Any:
    """Return that line of a contiguous array. No bound is checked."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=2)

    return _Lanes(array.dtype)(array, line), code


@intrinsic
def store(typing_context: Any, array: Any, line: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=2)

    return types.none(array, line, _Lanes(array.dtype)), code


@intrinsic
def add(typing_context: Any, first: Any, second: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments) if first == _FLOATS else builder.add(*arguments)

    return first(first, first), code


@intrinsic
def multiply(typing_context: Any, first: Any, second: Any) -> Any:
    return _FLOATS(_FLOATS, _FLOATS), lambda context, builder, signature, arguments: builder.fmul(*arguments)


@intrinsic
def as_floats(typing_context: Any, lanes: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return arguments[0] if lanes == _FLOATS else builder.sitofp(arguments[0], context.get_value_type(_FLOATS))

    return _FLOATS(lanes), code


@intrinsic
def rounded_for(typing_context: Any, array: Any, lanes: Any) -> Any:
    """Return floats in that array's type."""
    kind = _Lanes(array.dtype)

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if kind == _FLOATS:
            return arguments[1]
        shifted = builder.fadd(arguments[1], ir.Constant(arguments[1].type, [_NO_FRACTIONS] * LANES))
        bits = builder.bitcast(shifted, ir.VectorType(ir.IntType(32), LANES))
        return builder.trunc(bits, context.get_value_type(kind))

    return kind(array, _FLOATS), code


@intrinsic
def repeated(typing_context: Any, number: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        empty = ir.Constant(context.get_value_type(signature.return_type), None)
        first = builder.insert_element(empty, arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))

    return _Lanes(number)(number), code


def _square_rows(context: Any, builder: Any, kinds: Any, arguments: Any) -> list[Any]:
    """Return the addresses of a square's rows, given a contiguous matrix and the row and column of its corner."""
    matrix = context.make_array(kinds[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], kinds[1], types.intp)
    column = context.cast(builder, arguments[2], kinds[2], types.intp)
    width = builder.extract_value(matrix.shape, 1)
    cells = [builder.add(builder.mul(builder.add(row, row.type(k)), width), column) for k in range(SQUARE)]
    pointer = ir.VectorType(context.get_value_type(kinds[0].dtype), SQUARE).as_pointer()
    return [builder.bitcast(builder.gep(matrix.data, [cell]), pointer) for cell in cells]


def _swap_corners(builder: Any, rows: list[Any], side: int) -> None:
    """In each square of twice that side, swap the upper right quarter with the lower left one."""
    mask = ir.VectorType(ir.IntType(32), SQUARE)
    for_upper = ir.Constant(mask, [SQUARE + k - side if k & side else k for k in range(SQUARE)])
    for_lower = ir.Constant(mask, [SQUARE + k if k & side else k + side for k in range(SQUARE)])
    for k in range(SQUARE):
        if not k & side:
            pair = (rows[k], rows[k + side])
            rows[k] = builder.shuffle_vector(*pair, for_upper)
            rows[k + side] = builder.shuffle_vector(*pair, for_lower)


@intrinsic
def turn_square(
    typing_context: Any, source: Any, row: Any, column: Any, target: Any, to_row: Any, to_column: Any
) -> Any:
    """Copy a square of one matrix to another, transposed. No bound is checked."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows = [builder.load(at, align=2) for at in _square_rows(context, builder, signature.args[:3], arguments[:3])]
        for side in (4, 2, 1):
            _swap_corners(builder, rows, side)
        for line, at in zip(rows, _square_rows(context, builder, signature.args[3:], arguments[3:]), strict=True):
            builder.store(line, at, align=2)

    return types.none(source, row, column, target, to_row, to_column), code


def empty_lines(*shape: int, dtype: Any = np.float32) -> Floats:
    """Return an array of that shape with one more axis, of lanes. No line of it lies across two of the cache."""
    size = LANES * math.prod(shape) * np.dtype(dtype).itemsize
    space = np.empty(size + CACHE_LINE, np.uint8)
    start = -space.ctypes.data % CACHE_LINE
    return space[start : start + size].view(dtype).reshape(*shape, LANES)


def zero_lines(*shape: int, dtype: Any = np.float32) -> Floats:
    lines = empty_lines(*shape, dtype=dtype)
    lines.fill(0)
    return lines
