"""An 8 × 8 complex tile held in vector registers, and the operations on it that compiled code may call.

In memory a tile is 128 consecutive doubles: for each row, 8 real parts and then 8 imaginary parts. Numba
cannot keep such a value in registers by itself, so these operations are written as LLVM instructions, which
LLVM lowers to whatever vector width the processor has.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

#: The rows, and the columns, of a tile.
SIDE = 8
#: The doubles in one row, and in one tile.
ROW, TILE = 2 * SIDE, 2 * SIDE * SIDE

_INT = ir.IntType(32)
_VECTOR = ir.VectorType(ir.DoubleType(), SIDE)
_VECTORS = ir.ArrayType(_VECTOR, 2 * SIDE)
_FUSE = ("contract",)

Value = Any
Pair = tuple[Value, Value]


class _TileType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="BetheTile")


@register_model(_TileType)
class _TileModel(models.PrimitiveModel):
    def __init__(self, manager: Any, tile_type: Any) -> None:
        super().__init__(manager, tile_type, _VECTORS)


_TILE = _TileType()


class _Emitter:
    """Writes the instructions. A tile is a list of rows, and a row a pair of vectors: real and imaginary."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.builder = builder
        # A loop that sums into more rows than the registers hold would spill them on every turn.
        self.rows_in_registers = SIDE if "+avx512f" in context.codegen().magic_tuple()[2] else 2

    def at(self, pointer: Value, offset: int | Value) -> Value:
        return self.builder.gep(pointer, [_INT(offset) if isinstance(offset, int) else offset])

    def scalar(self, pointer: Value, offset: int | Value) -> Value:
        return self.builder.load(self.at(pointer, offset))

    def vector_at(self, pointer: Value, offset: int) -> Value:
        return self.builder.bitcast(self.at(pointer, offset), _VECTOR.as_pointer())

    def vector(self, pointer: Value, offset: int = 0) -> Value:
        return self.builder.load(self.vector_at(pointer, offset), align=8)

    def row(self, pointer: Value) -> Pair:
        return self.vector(pointer), self.vector(pointer, SIDE)

    def shuffle(self, first: Value, second: Value, lanes: list[int]) -> Value:
        return self.builder.shuffle_vector(first, second, ir.VectorType(_INT, SIDE)(lanes))

    def splat(self, scalar: Value) -> Value:
        vector = self.builder.insert_element(_VECTOR(None), scalar, _INT(0))
        return self.shuffle(vector, vector, [0] * SIDE)

    def times(self, first: Value, second: Value) -> Value:
        return self.builder.fmul(first, second, flags=_FUSE)

    def multiply_add(self, total: Pair, factor: Pair, row: Pair) -> Pair:
        add, subtract = self.builder.fadd, self.builder.fsub
        real = add(total[0], self.times(factor[0], row[0]), flags=_FUSE)
        imaginary = add(total[1], self.times(factor[0], row[1]), flags=_FUSE)
        return (
            subtract(real, self.times(factor[1], row[1]), flags=_FUSE),
            add(imaginary, self.times(factor[1], row[0]), flags=_FUSE),
        )

    def transposed(self, vectors: list[Value]) -> list[Value]:
        for bit in (1, 2, 4):
            low = [lane - bit + SIDE if lane & bit else lane for lane in range(SIDE)]
            high = [lane + SIDE if lane & bit else lane + bit for lane in range(SIDE)]
            vectors = [
                self.shuffle(vectors[k & ~bit], vectors[k | bit], high if k & bit else low)
                for k in range(SIDE)
            ]
        return vectors

    def unpack(self, context: Any, kind: Any, value: Value) -> Any:
        if isinstance(kind, types.Array):
            return context.make_array(kind)(context, self.builder, value).data
        if kind == types.complex128:
            return tuple(self.splat(self.builder.extract_value(value, part)) for part in (0, 1))
        if kind == _TILE:
            parts = cgutils.unpack_tuple(self.builder, value, 2 * SIDE)
            return list(zip(parts[::2], parts[1::2], strict=True))
        return context.cast(self.builder, value, kind, types.int64)


def _operation(result: Any, emit: Callable[..., Any], *kinds: Any) -> tuple[Any, Callable[..., Any]]:
    """Numba's signature and code generator for `emit`, which gets arrays as pointers and tiles as lists."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Value:
        emitter = _Emitter(context, builder)
        made = emit(emitter, *(emitter.unpack(context, *pair) for pair in zip(kinds, values, strict=True)))
        if result == _TILE:
            return cgutils.pack_array(builder, [part for row in made for part in row])
        return context.get_dummy_value() if made is None else cgutils.pack_struct(builder, made)

    return result(*kinds), generate


@intrinsic
def zero(_: Any) -> Any:
    """The tile of zeros."""
    return _operation(_TILE, lambda e: [(_VECTOR(None), _VECTOR(None))] * SIDE)


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """The tile at `array[offset]`."""

    def emit(e: _Emitter, array: Value, offset: Value) -> list[Pair]:
        return [e.row(e.at(e.at(array, offset), ROW * k)) for k in range(SIDE)]

    return _operation(_TILE, emit, array, offset)


@intrinsic
def store(_: Any, array: Any, offset: Any, tile: Any) -> Any:
    """Write a tile at `array[offset]`."""

    def emit(e: _Emitter, array: Value, offset: Value, tile: list[Pair]) -> None:
        for k, vector in enumerate(part for row in tile for part in row):
            e.builder.store(vector, e.vector_at(e.at(array, offset), SIDE * k), align=8)

    return _operation(types.void, emit, array, offset, tile)


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start to fetch the tile at `array[offset]` into the cache. The offset may be out of bounds."""

    def emit(e: _Emitter, array: Value, offset: Value) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(e.builder.module, kind, "llvm.prefetch.p0")
        for k in range(2 * SIDE):
            line = e.builder.bitcast(e.at(e.at(array, offset), SIDE * k), cgutils.voidptr_t)
            e.builder.call(function, [line, _INT(0), _INT(3), _INT(1)])

    return _operation(types.void, emit, array, offset)


@intrinsic
def adjoint(_: Any, tile: Any) -> Any:
    """The conjugate transpose."""

    def emit(e: _Emitter, tile: list[Pair]) -> list[Pair]:
        real, imaginary = (e.transposed([row[part] for row in tile]) for part in (0, 1))
        return [(re, e.builder.fneg(im)) for re, im in zip(real, imaginary, strict=True)]

    return _operation(_TILE, emit, tile)


@intrinsic
def add(_: Any, first: Any, second: Any) -> Any:
    """The sum of two tiles."""

    def emit(e: _Emitter, first: list[Pair], second: list[Pair]) -> list[Pair]:
        plus = e.builder.fadd
        return [(plus(a[0], b[0]), plus(a[1], b[1])) for a, b in zip(first, second, strict=True)]

    return _operation(_TILE, emit, first, second)


@intrinsic
def add_scaled(_: Any, total: Any, factor: Any, tile: Any) -> Any:
    """total + factor · tile, for a complex factor."""

    def emit(e: _Emitter, total: list[Pair], factor: Pair, tile: list[Pair]) -> list[Pair]:
        return [e.multiply_add(before, factor, row) for before, row in zip(total, tile, strict=True)]

    return _operation(_TILE, emit, total, factor, tile)


@intrinsic
def scale_rows(_: Any, tile: Any, factors: Any, offset: Any) -> Any:
    """Multiply row k by the real number `factors[offset + k]`."""

    def emit(e: _Emitter, tile: list[Pair], factors: Value, offset: Value) -> list[Pair]:
        scales = (e.splat(e.scalar(e.at(factors, offset), k)) for k in range(SIDE))
        return [
            (e.times(re, scale), e.times(im, scale)) for (re, im), scale in zip(tile, scales, strict=True)
        ]

    return _operation(_TILE, emit, tile, factors, offset)


@intrinsic
def scale_columns(_: Any, tile: Any, factors: Any, offset: Any) -> Any:
    """Multiply column k by the real number `factors[offset + k]`."""

    def emit(e: _Emitter, tile: list[Pair], factors: Value, offset: Value) -> list[Pair]:
        scales = e.vector(e.at(factors, offset))
        return [(e.times(re, scales), e.times(im, scales)) for re, im in tile]

    return _operation(_TILE, emit, tile, factors, offset)


@intrinsic
def gather(
    _: Any, array: Any, panel: Any, rows: Any, link: Any, n_terms: Any, weights: Any, site: Any
) -> Any:
    """The tile whose row k sums the rows at `array[panel + rows[i]]` times the complex `weights[site + i]`.

    Here i = `link` + 8 t + k, for each of the terms t.
    """

    def emit(e: _Emitter, *values: Value) -> list[Pair]:
        array, panel, rows, link, n_terms, weights, site = values
        builder, panel, rows = e.builder, e.at(array, panel), e.at(rows, link)
        weights = e.at(e.at(weights, site), link)
        sums = [[cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in range(2)] for _ in range(SIDE)]
        for first in range(0, SIDE, e.rows_in_registers):
            with cgutils.for_range(builder, n_terms) as loop:
                term = builder.mul(loop.index, loop.index.type(SIDE))
                parts = builder.bitcast(e.at(weights, term), ir.DoubleType().as_pointer())
                for k in range(first, first + e.rows_in_registers):
                    factor = e.splat(e.scalar(parts, 2 * k)), e.splat(e.scalar(parts, 2 * k + 1))
                    row = e.row(e.at(panel, e.scalar(e.at(rows, term), k)))
                    total = e.multiply_add(tuple(map(builder.load, sums[k])), factor, row)
                    for part, place in zip(total, sums[k], strict=True):
                        builder.store(part, place)
        return [tuple(map(builder.load, row)) for row in sums]

    return _operation(_TILE, emit, array, panel, rows, link, n_terms, weights, site)


@intrinsic
def dot(_: Any, first: Any, second: Any) -> Any:
    """The sum of the products of entries, with no conjugation."""

    def emit(e: _Emitter, first: list[Pair], second: list[Pair]) -> list[Value]:
        total = (_VECTOR(None), _VECTOR(None))
        for rows in zip(first, second, strict=True):
            total = e.multiply_add(total, *rows)
        sums = []
        for vector in total:
            for bit in (4, 2, 1):
                vector = e.builder.fadd(vector, e.shuffle(vector, vector, [k ^ bit for k in range(SIDE)]))
            sums.append(e.builder.extract_element(vector, _INT(0)))
        return sums

    return _operation(types.complex128, emit, first, second)
