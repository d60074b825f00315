"""Three ordered classes: their rows, and the arguments that have an entry for each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set

import numpy as np
import pandas as pd

from rocnreg._data import cells
from rocnreg._data.arguments import choice, listed, shown
from rocnreg._data.groups import codes_of, in_order, plain, read_groups
from rocnreg._data.table import Field, Table
from rocnreg._errors import InputError, listing, suggestion
from rocnreg._numerics.arrays import Flags, Ints

CLASSES = 3


def label_of(value: object) -> str:
    """What results call a class, however its value is stored."""
    return cells.label(plain(value))


def read_order(order: object) -> tuple[object, ...]:
    if not pd.api.types.is_list_like(order) or isinstance(order, Set | Mapping):
        raise TypeError(
            "order must list the three values of the group column, from the healthiest on, such "
            f'as ["none", "mild", "severe"], not {shown(order)}.'
        )
    values = tuple(map(plain, listed(order)))
    if any(pd.api.types.is_list_like(value) or pd.isna(value) for value in values):
        raise InputError(
            f"Each class in order must be one value of the group column, but it is {shown(values)}."
            " To merge classes, recode the column."
        )
    return values


def split_classes(table: Table, field: Field, order: Sequence[object]) -> tuple[Ints, list[Flags]]:
    """Return the positions of the rows that have a class, and flags of each class's among them."""
    found, codes = read_groups(table, field), []
    for value in order:
        if not (matches := codes_of(field, found, value, f"the class {shown(value)}")):
            texts = [one for one in found.values if isinstance(one, str)]
            raise InputError(
                f"The class {shown(value)} in order has no rows: the values of the group column "
                f"{field.name!r} are {listing(in_order(found.values), 10)}."
                f"{suggestion(str(value), texts)}{_if_two(found)}{table.shift_hint()}"
            )
        if matches[0] in codes:
            raise InputError(f"order names the class {shown(value)} twice. List each one once.")
        codes += matches
    others = in_order([value for code, value in enumerate(found.values) if code not in codes])
    if len(found.values) > CLASSES:
        beyond = f": order leaves out {listing(others)}" if others else ""
        raise InputError(
            f"{field.what} has {len(found.values)} classes, but a surface takes three{beyond}. "
            f"Merge neighbouring classes, or keep the rows of three.{table.shift_hint()}"
        )
    if others:
        raise InputError(
            f"order leaves out {listing(others)}, of the group column {field.name!r}. List all "
            f"three classes, from the healthiest on.{_if_two(found)}"
        )
    if len(codes) < CLASSES:
        raise InputError(
            f"A surface needs three classes, but order and the group column {field.name!r} have "
            f"only {listing(order)}.{_if_two(found)}"
        )
    rows = np.flatnonzero(found.codes >= 0)
    kept = found.codes[rows]
    return rows, [kept == code for code in codes]


def _if_two(found: cells.Distinct) -> str:
    return " For two groups, use a pooledROC, cROC or AROC function." * (len(found.values) == 2)


def for_each_class(given: object, name: str) -> list[tuple[str, object]]:
    """From one value for all or a list of three: each class's, after what a message calls it."""
    if not isinstance(given, list | tuple | np.ndarray):
        return [(name, given)] * CLASSES
    if len(given) != CLASSES:
        raise InputError(
            f"{name} must be one for all classes, or a list of three, but it lists {len(given)}."
        )
    return [(f"{name}[{place}]", one) for place, one in enumerate(given)]


def read_group(group: object, keys: Sequence[str]) -> str:
    """A class may be named by its value, whatever the type of that."""
    return choice(label_of(group) if len(keys) == CLASSES else group, "group", keys)
