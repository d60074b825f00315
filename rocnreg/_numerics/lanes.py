"""Many doubles as one value, for the hottest loops.

Left to itself, the compiler vectorises only the plainest loops. A kernel can instead `load` lanes,
compute with them as with a number, and `store` them. LLVM maps them to whatever vectors the machine
has. With numba off they are NumPy arrays.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features

from rocnreg._numerics.arrays import Floats
from rocnreg._numerics.compiling import inlined
from rocnreg._numerics.formulas import INDEX, Lanes, Traced, Vector, formula, in_llvm, register

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Signature

# Four of the widest registers, so that no step of a polynomial waits for the one before; and one.
LANES, FEW = 32, 8
# Whether the registers hold several values of lanes at once. It may change only the order in which
# independent steps are taken, since the machines of a cluster can differ.
ROOMY = "+avx512f" in (
    get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
)
_WORD = ir.IntType(64)
_CACHE_LINE = 64


@formula
def where(condition: Lanes, yes: Lanes, no: Lanes) -> Lanes:
    if isinstance(condition, Traced):
        return condition.emit(condition.builder.select, condition, yes, no)
    return np.asarray(np.where(condition, yes, no))[()]


@formula
def larger(x: Lanes, y: Lanes) -> Lanes:
    """y, if either is NaN."""
    return where(x > y, x, y)


@formula
def smaller(x: Lanes, y: Lanes) -> Lanes:
    """y, if either is NaN."""
    return where(x < y, x, y)


def _by_halves(x: Traced, join: Callable[[Lanes, Lanes], Lanes]) -> Lanes:
    while size := x.width // 2:
        places = (ir.VectorType(INDEX, size)(list(range(at, at + size))) for at in (0, size))
        x = join(
            *(Traced(x.builder, x.builder.shuffle_vector(x.value, x.value, p)) for p in places)
        )
    return Traced(x.builder, x.builder.extract_element(x.value, INDEX(0)))


@formula
def total(x: Lanes) -> float:
    return cast(float, _by_halves(x, operator.add) if isinstance(x, Traced) else x.sum())


@formula
def least(x: Lanes) -> float:
    return cast(float, _by_halves(x, smaller) if isinstance(x, Traced) else x.min())


@formula
def root(x: Lanes) -> Lanes:
    return x.built_in("sqrt") if isinstance(x, Traced) else np.sqrt(x)


@formula
def nearest_whole(x: Lanes) -> Lanes:
    return x.built_in("rint") if isinstance(x, Traced) else np.rint(x)


@formula
def fused(x: Lanes, factor: Lanes, term: Lanes) -> Lanes:
    """x * factor + term, rounded once if the machine can, even where the product has other uses."""
    return x.built_in("fmuladd", factor, term) if isinstance(x, Traced) else x * factor + term


@formula
def any_of(flags: Lanes) -> bool:
    if not isinstance(flags, Traced):
        return bool(flags.any())
    bits = flags.builder.bitcast(flags.value, ir.IntType(flags.width))
    return cast(bool, Traced(flags.builder, flags.builder.icmp_unsigned("!=", bits, bits.type(0))))


def how_many(flags: Lanes) -> int:
    return int(flags.sum())


def _how_many(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: Sequence[ir.Value]
) -> ir.Value:
    bits = builder.bitcast(given[0], ir.IntType(signature.args[0].width))
    return builder.ctpop(builder.zext(bits, _WORD))


register(how_many, lambda flags: types.int64, _how_many)


def horner(x: Lanes, coefficients: Sequence[float]) -> Lanes:
    """A polynomial with fixed coefficients, constant first. For use in formulas.

    Short of registers, LLVM would take one register through all the steps before the next, and each
    step would wait for the last. A loop keeps them abreast.
    """
    found, rest = x * coefficients[-1] + coefficients[-2], coefficients[-3::-1]
    if isinstance(x, Traced) and x.width == LANES and not ROOMY:
        return found.folded(lambda so_far, term: so_far * x + term, rest)
    return functools.reduce(lambda so_far, term: so_far * x + term, rest, found)


def rebuilt(x: Lanes, *, right: int = 0, left: int = 0, plus: int = 0) -> Lanes:
    """The double whose bits are those of x, shifted and then added to. For use in formulas."""
    if not isinstance(x, Traced):
        bits = np.asarray(x, float).view(np.uint64) >> right << left
        return np.asarray(np.add(bits, np.uint64(plus))).view(float)[()]
    builder, words = x.builder, ir.VectorType(_WORD, x.width) if x.width else _WORD
    shifted = builder.shl(builder.lshr(builder.bitcast(x.value, words), words(right)), words(left))
    return Traced(builder, builder.bitcast(builder.add(shifted, words(plus)), x.value.type))


def _is_place(array: types.Type, *index: types.Type) -> bool:
    wanted = types.float64, "C", len(index)
    return isinstance(array, types.Array) and (array.dtype, array.layout, array.ndim) == wanted


def _address(
    context: BaseContext,
    builder: ir.IRBuilder,
    lanes: Vector,
    kinds: Sequence[Any],
    place: Sequence[ir.Value],
) -> ir.Value:
    each = zip(place[1:], kinds[1:], strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in each]
    array = context.make_array(kinds[0])(context, builder, place[0])
    first = cgutils.get_item_pointer(context, builder, kinds[0], array, index)
    return builder.bitcast(first, in_llvm(lanes).as_pointer())


def _load(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: Sequence[ir.Value]
) -> ir.Value:
    address = _address(context, builder, signature.return_type, signature.args, given)
    return builder.load(address, typ=in_llvm(signature.return_type), align=8)


def _store(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: Sequence[ir.Value]
) -> ir.Value:
    lanes, *kinds = signature.args
    builder.store(given[0], _address(context, builder, lanes, kinds, given[1:]), align=8)
    return context.get_dummy_value()


class _Unchanging(np.ndarray[Any, Any]):
    """Several sums may start from the same lanes, as they may from the same number."""

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        return self + other

    def __isub__(self, other: Any) -> Any:  # type: ignore[misc]
        return self - other


def _of_width(width: int) -> tuple[Callable[..., Lanes], Callable[[float], Lanes]]:
    def load(array: Floats, *index: int) -> Lanes:
        """The values from this place on, along the last axis. It must have room for all lanes."""
        return array[index[:-1]][int(index[-1]) + np.arange(width)]

    def spread(x: Lanes) -> Lanes:
        """The same number in every lane."""
        if isinstance(x, Traced):
            return x.emit(lambda lanes: lanes, x, width=width)
        return np.full(width, x, float).view(_Unchanging)

    register(load, lambda *place: Vector(width) if _is_place(*place) else None, _load)
    return load, formula(spread)


load, spread = _of_width(LANES)
load_few, spread_few = _of_width(FEW)


def store(value: Lanes, array: Floats, *index: int) -> None:
    """The inverse of `load`."""
    array[index[:-1]][int(index[-1]) + np.arange(len(value))] = value


register(
    store,
    lambda value, *place: types.void if isinstance(value, Vector) and _is_place(*place) else None,
    _store,
)


def numbers_at(array: Floats, *index: int) -> Sequence[float]:
    """As `load_few`, but as a tuple of numbers."""
    return tuple(load_few(array, *index))


def _numbers_at(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: Sequence[ir.Value]
) -> ir.Value:
    first = _address(context, builder, types.float64, signature.args, given)
    numbers = [builder.load(builder.gep(first, [INDEX(k)])) for k in range(FEW)]
    return context.make_tuple(builder, signature.return_type, numbers)


_NUMBERS = types.UniTuple(types.float64, FEW)
register(numbers_at, lambda *place: _NUMBERS if _is_place(*place) else None, _numbers_at)


def prefetch(array: Floats, *index: int) -> None:
    """Ask for the cache line at this place, which need not lie within the array."""


def _prefetch(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: Sequence[ir.Value]
) -> ir.Value:
    address = _address(context, builder, types.float64, signature.args, given)
    shape = ir.FunctionType(ir.VoidType(), [address.type, INDEX, INDEX, INDEX])
    function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch")
    to_read, from_level_two, as_data = INDEX(0), INDEX(2), INDEX(1)
    builder.call(function, [address, to_read, from_level_two, as_data])
    return context.get_dummy_value()


register(prefetch, lambda *place: types.void if _is_place(*place) else None, _prefetch)


@inlined
def whole(count: int, width: int = LANES) -> int:
    """Rounded up to whole lanes."""
    return -(-count // width) * width


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, since lanes that straddle one take twice as long."""
    size = math.prod(shape)
    room = np.zeros(size + _CACHE_LINE // 8)
    start = -room.__array_interface__["data"][0] % _CACHE_LINE // 8
    return room[start : start + size].reshape(shape)


def keep_small() -> None:
    """Keep LLVM from unrolling the caller's loops, which are short or already in lanes.

    That halves the time it takes to compile. The caller's stack also starts on a cache line, for
    the lanes that its registers cannot hold.
    """


def _keep_small(context: BaseContext, builder: ir.IRBuilder, *_: object) -> ir.Value:
    builder.function.attributes.add("optsize")
    builder.function.attributes.alignstack = _CACHE_LINE
    return context.get_dummy_value()


register(keep_small, lambda: types.void, _keep_small)
