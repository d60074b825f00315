"""SIMD vectors: 32 or 8 doubles as one value, for the hottest loops.

Left to itself, the compiler vectorises only the plainest loops. Compiled code can instead `load` a
vector, compute with it as with a number, and `store` it. LLVM maps it to the machine's registers.
No bounds check guards a load or a store. With numba off, a vector is a NumPy array and they are
checked.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from rocnreg._arrays import Floats
from rocnreg._compiled.jit import cpu_features, jitable_inline
from rocnreg._compiled.tracing import INDEX, Tracer, Vector, VectorType, register, to_llvm, traced

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Signature

# A vector fills four of the widest registers, so that no step of a polynomial waits for the one
# before. A short vector fills one.
WIDTH, SHORT_WIDTH = 32, 8
# With AVX-512 the registers hold several vectors at once. This may change only the order in which
# independent steps are taken, and no bit of a result, since the machines of a cluster can differ.
HAS_AVX512 = "+avx512f" in cpu_features()
_WORD = ir.IntType(64)
_CACHE_LINE = 64


@traced
def where(condition: Vector, yes: Vector, no: Vector) -> Vector:
    if isinstance(condition, Tracer):
        return condition.emit(condition.builder.select, condition, yes, no)
    return np.asarray(np.where(condition, yes, no))[()]


@traced
def maximum(x: Vector, y: Vector) -> Vector:
    """Return the larger, or y if either is NaN."""
    return where(x > y, x, y)


@traced
def minimum(x: Vector, y: Vector) -> Vector:
    """Return the smaller, or y if either is NaN."""
    return where(x < y, x, y)


def _reduce(x: Tracer, join: Callable[[Vector, Vector], Vector]) -> Vector:
    while size := x.width // 2:
        places = (ir.VectorType(INDEX, size)(list(range(at, at + size))) for at in (0, size))
        x = join(
            *(Tracer(x.builder, x.builder.shuffle_vector(x.value, x.value, p)) for p in places)
        )
    return Tracer(x.builder, x.builder.extract_element(x.value, INDEX(0)))


@traced
def reduce_sum(x: Vector) -> float:
    return cast(float, _reduce(x, operator.add) if isinstance(x, Tracer) else x.sum())


@traced
def reduce_min(x: Vector) -> float:
    return cast(float, _reduce(x, minimum) if isinstance(x, Tracer) else x.min())


@traced
def sqrt(x: Vector) -> Vector:
    return x.intrinsic("sqrt") if isinstance(x, Tracer) else np.sqrt(x)


@traced
def rint(x: Vector) -> Vector:
    return x.intrinsic("rint") if isinstance(x, Tracer) else np.rint(x)


@traced
def fma(x: Vector, factor: Vector, term: Vector) -> Vector:
    """Return x * factor + term, rounded once if the machine can, even if the product is shared."""
    return x.intrinsic("fmuladd", factor, term) if isinstance(x, Tracer) else x * factor + term


@traced
def any_true(flags: Vector) -> bool:
    if not isinstance(flags, Tracer):
        return bool(flags.any())
    bits = flags.builder.bitcast(flags.value, ir.IntType(flags.width))
    return cast(bool, Tracer(flags.builder, flags.builder.icmp_unsigned("!=", bits, bits.type(0))))


def count_true(flags: Vector) -> int:
    return int(flags.sum())


def _lower_count_true(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: Sequence[ir.Value]
) -> ir.Value:
    bits = builder.bitcast(given[0], ir.IntType(signature.args[0].width))
    return builder.ctpop(builder.zext(bits, _WORD))


register(count_true, lambda flags: types.int64, _lower_count_true)


def horner(x: Vector, coefficients: Sequence[float]) -> Vector:
    """Evaluate a polynomial with fixed coefficients, constant first, in a traced function.

    Short of registers, LLVM would take one register through all the steps before the next, and each
    step would wait for the last. A loop keeps them abreast.
    """
    found, rest = x * coefficients[-1] + coefficients[-2], coefficients[-3::-1]
    if isinstance(x, Tracer) and x.width == WIDTH and not HAS_AVX512:
        return found.fold(lambda so_far, term: so_far * x + term, rest)
    return functools.reduce(lambda so_far, term: so_far * x + term, rest, found)


def shift_bits(x: Vector, *, right: int = 0, left: int = 0, plus: int = 0) -> Vector:
    """Shift the bits of x right, then left, and add to them, in a traced function."""
    if not isinstance(x, Tracer):
        bits = np.asarray(x, float).view(np.uint64) >> right << left
        return np.asarray(np.add(bits, np.uint64(plus))).view(float)[()]
    builder, words = x.builder, ir.VectorType(_WORD, x.width) if x.width else _WORD
    shifted = builder.shl(builder.lshr(builder.bitcast(x.value, words), words(right)), words(left))
    return Tracer(builder, builder.bitcast(builder.add(shifted, words(plus)), x.value.type))


def _is_element(array: types.Type, *index: types.Type) -> bool:
    wanted = types.float64, "C", len(index)
    return isinstance(array, types.Array) and (array.dtype, array.layout, array.ndim) == wanted


def _address(
    context: BaseContext,
    builder: ir.IRBuilder,
    vector: VectorType,
    kinds: Sequence[Any],
    element: Sequence[ir.Value],
) -> ir.Value:
    each = zip(element[1:], kinds[1:], strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in each]
    array = context.make_array(kinds[0])(context, builder, element[0])
    first = cgutils.get_item_pointer(context, builder, kinds[0], array, index)
    return builder.bitcast(first, to_llvm(vector).as_pointer())


def _lower_load(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: Sequence[ir.Value]
) -> ir.Value:
    address = _address(context, builder, signature.return_type, signature.args, given)
    return builder.load(address, typ=to_llvm(signature.return_type), align=8)


def _lower_store(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: Sequence[ir.Value]
) -> ir.Value:
    vector, *kinds = signature.args
    builder.store(given[0], _address(context, builder, vector, kinds, given[1:]), align=8)
    return context.get_dummy_value()


class _Immutable(np.ndarray[Any, Any]):
    """An array without in-place sums, so that several can start from one vector."""

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        return self + other

    def __isub__(self, other: Any) -> Any:  # type: ignore[misc]
        return self - other


def _make_load_and_broadcast(width: int) -> tuple[Callable[..., Vector], Callable[[float], Vector]]:
    def load(array: Floats, *index: int) -> Vector:
        """Load the values from this index on, along the last axis, which must hold them all."""
        return array[index[:-1]][int(index[-1]) + np.arange(width)]

    def broadcast(x: Vector) -> Vector:
        """Make a vector of one number."""
        if isinstance(x, Tracer):
            return x.emit(lambda vector: vector, x, width=width)
        return np.full(width, x, float).view(_Immutable)

    register(
        load, lambda *element: VectorType(width) if _is_element(*element) else None, _lower_load
    )
    return load, traced(broadcast)


load, broadcast = _make_load_and_broadcast(WIDTH)
load_short, broadcast_short = _make_load_and_broadcast(SHORT_WIDTH)


def store(value: Vector, array: Floats, *index: int) -> None:
    """Store a vector from this index on, along the last axis."""
    array[index[:-1]][int(index[-1]) + np.arange(len(value))] = value


register(
    store,
    lambda value, *element: (
        types.void if isinstance(value, VectorType) and _is_element(*element) else None
    ),
    _lower_store,
)


def load_scalars(array: Floats, *index: int) -> Sequence[float]:
    """Load as `load_short` does, into a tuple of numbers."""
    return tuple(load_short(array, *index))


def _lower_load_scalars(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: Sequence[ir.Value]
) -> ir.Value:
    first = _address(context, builder, types.float64, signature.args, given)
    numbers = [builder.load(builder.gep(first, [INDEX(k)])) for k in range(SHORT_WIDTH)]
    return context.make_tuple(builder, signature.return_type, numbers)


_NUMBERS = types.UniTuple(types.float64, SHORT_WIDTH)
register(
    load_scalars, lambda *element: _NUMBERS if _is_element(*element) else None, _lower_load_scalars
)


def prefetch(array: Floats, *index: int) -> None:
    """Ask for the cache line at this index, which need not lie within the array."""


def _lower_prefetch(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: Sequence[ir.Value]
) -> ir.Value:
    address = _address(context, builder, types.float64, signature.args, given)
    shape = ir.FunctionType(ir.VoidType(), [address.type, INDEX, INDEX, INDEX])
    function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch")
    to_read, from_level_two, as_data = INDEX(0), INDEX(2), INDEX(1)
    builder.call(function, [address, to_read, from_level_two, as_data])
    return context.get_dummy_value()


register(prefetch, lambda *element: types.void if _is_element(*element) else None, _lower_prefetch)


@jitable_inline
def round_up(count: int, width: int = WIDTH) -> int:
    """Round a count up to whole vectors."""
    return -(-count // width) * width


def aligned_zeros(*shape: int) -> Floats:
    """Return zeros that start on a cache line. A vector that straddles two takes twice as long."""
    size = math.prod(shape)
    padded = np.zeros(size + _CACHE_LINE // 8)
    start = -padded.__array_interface__["data"][0] % _CACHE_LINE // 8
    return padded[start : start + size].reshape(shape)


def optimise_for_size() -> None:
    """Keep LLVM from unrolling the caller's loops, which are short or already vectorised.

    That halves the time it takes to compile. The caller's stack also starts on a cache line, for
    the vectors that its registers cannot hold.
    """


def _lower_optimise_for_size(context: BaseContext, builder: ir.IRBuilder, *_: object) -> ir.Value:
    builder.function.attributes.add("optsize")
    builder.function.attributes.alignstack = _CACHE_LINE
    return context.get_dummy_value()


register(optimise_for_size, lambda: types.void, _lower_optimise_for_size)
