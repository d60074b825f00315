"""Warnings that a fit's areas mislead, though they are defined and agree with ROCnReg's.

They concern ties, a coarse grid, a reversed marker, classes out of order, intervals of no width
and counts given as weights.
Unlike the checks of a model, `check=False` does not turn them off.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rocnreg._analysis.analysis import AnyAnalysis, Curves, in_chunks
from rocnreg._analysis.curve_kinds import has_ties
from rocnreg._analysis.warnings import warn_of_zero_width
from rocnreg._arrays import Floats
from rocnreg._data.dataset import Dataset
from rocnreg._diagnostics.residuals import MAX_ROWS_QUICK, group_residuals
from rocnreg._diagnostics.sensitivity import (
    AREA_NAMES,
    MIDPOINTS,
    NEGLIGIBLE_AREA,
    describe_row,
    effective_sizes,
    judged_rows,
)
from rocnreg._errors import at_rows, listing, warn
from rocnreg._formula.columns import values_of
from rocnreg._metrics import accuracy
from rocnreg._metrics.delong import Components, Tally
from rocnreg._metrics.fitted import NO_COVARIATES, FittedClasses, Rows, Values
from rocnreg._metrics.placements import FittedAdjusted, Ties
from rocnreg._metrics.summaries import Request
from rocnreg._metrics.volumes import volume_and_areas
from rocnreg._models.distributions import points

_BELOW_CHANCE = 0.5 - 1e-9  # rounding must not make a useless marker look reversed
_MAX_GRID_ROWS = 16

_GIVEN_ORDER, *_OTHER_ORDERS = itertools.permutations(range(3))
_MIN_GAIN, _MIN_GAIN_IN_ERRORS = 0.02, 2.5  # of volume, for another order to be better
_VARIANCE_FLOOR = 1 / 3  # over n squared, since a few subjects can lie wholly apart by chance
_MOST_CELLS = 10_000  # of what may be a table of counts


def warn_of_misleading_areas(curves: Curves[AnyAnalysis]) -> None:
    if curves.analysis.dataset.order:
        _warn_of_better_order(curves)
    elif not curves.analysis.dataset.orientation.is_two_sided:
        _warn_of_coarse_grid(curves.analysis, curves.rows)
        if not _warn_if_reversed(curves.auc):
            warn_if_below_diagonal(curves)
    if curves.analysis.keeps_percentiles:
        warn_of_zero_width(curves.areas)


# Ties, and the grid


def warn_of_tie_rule(analysis: AnyAnalysis, rows: Rows) -> None:
    """Warn if one of ROCnReg's rules for ties biases an area at these rows."""
    request, ties, dataset = analysis.request, analysis.ties, analysis.dataset
    if ties == "diagonal" or dataset.order or not analysis.point_fit.healthy.has_steps:
        return
    if dataset.orientation.is_two_sided:
        if has_ties(dataset, analysis.point_fit):
            warn(
                "Ties between the groups count as failures, as in nsROC, which lowers the area. "
                'Pass ties="diagonal" to share each out evenly.'
            )
        return
    if ties == "half":
        _warn_if_limit_cuts_ties(analysis)
        return
    areas = _areas_by_tie_rule(analysis, rows)
    if areas and (difference := _first_difference(request, areas(ties), areas("half"))):
        what, change = difference
        warn(
            f"Ties between the groups count as {'successes' if ties == 'success' else 'failures'}, "
            f"as in ROCnReg, and {'raise' if change > 0 else 'lower'} {what} by "
            f"{'up to ' if len(rows) > 1 else ''}{abs(change):.3f}. "
            'Pass ties="diagonal" to share each out evenly.'
        )


def _areas_by_tie_rule(analysis: AnyAnalysis, rows: Rows) -> Callable[[Ties], Values] | None:
    """Return a function for the areas under any rule, if the fit's rule is ROCnReg's for it."""
    request = analysis.request
    fitted: Any = analysis.point_fit
    if analysis.ties == "success" and isinstance(fitted, FittedAdjusted):
        return lambda ties: accuracy.from_placements(request, fitted.with_ties(ties), rows)
    if analysis.ties == "success" and analysis.bayesian:
        return lambda ties: accuracy.from_weights(request, fitted, rows, ties=ties)
    if analysis.ties == "failure" and isinstance(fitted, FittedClasses):
        tied = in_chunks(accuracy.tied_share, fitted, rows, 101)["tied"].ravel()
        if tied.any():
            most_tied = rows[[int(tied.argmax())]]
            return lambda ties: accuracy.from_errors(request, fitted, most_tied, ties=ties)
    return None


def _warn_if_limit_cuts_ties(analysis: AnyAnalysis) -> None:
    """Counting a tie as one half gives the right AUC, but not always the right partial area."""
    request, fitted = analysis.request, analysis.point_fit
    if not request.focus or analysis.designs or analysis.bayesian:
        return
    halved, diagonal = (
        measure(request, fitted, NO_COVARIATES)["pAUC"].item()
        for measure in (analysis.accuracy, accuracy.from_polygons)
    )
    if abs(halved - diagonal) > NEGLIGIBLE_AREA * request.scale_factor("pAUC"):
        warn(
            f"The partial area's limit cuts through tied values, and the area is {halved:.3f}, "
            f'as in ROCnReg. Pass ties="diagonal" for straight lines, which give {diagonal:.3f}.'
        )


def _warn_of_coarse_grid(analysis: AnyAnalysis, rows: Rows) -> None:
    """Under ROCnReg's defaults, numerical areas are taken on `p`, however few points it has."""
    request, fine = analysis.request, analysis.request.refined()
    if request.areas_on_p and len(request.grid) < len(fine.grid):
        fitted, some = analysis.point_fit, rows[:: -(-len(rows) // _MAX_GRID_ROWS)]
        coarse_areas, fine_areas = (analysis.accuracy(r, fitted, some) for r in (request, fine))
        if difference := _first_difference(request, coarse_areas, fine_areas):
            what, change = difference
            warn(
                f"As in ROCnReg, areas are taken on the {len(request.p)} points of p, which moves "
                f"{what} by {abs(change):.3f}. Leave p out, or give it 101 points."
            )


def _first_difference(request: Request, first: Values, second: Values) -> tuple[str, float] | None:
    """The first area that differs enough to matter, and its greatest difference."""
    for name, what in AREA_NAMES.items():
        if name in first:
            gaps = (first[name] - second[name]).mean(axis=0).ravel()
            if abs(gap := gaps[np.abs(gaps).argmax()]) > NEGLIGIBLE_AREA * request.scale_factor(
                name
            ):
                return what, gap
    return None


# The marker's direction, and the order of three classes


def warn_if_below_diagonal(curves: Curves[AnyAnalysis]) -> None:
    if curves.pauc is None or curves.analysis.request.scale != "mcclish":
        return
    if (below := curves.pauc[0, :, 0] < _BELOW_CHANCE).any():
        where = at_rows(below)
        warn(
            f"McClish's index is below 0.5{where}: the curve runs under the diagonal there, where "
            'the index has no fixed lower bound, and pROC gives NA. Use scale="width".'
        )


def _warn_if_reversed(area: Floats) -> bool:
    """Warn if the AUC is below 0.5 at half the rows or more. At fewer, a covariate may be why."""
    below = area[-1, :, 0] < _BELOW_CHANCE
    if below.mean() < 0.5:
        return False
    what = "The AUC" if len(area) == 1 else "The AUC's whole interval"
    warn(
        f"{what} lies below 0.5{at_rows(below)}. The marker's direction may be reversed (see the "
        "argument direction), or tag_h may name the diseased. Nothing was flipped."
    )
    return True


def _warn_of_better_order(curves: Curves[AnyAnalysis]) -> None:
    """Warn if another order has a clearly greater volume, at half the rows or more."""
    analysis, judged = curves.analysis, judged_rows(len(curves.rows))
    rows, fitted = curves.rows[judged], analysis.point_fit
    # Quantiles stand for any model's classes, and take no longer for a million rows.
    quantiles = [d.quantile(points(MIDPOINTS)) for d in fitted.at(rows)]
    with np.errstate(invalid="ignore"):
        tallies = [Tally(at) for at in zip(*(q.mean(axis=0) for q in quantiles), strict=True)]
    gains = list(map(_gains_of_other_orders, tallies))
    if not any(gains):
        return
    sizes = effective_sizes(analysis, group_residuals(analysis, MAX_ROWS_QUICK), rows)
    better = list(map(_first_clear_gain, gains, sizes))
    if 2 * sum(order is not None for order in better) < len(better):
        return
    order = Counter(filter(None, better)).most_common(1)[0][0]
    row = judged[better.index(order)]
    classes = fitted.at(curves.rows[[row]])
    best = volume_and_areas([classes[k] for k in order])[..., 0].mean()
    remedy = "Check order and direction"
    if order == _GIVEN_ORDER[::-1]:
        remedy = "The marker's direction may be reversed (see the argument direction)"
    warn(
        f"In the order {listing(analysis.dataset.order[k] for k in order)}, the volume"
        f"{describe_row(curves.rows, row)} would be {best:.3f}, not {curves.auc[0, row, 0]:.3f}. "
        f"{remedy}. Nothing was reordered."
    )


def _gains_of_other_orders(tally: Tally) -> dict[tuple[int, ...], Components]:
    """The orders with a greater volume, and the structural components of each one's gain."""
    given, gains = tally.components(_GIVEN_ORDER), {}
    for order in _OTHER_ORDERS:
        by_place = tally.components(order).groups
        gain = Components([by_place[order.index(k)] for k in _GIVEN_ORDER]).minus(given)
        if gain.area > _MIN_GAIN:
            gains[order] = gain
    return gains


def _first_clear_gain(
    gains: dict[tuple[int, ...], Components], sizes: Sequence[float]
) -> tuple[int, ...] | None:
    """The best of the orders whose gain is beyond chance."""
    for order, gain in sorted(gains.items(), key=lambda item: -item[1].area):
        by_class = zip(gain.groups, sizes, strict=True)
        variance = sum((values.var() + _VARIANCE_FLOOR / n) / n for values, n in by_class)
        if gain.area**2 > _MIN_GAIN_IN_ERRORS**2 * variance:
            return order
    return None


def warn_of_counts_as_weights(dataset: Dataset) -> None:
    """A table of counts has no row twice in a group, though its groups share most of theirs."""
    survey = dataset.survey
    if not survey or survey.strata or survey.psu or survey.replicate_names:
        return
    is_of_subjects = dataset.cluster or dataset.frequencies or dataset.outcome.is_censored
    if is_of_subjects or len(dataset.values) > _MOST_CELLS:
        return
    rows = np.column_stack([dataset.values, *map(values_of, dataset.columns.values())])
    cells = np.unique(rows, axis=0, return_inverse=True)[1].ravel()
    first, second, *_ = each = np.split(cells, np.cumsum(dataset.sizes)[:-1])
    is_distinct = all(len(np.unique(own)) == len(own) for own in each)
    if is_distinct and len(np.intersect1d(first, second)) >= len(np.union1d(first, second)) / 2:
        warn(
            "The weights look like counts, but each row is taken for one subject, so intervals are "
            f"far too wide. For counts, pass frequencies={survey.column!r}."
        )
