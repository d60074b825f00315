"""What is left of a dataset in a result saved with `data=False`: names, levels and counts.

Whatever had an entry for each row is `ABSENT`, which refuses every use. So code that needs the rows
cannot compute a wrong number from what is left.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from rocnreg._data.dataset import Dataset, Group
from rocnreg._data.outcome import consecutive
from rocnreg._errors import RowsNeeded
from rocnreg._formula.columns import take


class Absent:
    def _refuse(self, *given: object, **named: object) -> NoReturn:
        raise RowsNeeded.by("This")

    __array__ = __len__ = __iter__ = __getitem__ = __call__ = __neg__ = __invert__ = _refuse
    __add__ = __sub__ = __mul__ = __truediv__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):  # libraries probe for such names
            raise AttributeError(name)
        self._refuse()


ABSENT: Any = Absent()
_COUNTS = "units", "effective_size", "effective_subjects", "effective_size_in_tails"


def _worth(group: Group) -> tuple[float, ...]:
    return tuple(getattr(group, name) for name in _COUNTS)


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupOutline(Group):
    size: int
    worth: tuple[float, ...] = ()  # its `_COUNTS`, which a posterior's limits need

    @classmethod
    def named(
        cls, name: str, label: str | None, size: int, worth: tuple[float, ...] = ()
    ) -> GroupOutline:
        return cls(name, ABSENT, {}, ABSENT, None, ABSENT, {}, label=label, size=size, worth=worth)

    @classmethod
    def of(cls, group: Group) -> GroupOutline:
        return cls.named(group.name, group.label, len(group), _worth(group))

    def __post_init__(self) -> None:
        vars(self).update(zip(_COUNTS, self.worth, strict=False))

    def __len__(self) -> int:
        return self.size


@dataclass(frozen=True, eq=False, kw_only=True)
class Outline(Dataset):
    """Its `columns` are empty, and tell only each covariate's kind and levels."""

    class_shares: tuple[float, ...]
    design_degrees: int | None
    subject_degrees: int | None = None
    worths: tuple[tuple[float, ...], ...] = ()  # of each group, unless its rows are independent

    @classmethod
    def of(cls, dataset: Dataset) -> Outline:
        if isinstance(dataset, Outline):
            return dataset
        survey, outcome = dataset.survey, dataset.outcome
        by_row = dict.fromkeys(("weights", "units", "sizes", "labels", "replicates"), ABSENT)
        kept = {entry.name: getattr(dataset, entry.name) for entry in fields(Dataset)}
        sizes = [*dataset.totals, *map(len, outcome.parts[len(outcome.classes) :])]
        parts = zip(outcome.parts, consecutive(sizes), strict=True)
        changed = {
            "values": ABSENT,
            "columns": take(dataset.columns, np.empty(0, np.intp)),
            "rows": ABSENT,
            "outcome": outcome.without_rows(
                [replace(c, members=rows, missing=ABSENT) for c, rows in parts]
            ),
            "index": pd.RangeIndex(0),
            "subject_codes": None if dataset.subject_codes is None else ABSENT,
            "subject_labels": None,
            "survey": survey and replace(survey, **by_row),
            "row_weights": ABSENT if dataset.is_weighted else None,
            "is_grouped": False,
            "source": None,
            "source_rows": None,
        }
        return cls(
            **kept | changed,
            class_shares=tuple(dataset.shares),
            design_degrees=dataset.degrees,
            subject_degrees=dataset.complete_degrees,
            worths=() if dataset.exchangeable else tuple(map(_worth, dataset.groups)),
        )

    def __getstate__(self) -> dict[str, object]:
        return vars(self)

    def require_rows(self, what: str) -> None:
        raise RowsNeeded.by(what)

    @cached_property
    def groups(self) -> Sequence[Group]:
        return [
            replace(
                GroupOutline.named(one.name, one.label, len(one), worth or ()),
                covariates={name: self.columns[name] for name in used},
                subjects=self.subject_codes,
                weights=self.row_weights,
            )
            for one, used, worth in zip_longest(self.outcome.classes, self.used_by, self.worths)
        ]

    @property
    def shares(self) -> list[float]:
        return list(self.class_shares)

    @property
    def degrees(self) -> int | None:
        return self.design_degrees

    @property
    def complete_degrees(self) -> int:
        return self.subject_degrees or super().complete_degrees
