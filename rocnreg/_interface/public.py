"""The decorator of every public function and method that has arguments."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from rocnreg._errors import listing
from rocnreg._interface import docstrings, parameters
from rocnreg._interface.spelling import hint_for_argument

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_STARS = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}


def public(
    *shared: str,
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Complete a docstring's parameters, and answer an unknown one with the right spelling.

    A parameter that the docstring leaves out is described by the first of `shared` that has it,
    or else by `parameters.COMMON`. An entry with no type adds to that description.
    """

    def decorate(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        given = inspect.signature(function).parameters.values()
        names = [_STARS.get(p.kind.name, "") + p.name for p in given if p.name != "self"]
        function.__doc__ = docstrings.with_parameters(
            function.__doc__, names, [*shared, parameters.COMMON]
        )
        if names[-1].startswith("**"):  # it looks at its keywords itself
            return function
        known = [name for name in names if name[0] != "*"]

        @functools.wraps(function)
        def call(*positional: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
            if unknown := [name for name in named if name not in known]:
                raise TypeError(_refusal(function.__name__, unknown, known))
            return function(*positional, **named)

        return call

    return decorate


def _refusal(function: str, unknown: list[str], known: list[str]) -> str:
    """Write one message for all unknown arguments, since a ported call tends to have several."""
    hints = {name: hint_for_argument(name, known) for name in unknown}
    lines = [f"{function} takes no {name}.{hint}" for name, hint in hints.items()]
    if not all(hints.values()):
        lines.append(f"Its arguments are {listing(known, len(known))}.")
    return "\n".join(lines)
