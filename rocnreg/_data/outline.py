"""What is left of a dataset in a result saved with `data=False`: names, levels and counts.

Whatever had an entry for each row is `ABSENT`, which refuses every use. So code that needs the rows
cannot compute a wrong number from what is left.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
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


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupOutline(Group):
    size: int

    @classmethod
    def named(cls, name: str, label: str | None, size: int) -> GroupOutline:
        return cls(name, ABSENT, {}, ABSENT, None, ABSENT, {}, label=label, size=size)

    def __len__(self) -> int:
        return self.size


@dataclass(frozen=True, eq=False, kw_only=True)
class Outline(Dataset):
    """Its `columns` are empty, and tell only each covariate's kind and levels."""

    class_shares: tuple[float, ...]
    design_degrees: int | None
    subject_degrees: int | None = None

    @classmethod
    def of(cls, dataset: Dataset) -> Outline:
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
        )

    def __getstate__(self) -> dict[str, object]:
        return vars(self)

    def require_rows(self, what: str) -> None:
        raise RowsNeeded.by(what)

    @cached_property
    def groups(self) -> Sequence[Group]:
        return [
            replace(
                GroupOutline.named(one.name, one.label, len(one)),
                covariates={name: self.columns[name] for name in used},
                subjects=self.subject_codes,
                weights=self.row_weights,
            )
            for one, used in zip(self.outcome.classes, self.used_by, strict=True)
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
