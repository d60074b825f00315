"""The functions that a formula may call, and R's rules for matching their arguments."""

from __future__ import annotations

from collections.abc import Sequence

from rocnreg._errors import InputError, suggestion
from rocnreg._formula.guards import brief, context
from rocnreg._formula.tree import Node, branch

ELEMENTWISE = ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs")
FACTOR_MAKERS = ("factor", "as.factor", "C", "relevel")
BASES = ("poly", "bs", "ns", "f")
DATA_PARAMETERS = ("x", "by")

# In R's order. Parameters after "*" can only be named, as R gives their place to something else.
_PARAMETERS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*ELEMENTWISE, "I", "as.factor", "C"), ("x",)),
    "log": ("x", "base"),
    "scale": ("x", "center", "scale"),
    "factor": ("x", "levels", "labels", "*", "ordered"),
    "relevel": ("x", "ref"),
    "poly": ("x", "degree", "*", "raw"),
    "bs": ("x", "df", "knots", "degree", "intercept", "Boundary.knots"),
    "ns": ("x", "df", "knots", "intercept", "Boundary.knots"),
    "f": ("x", "by", "K"),
    "c": (),
}
_QUALIFIED = {"splines::bs": "bs", "splines::ns": "ns", "stats::poly": "poly"}
_PYTHON_SPELLINGS = {
    "as_factor": "as.factor",
    **{f"{module}.{name}": name for module in ("np", "numpy") for name in ELEMENTWISE},
}

Argument = tuple[str | None, Node]


def resolve(written: str) -> str:
    """Return the listed function that a name stands for."""
    function = _QUALIFIED.get(written) or _PYTHON_SPELLINGS.get(written, written)
    if function not in _PARAMETERS:
        raise InputError(
            f"{brief(written)}() is not a function that a formula can call."
            f"{suggestion(written, _PARAMETERS)} The functions are {', '.join(_PARAMETERS)}. "
            "Compute anything else as a column of the data."
        )
    return function


def call(written: str, arguments: Sequence[Argument]) -> Node:
    """Build a call whose arguments are matched to the function's parameters."""
    function = resolve(written)
    listed = ", ".join(f"{key} = {node.text}" if key else node.text for key, node in arguments)
    text = f"{_PYTHON_SPELLINGS.get(written, written)}({listed})"
    keywords, children = [key for key, _ in arguments], [node for _, node in arguments]
    with context(text):
        if function == "c":
            if any(keywords) or not children or any(child.columns for child in children):
                raise InputError("c() takes one or more constants, without names.")
            return branch("call", text, children, function)
        node = branch("call", text, children, function, _match(function, keywords))
        _check_arguments(node)
    return node


def _match(function: str, keywords: Sequence[str | None]) -> list[str]:
    """Named arguments are matched first; the others fill what is left, in order."""
    parameters = _PARAMETERS[function]
    named = [_parameter(function, keyword) if keyword else None for keyword in keywords]
    positional = parameters[: parameters.index("*")] if "*" in parameters else parameters
    free = [parameter for parameter in positional if parameter not in named]
    if named.count(None) > len(free):
        raise InputError(f"there are too many unnamed arguments. {_usage(function)}")
    matched = [parameter or free.pop(0) for parameter in named]
    for parameter in parameters:
        if matched.count(parameter) > 1:
            raise InputError(f"the argument {parameter!r} is given more than once.")
    return matched


def _parameter(function: str, keyword: str) -> str:
    """R accepts any unambiguous beginning of a parameter's name."""
    found = [name for name in _PARAMETERS[function] if name.startswith(keyword.replace("_", "."))]
    if len(found) != 1 or found == ["*"]:
        hint = " To compare, write ==." if function == "I" else ""
        raise InputError(
            f"the argument {brief(keyword)!r} is not supported. {_usage(function)}{hint}"
        )
    return found[0]


def _usage(function: str) -> str:
    names = (name for name in _PARAMETERS[function] if name != "*")
    return f"{function}() takes {', '.join(names)}."


def _check_arguments(node: Node) -> None:
    arguments = node.arguments
    if "x" not in arguments:
        raise InputError(f"the argument 'x' is missing. {_usage(node.name)}")
    for parameter, argument in arguments.items():
        if parameter not in DATA_PARAMETERS:
            if argument.columns:
                raise InputError(
                    f"{parameter} must be a constant, not {brief(argument.text)}. A formula "
                    "cannot see variables: write the value into it, with quotes if it is text."
                )
        elif not argument.columns and not node.calls("I", *ELEMENTWISE):
            raise InputError(
                f"{parameter} must be a column, not the constant {brief(argument.text)}. "
                f"Write a column's name without quotes. {_usage(node.name)}"
            )
