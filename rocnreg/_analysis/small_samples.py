"""Which rule for small samples each of a fit's values takes: its areas, curve and coefficients."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rocnreg._analysis.sample_sizes import coefficient_degrees
from rocnreg._arrays import Flags, Floats, as_flags
from rocnreg._intervals import small_samples
from rocnreg._intervals.interval import Interval, Intervals
from rocnreg._intervals.methods import is_area, on_reported_scale, on_unit_scale
from rocnreg._intervals.small_samples import SampleSizes
from rocnreg._metrics import accuracy
from rocnreg._metrics.fitted import NO_COVARIATES, Fitted, Rows, Values
from rocnreg._metrics.parameters import induced_names
from rocnreg._metrics.roc_glm import FittedGlm
from rocnreg._metrics.summaries import Request
from rocnreg._metrics.volumes import PAIRS
from rocnreg._models.distributions import points
from rocnreg._models.protocols import Model
from rocnreg._numerics import weighted

if TYPE_CHECKING:
    from rocnreg._analysis.analysis import AnyAnalysis

_QUARTERS = Request(np.array([0.25, 0.75]), needs_areas=False)
_BIAS_IN_R = 0.6  # in standard errors, up to which a fit has R's limits from R's seed


def for_curves(analysis: AnyAnalysis, intervals: Intervals, level: float, rows: Rows) -> Intervals:
    """Return the intervals of `Analysis.curves`, with limits that hold."""
    if analysis.keeps_percentiles or not any(one.has_limits for one in intervals.values()):
        return intervals
    sizes, request, found = analysis.sample_sizes(level, rows), analysis.request, dict(intervals)
    of_areas = replace(sizes, tolerated_bias=_BIAS_IN_R) if _is_as_in_r(analysis) else sizes
    for name in filter(is_area, intervals):
        unit = on_unit_scale(name, intervals[name], request)
        unit = _for_area(analysis, name, unit, of_areas, rows)
        if name == "VUS" and analysis.tails(0) in ("posterior", "bagged"):
            unit = small_samples.without_pull_of_prior(unit, sizes)
        found[name] = on_reported_scale(name, unit, intervals[name], request)
    if "ROC" in intervals:
        found["ROC"] = _for_curve(analysis, intervals["ROC"], request.p, sizes, rows, (0, 1))
    if "coefficients" in intervals and not analysis.bayesian:
        found |= _for_coefficients(analysis, intervals, level)
    return found


def most_subjects(name: str, share: Floats, sizes: SampleSizes, request: Request) -> Floats:
    """Return how many subjects a metric or a rate can be worth, were it a proportion."""
    if name == "AUC":
        return sizes.of_area(share)
    if name.endswith("VUS"):
        return sizes.of_volume
    is_of_healthy = name == "specificity" or (name == "pAUC" and request.focus == "TPF")
    return np.asarray(sizes.subjects[0 if is_of_healthy else -1])


def _for_area(
    analysis: AnyAnalysis, name: str, unit: Interval, sizes: SampleSizes, rows: Rows
) -> Interval:
    request = analysis.request
    if name == "AUC" or (name == "pAUC" and request.width == 1):
        return small_samples.for_area(unit, sizes)
    if name == "pairwise":
        parts = [
            small_samples.for_area(unit[:, [k]], sizes.of_classes(*pair))
            for k, pair in enumerate(PAIRS)
        ]
        mean = small_samples.for_rate(unit[:, [len(PAIRS)]], sizes, sizes.of_mean_rate)
        return Interval.joined([*parts, mean])
    most = most_subjects(name, unit.est, sizes, request)
    if name == "pAUC" and not analysis.dataset.survey:
        own = unit.est
        if analysis.bayesian and analysis.tails(0) == "counted":  # its estimate is the draws' mean
            area = analysis.accuracy(request, analysis.point_fit, rows)[name][0]
            own = request.to_unit_scale(name, area)
        return small_samples.for_partial_area(unit, own, sizes, most)
    return small_samples.for_rate(unit, sizes, most, small_samples.area_falls_short(unit, sizes))


def for_curve(
    analysis: AnyAnalysis,
    curve: Interval,
    p: Floats,
    level: float,
    rows: Rows,
    pair: tuple[int, int] = (0, 1),
) -> Interval:
    """Return the pointwise limits of the curve of two classes, at the FPFs `p`."""
    if analysis.keeps_percentiles or not curve.has_limits:
        return curve
    return _for_curve(analysis, curve, p, analysis.sample_sizes(level, rows), rows, pair)


def _for_curve(
    analysis: AnyAnalysis,
    curve: Interval,
    p: Floats,
    sizes: SampleSizes,
    rows: Rows,
    pair: tuple[int, int],
) -> Interval:
    sizes, has_steps = sizes.of_classes(*pair), analysis.point_fit.healthy.has_steps
    # Every curve ends at (1, 1), and a smooth one starts at (0, 0).
    is_open = (p < 1) & ((p > 0) | (curve.values != 0).any(axis=0) | has_steps)
    is_open = is_open & ~_keeps_rs_digits(analysis, sizes, rows) & ~np.isnan(curve.est)
    if sizes.tails != "counted":  # under a model, a rising curve can reach 1 to all its digits
        is_flat = np.ptp(curve.limits, axis=0) == 0
        is_open &= ~is_flat | _is_perfect(analysis, rows)
    if not is_open.any():
        return curve
    where = is_open & small_samples.falls_short(curve, sizes)
    found = small_samples.for_rate(curve, sizes, sizes.subjects[1], where)
    if analysis.tails(0) != "counted" or isinstance(analysis.point_fit, FittedGlm):
        return found
    healthy, values = analysis.dataset.groups[pair[0]], analysis.dataset.classified_values
    # Across a tie at an end of the scale, the curve runs straight, and needs no subject beyond.
    ends = analysis.dataset.orientation.signed(np.array([1.0, -1.0]))
    top, bottom = (
        weighted.mean(end * healthy.marker == (end * values).max(), healthy.counts) for end in ends
    )
    tail = np.where(p < 0.5, np.maximum(p, top), np.maximum(1 - p, bottom))
    beyond = np.where(is_open, healthy.effective_size_in_tails * tail, np.inf)
    return small_samples.in_unresolved_tail(found, beyond, sizes.level, lower=p < 0.5)


def _is_perfect(analysis: AnyAnalysis, rows: Rows) -> Flags:
    """Flag the rows whose fitted classes lie wholly apart, as (row, 1)."""
    first, *_, last = analysis.point_fit.at(rows)
    below = last.cdf(first.quantile(points(np.array([0.001, 0.999])))).mean(axis=0)
    return as_flags(np.minimum(1 - below[:, :1], below[:, 1:]) < 1e-15)


def _is_as_in_r(analysis: AnyAnalysis) -> bool:
    """Whether ROCnReg has this fit too, and would draw the same numbers for it."""
    dataset = analysis.dataset
    if not (analysis.seeded_as_in_r and dataset.exchangeable) or dataset.order:
        return False
    is_glm = isinstance(analysis.point_fit, FittedGlm)
    is_new = is_glm or dataset.orientation.is_two_sided
    return not (is_new or analysis.accuracy is accuracy.from_polygons)


def _keeps_rs_digits(analysis: AnyAnalysis, sizes: SampleSizes, rows: Rows) -> Flags:
    """Flag the curves that keep ROCnReg's limits at all their points, as (row, 1).

    Those are its own curves from its own seed, of many subjects, that are still rising over the
    middle half.
    """
    fitted, dataset = analysis.point_fit, analysis.dataset
    if not _is_as_in_r(analysis) or sizes.are_few.all():
        return np.zeros((len(rows), 1), bool)
    if sizes.tails != "counted":
        return ~sizes.are_few

    def measure(drawn: Fitted[Model]) -> Values:
        return analysis.accuracy(_QUARTERS, drawn, rows)

    low, high = np.split(measure(fitted)["ROC"].mean(axis=0), 2, axis=-1)
    is_rising = np.minimum(low, 1 - high) * dataset.diseased.total > 0.5
    bias = analysis.biases(measure).get("ROC", np.zeros((1, 1, 1)))[0, :, :1]
    is_fair = bias**2 <= _BIAS_IN_R**2 * low * (1 - low) * (1 / sizes.subjects).sum(axis=0)
    return as_flags(~sizes.are_few & is_rising & is_fair)


def _for_coefficients(analysis: AnyAnalysis, intervals: Intervals, level: float) -> Intervals:
    """Each rests on its own class. Those that two classes induce rest on the weaker."""
    dataset, designs = analysis.dataset, analysis.designs
    whole = analysis.sample_sizes(level, NO_COVARIATES)
    names = [design.names for design in designs]
    classes = np.repeat(np.arange(len(names)), list(map(len, names)))
    classes = classes[-intervals["coefficients"].est.shape[1] :]  # a ROC-GLM has its curve's alone
    degrees, inflation = whole.degrees[classes, 0, 0], whole.inflation[classes, 0, 0]
    if analysis.resamples_rows:
        degrees = np.minimum(degrees, coefficient_degrees(dataset, designs))
        inflation = inflation if dataset.survey else 1 + 1 / degrees.clip(1e-9)
    by_name = {"coefficients": (degrees, inflation)}
    if "induced" in intervals:
        flat = np.array([name for own in names for name in own])
        shared = [(flat == name) | (name not in flat) for name in induced_names(names)]
        weakest = [np.flatnonzero(own)[degrees[own].argmin()] for own in shared]
        by_name["induced"] = degrees[weakest], inflation[weakest]
    return {
        name: small_samples.for_location(
            intervals[name],
            replace(
                whole,
                tails="parametric",
                subjects=np.ones((1, 1, 1)),
                degrees=own[None, None],
                inflation=factor[None, None],
            ),
        )
        for name, (own, factor) in by_name.items()
    }
