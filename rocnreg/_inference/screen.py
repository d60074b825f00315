"""The pooled or adjusted AUC of each of many markers, with its interval and test.

Markers are taken a block at a time, in the arrays of `many_markers`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from rocnreg._arrays import Flags, Floats, Ints, as_flags, as_floats
from rocnreg._data.panel import Panel
from rocnreg._diagnostics.model_selection import MIN_R_SQUARED, SKEWED, flag_point_masses
from rocnreg._diagnostics.residual_tests import GLEJSER_CRITICAL, glejser_statistic
from rocnreg._errors import InputError, listing, warn
from rocnreg._formula.columns import take
from rocnreg._formula.formula import RightSide
from rocnreg._inference.many_markers import (
    OrdinalModels,
    RankStatistics,
    adjust_markers,
    least_squares_residuals,
    rank_statistics,
)
from rocnreg._intervals import differences
from rocnreg._intervals.interval import Interval
from rocnreg._intervals.small_samples import SampleSizes, for_area
from rocnreg._intervals.wald import on_logit_scale
from rocnreg._models.linear import LeastSquares
from rocnreg._parallel.scheduler import Series, current_scheduler
from rocnreg._parallel.tasks import checkpoint
from rocnreg._random.randomness import Randomness
from rocnreg._random.streams import NumpyStream

COLUMNS = ["n_h", "n_d", "AUC", "ql", "qh", "se", "newcombe", "p_value", "model", "cox"]
LINEAR, LOG, ORDINAL = range(3)
ScreenBlock = Callable[[list[Floats]], Floats]  # from the groups to the `COLUMNS` by marker


def plain_screen(
    panel: Panel, level: float, replicates: int, random: Randomness, *, selects_models: bool
) -> ScreenBlock:
    """Unless it `selects_models`, every adjustment is linear."""
    if panel.adjust is None:
        return partial(_screen_pooled, level)
    stream = random.numpy().stream() if replicates else None
    return _AdjustedScreen(panel, panel.adjust, level, replicates, stream, selects_models)


def screen_markers(panel: Panel, screen_block: ScreenBlock, block_values: int) -> pd.DataFrame:
    """Return the table of `screen`."""
    size = max(block_values // sum(panel.sizes), 1)
    found = np.empty((len(COLUMNS), len(panel.labels)))

    def block(start: int) -> Series[list[Floats], Floats]:
        """It is read from the data only when a worker is free for it."""
        found[:, start : start + size] = yield panel.block(slice(start, start + size))

    starts = range(0, len(panel.labels), size)
    current_scheduler().run_series(screen_block, map(block, starts), len(starts), "Markers")
    table = pd.DataFrame(found.T, panel.labels, COLUMNS).astype({"n_h": int, "n_d": int})
    _warn_of_degenerate_markers(table, adjusted=panel.adjust is not None)
    models, newcombe = table.pop("model"), table.pop("newcombe") == 1
    table["q_value"] = differences.benjamini_hochberg(table["p_value"].to_numpy())
    table["se"] = table.pop("se")
    kinds = {"log": models == LOG, "ordinal": models == ORDINAL, "newcombe": newcombe}
    kinds["cox"] = table.pop("cox") == 1
    for name, flags in kinds.items():
        if markers := tuple(table.index[flags]):
            table.attrs[name] = markers
    return table


def _warn_of_degenerate_markers(table: pd.DataFrame, *, adjusted: bool) -> None:
    """Give one warning for all the markers."""
    if len(undefined := table.index[table["AUC"].isna()]):
        cause = "constant, or nearly empty in a group"
        if adjusted:
            cause = "constant in the healthy, infinite, or too often missing for the model"
        warn(
            f"{len(undefined)} of the {len(table)} markers are {cause}, and have NaN: "
            f"{listing(undefined)}. Leave them out."
        )


def _as_columns(
    ranks: RankStatistics, defined: Flags, interval: Floats, p_value: Floats, models: Ints
) -> Floats:
    found = [ranks.auc, *interval, p_value, models, np.zeros(len(models))]
    return np.array([ranks.n_h, ranks.n_d, *np.where(defined, found, np.nan)])


def _interval(ranks: RankStatistics, se: Floats, level: float) -> Floats:
    """Return the limits, the standard error, and whether Newcombe's replaced the logit's."""
    subjects = np.array([ranks.n_h, ranks.n_d])[..., None].clip(2)
    sizes = SampleSizes(
        level=level,
        tails="counted",
        in_all=subjects,
        subjects=subjects,
        degrees=subjects - 1,
        inflation=np.ones_like(subjects),
        tie_correction=ranks.tie_correction[:, None],
        is_piled=ranks.is_piled[:, None] == 1,
    )
    values = np.array([ranks.auc, *on_logit_scale(ranks.auc, se, level, None)])[..., None]
    logit = Interval(values, se[:, None], np.array("logit", object))
    found = for_area(logit, sizes)[:, :]
    return np.array([*found.limits[..., 0], se, found.method[:, 0] == "newcombe"])


def _screen_pooled(level: float, groups: Sequence[Floats]) -> Floats:
    ranks = rank_statistics(groups)
    with np.errstate(all="ignore"):
        limits = _interval(ranks, np.sqrt(ranks.variance), level)
        p_value = differences.rank_sum_p_values(
            ranks.auc,
            ranks.null_variance,
            ranks.n_h,
            ranks.n_d,
            log_arrangements=ranks.log_arrangements,
            cubed_ranks=ranks.cubed_ranks,
        )
        return _as_columns(ranks, ranks.are_defined, limits, p_value, np.full(len(p_value), LINEAR))


class _AdjustedScreen:
    """Screens a block by its adjusted AUCs. Every marker sees the same resamples of the rows.

    Workers receive it, so it keeps the panel's covariates but not its table.
    """

    def __init__(
        self,
        panel: Panel,
        formula: RightSide,
        level: float,
        replicates: int,
        stream: NumpyStream | None,
        selects_models: bool,
    ) -> None:
        self._covariates, self._sizes = panel.covariates, panel.sizes
        self._formula, self._orientation = formula, panel.orientation
        self._level, self._replicates, self._stream = level, replicates, stream
        self._selects_models = selects_models
        self._bases, self._design_depends_on_rows = self._design(np.ones(self._sizes[0], bool))
        if self._bases[0].shape[1] >= self._sizes[0]:
            raise InputError(
                f"adjust has as many coefficients as there are healthy rows ({self._sizes[0]}), "
                "which leaves no residuals. Use fewer terms."
            )

    def __call__(self, groups: Sequence[Floats]) -> Floats:
        present = ~np.isnan(groups[0])
        if not self._design_depends_on_rows or present.all():
            return self._screen(self._bases, groups)
        # A spline's knots follow the rows that a marker has, as they would in a fit of it.
        patterns, pattern_of = np.unique(present, axis=0, return_inverse=True)
        found = np.empty((len(COLUMNS), len(present)))
        for k, pattern in enumerate(patterns):
            try:
                bases = self._design(pattern)[0]
            except InputError:  # too few rows are left; in these bases, no mean is estimable
                bases = [np.zeros((self._sizes[0], 1)), np.ones((self._sizes[1], 1))]
            markers = pattern_of.ravel() == k
            found[:, markers] = self._screen(bases, [y[markers] for y in groups])
        return found

    def _design(self, rows: Flags) -> tuple[list[Floats], bool]:
        """Return the bases that these healthy rows give, and whether they depend on the rows."""
        healthy, diseased = self._covariates
        design = self._formula.design(
            take(healthy, rows), int(rows.sum()), where="the healthy group"
        )
        fit = LeastSquares(design.matrix, np.zeros(len(design.matrix)))
        basis = np.zeros((len(rows), fit.rank))
        basis[rows] = fit.basis
        of_diseased = design.at(diseased, self._sizes[1], where="the diseased group")
        return [basis, fit.in_basis(of_diseased)], design.is_learned

    @np.errstate(all="ignore")
    def _screen(self, bases: Sequence[Floats], groups: Sequence[Floats]) -> Floats:
        models = np.full(len(groups[0]), LINEAR)
        if self._selects_models and np.ptp(bases[0], axis=0).max(initial=0) >= 1e-9:
            models, groups = select_models(bases[0], groups, self._orientation.signed)
        adjusted = adjust_markers(bases, groups)
        ranks = rank_statistics(adjusted.groups, adjusted.tolerance)
        defined = adjusted.is_estimable & ~adjusted.fits_exactly & ranks.are_defined
        is_ordinal, ordinal = models == ORDINAL, None
        if is_ordinal.any():  # those markers' ties are in their values, and not in residuals
            ordinal = OrdinalModels(bases, [y[is_ordinal] for y in groups])
            of_values = rank_statistics([y[is_ordinal] for y in groups])
            defined[is_ordinal] = adjusted.is_estimable[is_ordinal] & of_values.are_defined
            for field, values in zip(ranks, of_values._replace(auc=ordinal.auc), strict=True):
                field[is_ordinal] = values
        if self._stream is None:
            nothing = np.full((5, len(defined)), np.nan)
            return _as_columns(ranks, defined, nothing[:4], nothing[4], models)
        count, total, squares = np.zeros((3, len(defined)))
        stream = self._stream.copy()
        for _ in range(self._replicates):
            checkpoint()
            rows = [drawn[0] for drawn in stream.indices(self._sizes, 1)]
            deviation = _resampled_auc(bases, groups, rows, is_ordinal, ordinal) - ranks.auc
            count += ~np.isnan(deviation)
            deviation[np.isnan(deviation)] = 0
            total, squares = total + deviation, squares + deviation**2
        se = np.sqrt(np.maximum(squares - total**2 / count, 0) / (count - 1))
        limits = _interval(ranks, se, self._level)
        p_value = differences.bootstrap_auc_p_values(ranks.auc, se, ranks.null_variance, count - 1)
        p_value = np.where(is_ordinal, p_value, np.maximum(p_value, _rank_ancova(bases, groups)))
        return _as_columns(ranks, defined, limits, p_value, models)


def _resampled_auc(
    bases: Sequence[Floats],
    groups: Sequence[Floats],
    rows: Sequence[Ints],
    is_ordinal: Flags,
    ordinal: OrdinalModels | None,
) -> Floats:
    """Return the adjusted AUCs on these rows of each group, or NaN where they lose a level."""
    adjusted = adjust_markers(
        [basis[own] for basis, own in zip(bases, rows, strict=True)],
        [y.take(own, axis=1) for y, own in zip(groups, rows, strict=True)],
    )
    auc = rank_statistics(adjusted.groups, adjusted.tolerance).auc
    if ordinal is not None:
        counts = [as_floats(np.bincount(own, minlength=len(own))) for own in rows]
        auc[is_ordinal] = ordinal.resampled_auc(counts)
    return np.where(adjusted.is_estimable, auc, np.nan)


def _rank_ancova(bases: Sequence[Floats], groups: Sequence[Floats]) -> Floats:
    """Return the group's p-value in a regression of the ranked residuals of both groups together.

    With skewed errors, a few healthy subjects can tilt their own regression, and with it the area,
    further than resampling shows. This test does not rest on that regression.
    """
    from scipy.stats import rankdata

    basis, y = np.vstack(bases), np.hstack(groups)
    missing = ~np.isfinite(y)

    def residuals(values: Floats) -> Floats:
        return least_squares_residuals(basis, np.where(missing, np.nan, values))

    count = (~missing).sum(axis=1)
    # The ranks are centred, in case the design has no intercept.
    ranks = rankdata(np.where(missing, np.inf, residuals(y)), axis=1) - (count[:, None] + 1) / 2
    status = as_floats(np.arange(len(basis)) >= len(bases[0]))
    return differences.correlation_p_values(
        np.nan_to_num(residuals(ranks)),
        np.nan_to_num(residuals(status)),
        np.maximum(count - basis.shape[1] - 1, 1),
    )


# Model selection. A single fit tries each model and checks it, which is too slow for
# thousands of markers. These rules go by the healthy's residuals alone.


def select_models(
    basis: Floats, groups: Sequence[Floats], signed: Callable[[Floats], Floats]
) -> tuple[Ints, list[Floats]]:
    """Return each marker's model, and the markers on the scales of those.

    A marker with point masses is ordinal. One that needs another scale takes its logarithm if that
    has symmetric errors of constant variance, and is else ordinal too. `signed` goes between the
    user's direction and that in which higher means disease.
    """
    models, has_masses = np.full(len(groups[0]), LINEAR), flag_point_masses(groups[0])
    misfits = _need_another_scale(basis, groups[0])
    models[has_masses] = models[misfits] = ORDINAL
    misfits = misfits[~has_masses[misfits]]
    positive = misfits[~(signed(np.hstack([y[misfits] for y in groups])) <= 0).any(axis=1)]
    logs = [signed(np.log(signed(y[positive]))) for y in groups]
    suits = _suit_linear_model(logs[0], least_squares_residuals(basis, logs[0]))
    models[positive[suits]] = LOG
    scaled = [y.copy() for y in groups]
    for y, log in zip(scaled, logs, strict=True):
        y[positive[suits]] = log[suits]
    return models, scaled


def _need_another_scale(basis: Floats, healthy: Floats) -> Ints:
    """Return the skewed markers that are heteroscedastic, or whose normal scores are linear."""
    from scipy.stats import rankdata

    residuals = least_squares_residuals(basis, healthy)
    if not len(skewed := np.flatnonzero(_are_skewed(residuals))):
        return skewed
    # A very long tail hides a changing variance, but the normal scores still show their trend.
    ranks = rankdata(healthy[skewed], axis=1, nan_policy="omit")
    scores = ndtri(ranks / (np.nanmax(ranks, axis=1, keepdims=True) + 1))
    errors = least_squares_residuals(basis, scores)
    has_trend = np.nanvar(errors, axis=1) < (1 - MIN_R_SQUARED) * np.nanvar(scores, axis=1)
    are_linear = has_trend & _suit_linear_model(scores, errors)
    return skewed[as_flags(_are_heteroscedastic(healthy[skewed], residuals[skewed]) | are_linear)]


def _suit_linear_model(markers: Floats, residuals: Floats) -> Flags:
    return ~(_are_skewed(residuals) | _are_heteroscedastic(markers, residuals))


def _are_skewed(residuals: Floats) -> Flags:
    present = np.isfinite(residuals)
    errors = np.where(present, residuals, 0.0)
    squares = errors * errors
    skewness = np.vecdot(squares, errors) * present.sum(axis=1) ** 0.5 / squares.sum(axis=1) ** 1.5
    return as_flags(np.abs(skewness) > SKEWED)


def _are_heteroscedastic(markers: Floats, residuals: Floats) -> Flags:
    return glejser_statistic(residuals, markers - residuals) > GLEJSER_CRITICAL
