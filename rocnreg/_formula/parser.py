"""Text to a syntax tree, with R's precedence. Nothing is evaluated here."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from rocnreg._errors import InputError
from rocnreg._formula import signatures, tree
from rocnreg._formula.columns import number_label
from rocnreg._formula.guards import MAX_DEPTH, brief
from rocnreg._formula.tree import Node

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


def split_sides(text: str) -> tuple[str, str]:
    """Return the text on each side of the tilde."""
    tildes = [token.start for token in _tokens(text) if token.text == "~"]
    if len(tildes) == 1:
        left, right = text[: tildes[0]].strip(), text[tildes[0] + 1 :].strip()
        if left and right:
            return left, right
    raise InputError(
        f"{brief(text)!r} must have the marker, one ~ and the covariates, as in 'bmi ~ age', "
        "or 'bmi ~ 1' for none."
    )


def after_tilde(text: str) -> str:
    """Return the right side of a formula that has no left one."""
    tildes = [token.start for token in _tokens(text) if token.text == "~"]
    if len(tildes) == 1:
        left, right = text[: tildes[0]].strip(), text[tildes[0] + 1 :].strip()
        if left:
            raise InputError(
                f"this formula is one-sided, but has the response {brief(left)!r} on the left of "
                f"~. The marker belongs in formula_h alone: write '~ {brief(right or left)}'."
            )
        if right:
            return right
    raise InputError(
        f"{brief(text)!r} must be one ~ and then the covariates, as in '~ age', or '~ 1' for none."
    )


def parse_side(text: str, shadowed: Collection[str]) -> Node:
    """Parse one side of a formula. `shadowed` says which of T and F are columns."""
    parser = _Parser(text, shadowed)
    node = parser.expression(0, 0)
    parser.expect("")
    return node


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        if match.lastgroup == "symbol" and match[0][0] in "`\"'":
            raise InputError(f"the quote that starts {brief(match[0])!r} is empty or not closed.")
        yield _Token(str(match.lastgroup), "^" if match[0] == "**" else match[0], match.start())


def _unquote(text: str) -> str:
    def unescape(match: re.Match[str]) -> str:
        if len(match[1]) > 1:
            return chr(int(match[1][1:], 16))
        if match[1] not in _ESCAPED:
            raise InputError(f"{brief(text)} has an unknown escape. Write a backslash twice.")
        return _ESCAPED[match[1]]

    return _ESCAPE.sub(unescape, text[1:-1])


class _Parser:
    """Precedence climbing. `depth` counts the open brackets, signs and powers."""

    def __init__(self, text: str, shadowed: Collection[str]) -> None:
        self.text, self.shadowed = text, shadowed
        self.pending = [_Token("end", "", len(text)), *reversed(list(_tokens(text)))]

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
        place = f"after {before!r}" if before else f"at the start of {brief(self.text)!r}"
        hint = _HINTS.get(token.text, _QUOTE_HINT)
        return InputError(f"unexpected {brief(token.text)!r} {place}. {hint}")

    def expression(self, weakest: int, depth: int) -> Node:
        """Read operands joined by operators that bind more tightly than `weakest`."""
        if depth > MAX_DEPTH:
            raise tree.too_deep()
        node = self.operand(depth)
        while (level := _PRECEDENCE.get(self.ahead, 0)) > weakest:
            operands, operators = [node], []
            while _PRECEDENCE.get(self.ahead) == level:
                operators.append(self.pending.pop().text)
                if level == _POWER:  # the one operator that groups from the right
                    operands.append(self.expression(level - 1, depth + 1))
                else:
                    operands.append(self.expression(level, depth))
            node = tree.chain(operands, operators)
            if level == _COMPARISON and len(operators) > 1:
                raise InputError(f"{brief(node.text)} chains comparisons. Join them with &.")
        return node

    def operand(self, depth: int) -> Node:
        token = self.pending.pop()
        if token.text in _PREFIXES:
            inner = self.expression(_PREFIXES[token.text], depth + 1)
            return tree.branch("unary", token.text + inner.text, [inner], token.text)
        if token.text == "(":
            inner = self.expression(0, depth + 1)
            self.expect(")")
            return tree.branch("parentheses", f"({inner.text})", [inner])
        if token.text == "[":
            return signatures.call("c", self.arguments("]", depth + 1))
        if token.kind == "name" and self.accept("("):
            if token.text == "Q":
                return self.quoted_column()
            signatures.resolve(token.text)  # an unlisted function is named before its arguments
            return signatures.call(token.text, self.arguments(")", depth + 1))
        return self.leaf(token)

    def leaf(self, token: _Token) -> Node:
        if token.kind == "number":
            number = float(token.text.removesuffix("L"))
            return Node("literal", number_label(number), value=number)
        if token.kind == "string":
            string = _unquote(token.text)
            return Node("literal", tree.quote(string, '"'), value=string)
        if token.kind == "quoted":
            return tree.column(_unquote(token.text))
        if token.kind != "name":
            raise self.unexpected(token)
        if token.text in ABBREVIATIONS and token.text not in self.shadowed:
            return Node("literal", token.text, value=ABBREVIATIONS[token.text])
        return _CONSTANTS.get(token.text) or tree.column(token.text)

    def quoted_column(self) -> Node:
        token = self.pending.pop()
        if token.kind != "string" or not self.accept(")"):
            raise InputError('Q() takes the name of one column in quotes, as in Q("CA 19-9").')
        return tree.column(_unquote(token.text))

    def arguments(self, closer: str, depth: int) -> list[signatures.Argument]:
        found: list[signatures.Argument] = []
        while not self.accept(closer):
            if found:
                self.expect(",")
            keyword = None
            if self.pending[-1].kind == "name" and self.pending[-2].text == "=":
                keyword = self.pending.pop().text
                self.pending.pop()
            found.append((keyword, self.expression(0, depth)))
        return found
