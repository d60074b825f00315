"""What it costs to mistake one of three classes for another, and how often each occurs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from rocnreg._data import arguments
from rocnreg._data.classes import CLASSES, label_of
from rocnreg._data.study import Study
from rocnreg._errors import InputError, listing
from rocnreg._numerics.arrays import Floats, as_floats

_ROUNDED = 0.0151  # of a sum of three shares with two decimals each


def read_losses(costs: object, prevalence: object, study: Study) -> Floats | None:
    """The cost of each (true, assigned) class times its prevalence; None if neither is given."""
    if costs is None and prevalence is None:
        return None
    return _read_prevalence(prevalence, study)[:, None] * _read_costs(costs, study)


def _read_costs(given: object, study: Study) -> Floats:
    if given is None:
        return 1 - np.eye(CLASSES)
    costs = arguments.array(given, "costs")
    if costs.shape != (CLASSES, CLASSES) or not np.isfinite(costs).all():
        raise InputError(
            "costs must be 3 x 3 finite numbers, with a row for each true class in order and a "
            f"column for each assigned one, not {arguments.shown(costs.tolist())}."
        )
    if isinstance(given, pd.DataFrame):
        costs = costs[np.ix_(*(_places(labels, "costs", study) for labels in given.axes))]
    if len(wrong := np.flatnonzero(costs.min(axis=1) < costs.diagonal())):
        raise InputError(
            f"In costs, a mistake about {study.groups[wrong[0]].where} costs less than the right "
            "answer. Each row's least entry must be on the diagonal; for gains, change the signs."
        )
    if not np.diff(costs).any():
        raise InputError("In costs, every answer costs the same, so no cut-off beats another.")
    return costs


def _read_prevalence(given: object, study: Study) -> Floats:
    if given is None:
        return np.full(CLASSES, 1 / CLASSES)
    if isinstance(given, str):
        if given != "sample":
            raise TypeError(f'prevalence must be three shares or "sample", not {given!r}.')
        return np.array(study.shares)
    shares = arguments.vector(
        list(given.values()) if isinstance(given, Mapping) else given, "prevalence"
    )
    if len(shares) != CLASSES or shares.min() <= 0 or abs(shares.sum() - 1) > _ROUNDED:
        raise InputError(
            "prevalence must be three positive shares that sum to 1, one for each class in order, "
            f"not {listing(shares)}."
        )
    if isinstance(given, Mapping | pd.Series):
        shares = shares[_places(given.keys(), "prevalence", study)]
    return as_floats(shares / shares.sum())


def _places(labels: Iterable[object], name: str, study: Study) -> list[int]:
    """Of the classes among the labels. pandas' default labels are mere positions."""
    given, wanted = list(map(label_of, labels)), [group.key for group in study.groups]
    named = sorted(given) == sorted(wanted)
    if isinstance(labels, pd.RangeIndex) and labels.equals(pd.RangeIndex(CLASSES)):
        if named and given != wanted:
            raise InputError(
                f"The labels 0, 1, 2 of {name} may be its positions, or the classes, which order "
                "lists otherwise. Pass it as a list, in the sequence of order."
            )
        return list(range(CLASSES))
    if not named:
        raise InputError(
            f"{name} is labelled {listing(labels)}, but the classes are {listing(study.order)}. "
            "Label it with those, or pass it as a list."
        )
    return [given.index(label) for label in wanted]
