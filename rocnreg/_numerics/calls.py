"""Calls from kernels to code at an address, which is then not compiled into them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types

from rocnreg._numerics.formulas import register

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Signature


def call(function: Any, *arguments: object) -> float:
    """Of a C function that returns a double; or, with numba off, of a Python function."""
    return function(*arguments)  # type: ignore[no-any-return]


def run(function: Any, *arguments: object) -> None:
    """The same, of one that returns nothing."""
    function(*arguments)


def _lower(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: Sequence[ir.Value]
) -> ir.Value:
    """An array is passed as the address of its first value."""
    address, *values = (
        context.make_array(kind)(context, builder, own).data
        if isinstance(kind, types.Array)
        else own
        for own, kind in zip(given, signature.args, strict=True)
    )
    void = signature.return_type == types.void
    shape = ir.FunctionType(ir.VoidType() if void else ir.DoubleType(), [v.type for v in values])
    found = builder.call(builder.inttoptr(address, shape.as_pointer()), values)
    return context.get_dummy_value() if void else found


register(call, lambda *kinds: types.float64, _lower)
register(run, lambda *kinds: types.void, _lower)
