"""Atoms: values that so many subjects share that no density, and no shift of errors, can hold them.

Ratings, counts and detection limits have them. A marker that is merely rounded has none.
"""

from __future__ import annotations

import numpy as np

from rocnreg._data.study import Group, Study
from rocnreg._errors import InputError
from rocnreg._numerics.arrays import Flags, Floats, as_flags

_FEW_VALUES, _ROWS_PER_VALUE = 7, 3
# The shares from which a value is an atom: anywhere; and at an end, or far above its neighbours.
_ANYWHERE, _APART, _TOWERING = 0.2, 0.05, 5


def have_atoms(markers: Floats, weights: Floats | None = None) -> Flags:
    """Of each marker, as (marker, row), with NaN where missing."""
    order = None if weights is None else np.argsort(markers)
    ascending = np.sort(markers) if order is None else np.take_along_axis(markers, order, 1)
    found = as_flags((ascending[:, 2:] == ascending[:, :-2]).any(axis=1))
    ascending, present = ascending[found], ~np.isnan(ascending[found])
    starts = np.c_[present[:, :1], ascending[:, 1:] > ascending[:, :-1]]
    n, distinct, width = present.sum(axis=1)[:, None], starts.sum(axis=1), markers.shape[1] + 2
    parts = present if order is None or weights is None else weights[order[found]] / weights.mean()
    places = starts.cumsum(axis=1) + width * np.arange(len(starts))[:, None]
    counts = np.bincount(places.ravel(), parts.ravel(), width * len(starts)).reshape(-1, width)
    before, own, after = counts[:, :-2], counts[:, 1:-1], counts[:, 2:]
    if weights is not None:  # one heavy subject is no atom
        own = own * (np.bincount(places.ravel(), None, counts.size).reshape(-1, width)[:, 1:-1] > 2)
    apart = (before * after == 0) | (own >= _TOWERING * (np.maximum(before, after) + 1))
    # Less two standard errors, as a few rounded values coincide by chance.
    heavy = own - 2 * np.sqrt(own) >= n * np.where(apart, _APART, _ANYWHERE)
    few = distinct <= np.minimum(_FEW_VALUES, n[:, 0] / _ROWS_PER_VALUE)
    found[found] = few | heavy.any(axis=1)
    return found


def with_atoms(study: Study) -> Group | None:
    """The first modelled group that has any."""
    return next((g for g in study.modelled if have_atoms(g.marker[None], g.weights)[0]), None)


def refuse_atoms(study: Study) -> None:
    """For a method that needs a density. A constant marker has a message of its own."""
    if (group := with_atoms(study)) is None or not np.ptp(group.marker):
        return
    values, counts = np.unique(group.marker, return_counts=True)
    if study.order:
        other = "surface_sp" if study.covariates else "surface_emp or surface_BB"
    elif study.covariates:
        other = "AROC_sp" if study.models == 1 else "cROC_sp"
    else:
        other = "pooledROC_emp or pooledROC_BB"
    raise InputError(
        f"In {group.where}, {counts.max() / len(group):.0%} of the marker {study.marker!r} is the "
        f"one value {values[counts.argmax()]:g}, of {len(values)} distinct ones. This method needs "
        "a continuous marker, and would give wrong rates for ratings, counts or a detection limit. "
        f"Use {other}."
    )
