"""The strata in which the healthy are modelled apart: the combinations of some columns' values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rocnreg._data.study import Group, Study
from rocnreg._errors import InputError, listing
from rocnreg._formula.columns import Columns, level, values_of
from rocnreg._numerics.arrays import Ints


@dataclass(frozen=True, eq=False)
class Strata:
    """Those that have healthy rows, in the order of their levels."""

    keys: pd.MultiIndex  # the codes, or numbers, of each
    labels: list[str]

    @classmethod
    def of(cls, study: Study) -> Strata:
        columns = study.healthy.covariates
        keys = _keys(columns, list(study.strata)).unique().sort_values()
        return cls(keys, _labels(keys, columns))

    def __len__(self) -> int:
        return len(self.labels)

    def of_group(self, group: Group) -> Ints:
        return self.codes(group.covariates, group.where)

    def units(self, group: Group) -> Ints:
        """How many independent subjects of the group each stratum has."""
        codes = self.of_group(group)
        if group.subjects is not None:
            codes = np.unique(np.c_[codes, group.subjects], axis=0)[:, 0]
        return np.bincount(codes, minlength=len(self))

    def codes(self, columns: Columns, where: str) -> Ints:
        """The stratum of each row."""
        keys = _keys(columns, self.keys.names)
        codes = np.asarray(self.keys.get_indexer(keys), np.intp)
        if count := int((codes < 0).sum()):
            empty = _labels(keys[codes < 0].unique().sort_values(), columns)
            raise InputError(
                f"The {'stratum' if len(empty) == 1 else 'strata'} {listing(empty)} "
                f"{'has' if len(empty) == 1 else 'have'} no healthy subject, so {count} "
                f"row{'s' * (count > 1)} of {where} cannot be compared with any. Merge levels or "
                "drop those rows; a continuous covariate belongs in formula_h."
            )
        return codes


def _keys(columns: Columns, names: list[str]) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([values_of(columns[name]) for name in names], names=names)


def _labels(keys: pd.MultiIndex, columns: Columns) -> list[str]:
    return [
        ", ".join(
            f"{name} = {level(columns[name], code)}"
            for name, code in zip(keys.names, key, strict=True)
        )
        for key in keys
    ]
