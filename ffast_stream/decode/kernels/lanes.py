"""A Numba type for `LANES` complex numbers that are held, and worked on, in vector registers.

Numba vectorises only loops, and a butterfly is not one. Kernels use these values with `+`, `-` and
`*` by a real number. LLVM splits them to suit the processor, and every lane gets the same
arithmetic.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from ffast_stream.decode.kernels import plain_lanes
from ffast_stream.decode.kernels.aligned import aligned_zeros
from ffast_stream.decode.kernels.plain_lanes import LANES

_PARTS = 2 * LANES
_VECTOR = ir.VectorType(ir.DoubleType(), _PARTS)
_NUMBER = ir.VectorType(ir.DoubleType(), 2)
_INDEX = ir.IntType(32)
_FUSE = ("contract",)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_lanes = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _intrinsic(definition: Callable[..., Any]) -> Any:
    """Every intrinsic has a plain function of the same name, for when nothing is compiled."""
    plain = getattr(plain_lanes, definition.__name__)
    return plain if config.DISABLE_JIT else intrinsic(definition)


def aligned_rows(rows: int) -> NDArray[np.complex128]:
    """Room for `load` and `store`, in which no row straddles more cache lines than it must."""
    return aligned_zeros(rows, _PARTS).view(np.complex128)


def _row(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


def _indices(parts: Sequence[int]) -> Any:
    return ir.VectorType(_INDEX, len(parts))(list(parts))


def _pick(builder: Any, vector: Any, parts: Sequence[int]) -> Any:
    return builder.shuffle_vector(vector, vector, _indices(parts))


def _repeat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), number, _INDEX(0))
    return _pick(builder, first, [0] * _PARTS)


@_intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """One row of a contiguous complex128 array of shape (rows, LANES)."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, array, *values), align=8)

    return _lanes(array, types.intp), build


@_intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _row(context, builder, array, *values[:2]), align=8)

    return types.void(array, types.intp, _lanes), build


def _place(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


@_intrinsic
def load_at(_: Any, array: Any, index: Any) -> Any:
    """`array.flat[index : index + LANES]`, of a contiguous complex128 array."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_place(context, builder, array, *values), align=8)

    return _lanes(array, types.intp), build


@_intrinsic
def store_at(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The reverse of `load_at`."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _place(context, builder, array, *values[:2]), align=8)

    return types.void(array, types.intp, _lanes), build


@_intrinsic
def zeros(_: Any) -> Any:
    return _lanes(), lambda *_: _VECTOR([0.0] * _PARTS)


@_intrinsic
def products(_: Any, a: Any, b: Any) -> Any:
    """Real parts times real parts, and imaginary times imaginary. `total` makes it Re⟨a, b⟩."""

    def build(_context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.fmul(*values, flags=_FUSE)

    return _lanes(_lanes, _lanes), build


@_intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of all real and imaginary parts."""

    def build(_context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = values[0]
        while (half := vector.type.count // 2) > 0:
            low, high = (_pick(builder, vector, range(x, x + half)) for x in (0, half))
            vector = builder.fadd(low, high)
        return builder.extract_element(vector, _INDEX(0))

    return types.float64(_lanes), build


def _numbers(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Pointers to `array[starts[lane] + offset]`, from a call's first three arguments."""
    array, starts = (
        context.make_array(signature.args[i])(context, builder, values[i]).data for i in (0, 1)
    )
    array = builder.gep(builder.bitcast(array, _NUMBER.as_pointer()), [values[2]])
    indices = (builder.load(builder.gep(starts, [_INDEX(lane)])) for lane in range(LANES))
    return [builder.gep(array, [index]) for index in indices]


@_intrinsic
def gather(_: Any, array: Any, starts: Any, offset: Any) -> Any:
    """`array[starts[:LANES] + offset]`, of a flat complex128 array."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pieces = [builder.load(at, align=8) for at in _numbers(context, builder, signature, values)]
        while len(pieces) > 1:
            both = _indices(range(2 * pieces[0].type.count))
            pairs = zip(pieces[::2], pieces[1::2], strict=True)
            pieces = [builder.shuffle_vector(a, b, both) for a, b in pairs]
        return pieces[0]

    return _lanes(array, starts, types.intp), build


@_intrinsic
def scatter(_: Any, array: Any, starts: Any, offset: Any, value: Any) -> Any:
    """The reverse of `gather`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for lane, at in enumerate(_numbers(context, builder, signature, values)):
            builder.store(_pick(builder, values[3], [2 * lane, 2 * lane + 1]), at, align=8)

    return types.void(array, starts, types.intp, _lanes), build


@_intrinsic
def times_i(_: Any, value: Any) -> Any:
    def build(_context: Any, builder: Any, _: Any, values: Any) -> Any:
        swapped = _pick(builder, values[0], [part ^ 1 for part in range(_PARTS)])
        return builder.fmul(swapped, _VECTOR([-1.0, 1.0] * LANES), flags=_FUSE)

    return _lanes(_lanes), build


def _product(builder: Any, vector: Any, real: Any, imag: Any) -> Any:
    """`vector` times complex numbers, each of whose parts is given twice over."""
    across = builder.fmul(imag, _VECTOR([-1.0, 1.0] * LANES))
    swapped = _pick(builder, vector, [part ^ 1 for part in range(_PARTS)])
    along = builder.fmul(vector, real, flags=_FUSE)
    return builder.fadd(along, builder.fmul(swapped, across, flags=_FUSE), flags=_FUSE)


@_intrinsic
def turned(_: Any, value: Any, by: Any) -> Any:
    """Every lane times a complex number."""

    def build(_context: Any, builder: Any, _: Any, values: Any) -> Any:
        real, imag = (_repeat(builder, builder.extract_value(values[1], i)) for i in (0, 1))
        return _product(builder, values[0], real, imag)

    return _lanes(_lanes, types.complex128), build


@_intrinsic
def times(_: Any, a: Any, b: Any) -> Any:
    """Lane by lane, the complex product."""

    def build(_context: Any, builder: Any, _: Any, values: Any) -> Any:
        real = _pick(builder, values[1], [part & ~1 for part in range(_PARTS)])
        imag = _pick(builder, values[1], [part | 1 for part in range(_PARTS)])
        return _product(builder, values[0], real, imag)

    return _lanes(_lanes, _lanes), build


@_intrinsic
def conjugate(_: Any, value: Any) -> Any:
    def build(_context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.fmul(values[0], _VECTOR([1.0, -1.0] * LANES))

    return _lanes(_lanes), build


@_intrinsic
def halves(_: Any, low: Any, high: Any) -> Any:
    """The first two lanes of `low`, and the last two of `high`."""

    def build(_context: Any, builder: Any, _: Any, values: Any) -> Any:
        parts = [part + _PARTS * (part >= LANES) for part in range(_PARTS)]
        return builder.shuffle_vector(*values, _indices(parts))

    return _lanes(_lanes, _lanes), build


@_intrinsic
def swap_halves(_: Any, value: Any) -> Any:
    def build(_context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _pick(builder, values[0], [part ^ LANES for part in range(_PARTS)])

    return _lanes(_lanes), build


@type_callable(operator.add)
@type_callable(operator.iadd)
@type_callable(operator.sub)
def _type_sum(_: Any) -> Any:
    return lambda a, b: _lanes if a == b == _lanes else None


@type_callable(operator.mul)
def _type_product(_: Any) -> Any:
    return lambda a, b: _lanes if a == _lanes and b == types.float64 else None


@lower_builtin(operator.add, _lanes, _lanes)
@lower_builtin(operator.iadd, _lanes, _lanes)
def _add(_context: Any, builder: Any, _: Any, values: Any) -> Any:
    return builder.fadd(*values, flags=_FUSE)


@lower_builtin(operator.sub, _lanes, _lanes)
def _subtract(_context: Any, builder: Any, _: Any, values: Any) -> Any:
    return builder.fsub(*values, flags=_FUSE)


@lower_builtin(operator.mul, _lanes, types.float64)
def _scale(_context: Any, builder: Any, _: Any, values: Any) -> Any:
    return builder.fmul(values[0], _repeat(builder, values[1]), flags=_FUSE)
