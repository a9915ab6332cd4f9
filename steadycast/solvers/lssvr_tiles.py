"""Arithmetic on 8 × 8 tiles held in vector registers, for use inside compiled kernels.

Numba's vectoriser does not keep a block of sums in registers, and on matrices of a hundred rows LAPACK spends
most of its time outside its own inner loops. So these few operations are written as LLVM vector code, which
LLVM fits to whatever vector width the processor has. Matrices are C-ordered float64, a tile is named by its
top left corner, and nothing checks bounds: take matrices from ``padded``.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from steadycast.basics.arrays import Floats

TILE = 8
EXP_DEGREE = 12  # the series of 2^x on [−½, ½] is then exact to 2e-16
LEAST_EXPONENT = -64.0  # smaller kernel values change no sum, and would breed slow subnormal numbers

_ROW = ir.VectorType(ir.DoubleType(), TILE)
_BITS = ir.VectorType(ir.IntType(64), TILE)
_ROWS = ir.ArrayType(_ROW, TILE)

Value = Any  # an LLVM value


def padded(rows: int, columns: int) -> Floats:
    """Zeros, with room for a tile at any place in (rows, columns), and each row starting a cache line."""
    height = -(-rows // TILE) * TILE
    width = (-(-columns // TILE) + 1 | 1) * TILE  # an odd number of lines spreads a column over the cache
    memory = np.zeros(height * width + TILE)
    start = -memory.ctypes.data // memory.itemsize % TILE
    return memory[start : start + height * width].reshape(height, width)


class _Tile(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Tile")


@register_model(_Tile)
class _TileModel(models.PrimitiveModel):
    def __init__(self, manager: Any, tile: _Tile) -> None:
        super().__init__(manager, tile, _ROWS)


class _Code:
    """Writes the vector instructions of one operation."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def address(self, matrix: Value, i: Value, j: Value, down: int = 0, right: int = 0) -> Value:
        build = self.builder
        row = build.mul(build.add(i, i.type(down)), build.extract_value(matrix.shape, 1))
        return build.gep(build.gep(matrix.data, [build.add(row, j)]), [j.type(right)])

    def row(self, address: Value) -> Value:
        return self.builder.load(self.builder.bitcast(address, _ROW.as_pointer()), align=8)

    def repeat(self, number: Value) -> Value:
        return self.lane(self.builder.insert_element(_ROW(None), number, ir.IntType(32)(0)), 0)

    def repeat_entry(self, address: Value) -> Value:
        return self.repeat(self.builder.load(address))

    def lane(self, row: Value, index: int) -> Value:
        return self.builder.shuffle_vector(row, row, ir.VectorType(ir.IntType(32), TILE)([index] * TILE))

    def call(self, name: str, *rows: Value) -> Value:
        signature = ir.FunctionType(_ROW, [_ROW] * len(rows))
        function = cgutils.get_or_insert_function(self.builder.module, signature, f"llvm.{name}.v{TILE}f64")
        return self.builder.call(function, rows)

    def multiply_add(self, a: Value, b: Value, c: Value) -> Value:
        return self.call("fmuladd", a, b, c)


def _constant(number: float) -> Value:
    return _ROW([number] * TILE)


def _operation(write: Callable[..., list[Value] | None]) -> Callable[..., Any]:
    """Make ``write(code, *arguments)`` callable from kernels. It sees a tile as a list of rows."""

    def generate(context: Any, builder: Any, signature: Any, packed: list[Value]) -> Value:
        def unpack(kind: Any, value: Value) -> Value:
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value)
            return cgutils.unpack_tuple(builder, value, TILE) if isinstance(kind, _Tile) else value

        arguments = map(unpack, signature.args[0], cgutils.unpack_tuple(builder, packed[0]))
        rows = write(_Code(builder), *arguments)
        return cgutils.pack_array(builder, rows or [_constant(0.0)] * TILE)

    def declare(typing_context: Any, *kinds: Any) -> Any:
        return _Tile()(types.StarArgTuple.from_types(kinds)), generate

    declare.__name__, declare.__doc__ = write.__name__, write.__doc__
    return cast(Callable[..., Any], intrinsic(declare))


@_operation
def load(code: _Code, matrix: Value, i: Value, j: Value) -> list[Value]:
    """The tile at (i, j)."""
    return [code.row(code.address(matrix, i, j, down=r)) for r in range(TILE)]


@_operation
def store(code: _Code, matrix: Value, i: Value, j: Value, tile: list[Value]) -> None:
    """Overwrite the tile at (i, j)."""
    addresses = [code.address(matrix, i, j, down=r) for r in range(TILE)]
    for row, address in zip(tile, addresses, strict=True):
        code.builder.store(row, code.builder.bitcast(address, _ROW.as_pointer()), align=8)


@_operation
def minus(code: _Code, a: list[Value], b: list[Value]) -> list[Value]:
    """a − b."""
    return [code.builder.fsub(left, right) for left, right in zip(a, b, strict=True)]


@_operation
def times(code: _Code, a: list[Value], b: list[Value]) -> list[Value]:
    """a · b, entry by entry."""
    return [code.builder.fmul(left, right) for left, right in zip(a, b, strict=True)]


@_operation
def negative(code: _Code, tile: list[Value]) -> list[Value]:
    """−tile."""
    return [code.builder.fneg(row) for row in tile]


@_operation
def product(code: _Code, A: Value, i: Value, B: Value, j: Value, start: Value, stop: Value) -> list[Value]:
    """The tile at (i, j) of A[start:stop]′ B[start:stop]."""
    build = code.builder
    sums = [cgutils.alloca_once_value(build, _constant(0.0)) for _ in range(TILE)]
    with cgutils.for_range(build, stop, start=start) as loop:
        right = code.row(code.address(B, loop.index, j))
        for r, total in enumerate(sums):
            left = code.repeat_entry(code.address(A, loop.index, i, right=r))
            build.store(code.multiply_add(left, right, build.load(total)), total)
    return [build.load(total) for total in sums]


@_operation
def lower_times(code: _Code, matrix: Value, i: Value, tile: list[Value]) -> list[Value]:
    """The lower triangle of the tile at (i, i), times ``tile``."""
    rows = []
    for r in range(TILE):
        factors = [code.repeat_entry(code.address(matrix, i, i, down=r, right=k)) for k in range(r + 1)]
        total = code.builder.fmul(factors[0], tile[0])
        for k in range(1, r + 1):
            total = code.multiply_add(factors[k], tile[k], total)
        rows.append(total)
    return rows


@_operation
def inverse_factor(code: _Code, tile: list[Value]) -> list[Value]:
    """L⁻¹, where L L′ is ``tile`` and L is lower triangular; NaN from the first pivot below 0 on."""
    build = code.builder
    inverse = [_ROW(row) for row in np.eye(TILE).tolist()]
    for p in range(TILE):
        pivot = build.extract_element(tile[p], ir.IntType(32)(p))
        reciprocal = code.repeat(build.fdiv(pivot.type(1.0), pivot))
        factors = build.fneg(build.fmul(tile[p], reciprocal))
        for r in range(p + 1, TILE):
            tile[r] = code.multiply_add(code.lane(factors, r), tile[p], tile[r])
            inverse[r] = code.multiply_add(code.lane(factors, r), inverse[p], inverse[r])
        inverse[p] = build.fmul(inverse[p], code.call("sqrt", reciprocal))
    return inverse


@_operation
def add_squared_gaps(
    code: _Code, tile: list[Value], weight: Value, points: Value, p: Value, i: Value, j: Value
) -> list[Value]:
    """``tile`` plus ``weight`` times the tile at (i, j) of the squared differences within ``points[p]``."""
    build, across, weights = code.builder, code.row(code.address(points, p, j)), code.repeat(weight)
    gaps = [build.fsub(code.repeat_entry(code.address(points, p, i, right=r)), across) for r in range(TILE)]
    return [code.multiply_add(build.fmul(g, g), weights, row) for g, row in zip(gaps, tile, strict=True)]


@_operation
def decay(code: _Code, tile: list[Value], rate: Value) -> list[Value]:
    """exp(−rate · tile), entry by entry, as 2^whole · 2^fraction."""
    build = code.builder
    scale = code.repeat(build.fmul(rate, rate.type(-1 / math.log(2))))
    least = _constant(LEAST_EXPONENT)
    powers = [build.fmul(row, scale) for row in tile]
    powers = [build.select(build.fcmp_ordered(">", power, least), power, least) for power in powers]
    wholes = [code.call("rint", power) for power in powers]
    fractions = [build.fsub(power, whole) for power, whole in zip(powers, wholes, strict=True)]
    terms = [_constant(math.log(2) ** k / math.factorial(k)) for k in range(EXP_DEGREE + 1)]
    series = [terms[-1]] * TILE
    for term in terms[-2::-1]:
        series = [code.multiply_add(total, x, term) for total, x in zip(series, fractions, strict=True)]
    # Adding this to a whole number leaves the exponent bits of its power of two at the low end.
    offset, shift = _constant(1.5 * 2.0**52 + 1023), _BITS([52] * TILE)
    shifted = [build.shl(build.bitcast(build.fadd(whole, offset), _BITS), shift) for whole in wholes]
    return [build.fmul(total, build.bitcast(bits, _ROW)) for total, bits in zip(series, shifted, strict=True)]
