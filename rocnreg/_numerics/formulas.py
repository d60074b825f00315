"""Formulas: arithmetic that kernels take in by running it once on stand-ins that emit LLVM code.

That spares numba a pass of its own over each, and lets one formula serve a number or lanes of them.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer, infer_global
from numba.extending import lower_builtin, models, register_model

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Signature

Lanes = Any  # a number, or lanes of them
_Function = TypeVar("_Function", bound=Callable[..., object])
_DOUBLE, _BIT, INDEX = ir.DoubleType(), ir.IntType(1), ir.IntType(32)


class Vector(types.Type):  # type: ignore[misc]
    """numba's type for lanes of doubles, or of the flags that comparing them gives."""

    def __init__(self, width: int, flags: bool = False) -> None:
        self.width, self.flags = width, flags
        super().__init__(f"{'flags' if flags else 'lanes'}{width}")


def in_llvm(kind: types.Type) -> ir.Type:
    if isinstance(kind, types.UniTuple):
        return ir.ArrayType(in_llvm(kind.dtype), kind.count)
    if isinstance(kind, Vector):
        return ir.VectorType(_BIT if kind.flags else _DOUBLE, kind.width)
    return _BIT if kind == types.boolean else _DOUBLE


def _in_numba(kind: ir.Type) -> types.Type:
    if isinstance(kind, ir.ArrayType):
        return types.UniTuple(_in_numba(kind.element), kind.count)
    if isinstance(kind, ir.VectorType):
        return Vector(kind.count, kind.element == _BIT)
    return types.boolean if kind == _BIT else types.float64


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: object, kind: Vector) -> None:
        super().__init__(manager, kind, in_llvm(kind))


class Traced:
    """Stands for a value in a formula, and emits whatever is done with it."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value
        self.width: int = getattr(value.type, "count", 0)  # none, for a number

    def emit(self, how: Callable[..., ir.Value], *operands: object, width: int = 0) -> Traced:
        """If any operand is lanes, the others are spread over them."""
        width = max(width, *(one.width for one in operands if isinstance(one, Traced)))
        values = (one.value if isinstance(one, Traced) else _DOUBLE(one) for one in operands)
        return Traced(self.builder, how(*(self._spread(value, width) for value in values)))

    def built_in(self, name: str, *others: object) -> Traced:
        """One of LLVM's own functions of doubles."""
        kind, suffix = self.value.type, f"v{self.width}f64" if self.width else "f64"
        shape, module = ir.FunctionType(kind, [kind] * (1 + len(others))), self.builder.module
        function = cgutils.get_or_insert_function(module, shape, f"llvm.{name}.{suffix}")
        return self.emit(lambda *values: self.builder.call(function, values), self, *others)

    def folded(self, step: Callable[[Traced, Traced], Traced], numbers: Sequence[float]) -> Traced:
        """`functools.reduce` from this value on, as a loop that is not unrolled."""
        builder, listed = self.builder, ir.ArrayType(_DOUBLE, len(numbers))(numbers)
        table = cgutils.global_constant(builder, "numbers", listed)
        so_far = cgutils.alloca_once_value(builder, self.value)
        with cgutils.for_range(builder, cgutils.intp_t(len(numbers))) as loop:
            number = builder.load(builder.gep(table, [INDEX(0), loop.index]))
            found = step(Traced(builder, builder.load(so_far)), Traced(builder, number))
            builder.store(found.value, so_far)
        return Traced(builder, builder.load(so_far))

    def _spread(self, value: ir.Value, width: int) -> ir.Value:
        if not width or isinstance(value.type, ir.VectorType):
            return value
        empty = ir.VectorType(value.type, width)(ir.Undefined)
        first = self.builder.insert_element(empty, value, INDEX(0))
        return self.builder.shuffle_vector(first, empty, ir.VectorType(INDEX, width)(None))


def _arithmetic(name: str, swapped: bool = False) -> Callable[[Traced, object], Traced]:
    def method(self: Traced, other: object) -> Traced:
        # With a flag of its own, an operation is not reordered even within a `summing` helper.
        def how(a: ir.Value, b: ir.Value) -> ir.Value:
            return getattr(self.builder, name)(a, b, flags=["contract"])

        return self.emit(how, other, self) if swapped else self.emit(how, self, other)

    return method


def _comparison(sign: str) -> Callable[[Traced, object], Traced]:
    return lambda x, y: x.emit(
        lambda a, b: x.builder.fcmp_ordered(sign, a, b, "", ["contract"]), x, y
    )


_SUMS = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}
_METHODS: dict[str, Callable[..., Traced]] = {
    **{name: _arithmetic(instruction) for name, instruction in _SUMS.items()},
    **{f"r{name}": _arithmetic(instruction, True) for name, instruction in _SUMS.items()},
    "lt": _comparison("<"),
    "gt": _comparison(">"),
    "and": lambda x, y: x.emit(x.builder.and_, x, y),
    "or": lambda x, y: x.emit(x.builder.or_, x, y),
    "invert": lambda x: x.emit(lambda flags: x.builder.xor(flags, flags.type(1)), x),
    "neg": lambda x: x.emit(x.builder.fneg, x),
    "abs": lambda x: x.built_in("fabs"),
}
for _name, _method in _METHODS.items():
    setattr(Traced, f"__{_name}__", _method)


def register(
    function: Callable[..., object],
    result: Callable[..., types.Type | None],
    lower: Callable[..., ir.Value],
    *patterns: Sequence[object],
) -> None:
    """Teach numba a function: its result's type, or None if it does not apply; and its code."""

    def generic(self: object, kinds: Sequence[types.Type], keywords: object) -> Signature | None:
        found = None if keywords else result(*kinds)
        return None if found is None else found(*kinds)

    template = infer(type("Template", (AbstractTemplate,), {"key": function, "generic": generic}))
    infer_global(function, types.Function(template))
    for pattern in patterns or [[types.VarArg(types.Any)]]:
        lower_builtin(function, *pattern)(lower)


def _trace(builder: ir.IRBuilder, function: Callable[..., Any], values: Sequence[ir.Value]) -> Any:
    def stand_in(value: ir.Value) -> object:
        if isinstance(value.type, ir.ArrayType):
            return tuple(map(stand_in, cgutils.unpack_tuple(builder, value)))
        return Traced(builder, value)

    found = function(*map(stand_in, values))
    return [one.value for one in found] if isinstance(found, tuple) else found.value


@functools.cache
def _result_type(function: Callable[..., object], *kinds: types.Type) -> types.Type:
    """Found by tracing it into a module that is then thrown away."""
    shape = ir.FunctionType(ir.VoidType(), [in_llvm(kind) for kind in kinds])
    scratch = ir.Function(ir.Module(), shape, "scratch")
    found = _trace(ir.IRBuilder(scratch.append_basic_block()), function, scratch.args)
    if isinstance(found, list):
        return types.Tuple([_in_numba(one.type) for one in found])
    return _in_numba(found.type)


def _lower(
    function: Callable[..., object],
    context: BaseContext,
    builder: ir.IRBuilder,
    signature: Signature,
    given: Sequence[ir.Value],
) -> ir.Value:
    each = zip(given, signature.args, strict=True)
    values = [context.cast(builder, own, kind, _in_numba(in_llvm(kind))) for own, kind in each]
    found = _trace(builder, function, values)
    several = isinstance(found, list)
    return context.make_tuple(builder, signature.return_type, found) if several else found


def formula(function: _Function) -> _Function:
    """Let kernels call arithmetic without branches, which may take and return tuples.

    Its loops are unrolled. It stays a plain function for Python.
    """
    register(function, partial(_result_type, function), partial(_lower, function))
    return function


def _on_lanes(function: Callable[..., object], *kinds: types.Type) -> types.Type | None:
    ours = any(isinstance(kind, Vector) for kind in kinds)
    return _result_type(function, *kinds) if ours else None


def _operator(function: Callable[..., object], *patterns: Sequence[object]) -> None:
    register(function, partial(_on_lanes, function), partial(_lower, function), *patterns)


_MIXED = [(Vector, types.Number), (Vector, types.Boolean)]
for _name in [*_SUMS, "iadd", "isub", "imul", "lt", "gt", "and_", "or_"]:
    _operator(getattr(operator, _name), (Vector, Vector), *_MIXED, *(one[::-1] for one in _MIXED))
for _unary in abs, operator.neg, operator.invert:
    _operator(_unary, [Vector])
