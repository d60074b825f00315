"""Text to a syntax tree, with R's precedence and argument matching. Nothing is evaluated here.

formulaic's parser cannot serve: it reads a call's arguments as Python, in which `I(!flag)` and
`K = 1:3` are errors.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, NamedTuple

from rocnreg._errors import InputError, suggestion
from rocnreg._formula.columns import number_label

MAX_LENGTH = 10_000
MAX_DEPTH = 50

Kind = Literal["column", "dot", "literal", "parentheses", "unary", "chain", "call"]

_PLAIN_NAME = re.compile(r"(?:[^\W\d_]|\.(?=[^\d]))[\w.]*")
_RESERVED = re.compile(
    "if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA|True|False|None"
)
_UNSPACED = frozenset({"/", "^", ":", "%%", "%/%"})
# Operators add levels between one bracket and the next, and the tree is walked recursively.
_MAX_HEIGHT = 2 * MAX_DEPTH + 10


def shorten(text: str) -> str:
    """Shorten a piece of a formula for a message."""
    return text if len(text) <= 80 else text[:77] + "..."


@contextmanager
def error_context(subject: str) -> Iterator[None]:
    """Prefix an error with the argument, group or term in which it arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{shorten(subject)}: {error}") from None


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """One expression of the syntax tree, with its text as R would print it.

    `name` is the column, the function or the unary operator. `tags` are a call's parameter names,
    one per child, or a chain's operators, one between each two children. A chain keeps `a + b - c`
    flat, so that a long sum is not a deep tree. `columns` are the data columns read below here.
    """

    kind: Kind
    text: str
    name: str = ""
    value: float | bool | str | None = None
    children: tuple[Node, ...] = ()
    tags: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    height: int = 0

    @property
    def arguments(self) -> dict[str, Node]:
        """A call's arguments by parameter, without those given as NULL."""
        pairs = zip(self.tags, self.children, strict=True)
        return {tag: child for tag, child in pairs if child.text != "NULL"}

    def calls(self, *functions: str) -> bool:
        return self.kind == "call" and self.name in functions

    def walk(self) -> Iterator[Node]:
        """Yield this node and all below it, in the order written."""
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending.extend(reversed(node.children))


def _too_deep() -> InputError:
    return InputError(f"the formula is nested over {MAX_DEPTH} deep. Simplify it.")


def _quote(text: str, mark: str) -> str:
    for plain, escaped in (("\\", "\\\\"), (mark, "\\" + mark), ("\n", "\\n"), ("\t", "\\t")):
        text = text.replace(plain, escaped)
    return mark + text + mark


def column_node(name: str) -> Node:
    plain = _PLAIN_NAME.fullmatch(name) and not _RESERVED.fullmatch(name)
    return Node("column", name if plain else _quote(name, "`"), name, columns=(name,))


def _branch_node(
    kind: Kind, text: str, children: Sequence[Node], name: str = "", tags: Sequence[str] = ()
) -> Node:
    height = 1 + max((child.height for child in children), default=0)
    if height > _MAX_HEIGHT:
        raise _too_deep()
    columns = tuple(dict.fromkeys(used for child in children for used in child.columns))
    return Node(kind, text, name, None, tuple(children), tuple(tags), columns, height)


def _chain_node(operands: Sequence[Node], operators: Sequence[str]) -> Node:
    rest = (
        (operator if operator in _UNSPACED else f" {operator} ") + operand.text
        for operator, operand in zip(operators, operands[1:], strict=True)
    )
    return _branch_node("chain", operands[0].text + "".join(rest), operands, tags=operators)


# The functions that a formula may call, and the matching of their arguments.

ELEMENTWISE = ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs")  # NumPy has these names.
FACTOR_FUNCTIONS = ("factor", "as.factor", "C", "relevel")
BASIS_FUNCTIONS = ("poly", "bs", "ns", "f")
DATA_PARAMETERS = ("x", "by")  # These take columns, and all others take constants.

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

_Argument = tuple[str | None, Node]


def _resolve_function(written: str) -> str:
    """Return the listed function that a name stands for."""
    function = _QUALIFIED.get(written) or _PYTHON_SPELLINGS.get(written, written)
    if function not in _PARAMETERS:
        raise InputError(
            f"{shorten(written)}() is not a function that a formula can call."
            f"{suggestion(written, _PARAMETERS)} The functions are {', '.join(_PARAMETERS)}. "
            "Compute anything else as a column of the data."
        )
    return function


def _call_node(written: str, arguments: Sequence[_Argument]) -> Node:
    """Build a call whose arguments are matched to the function's parameters."""
    function = _resolve_function(written)
    listed = ", ".join(f"{key} = {node.text}" if key else node.text for key, node in arguments)
    text = f"{_PYTHON_SPELLINGS.get(written, written)}({listed})"
    keywords, children = [key for key, _ in arguments], [node for _, node in arguments]
    with error_context(text):
        if function == "c":
            if any(keywords) or not children or any(child.columns for child in children):
                raise InputError("c() takes one or more constants, without names.")
            return _branch_node("call", text, children, function)
        node = _branch_node("call", text, children, function, _match_arguments(function, keywords))
        _check_arguments(node)
    return node


def _match_arguments(function: str, keywords: Sequence[str | None]) -> list[str]:
    """Named arguments are matched first; the others fill what is left, in order."""
    parameters = _PARAMETERS[function]
    named = [_match_keyword(function, keyword) if keyword else None for keyword in keywords]
    positional = parameters[: parameters.index("*")] if "*" in parameters else parameters
    free = [parameter for parameter in positional if parameter not in named]
    if named.count(None) > len(free):
        raise InputError(f"there are too many unnamed arguments. {_usage(function)}")
    matched = [parameter or free.pop(0) for parameter in named]
    for parameter in parameters:
        if matched.count(parameter) > 1:
            raise InputError(f"the argument {parameter!r} is given more than once.")
    return matched


def _match_keyword(function: str, keyword: str) -> str:
    """R accepts any unambiguous beginning of a parameter's name."""
    found = [name for name in _PARAMETERS[function] if name.startswith(keyword.replace("_", "."))]
    if len(found) != 1 or found == ["*"]:
        hint = " To compare, write ==." if function == "I" else ""
        raise InputError(
            f"the argument {shorten(keyword)!r} is not supported. {_usage(function)}{hint}"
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
                    f"{parameter} must be a constant, not {shorten(argument.text)}. A formula "
                    "cannot see variables: write the value into it, with quotes if it is text."
                )
        elif not argument.columns and not node.calls("I", *ELEMENTWISE):
            raise InputError(
                f"{parameter} must be a column, not the constant {shorten(argument.text)}. "
                f"Write a column's name without quotes. {_usage(node.name)}"
            )


# The grammar.

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?L?)
      | (?P<name>(?:[^\W\d]|\.)[\w.]*(?:::[\w.]+)?)
      | (?P<quoted>`(?:[^`\\]|\\.)+`)
      | (?P<string>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
      | (?P<symbol>%(?:in|/)?%|\*\*|<-|[<>=!]=|&&|\|\||[`"'].*|\S)""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|.)", re.DOTALL)
_ESCAPED = {"n": "\n", "t": "\t", "r": "\r", **{mark: mark for mark in "\\\"'`"}}

_NOT, _COMPARISON, _SIGN, _POWER = 3, 4, 9, 10
_PRECEDENCE = {
    "|": 1,
    "&": 2,
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), _COMPARISON),
    **dict.fromkeys(("+", "-"), 5),
    **dict.fromkeys(("*", "/"), 6),
    **dict.fromkeys(("%in%", "%%", "%/%"), 7),
    ":": 8,
    "^": _POWER,
}
_PREFIXES = {"!": _NOT, "+": _SIGN, "-": _SIGN}
_CONSTANTS = {
    **dict.fromkeys(("TRUE", "True"), Node("literal", "TRUE", value=True)),
    **dict.fromkeys(("FALSE", "False"), Node("literal", "FALSE", value=False)),
    **dict.fromkeys(("NULL", "None"), Node("literal", "NULL")),
    "Inf": Node("literal", "Inf", value=float("inf")),
    ".": Node("dot", "."),
}
# As in R, these are constants only where no column has the name.
ABBREVIATIONS = {"T": True, "F": False}
_HINTS = {
    "<-": "To compare with a negative number, write a space: x < -1.",
    "&&": "Write &.",
    "||": "Write |.",
    "and": "Write &.",
    "or": "Write |.",
    "=": "To compare, write ==.",
    **dict.fromkeys("()[],", "Check the brackets and commas."),
}
_QUOTE_HINT = "A column name with spaces or symbols needs back-quotes, as in `CA 19-9`."


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def split_two_sided(text: str) -> tuple[str, str]:
    """Return the text on each side of the tilde."""
    left, right = _split_at_tilde(text)
    if not (left and right):
        raise InputError(
            f"{shorten(text)!r} must have the marker, one ~ and the covariates, as in 'bmi ~ age', "
            "or 'bmi ~ 1' for none."
        )
    return left, right


def split_one_sided(text: str) -> str:
    """Return the right side of a formula that has no left one."""
    left, right = _split_at_tilde(text)
    if left:
        raise InputError(
            f"this formula is one-sided, but has the response {shorten(left)!r} on the left of "
            f"~. The marker belongs in formula_h alone: write '~ {shorten(right or left)}'."
        )
    if not right:
        raise InputError(
            f"{shorten(text)!r} must be one ~ and then the covariates, as in '~ age', or '~ 1' for "
            "none."
        )
    return right


def _split_at_tilde(text: str) -> tuple[str, str]:
    """Both sides are empty unless there is exactly one tilde."""
    tildes = [token.start for token in _tokenize(text) if token.text == "~"]
    if len(tildes) != 1:
        return "", ""
    return text[: tildes[0]].strip(), text[tildes[0] + 1 :].strip()


def parse_side(text: str, shadowed: Collection[str]) -> Node:
    """Parse one side of a formula. `shadowed` says which of T and F are columns."""
    parser = _Parser(text, shadowed)
    node = parser.expression(0, 0)
    parser.expect("")
    return node


def _tokenize(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        if match.lastgroup == "symbol" and match[0][0] in "`\"'":
            raise InputError(f"the quote that starts {shorten(match[0])!r} is empty or not closed.")
        yield _Token(str(match.lastgroup), "^" if match[0] == "**" else match[0], match.start())


def _unquote(text: str) -> str:
    def unescape(match: re.Match[str]) -> str:
        if len(match[1]) > 1:
            return chr(int(match[1][1:], 16))
        if match[1] not in _ESCAPED:
            raise InputError(f"{shorten(text)} has an unknown escape. Write a backslash twice.")
        return _ESCAPED[match[1]]

    return _ESCAPE.sub(unescape, text[1:-1])


class _Parser:
    """A precedence-climbing parser. `depth` counts the open brackets, signs and powers."""

    def __init__(self, text: str, shadowed: Collection[str]) -> None:
        self.text, self.shadowed = text, shadowed
        self.pending = [_Token("end", "", len(text)), *reversed(list(_tokenize(text)))]

    @property
    def ahead(self) -> str:
        return self.pending[-1].text

    def accept(self, text: str) -> bool:
        if found := self.ahead == text:
            self.pending.pop()
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(self.pending[-1])

    def unexpected(self, token: _Token) -> InputError:
        before = self.text[max(token.start - 30, 0) : token.start].strip()
        if token.kind == "end":
            return InputError(f"a term or a closing bracket is missing after {before!r}.")
        place = f"after {before!r}" if before else f"at the start of {shorten(self.text)!r}"
        hint = _HINTS.get(token.text, _QUOTE_HINT)
        return InputError(f"unexpected {shorten(token.text)!r} {place}. {hint}")

    def expression(self, weakest: int, depth: int) -> Node:
        """Read operands joined by operators that bind more tightly than `weakest`."""
        if depth > MAX_DEPTH:
            raise _too_deep()
        node = self.operand(depth)
        while (level := _PRECEDENCE.get(self.ahead, 0)) > weakest:
            operands, operators = [node], []
            while _PRECEDENCE.get(self.ahead) == level:
                operators.append(self.pending.pop().text)
                if level == _POWER:  # It is the one right-associative operator.
                    operands.append(self.expression(level - 1, depth + 1))
                else:
                    operands.append(self.expression(level, depth))
            node = _chain_node(operands, operators)
            if level == _COMPARISON and len(operators) > 1:
                raise InputError(f"{shorten(node.text)} chains comparisons. Join them with &.")
        return node

    def operand(self, depth: int) -> Node:
        token = self.pending.pop()
        if token.text in _PREFIXES:
            inner = self.expression(_PREFIXES[token.text], depth + 1)
            return _branch_node("unary", token.text + inner.text, [inner], token.text)
        if token.text == "(":
            inner = self.expression(0, depth + 1)
            self.expect(")")
            return _branch_node("parentheses", f"({inner.text})", [inner])
        if token.text == "[":
            return _call_node("c", self.arguments("]", depth + 1))
        if token.kind == "name" and self.accept("("):
            if token.text == "Q":
                return self.quoted_column()
            _resolve_function(token.text)  # An unknown function is reported before its arguments.
            return _call_node(token.text, self.arguments(")", depth + 1))
        return self.leaf(token)

    def leaf(self, token: _Token) -> Node:
        if token.kind == "number":
            number = float(token.text.removesuffix("L"))
            return Node("literal", number_label(number), value=number)
        if token.kind == "string":
            string = _unquote(token.text)
            return Node("literal", _quote(string, '"'), value=string)
        if token.kind == "quoted":
            return column_node(_unquote(token.text))
        if token.kind != "name":
            raise self.unexpected(token)
        if token.text in ABBREVIATIONS and token.text not in self.shadowed:
            return Node("literal", token.text, value=ABBREVIATIONS[token.text])
        return _CONSTANTS.get(token.text) or column_node(token.text)

    def quoted_column(self) -> Node:
        token = self.pending.pop()
        if token.kind != "string" or not self.accept(")"):
            raise InputError('Q() takes the name of one column in quotes, as in Q("CA 19-9").')
        return column_node(_unquote(token.text))

    def arguments(self, closer: str, depth: int) -> list[_Argument]:
        found: list[_Argument] = []
        while not self.accept(closer):
            if found:
                self.expect(",")
            keyword = None
            if self.pending[-1].kind == "name" and self.pending[-2].text == "=":
                keyword = self.pending.pop().text
                self.pending.pop()
            found.append((keyword, self.expression(0, depth)))
        return found
