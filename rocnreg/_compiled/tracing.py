"""Arithmetic that is compiled by tracing: it runs once on stand-ins that emit LLVM code.

That spares numba a pass of its own over each such function, and lets one definition serve both a
number and a SIMD vector.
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
from numba.extending import lower_builtin, models, register_model, type_callable

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Signature

Vector = Any  # a number, or a SIMD vector of numbers
_Function = TypeVar("_Function", bound=Callable[..., object])
_DOUBLE, _BIT, INDEX = ir.DoubleType(), ir.IntType(1), ir.IntType(32)


class VectorType(types.Type):  # type: ignore[misc]
    """numba's type for a SIMD vector of doubles, or of the flags that comparing them gives."""

    def __init__(self, width: int, flags: bool = False) -> None:
        self.width, self.flags = width, flags
        super().__init__(f"{'flags' if flags else 'vector'}{width}")


def to_llvm(kind: types.Type) -> ir.Type:
    if isinstance(kind, types.UniTuple):
        return ir.ArrayType(to_llvm(kind.dtype), kind.count)
    if isinstance(kind, VectorType):
        return ir.VectorType(_BIT if kind.flags else _DOUBLE, kind.width)
    return _BIT if kind == types.boolean else _DOUBLE


def _to_numba(kind: ir.Type) -> types.Type:
    if isinstance(kind, ir.ArrayType):
        return types.UniTuple(_to_numba(kind.element), kind.count)
    if isinstance(kind, ir.VectorType):
        return VectorType(kind.count, kind.element == _BIT)
    return types.boolean if kind == _BIT else types.float64


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: object, kind: VectorType) -> None:
        super().__init__(manager, kind, to_llvm(kind))


class Tracer:
    """Stands for a value in a traced function, and emits the code of each operation on it."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value
        self.width: int = getattr(value.type, "count", 0)  # 0 for a number

    def emit(self, how: Callable[..., ir.Value], *operands: object, width: int = 0) -> Tracer:
        """Emit an operation. If any operand is a vector, the others are broadcast to its width."""
        width = max(width, *(one.width for one in operands if isinstance(one, Tracer)))
        values = (one.value if isinstance(one, Tracer) else _DOUBLE(one) for one in operands)
        return Tracer(self.builder, how(*(self._broadcast(value, width) for value in values)))

    def intrinsic(self, name: str, *others: object) -> Tracer:
        """Emit a call of one of LLVM's intrinsic functions of doubles."""
        kind, suffix = self.value.type, f"v{self.width}f64" if self.width else "f64"
        shape, module = ir.FunctionType(kind, [kind] * (1 + len(others))), self.builder.module
        function = cgutils.get_or_insert_function(module, shape, f"llvm.{name}.{suffix}")
        return self.emit(lambda *values: self.builder.call(function, values), self, *others)

    def fold(self, step: Callable[[Tracer, Tracer], Tracer], numbers: Sequence[float]) -> Tracer:
        """Emit `functools.reduce` from this value on, as a loop that is not unrolled."""
        builder, listed = self.builder, ir.ArrayType(_DOUBLE, len(numbers))(numbers)
        table = cgutils.global_constant(builder, "numbers", listed)
        so_far = cgutils.alloca_once_value(builder, self.value)
        with cgutils.for_range(builder, cgutils.intp_t(len(numbers))) as loop:
            number = builder.load(builder.gep(table, [INDEX(0), loop.index]))
            found = step(Tracer(builder, builder.load(so_far)), Tracer(builder, number))
            builder.store(found.value, so_far)
        return Tracer(builder, builder.load(so_far))

    def _broadcast(self, value: ir.Value, width: int) -> ir.Value:
        if not width or isinstance(value.type, ir.VectorType):
            return value
        empty = ir.VectorType(value.type, width)(ir.Undefined)
        first = self.builder.insert_element(empty, value, INDEX(0))
        return self.builder.shuffle_vector(first, empty, ir.VectorType(INDEX, width)(None))


def _arithmetic(name: str, swapped: bool = False) -> Callable[[Tracer, object], Tracer]:
    def method(self: Tracer, other: object) -> Tracer:
        # With its own flag, an operation is not reordered even within a `jitable_sum` function.
        def how(a: ir.Value, b: ir.Value) -> ir.Value:
            return getattr(self.builder, name)(a, b, flags=["contract"])

        return self.emit(how, other, self) if swapped else self.emit(how, self, other)

    return method


def _comparison(sign: str) -> Callable[[Tracer, object], Tracer]:
    return lambda x, y: x.emit(
        lambda a, b: x.builder.fcmp_ordered(sign, a, b, "", ["contract"]), x, y
    )


_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}
_METHODS: dict[str, Callable[..., Tracer]] = {
    **{name: _arithmetic(instruction) for name, instruction in _ARITHMETIC.items()},
    **{f"r{name}": _arithmetic(instruction, True) for name, instruction in _ARITHMETIC.items()},
    "lt": _comparison("<"),
    "gt": _comparison(">"),
    "and": lambda x, y: x.emit(x.builder.and_, x, y),
    "or": lambda x, y: x.emit(x.builder.or_, x, y),
    "invert": lambda x: x.emit(lambda flags: x.builder.xor(flags, flags.type(1)), x),
    "neg": lambda x: x.emit(x.builder.fneg, x),
    "abs": lambda x: x.intrinsic("fabs"),
}
for _name, _method in _METHODS.items():
    setattr(Tracer, f"__{_name}__", _method)


def register(
    function: Callable[..., object],
    result: Callable[..., types.Type | None],
    lower: Callable[..., ir.Value],
    *patterns: Sequence[object],
) -> None:
    """Teach numba a function of up to six arguments.

    `result` gives its type from those of the arguments, or None if it does not apply to them.
    `lower` emits its code, for arguments that match one of the `patterns`, by default any.
    """

    # numba would pack `*arguments` into one tuple.
    def typer(a=None, b=None, c=None, d=None, e=None, f=None):  # type: ignore[no-untyped-def]
        return result(*(kind for kind in (a, b, c, d, e, f) if kind is not None))

    type_callable(function)(lambda context: typer)
    for pattern in patterns or [[types.VarArg(types.Any)]]:
        lower_builtin(function, *pattern)(lower)


def _trace(builder: ir.IRBuilder, function: Callable[..., Any], values: Sequence[ir.Value]) -> Any:
    def stand_in(value: ir.Value) -> object:
        if isinstance(value.type, ir.ArrayType):
            return tuple(map(stand_in, cgutils.unpack_tuple(builder, value)))
        return Tracer(builder, value)

    found = function(*map(stand_in, values))
    return [one.value for one in found] if isinstance(found, tuple) else found.value


@functools.cache
def _result_type(function: Callable[..., object], *kinds: types.Type) -> types.Type:
    """Find a function's type by tracing it into a module that is then thrown away."""
    shape = ir.FunctionType(ir.VoidType(), [to_llvm(kind) for kind in kinds])
    scratch = ir.Function(ir.Module(), shape, "scratch")
    found = _trace(ir.IRBuilder(scratch.append_basic_block()), function, scratch.args)
    if isinstance(found, list):
        return types.Tuple([_to_numba(one.type) for one in found])
    return _to_numba(found.type)


def _lower(
    function: Callable[..., object],
    context: BaseContext,
    builder: ir.IRBuilder,
    signature: Signature,
    given: Sequence[ir.Value],
) -> ir.Value:
    each = zip(given, signature.args, strict=True)
    values = [context.cast(builder, value, kind, _to_numba(to_llvm(kind))) for value, kind in each]
    found = _trace(builder, function, values)
    several = isinstance(found, list)
    return context.make_tuple(builder, signature.return_type, found) if several else found


def traced(function: _Function) -> _Function:
    """Let compiled code call arithmetic without branches, which may take and return tuples.

    Its loops are unrolled. It stays a plain function for Python.
    """
    register(function, partial(_result_type, function), partial(_lower, function))
    return function


def _vector_result_type(function: Callable[..., object], *kinds: types.Type) -> types.Type | None:
    has_vector = any(isinstance(kind, VectorType) for kind in kinds)
    return _result_type(function, *kinds) if has_vector else None


def _register_operator(function: Callable[..., object], *patterns: Sequence[object]) -> None:
    register(function, partial(_vector_result_type, function), partial(_lower, function), *patterns)


_MIXED = [(VectorType, types.Number), (VectorType, types.Boolean)]
for _name in [*_ARITHMETIC, "iadd", "isub", "imul", "lt", "gt", "and_", "or_"]:
    _register_operator(
        getattr(operator, _name), (VectorType, VectorType), *_MIXED, *(one[::-1] for one in _MIXED)
    )
for _unary in abs, operator.neg, operator.invert:
    _register_operator(_unary, [VectorType])


def call_double(function: Any, *arguments: object) -> float:
    """Call a `function_pointer` that returns a double."""
    return function(*arguments)  # type: ignore[no-any-return]


def call_void(function: Any, *arguments: object) -> None:
    """Call a `function_pointer` that returns nothing."""
    function(*arguments)


def _lower_call(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: Sequence[ir.Value]
) -> ir.Value:
    address, *values = given
    void = signature.return_type == types.void
    shape = ir.FunctionType(ir.VoidType() if void else ir.DoubleType(), [v.type for v in values])
    found = builder.call(builder.inttoptr(address, shape.as_pointer()), values)
    return context.get_dummy_value() if void else found


register(call_double, lambda *kinds: types.float64, _lower_call)
register(call_void, lambda *kinds: types.void, _lower_call)
