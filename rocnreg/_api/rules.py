"""From the arguments of a threshold function to its rule."""

from __future__ import annotations

import numpy as np

from rocnreg._api.call import Call
from rocnreg._errors import InputError
from rocnreg._inputs import arguments
from rocnreg._inputs.cutoffs import read_cutoffs
from rocnreg._measures import optimum
from rocnreg._measures.optimum import Score
from rocnreg._measures.thresholds import Optimum, Target, padded_grid
from rocnreg._numerics.arrays import Floats
from rocnreg._results.fit import AdjustedFit, ConditionalFit, Fit
from rocnreg._results.resampled import PooledBootstrapFit, PooledEmpiricalFit

TITLES = {
    "FPF": "Thresholds for a target false positive fraction",
    "TPF": "Thresholds for a target true positive fraction",
    "YI": "Thresholds that maximise Youden's index",
    "closest": "Thresholds closest to the ROC plot's top left corner",
    "equal": "Thresholds with equal sensitivity and specificity",
}
_USERS = {
    "FPF": ("FPF",),
    "TPF": ("TPF",),
    "grid": ("YI", "closest", "equal"),
    "cost_ratio": ("YI",),
    "prevalence": ("YI",),
}
_OURS = "grid", "cost_ratio", "prevalence"
_GRID_POINTS = 500


def read_rule(call: Call, criterion: str, fit: Fit) -> Target | Optimum:
    given = call.given
    for name, criteria in _USERS.items():
        if given[name] is not None and criterion not in criteria:
            wanted = " or ".join(f'"{word}"' for word in criteria)
            raise InputError(f'{name} goes with criterion={wanted}, not with "{criterion}".')
    if criterion in ("FPF", "TPF"):
        if given[criterion] is None:
            raise InputError(
                f'criterion="{criterion}" needs a target, such as {criterion}='
                f'{0.1 if criterion == "FPF" else 0.9}. For an optimum, pass criterion="YI".'
            )
        return Target(criterion, arguments.fractions(given[criterion], criterion))
    # Only R's own call keeps R's search. Every other one is ours, and exact unless given a grid.
    ours = criterion != "YI" or any(given[name] is not None for name in _OURS)
    if ours or fit._analysis.settles_ties():
        return Optimum(_score(call, criterion, fit), _grid(given["grid"], fit))
    return Optimum(_score(call, criterion, fit), _grid_in_r(fit), as_in_r=True)


def _score(call: Call, criterion: str, fit: Fit) -> Score:
    if criterion != "YI":
        return Score(optimum.CLOSEST if criterion == "closest" else optimum.EQUAL)
    cost = arguments.optional(arguments.positive, call.given["cost_ratio"], "cost_ratio")
    share = arguments.optional(arguments.fraction, call.given["prevalence"], "prevalence")
    if cost is None and share is None:
        return Score(optimum.ABSOLUTE if isinstance(fit, ConditionalFit) else optimum.YOUDEN)
    cost, share = cost or 1.0, share or 0.5
    weight = (1 - share) / (cost * share)
    return Score(optimum.YOUDEN) if weight == 1 else Score(optimum.WEIGHTED, weight)


def _grid(grid: object, fit: Fit) -> Floats | None:
    """Ascending and oriented; None for the exact optimum."""
    if grid is None or isinstance(grid, str):
        arguments.choice("exact" if grid is None else grid, "grid", ("exact",))
        return None
    if isinstance(fit, AdjustedFit):
        return np.unique(arguments.fractions(grid, "grid (false positive fractions, for AROC)"))
    return np.unique(fit._analysis.sign * read_cutoffs(grid, "grid", fit._analysis.study))


def _grid_in_r(fit: Fit) -> Floats | None:
    if isinstance(fit, AdjustedFit):
        return np.linspace(0, 1, _GRID_POINTS)
    if isinstance(fit, PooledEmpiricalFit | PooledBootstrapFit):
        return None
    markers = fit._analysis.markers()
    return padded_grid(np.concatenate(markers), max(_GRID_POINTS, *map(len, markers)))
