"""The path of tests that each kind of fit offers to `cutoff_search`.

| Path             | Fits                                        | The position is             |
|------------------|---------------------------------------------|-----------------------------|
| `MarkerPath`     | pooled and covariate-specific               | the cut-off itself          |
| `RegressionPath` | ROC-GLM                                     | the cut-off itself          |
| `ScorePath`      | adjusted, with one distribution of errors   | a standardised residual     |
| `PlacementPath`  | adjusted: ordinal, or empirical in strata   | minus a placement value     |
| `TablePath`      | adjusted, and saved without its rows        | as in one of the last two   |

Markers are oriented here, so a value above a cut-off is positive.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from rocnreg._arrays import Floats, as_floats
from rocnreg._data.cutoff_arguments import below_finite
from rocnreg._errors import RowsNeeded
from rocnreg._metrics import roc_glm
from rocnreg._metrics.cutoff_criteria import TOLERANCE, Objective, Target
from rocnreg._metrics.cutoff_search import (
    PROBITS,
    Candidates,
    Path,
    maximise_for_mixtures,
    with_ends,
)
from rocnreg._metrics.fitted import Fitted, FittedClasses, Rows, Values
from rocnreg._metrics.placements import FittedAdjusted, Subjects
from rocnreg._metrics.roc_glm import FittedGlm
from rocnreg._models.distributions import (
    JUST_BELOW,
    ROUNDING,
    Continuous,
    LocationScale,
    Normal,
    Sample,
    Shifted,
    points,
)
from rocnreg._models.mixture import Mixture, as_mixture
from rocnreg._models.ordinal import Ordinal
from rocnreg._models.protocols import Distribution, Model, Regression

# A cut-off this many standard deviations below a subject has it positive, despite rounding.
_CLEARANCE = 1e-6


class MarkerPath(Path):
    """Both groups have a model of the marker, and each row has its own path."""

    def __init__(self, fitted: FittedClasses[Model], rows: Rows) -> None:
        self.fitted, self.groups = fitted, fitted.at(rows)
        (self._healthy, self._diseased), self._floor = raise_to_floor(self.groups)

    def rates(self, position: Floats) -> tuple[Floats, Floats]:
        return 1 - self._diseased.cdf(position), self._healthy.cdf(position)

    def meet_target(self, target: Target) -> Values:
        if target.criterion == "FPF":
            cut = _cutoff_for_fpf(target, self._healthy)
            return {"position": cut, "TPF": 1 - self._diseased.cdf(cut)}
        cut = self._cutoff_for_tpf(target)
        fpf = 1 - self._healthy.cdf(cut)
        return {"position": np.where(cut < self._floor, -np.inf, cut), "FPF": fpf}

    def candidates(self, objective: Objective) -> Candidates:
        groups = self._healthy, self._diseased
        if quantiles := [g.restored(PROBITS) for g in groups if isinstance(g, Continuous)]:
            return Candidates(with_ends(*quantiles), "all")
        steps = jump_points(groups)
        is_shared = steps.shape[:2] == (1, 1)
        return Candidates(with_ends(points(np.unique(steps)) if is_shared else steps))

    def grid_positions(self, grid: Floats) -> Floats:
        return self.fitted.to_draw_scale(points(grid))

    def optimise(self, objective: Objective) -> Values:
        healthy, diseased = self.groups
        if isinstance(healthy, Normal | Mixture) and isinstance(diseased, Normal | Mixture):
            return maximise_for_mixtures(objective, as_mixture(healthy), as_mixture(diseased))
        return super().optimise(objective)

    def held_out_rates(
        self, position: Floats, groups: Sequence[Subjects], weights: Sequence[Floats]
    ) -> Values:
        """Subjects are standardised at their own covariates, and cut-offs at their rows'."""
        rates = {}
        for k, name in enumerate(("FPF", "TPF")):
            model, at_rows = self.fitted.models[k], self.groups[k]
            at_subjects, y = model.at(groups[k].design), _markers(self.fitted, groups[k])[..., None]
            if isinstance(at_rows, Ordinal):
                share = _latent_share_above(at_subjects, y, weights[k], at_rows, position)
            else:
                scores = _standardise(at_subjects, y)[..., 0]
                share = _share_above(scores, weights[k], _standardise(at_rows, position), model)
            rates[name] = np.where((position == -np.inf) & ~np.isnan(share), 1.0, share)
        return rates

    def _cutoff_for_tpf(self, target: Target) -> Floats:
        healthy, diseased, tpf = self._healthy, self._diseased, points(target.values)
        if not diseased.has_steps:
            return upper_quantile(diseased, tpf)
        if target.tied:
            last_needed = diseased.quantile(np.minimum(1 - tpf + TOLERANCE, 1))
            highest = healthy.quantile(np.ones_like(tpf))
            return np.where(tpf > 0, last_jump_below(healthy, last_needed), highest)
        cut = upper_quantile(diseased, tpf)
        is_missed = 1 - diseased.cdf(cut) < tpf - TOLERANCE
        return np.where(is_missed, self._just_below(cut, target.margin), cut)

    def _just_below(self, x: Floats, margin: float) -> Floats:
        """A cut-off that is below x by more than rounding, but not past another value."""
        groups = self._healthy, self._diseased
        previous = np.maximum(*(last_jump_below(group, x) for group in groups))
        gap = margin * np.where(x == 0, 1.0, np.abs(x))
        for group in groups:
            if isinstance(group, Shifted):
                gap = np.maximum(gap, 4 * group.errors.slack * group.sd[..., None])
        with np.errstate(invalid="ignore"):
            cut = np.maximum(x - gap, previous / 2 + x / 2)
        return np.where(cut < x, cut, previous)


class RegressionPath(Path):
    """A cut-off has the healthy model's FPF, and the regression's curve gives the TPF there."""

    def __init__(self, fitted: FittedGlm[Regression], rows: Rows, span: tuple[float, float]):
        self._fitted, self._rows, self._span = fitted, rows, span
        (self._healthy,) = fitted.at(rows)

    def tpf_at(self, fpf: Floats) -> Floats:
        return roc_glm.heights(self._fitted.curve, self._rows, fpf, self._span)

    def rates(self, position: Floats) -> tuple[Floats, Floats]:
        specificity = self._healthy.cdf(position)
        return self.tpf_at(1 - specificity), specificity

    def meet_target(self, target: Target) -> Values:
        """The target is an FPF, since the diseased marker has no model."""
        cut = _cutoff_for_fpf(target, self._healthy)
        fpf = 1 - self._healthy.cdf(cut) if target.tied else points(target.values)
        return {"position": cut, "TPF": self.tpf_at(fpf)}

    def candidates(self, objective: Objective) -> Candidates:
        if not isinstance(self._healthy, Continuous):
            return Candidates(with_ends(self._healthy.support()))
        span_ends = upper_quantile(self._healthy, points(np.array(self._span)))
        return Candidates(with_ends(self._healthy.restored(PROBITS), span_ends), "all")

    def grid_positions(self, grid: Floats) -> Floats:
        return self._fitted.to_draw_scale(points(grid))


class ScorePath(Path):
    """One cut-off of the standardised marker is taken back to the marker's scale at each row.

    On that scale the healthy have their model's errors and the diseased a sample of scores, so
    the rates are those of a real cut-off, whatever the ties.
    """

    is_adjusted = True

    def __init__(self, fitted: FittedAdjusted[Regression], rows: Rows) -> None:
        self.fitted, self._rows = fitted, rows
        self.errors, self.scores = fitted.healthy.errors, fitted.scores()
        self.groups: list[Distribution] = [self.errors, self.scores]

    def rates(self, position: Floats) -> tuple[Floats, Floats]:
        return 1 - self.scores.cdf(position), self.errors.cdf(position)

    def meet_target(self, target: Target) -> Values:
        if target.criterion == "FPF":
            cut = _cutoff_for_fpf(target, self.errors)
            return {"position": cut, "TPF": 1 - self.scores.cdf(cut)}
        last_needed = self.scores.lowest_of_top(points(target.values))
        cut = last_needed - self._clearance(last_needed)
        if self.errors.has_steps:
            step = last_jump_below(self.errors, last_needed)
            cut = np.where(step > -np.inf, step, cut)
        return {"position": cut, "FPF": 1 - self.errors.cdf(cut)}

    def candidates(self, objective: Objective) -> Candidates:
        if self.errors.has_steps:
            return Candidates(with_ends(jump_points(self.groups)))
        z = self.scores.support()
        gap = self._clearance(z)
        if objective.is_monotone:  # The best position then lies just below a score.
            return Candidates(with_ends(z - gap))
        return Candidates(with_ends(z - gap, z + gap, PROBITS), "flat")

    def grid_positions(self, grid: Floats) -> Floats:
        return self.position_of_fpf(points(grid[::-1]))

    def position_of_fpf(self, fpf: Floats) -> Floats:
        if self.errors.has_steps:
            return self.errors.quantile((1 - fpf) * JUST_BELOW)
        return upper_quantile(self.errors, fpf)

    def cutoffs(self, position: Floats) -> Floats:
        return _cutoffs(self.fitted.at(self._rows)[0], position, by_level=False)

    def held_out_rates(
        self, position: Floats, groups: Sequence[Subjects], weights: Sequence[Floats]
    ) -> Values:
        model, healthy = self.fitted.healthy, groups[0]
        both = Subjects(healthy.design, _markers(self.fitted, healthy)), self.fitted.subjects
        fpf, tpf = (
            _share_above(subjects.standardised(model), weights[k], position, model)
            for k, subjects in enumerate(both)
        )
        return {"FPF": fpf, "TPF": tpf}

    def _clearance(self, z: Floats) -> Floats:
        return np.maximum(1e-12 * np.abs(z), max(_CLEARANCE, 4 * self.scores.slack))


class PlacementPath(Path):
    """One level bounds the FPF at every row, where no one scale of errors serves all rows.

    Each row gets the lowest cut-off whose FPF there is at most the level. A subject is then
    positive if the healthy model's share at or above its marker is at most the level, and both
    rates are counts of such subjects. The position is minus the level.
    """

    is_adjusted = True

    def __init__(
        self, fitted: FittedAdjusted[Regression], rows: Rows, groups: Sequence[Subjects]
    ) -> None:
        self._fitted, self._rows = fitted, rows
        self._levels = [self._placement_values(subjects) for subjects in groups]
        self._healthy, self._diseased = self._weigh(fitted.weights)

    def rates(self, position: Floats) -> tuple[Floats, Floats]:
        return self._diseased.cdf(-position), 1 - self._healthy.cdf(-position)

    def meet_target(self, target: Target) -> Values:
        healthy, diseased, wanted = self._healthy, self._diseased, points(target.values)
        if target.criterion == "FPF":  # The model's level may let too many of the healthy through.
            one_too_many = healthy.quantile(np.minimum(wanted + TOLERANCE, 1))
            is_exceeded = healthy.cdf(wanted) > wanted + TOLERANCE
            level = np.where(is_exceeded, one_too_many - 2 * TOLERANCE, wanted)
            return {"position": -level, "TPF": diseased.cdf(level)}
        level = np.where(wanted > 0, diseased.quantile((wanted - TOLERANCE).clip(0)), 0.0)
        # Where ties count as failures, the adjusted curve is the CDF of these very levels.
        is_the_curve = self._fitted.subjects.ties == "failure"
        return {"position": -level, "FPF": level if is_the_curve else healthy.cdf(level)}

    def candidates(self, objective: Objective) -> Candidates:
        levels = jump_points([self._healthy, self._diseased])
        positions = np.where(levels < 1 - TOLERANCE, -levels, -np.inf)
        return Candidates(np.minimum(with_ends(positions), 0))

    def grid_positions(self, grid: Floats) -> Floats:
        return points(-grid[::-1])

    def cutoffs(self, position: Floats) -> Floats:
        return _cutoffs(self._fitted.at(self._rows)[0], position, by_level=True)

    def held_out_rates(
        self, position: Floats, groups: Sequence[Subjects], weights: Sequence[Floats]
    ) -> Values:
        with np.errstate(invalid="ignore"):
            fpf, tpf = (sample.cdf(-position) for sample in self._weigh(weights))
        return {"FPF": fpf, "TPF": tpf}

    def _placement_values(self, subjects: Subjects) -> Floats:
        """The least level at which each subject is positive, as (draw, subject)."""
        y = _markers(self._fitted, subjects)[..., None]
        return 1 - self._fitted.healthy.at(subjects.design).cdf_before(y)[..., 0]

    def _weigh(self, weights: Sequence[Floats]) -> list[Sample]:
        """Each group's sample of levels. A subject of no weight is put last."""
        return [
            Sample.from_values(np.where(counts > 0, levels, 1.0), counts, TOLERANCE)
            for levels, counts in zip(self._levels, weights, strict=True)
        ]


class TablePath(Path):
    """With no diseased to count, only a target FPF can be met, and a table gives its TPF.

    The table's lines are FPFs; their TPFs; and for a `PlacementPath`, the levels that met them.
    """

    is_adjusted = True

    def __init__(self, fitted: Fitted[Model], rows: Rows, table: Floats) -> None:
        self._errors, (self._healthy,) = fitted.healthy.errors, fitted.at(rows)
        self._fpf, self._tpf, *self._levels = table

    def rates(self, position: Floats) -> tuple[Floats, Floats]:
        fpf = -position if self._levels else 1 - self._errors.cdf(position)
        return as_floats(np.interp(fpf, self._fpf, self._tpf)), 1 - fpf

    def meet_target(self, target: Target) -> Values:
        tpf, *levels = (
            points(np.interp(target.values, self._fpf, line)) for line in (self._tpf, *self._levels)
        )
        position = -levels[0] if levels else _cutoff_for_fpf(target, self._errors)
        return {"position": position, "TPF": tpf}

    def candidates(self, objective: Objective) -> Candidates:
        raise RowsNeeded.by("An optimum")

    def grid_positions(self, grid: Floats) -> Floats:
        raise RowsNeeded.by("An optimum")

    def cutoffs(self, position: Floats) -> Floats:
        return _cutoffs(self._healthy, position, by_level=bool(self._levels))


def has_placement_path(healthy: Model, is_stratified: bool) -> bool:
    """Whether an adjusted fit lacks one scale of errors that serves all its rows."""
    return healthy.is_ordinal or (is_stratified and healthy.has_steps)


def cutoffs_at_position(
    fitted: Fitted[Model], rows: Rows, position: Floats, is_stratified: bool
) -> Floats:
    """The cut-offs at a position on an adjusted fit's path, from its healthy model alone."""
    by_level = has_placement_path(fitted.healthy, is_stratified)
    return _cutoffs(fitted.at(rows)[0], position, by_level=by_level)


def _cutoffs(healthy: Distribution, position: Floats, *, by_level: bool) -> Floats:
    if not by_level:
        assert isinstance(healthy, LocationScale | Continuous)
        return healthy.restored(position)
    below = 1 + position - TOLERANCE
    return np.where(below > 0, healthy.quantile(below.clip(0)), -np.inf)


def upper_quantile(distribution: Distribution, share: Floats) -> Floats:
    """The lowest cut-off that has at most this share above it."""
    if isinstance(distribution, Continuous):
        return distribution.restored(-ndtri(share))  # 1 - share would lose a tiny share.
    return distribution.quantile(1 - share)


def jump_points(groups: Sequence[Distribution]) -> Floats:
    """The values at which any of these discrete distributions' CDFs jumps, in no order."""
    return np.concatenate([group.support() for group in groups], axis=-1)


def last_jump_below(distribution: Distribution, x: Floats) -> Floats:
    """The greatest value of a discrete distribution that lies below x, or minus infinity."""
    below = distribution.cdf_before(x)
    return np.where(below > 0, distribution.quantile(below * JUST_BELOW), -np.inf)


def raise_to_floor(groups: list[Distribution]) -> tuple[list[Distribution], float]:
    """Move any markers at minus infinity up to a floor, so that a cut-off can lie below them."""
    samples = [group for group in groups if isinstance(group, Sample)]
    if not any(sample.values[0, 0] == -np.inf for sample in samples):
        return groups, -np.inf
    floor = below_finite(jump_points(samples))
    return [Sample(np.maximum(s.values, floor), s.cumulative) for s in samples], floor


def _cutoff_for_fpf(target: Target, healthy: Distribution) -> Floats:
    """Where 1 - FPF rounds up, R's quantile takes a step too many. Among ties it is a long one."""
    fpf = points(target.values)
    if not (target.tied and healthy.has_steps):
        return upper_quantile(healthy, fpf)
    return np.where(fpf < 1, healthy.quantile(np.maximum(1 - fpf - TOLERANCE, 0)), -np.inf)


def _markers(fitted: Fitted[Model], subjects: Subjects) -> Floats:
    """The subjects' markers on the scale of each draw's models, as (draw, subject)."""
    return fitted.to_draw_scale(points(subjects.y))[:, 0]


def _standardise(distribution: Distribution, x: Floats) -> Floats:
    return distribution.standardised(x) if isinstance(distribution, LocationScale) else x


def _share_above(scores: Floats, weights: Floats, cuts: Floats, model: Model) -> Floats:
    slack = model.errors.slack if isinstance(model.errors, Sample) else 0.0
    with np.errstate(invalid="ignore"):
        return 1 - Sample.from_values(scores, weights, slack).cdf(cuts)


def _latent_share_above(
    at_subjects: Distribution, y: Floats, weights: Floats, at_rows: Ordinal, cuts: Floats
) -> Floats:
    """The share of subjects whose latent variable in an ordinal model lies above the cut-offs'.

    A marker stands for an interval of its subject's CDF, and counts by the part beyond the
    cut-off's level. A value that the draw did not see is a point; if that ties, the values decide.
    """
    low, high, levels = at_subjects.cdf_before(y), at_subjects.cdf(y), at_rows.cdf(cuts)
    shares, cuts = [], np.broadcast_to(cuts, levels.shape)
    with np.errstate(all="ignore"):
        for row in range(levels.shape[1]):
            level, cut = levels[:, row, None], cuts[:, row, None]
            point = np.where(np.abs(low - level) < ROUNDING, y > cut, low > level)
            part = np.where(high > low, ((high - level) / (high - low)).clip(0, 1), point)
            shares.append((weights[:, None] @ part)[:, 0] / weights.sum(axis=1, keepdims=True))
    return as_floats(np.stack(shares, axis=1))
