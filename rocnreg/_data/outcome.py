"""The outcome: which class each row belongs to. Also the columns and arguments that tell it."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._data import cells, text
from rocnreg._data.arguments import choice, is_number, listed, shown
from rocnreg._data.precision import widened
from rocnreg._data.table import Field, Table
from rocnreg._errors import InputError, listing, suggestion, warn
from rocnreg._formula.columns import label_order

CLASSES = 3


@dataclass(frozen=True, eq=False)
class Class:
    """The healthy, the diseased, or one of three ordered classes."""

    name: str
    label: str | None  # with three classes, its value in the group column
    members: slice  # its rows in the dataset
    missing: Flags  # for each of its rows in the data, whether a missing value dropped it
    grouped_missing: int | None = None  # how many subjects that is, if the rows have counts

    def __len__(self) -> int:
        return int(self.members.stop - self.members.start)


@dataclass(frozen=True, eq=False)
class Outcome:
    """Classes that the group column labels, from the healthiest on.

    A resampling scheme draws weights for all the rows, and a model is fitted to one class.
    `class_weights` is the only link between them. An outcome that takes time overrides it, and has
    rows beyond its classes.
    """

    column: str
    classes: Sequence[Class]
    tag_h: object = None
    order: tuple[object, ...] = ()  # the values of three classes, as the user gave them
    ungrouped: int = 0  # rows with no value in the column
    untagged: int = 0  # rows whose value is neither `tag_h` nor in `tag_d`

    def __len__(self) -> int:
        return int(self.parts[-1].members.stop)

    @property
    def parts(self) -> Sequence[Class]:
        """The classes, and after them any kinds of row that are in none."""
        return self.classes

    @property
    def classified(self) -> slice:
        return slice(0, self.classes[-1].members.stop)

    @property
    def is_censored(self) -> bool:
        """Whether some rows are in no class. All are then resampled together."""
        return len(self) > int(self.classified.stop)

    @property
    def has_barred(self) -> bool:
        """Whether a competing event bars some from both classes, which Bayes' rule forgets."""
        return False

    @property
    def scaled_together(self) -> list[slice]:
        """The rows whose sampling weights must keep their ratios."""
        return [slice(0, len(self))] if self.is_censored else [c.members for c in self.classes]

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,)

    @property
    def label(self) -> str:
        """What sets it apart from another outcome of the same columns."""
        return ""

    def own_weights(self, sampling: Floats | None) -> Floats | None:
        """Return the rows' weights in the data themselves, given their sampling weights."""
        return sampling

    def class_weights(self, weights: Floats) -> list[Floats]:
        """Return the weights of each class's members in some draws. The rows are the last axis."""
        return [weights[..., class_.members] for class_ in self.classes]

    def with_estimation(self, influences: Floats) -> Floats:
        """Add to influences, as (row, estimate), those that the rows have on the weights."""
        return influences

    def restricted(self, parts: Sequence[Class], rows: Ints) -> Self:
        return replace(self, classes=parts)

    def without_rows(self, parts: Sequence[Class]) -> Self:
        return replace(self, classes=parts)


def class_weights(outcomes: Sequence[Outcome], weights: Floats) -> list[Floats]:
    """Return the weights of every class of several datasets, whose rows stand one after another."""
    parts = zip(outcomes, consecutive([len(outcome) for outcome in outcomes]), strict=True)
    return [part for outcome, rows in parts for part in outcome.class_weights(weights[..., rows])]


def consecutive(sizes: Sequence[int]) -> list[slice]:
    """Return the slices that cut a sequence into parts of these sizes."""
    return list(
        itertools.starmap(slice, itertools.pairwise(itertools.accumulate(sizes, initial=0)))
    )


def read_groups(table: Table, field: Field) -> cells.Distinct:
    """Read the group column, which must have values."""
    if not len(table):
        raise InputError(f"{table.argument} has no rows.")
    groups = cells.distinct(field)
    if not groups.values:
        raise InputError(f"{field.what} is missing in every row.{table.shift_hint()}")
    if field.name in groups.values and len(groups.values) > 2:
        raise InputError(
            f"{field.what} holds its own name, so the header seems to be repeated among the "
            "rows. Drop those rows, and convert the numeric columns with pd.to_numeric."
        )
    labels = cells.checked_labels(field, groups)
    if len(set(labels)) == len(labels) or not any(isinstance(v, str) for v in groups.values):
        return groups
    # A spreadsheet column may hold both 1 and "1".
    position = {name: code for code, name in enumerate(dict.fromkeys(labels))}
    return cells.Distinct(groups.spread([position[name] for name in labels], -1), list(position))


@dataclass(frozen=True)
class Tags:
    """The values of the group column that mark the two groups: `tag_h` and `tag_d`.

    With `merges` and no `tag_d`, several other values all count as diseased, with a warning.
    """

    healthy: object
    diseased: object = None
    merges: bool = False


def split_groups(table: Table, field: Field, tags: Tags) -> tuple[Ints, list[Flags], int]:
    """Return the rows of the two groups, flags of each group's among them, and a count.

    The count is of the rows whose value is neither `tag_h` nor in `tag_d`.
    """
    groups = read_groups(table, field)
    healthy = _healthy_code(table, field, groups, tags.healthy)
    if tags.diseased is None:
        _require_one_other(table, field, groups, healthy, tags)
        rows = np.flatnonzero(groups.codes >= 0)
    else:
        diseased = _diseased_codes(table, field, groups, healthy, tags.diseased)
        rows = np.flatnonzero(np.isin(groups.codes, [healthy, *diseased]))
    flags = groups.codes == healthy
    flags = flags if len(rows) == len(flags) else flags[rows]
    return rows, [flags, ~flags], int((groups.codes >= 0).sum()) - len(rows)


def _healthy_code(table: Table, field: Field, groups: cells.Distinct, tag_h: object) -> int:
    tag = as_python_scalar(tag_h)
    if pd.api.types.is_list_like(tag) or pd.isna(tag):
        raise TypeError(
            f"tag_h must be the one value of the group column {field.name!r} that marks the "
            f"healthy, not {shown(tag_h)}. Its values are "
            f"{listing(sorted_values(groups.values), 10)}.{three_class_hint(groups)}"
        )
    return _tag_code(table, field, groups, tag, "tag_h")


def _diseased_codes(
    table: Table, field: Field, groups: cells.Distinct, healthy: int, tag_d: object
) -> list[int]:
    tags = list(map(as_python_scalar, listed(tag_d)))
    if not tags or any(pd.api.types.is_list_like(tag) or pd.isna(tag) for tag in tags):
        raise InputError(
            f"tag_d must be a value of the group column {field.name!r}, or a list of some, not "
            f"{shown(tag_d)}. Its values are {listing(sorted_values(groups.values), 10)}."
        )
    codes = [_tag_code(table, field, groups, tag, "tag_d") for tag in tags]
    if healthy in codes:
        raise InputError(f"{shown(groups.values[healthy])} cannot be both tag_h and in tag_d.")
    return codes


def _tag_code(table: Table, field: Field, groups: cells.Distinct, tag: object, name: str) -> int:
    if not (matches := matching_codes(field, groups, tag, f"{name}={shown(tag)}")):
        texts = [value for value in groups.values if isinstance(value, str)]
        raise InputError(
            f"{name}={shown(tag)} is not among the values of the group column {field.name!r}, "
            f"which are {listing(sorted_values(groups.values), 10)}"
            f"{', so the healthy group is empty' * (name == 'tag_h')}."
            f"{suggestion(str(tag), texts)}{table.shift_hint()}"
        )
    return matches[0]


def _require_one_other(
    table: Table, field: Field, groups: cells.Distinct, healthy: int, tags: Tags
) -> None:
    others = sorted_values(groups.values[:healthy] + groups.values[healthy + 1 :])
    tag = shown(tags.healthy)
    if not others:
        raise InputError(
            f"The diseased group is empty: every value of the group column {field.name!r} is "
            f"tag_h={tag}. The data must hold both groups."
        )
    if len(others) == 1:
        return
    problem = f"{field.what} has {len(groups.values)} values"
    if not tags.merges:
        raise InputError(
            f"{problem}: besides tag_h={tag} there are {listing(others, 10)}. Say who is diseased "
            f"with tag_d=, a value or a list; other rows are then dropped."
            f"{three_class_hint(groups)}{table.shift_hint()}"
        )
    warn(
        f"{problem}. All but tag_h={tag} are taken as diseased: "
        f"{listing(others, 10)}.{three_class_hint(groups)}{table.shift_hint()}{table.units_hint()}"
    )


def three_class_hint(groups: cells.Distinct) -> str:
    """Return advice to use a surface function, if the group column has three values."""
    advice = " For three ordered classes, use surface_emp or another surface function."
    return advice * (len(groups.values) == 3)


def read_order(order: object) -> tuple[object, ...]:
    if not pd.api.types.is_list_like(order) or isinstance(order, Set | Mapping):
        raise TypeError(
            "order must list the three values of the group column, from the healthiest on, such "
            f'as ["none", "mild", "severe"], not {shown(order)}.'
        )
    values = tuple(map(as_python_scalar, listed(order)))
    if any(pd.api.types.is_list_like(value) or pd.isna(value) for value in values):
        raise InputError(
            f"Each class in order must be one value of the group column, but it is {shown(values)}."
            " To merge classes, recode the column."
        )
    return values


def split_classes(table: Table, field: Field, order: Sequence[object]) -> tuple[Ints, list[Flags]]:
    """Return the positions of the rows that have a class, and flags of each class's among them."""
    groups, codes = read_groups(table, field), []
    for value in order:
        if not (matches := matching_codes(field, groups, value, f"the class {shown(value)}")):
            texts = [name for name in groups.values if isinstance(name, str)]
            raise InputError(
                f"The class {shown(value)} in order has no rows: the values of the group column "
                f"{field.name!r} are {listing(sorted_values(groups.values), 10)}."
                f"{suggestion(str(value), texts)}{_two_group_hint(groups)}{table.shift_hint()}"
            )
        if matches[0] in codes:
            raise InputError(f"order names the class {shown(value)} twice. List each one once.")
        codes += matches
    others = sorted_values([value for code, value in enumerate(groups.values) if code not in codes])
    if len(groups.values) > CLASSES:
        beyond = f": order leaves out {listing(others)}" if others else ""
        raise InputError(
            f"{field.what} has {len(groups.values)} classes, but a surface takes three{beyond}. "
            f"Merge neighbouring classes, or keep the rows of three.{table.shift_hint()}"
        )
    if others:
        raise InputError(
            f"order leaves out {listing(others)}, of the group column {field.name!r}. List all "
            f"three classes, from the healthiest on.{_two_group_hint(groups)}"
        )
    if len(codes) < CLASSES:
        raise InputError(
            f"A surface needs three classes, but order and the group column {field.name!r} have "
            f"only {listing(order)}.{_two_group_hint(groups)}"
        )
    rows = np.flatnonzero(groups.codes >= 0)
    kept = groups.codes[rows]
    return rows, [kept == code for code in codes]


def _two_group_hint(groups: cells.Distinct) -> str:
    return " For two groups, use a pooledROC, cROC or AROC function." * (len(groups.values) == 2)


def for_each_class(given: object, name: str) -> list[tuple[str, object]]:
    """Expand one value, or a list of three, to a (name for messages, value) for each class."""
    if not isinstance(given, list | tuple | np.ndarray):
        return [(name, given)] * CLASSES
    if len(given) != CLASSES:
        raise InputError(
            f"{name} must be one for all classes, or a list of three, but it lists {len(given)}."
        )
    return [(f"{name}[{place}]", value) for place, value in enumerate(given)]


def read_group(group: object, keys: Sequence[str]) -> str:
    """Check the argument `group` of a method: "h" or "d", or the value of one of three classes."""
    return choice(label_of(group) if len(keys) == CLASSES else group, "group", keys)


def matching_codes(field: Field, groups: cells.Distinct, tag: object, what: str) -> list[int]:
    """Return a list of the one code that a value names. It is empty if there is none."""
    codes = range(len(groups.values))
    matches = [code for code in codes if groups.values[code] == tag]
    if not matches:
        name = cells.label(tag)
        matches = [code for code in codes if cells.label(groups.values[code]) == name]
    if (number := as_number(tag)) is not None:
        # R coerces, so "0", 0 and FALSE all name the same group.
        alike = [code for code in codes if as_number(groups.values[code]) == number]
        matches = alike or matches
    if len(matches) > 1:
        raise InputError(
            f"{field.what} spells {what} in several ways: "
            f"{listing(groups.values[code] for code in matches)}. Spell them alike."
        )
    return matches


def label_of(value: object) -> str:
    """Return the label of a class, which is the same however its value is stored."""
    return cells.label(as_python_scalar(value))


def as_python_scalar(tag: object) -> object:
    """Convert a NumPy scalar to Python's own type, and return anything else as it is."""
    tag = widened(tag)
    return tag.item() if isinstance(tag, np.generic) else tag


def as_number(value: object) -> object:
    """Coerce a value to a number as R does, where "1" and "TRUE" are 1; or return None."""
    if isinstance(value, str):
        truth = {"false": 0, "true": 1}.get(value.strip().casefold())
        return text.parse_number(value) if truth is None else truth
    return value if isinstance(value, bool) or is_number(value) else None


def sorted_values(values: list[object]) -> list[object]:
    return sorted(values, key=lambda v: (0, v) if is_number(v) else (1, label_order(str(v))))


def number_subjects(field: Field) -> tuple[Ints, pd.Index]:
    """Return a code per row and the id of each code. Ids are sorted, so row order is immaterial."""
    if field.series.dtype.kind in "iumM":
        codes, ids = pd.factorize(field.series, sort=True)
        labels = pd.Index(ids.tolist())
    else:
        groups = cells.distinct(field)
        values = groups.values
        if not all(is_number(value) for value in values):
            values = cells.checked_labels(field, groups)
        labels = pd.Index(sorted(set(values)))
        codes = groups.spread(labels.get_indexer(values).tolist(), -1)
    if (codes < 0).any():
        raise InputError(
            f"{field.what} is missing in {(codes < 0).sum()} of the rows to be used (labelled "
            f"{listing(field.series.index[codes < 0])}). Give each its subject's id, or drop it."
        )
    return codes, labels
