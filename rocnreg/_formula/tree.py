"""The syntax tree. Each node carries its own text, written as R would print it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from rocnreg._errors import InputError
from rocnreg._formula.guards import MAX_DEPTH

Kind = Literal["column", "dot", "literal", "parentheses", "unary", "chain", "call"]

_PLAIN_NAME = re.compile(r"(?:[^\W\d_]|\.(?=[^\d]))[\w.]*")
_RESERVED = re.compile(
    "if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA|True|False|None"
)
_UNSPACED = frozenset({"/", "^", ":", "%%", "%/%"})
# Operators add levels between one bracket and the next, and the tree is walked recursively.
_MAX_HEIGHT = 2 * MAX_DEPTH + 10


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """One expression.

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
        """This node and all below it, in the order written."""
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending.extend(reversed(node.children))


def too_deep() -> InputError:
    return InputError(f"the formula is nested over {MAX_DEPTH} deep. Simplify it.")


def quote(text: str, mark: str) -> str:
    for plain, escaped in (("\\", "\\\\"), (mark, "\\" + mark), ("\n", "\\n"), ("\t", "\\t")):
        text = text.replace(plain, escaped)
    return mark + text + mark


def column(name: str) -> Node:
    plain = _PLAIN_NAME.fullmatch(name) and not _RESERVED.fullmatch(name)
    return Node("column", name if plain else quote(name, "`"), name, columns=(name,))


def branch(
    kind: Kind, text: str, children: Sequence[Node], name: str = "", tags: Sequence[str] = ()
) -> Node:
    height = 1 + max((child.height for child in children), default=0)
    if height > _MAX_HEIGHT:
        raise too_deep()
    columns = tuple(dict.fromkeys(used for child in children for used in child.columns))
    return Node(kind, text, name, None, tuple(children), tuple(tags), columns, height)


def chain(operands: Sequence[Node], operators: Sequence[str]) -> Node:
    rest = (
        (operator if operator in _UNSPACED else f" {operator} ") + operand.text
        for operator, operand in zip(operators, operands[1:], strict=True)
    )
    return branch("chain", operands[0].text + "".join(rest), operands, tags=operators)
