"""The outcome: which class each row belongs to, as the group column says, and with what weight."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._data import cells, text
from rocnreg._data.arguments import choice, is_number, listed, shown
from rocnreg._data.precision import widened
from rocnreg._data.table import Field, Table
from rocnreg._errors import InputError, listing, suggestion, warn
from rocnreg._formula.columns import label_order


@dataclass(frozen=True, eq=False)
class Class:
    """The healthy, the diseased, or one of three ordered classes."""

    name: str
    label: str | None  # of one of three classes: its value of the group column
    members: slice  # among the rows of the dataset
    missing: Flags  # for each of its rows in the data, whether a missing value dropped it


@dataclass(frozen=True, eq=False)
class Outcome:
    """Classes that the group column labels, from the healthiest on.

    Resamplers weigh all the rows together and models take one class each, so this is the only
    link between them. An outcome that must be estimated, such as a censored time, needs only
    another `class_weights`.
    """

    column: str
    classes: Sequence[Class]
    tag_h: object = None
    order: tuple[object, ...] = ()  # the values of three classes, as the user gave them
    ungrouped: int = 0  # rows with no value in the column
    untagged: int = 0  # rows whose value is neither `tag_h` nor in `tag_d`

    def __len__(self) -> int:
        return int(self.classes[-1].members.stop)

    def class_weights(self, weights: Floats) -> list[Floats]:
        """Return the weights of each class's members. The rows are on the last axis."""
        return [weights[..., one.members] for one in self.classes]


def consecutive(sizes: Sequence[int]) -> list[slice]:
    """Return the slices that cut a sequence into parts of these sizes."""
    ends = np.cumsum(sizes).tolist()
    return [slice(end - size, end) for size, end in zip(sizes, ends, strict=True)]


def class_weights(outcomes: Sequence[Outcome], weights: Floats) -> list[Floats]:
    """Return the weights of every class of several datasets, whose rows stand one after another."""
    parts = zip(outcomes, consecutive([len(outcome) for outcome in outcomes]), strict=True)
    return [own for outcome, rows in parts for own in outcome.class_weights(weights[..., rows])]


@dataclass(frozen=True)
class Tags:
    """The arguments `tag_h` and `tag_d`. With `merges`, all but the healthy may be the diseased."""

    healthy: object
    diseased: object = None
    merges: bool = False


def read_groups(table: Table, field: Field) -> cells.Distinct:
    """Read the group column, which must have values."""
    if not len(table):
        raise InputError(f"{table.argument} has no rows.")
    found = cells.distinct(field)
    if not found.values:
        raise InputError(f"{field.what} is missing in every row.{table.shift_hint()}")
    if field.name in found.values and len(found.values) > 2:
        raise InputError(
            f"{field.what} holds its own name, so the header seems to be repeated among the "
            "rows. Drop those rows, and convert the numeric columns with pd.to_numeric."
        )
    labels = cells.checked_labels(field, found)
    if len(set(labels)) == len(labels) or not any(isinstance(v, str) for v in found.values):
        return found
    # A spreadsheet column may hold both 1 and "1".
    position = {name: code for code, name in enumerate(dict.fromkeys(labels))}
    return cells.Distinct(found.spread([position[name] for name in labels], -1), list(position))


def split(table: Table, field: Field, tags: Tags) -> tuple[Ints, list[Flags], int]:
    """The groups' rows, flags of each group's among them, and how many rows `tag_d` left out."""
    found = read_groups(table, field)
    healthy = _healthy_code(table, field, found, tags.healthy)
    if tags.diseased is None:
        _require_one_other(table, field, found, healthy, tags)
        rows = np.flatnonzero(found.codes >= 0)
    else:
        diseased = _diseased_codes(table, field, found, healthy, tags.diseased)
        rows = np.flatnonzero(np.isin(found.codes, [healthy, *diseased]))
    flags = found.codes == healthy
    flags = flags if len(rows) == len(flags) else flags[rows]
    return rows, [flags, ~flags], int((found.codes >= 0).sum()) - len(rows)


def _require_one_other(
    table: Table, field: Field, found: cells.Distinct, healthy: int, tags: Tags
) -> None:
    others, tag = (
        in_order(found.values[:healthy] + found.values[healthy + 1 :]),
        shown(tags.healthy),
    )
    if not others:
        raise InputError(
            f"The diseased group is empty: every value of the group column {field.name!r} is "
            f"tag_h={tag}. The data must hold both groups."
        )
    if len(others) == 1:
        return
    problem = f"{field.what} has {len(found.values)} values"
    if not tags.merges:
        raise InputError(
            f"{problem}: besides tag_h={tag} there are {listing(others, 10)}. Say who is diseased "
            f"with tag_d=, a value or a list; other rows are then dropped.{if_three(found)}"
            + table.shift_hint()
        )
    warn(
        f"{problem}. All but tag_h={tag} are taken as diseased: "
        f"{listing(others, 10)}.{if_three(found)}{table.shift_hint()}{table.units_hint()}"
    )


def _diseased_codes(
    table: Table, field: Field, found: cells.Distinct, healthy: int, tag_d: object
) -> list[int]:
    tags = list(map(plain, listed(tag_d)))
    if not tags or any(pd.api.types.is_list_like(tag) or pd.isna(tag) for tag in tags):
        raise InputError(
            f"tag_d must be a value of the group column {field.name!r}, or a list of some, not "
            f"{shown(tag_d)}. Its values are {listing(in_order(found.values), 10)}."
        )
    codes = [_code_of(table, field, found, tag, "tag_d") for tag in tags]
    if healthy in codes:
        raise InputError(f"{shown(found.values[healthy])} cannot be both tag_h and in tag_d.")
    return codes


def if_three(found: cells.Distinct) -> str:
    """What a function of two groups adds to its message."""
    advice = " For three ordered classes, use surface_emp or another surface function."
    return advice * (len(found.values) == 3)


def number_subjects(field: Field) -> tuple[Ints, pd.Index]:
    """Return a code per row and the id of each code. Ids are sorted, so row order is immaterial."""
    if field.series.dtype.kind in "iumM":
        codes, ids = pd.factorize(field.series, sort=True)
        labels = pd.Index(ids.tolist())
    else:
        found = cells.distinct(field)
        values = found.values
        if not all(is_number(value) for value in values):
            values = cells.checked_labels(field, found)
        labels = pd.Index(sorted(set(values)))
        codes = found.spread(labels.get_indexer(values).tolist(), -1)
    if (codes < 0).any():
        raise InputError(
            f"{field.what} is missing in {(codes < 0).sum()} of the rows to be used (labelled "
            f"{listing(field.series.index[codes < 0])}). Give each its subject's id, or drop it."
        )
    return codes, labels


def _healthy_code(table: Table, field: Field, found: cells.Distinct, tag_h: object) -> int:
    tag = plain(tag_h)
    if pd.api.types.is_list_like(tag) or pd.isna(tag):
        raise TypeError(
            f"tag_h must be the one value of the group column {field.name!r} that marks the "
            f"healthy, not {shown(tag_h)}. Its values are {listing(in_order(found.values), 10)}."
            + if_three(found)
        )
    return _code_of(table, field, found, tag, "tag_h")


def _code_of(table: Table, field: Field, found: cells.Distinct, tag: object, name: str) -> int:
    if not (matches := codes_of(field, found, tag, f"{name}={shown(tag)}")):
        texts = [value for value in found.values if isinstance(value, str)]
        raise InputError(
            f"{name}={shown(tag)} is not among the values of the group column {field.name!r}, "
            f"which are {listing(in_order(found.values), 10)}"
            f"{', so the healthy group is empty' * (name == 'tag_h')}."
            f"{suggestion(str(tag), texts)}{table.shift_hint()}"
        )
    return matches[0]


def plain(tag: object) -> object:
    """A NumPy scalar as Python's own."""
    tag = widened(tag)
    return tag.item() if isinstance(tag, np.generic) else tag


def codes_of(field: Field, found: cells.Distinct, tag: object, what: str) -> list[int]:
    """That of the one group which a value names, or none."""
    codes = range(len(found.values))
    matches = [code for code in codes if found.values[code] == tag]
    if not matches:
        name = cells.label(tag)
        matches = [code for code in codes if cells.label(found.values[code]) == name]
    if (number := as_number(tag)) is not None:
        # R coerces, so "0", 0 and FALSE all name the same group.
        alike = [code for code in codes if as_number(found.values[code]) == number]
        matches = alike or matches
    if len(matches) > 1:
        raise InputError(
            f"{field.what} spells {what} in several ways: "
            f"{listing(found.values[code] for code in matches)}. Spell them alike."
        )
    return matches


def as_number(value: object) -> object:
    """As R coerces it: "1" and "TRUE" are 1. None if it is no number."""
    if isinstance(value, str):
        truth = {"false": 0, "true": 1}.get(value.strip().casefold())
        return text.parse_number(value) if truth is None else truth
    return value if isinstance(value, bool) or is_number(value) else None


def in_order(values: list[object]) -> list[object]:
    return sorted(values, key=lambda v: (0, v) if is_number(v) else (1, label_order(str(v))))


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
