"""Differences in areas, volumes or rates: between fits, or within one fit at two covariate values.

Whole curves are compared in `curve_tests`, after the same checks and pairing.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from rocnreg._analysis import surfaces
from rocnreg._analysis.analysis import AnyAnalysis, in_chunks
from rocnreg._analysis.bands import require_draws
from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._analysis.small_samples import most_subjects
from rocnreg._analysis.timed_areas import TimedAreas
from rocnreg._analysis.warnings import require_unbroken_ties
from rocnreg._arrays import Flags, Floats
from rocnreg._data.dataset import Dataset
from rocnreg._data.newdata import exposure_of, read_newdata
from rocnreg._data.privacy import Exposure
from rocnreg._data.requirements import not_independent, require_one_sided, require_uncensored
from rocnreg._diagnostics.sensitivity import NEGLIGIBLE_AREA
from rocnreg._errors import InputError, listing, warn
from rocnreg._formula.columns import number_label
from rocnreg._inference.joint_bootstrap import (
    ComparedFits,
    FitDraws,
    JointBootstrap,
    Statistic,
    joint_covariance,
    with_estimate,
)
from rocnreg._inference.operating_points import Question
from rocnreg._inference.pairing import PairedSet
from rocnreg._intervals import homogeneity, small_samples
from rocnreg._intervals.differences import (
    Difference,
    Hypothesis,
    correlation_of_draws,
    difference_from_covariance,
    difference_from_draws,
    recycle_draws,
    with_score_limits,
)
from rocnreg._intervals.homogeneity import ChiSquare
from rocnreg._intervals.interval import PERCENTILE, Interval
from rocnreg._intervals.methods import on_unit_scale
from rocnreg._intervals.wald import Degrees
from rocnreg._metrics import delong, rates, volumes
from rocnreg._metrics.fitted import NO_COVARIATES, Fitted, Rows, Values
from rocnreg._metrics.placements import FittedAdjusted
from rocnreg._metrics.summaries import WHOLE, Request
from rocnreg._models.distributions import ROUNDING, Sample
from rocnreg._models.protocols import Model
from rocnreg._random.randomness import Randomness
from rocnreg._resampling.blocks import MOST_IN_BLOCK

FIXED_RATE = {"sensitivity": "specificity", "specificity": "sensitivity"}
ADJUSTED_VOLUME = "covariate-adjusted volume"
_ADJUSTED_VUS = "adjusted VUS"


@dataclass(frozen=True)
class Estimand:
    """What is compared."""

    measure: str  # "area", "curve", "sensitivity", "specificity", "adjusted" or "cut-offs"
    at: float  # the value at which the other rate is fixed, and else NaN
    areas: tuple[str, ...]  # the names of the areas that all the fits have, or of the rates
    hypothesis: Hypothesis
    questions: Sequence[Question] = ()  # each fit's cut-off

    @property
    def descriptions(self) -> dict[str, str]:
        """What it is called in print, by its name in a table. Areas are described by their fits."""
        if self.measure == "adjusted":
            return {_ADJUSTED_VUS: ADJUSTED_VOLUME}
        if self.measure in FIXED_RATE:
            return {self.measure: f"{self.measure} at {FIXED_RATE[self.measure]} {self.at:g}"}
        return {name: name for name in self.areas if self.questions}

    def statistics(self, fits: ComparedFits) -> list[Statistic]:
        if not self.questions:
            return list(map(self._statistic, fits.analyses, fits.rows))
        by_fit = zip(self.questions, fits.rows, strict=True)
        return [partial(select_values, self.areas, partial(ask, rows=rows)) for ask, rows in by_fit]

    def _statistic(self, analysis: AnyAnalysis, rows: Rows) -> Statistic:
        """Return the function that gives it for some draws of a fit, at these covariate values."""
        if self.measure == "area":
            return partial(select_values, self.areas, analysis.areas(rows))
        if self.measure == "adjusted":
            if surfaces.adjusted(analysis) is None:  # it had one on all of its own rows
                raise InputError(
                    "The rows that the fits share have no adjusted volume. Merge the level that "
                    "an outer class lacks there, or leave it out."
                )
            return partial(_adjusted_volume, analysis.request)
        if self.measure == "sensitivity":
            rate = partial(rates.sensitivity, np.array([1 - self.at]))
        else:
            rate = partial(rates.specificity, self.at)
        return partial(in_chunks, rate, rows=rows, work=100 * MOST_IN_BLOCK)


def select_values(names: Sequence[str], statistic: Statistic, fitted: Fitted[Model]) -> Values:
    values = statistic(fitted)
    return {name: values[name] for name in names}


def _adjusted_volume(request: Request, fitted: Fitted[Model]) -> Values:
    return {_ADJUSTED_VUS: volumes.adjusted(request, fitted, NO_COVARIATES)["VUS"]}


# Differences between fits.


@dataclass(frozen=True, eq=False)
class Differences:
    by_measure: dict[str, list[Difference]]  # with an entry for each pair of fits
    method: str
    overall: dict[str, list[ChiSquare]]  # with an entry for each row
    pilot: delong.Pilot | None = None  # for `power_analysis`, if these data can serve it


def compare_estimates(
    fits: ComparedFits,
    estimand: Estimand,
    method: str,
    replicates: int,
    level: float,
    random: Randomness,
) -> Differences:
    """Return the differences of every two fits, by DeLong's method or by the joint bootstrap."""
    margin = estimand.hypothesis.margin
    if method == "delong" and any(dataset.outcome.is_censored for dataset in fits.datasets):
        found = _by_influences(fits, level, margin)
    elif method == "delong":
        found = _by_delong(fits, level, margin)
    else:
        bootstrap = JointBootstrap(fits, replicates, random.numpy())  # R has no draws to follow
        drawn = bootstrap.evaluate(estimand.statistics(fits))
        rows = [NO_COVARIATES] * len(drawn) if estimand.measure == "adjusted" else fits.rows
        sides = list(map(_Side, fits.analyses, rows, drawn))
        found = _by_draws(sides, fits.pairs, level, fits.degrees, margin)
    _warn_if_degenerate(found)
    return found


def _by_delong(fits: ComparedFits, level: float, margin: float) -> Differences:
    components = [delong.Components.from_dataset(dataset) for dataset in fits.datasets]
    differences, pilot, covariance = [], None, np.diag([one.variance for one in components])
    for i, j in fits.pairs:
        first, second, paired = components[i], components[j], fits.set_pairing(i, j)
        if paired and paired.subjects:
            subjects = paired.subjects_of(i), paired.subjects_of(j)
            variance: float | None = delong.overlapping_variance(first, second, *subjects)
        else:
            variance = first.minus(second).variance if paired else None
            if len(components) == 2 and not fits.datasets[0].order:
                pilot = delong.Pilot.from_components(first, second, paired is not None)
        if variance is not None:
            covariance[i, j] = covariance[j, i] = (first.variance + second.variance - variance) / 2
        est, ql, qh, se, p_value = delong.difference(first, second, variance, level, margin)[
            :, None
        ]
        differences.append(
            Difference(
                first=np.array([first.area]),
                second=np.array([second.area]),
                est=est,
                ql=ql,
                qh=qh,
                se=se,
                p_value=p_value,
                method=np.array(["delong"], object),
                first_is_constant=np.array([first.variance == 0]),
            )
        )
    name, areas = fits.analyses[0].area, np.array([one.area for one in components])
    overall = homogeneity.wald_test(areas, covariance)
    return Differences({name: differences}, "delong", {name: [overall]}, pilot)


def _by_influences(fits: ComparedFits, level: float, margin: float) -> Differences:
    """Extend DeLong's method to censored outcomes (Blanche, Dartigues and Jacqmin-Gadda 2013)."""
    areas, influences = zip(*map(_area_with_influences, fits.datasets), strict=True)
    estimates, covariance = np.array(areas), joint_covariance(fits, influences)
    differences = [
        difference_from_covariance(estimates, covariance, pair, level, None, margin)
        for pair in fits.pairs
    ]
    overall = homogeneity.wald_test(estimates, covariance)
    return Differences({"AUC": differences}, "delong", {"AUC": [overall]})


def _area_with_influences(dataset: Dataset) -> tuple[float, Floats]:
    if dataset.outcome.is_censored:
        found = TimedAreas(dataset, 0.95).at_own_horizon()
        return found.area, found.influences[:, None]
    components = delong.Components.from_dataset(dataset)
    return components.area, components.influences[:, None]


class Proportions(NamedTuple):
    """A value at some rows, on the unit scale."""

    share: Floats
    se: Floats
    size: Floats  # the number of subjects that give a proportion that precision
    falls_short: Flags  # whether percentiles or a normal approximation fail

    @classmethod
    def of(
        cls, analysis: AnyAnalysis, rows: Rows, name: str, interval: Interval, level: float
    ) -> Proportions:
        request, sizes = analysis.request, analysis.sample_sizes(level, rows)
        unit = on_unit_scale(name, interval, request)
        most = most_subjects(name, unit.est, sizes, request)
        return cls(
            unit.centre[:, 0].clip(0, 1),
            unit.se[:, 0],
            small_samples.effective_size(unit, sizes, most)[:, 0],
            small_samples.area_falls_short(unit, sizes)[:, 0] & (not analysis.keeps_percentiles),
        )


def equality_tests(
    values: Sequence[Proportions], draws: Sequence[Floats] | None, degrees: Degrees
) -> list[ChiSquare]:
    """Test at each row that all are equal: by Wald's test, or where that fails by the score test.

    `draws`, each as (row, draw), tell how the values are correlated. None is not at all.
    """
    shares, errors, sizes, short = map(np.array, zip(*values, strict=True))
    by_row = None if draws is None else np.stack(recycle_draws(draws), axis=1)
    tests = []
    for row, (share, se, size) in enumerate(zip(shares.T, errors.T, sizes.T, strict=True)):
        r = np.eye(len(values)) if by_row is None else homogeneity.correlation_of(by_row[row])
        if short[:, row].any():
            tests.append(homogeneity.score_test(share, size, r, degrees))
        else:
            tests.append(homogeneity.wald_test(share, r * np.outer(se, se), degrees))
    return tests


@dataclass(frozen=True, eq=False)
class _Side:
    """One fit's values at some rows, in the draws that it shares with the other side."""

    analysis: AnyAnalysis
    rows: Rows
    drawn: FitDraws

    def as_proportions(self, name: str, level: float) -> Proportions:
        draws = self.drawn.draws[name]
        method = np.array("student" if self.analysis.dataset.survey else PERCENTILE, object)
        values = np.array([self.drawn.estimate[name], draws.min(axis=-1), draws.max(axis=-1)])
        interval = Interval(values, draws.std(axis=-1, ddof=1), method, draws.mean(axis=-1))
        return Proportions.of(self.analysis, self.rows, name, interval, level)


def _by_draws(
    sides: Sequence[_Side],
    pairs: Sequence[tuple[int, int]],
    level: float,
    degrees: Degrees,
    margin: float = 0.0,
) -> Differences:
    analysis = sides[0].analysis  # it tells the kind of draws
    # What adjusting changes is a product: of the covariates' effect, and of the groups' gap in
    # them. Its z-test would have little power, as Sobel's has (MacKinnon and others 2004).
    is_normal = not are_pooled_and_adjusted(side.analysis for side in sides)
    names = sides[0].drawn.estimate
    values = {name: [side.as_proportions(name, level) for side in sides] for name in names}

    def difference(name: str, pair: tuple[int, int]) -> Difference:
        estimates = [sides[i].drawn.estimate[name][:, 0] for i in pair]
        draws = [sides[i].drawn.draws[name][:, 0] for i in pair]
        found = difference_from_draws(
            estimates,
            draws,
            level,
            bayesian=analysis.bayesian,
            degrees=degrees,
            is_normal=is_normal,
            margin=margin,
        )
        shares, _, sizes, short = map(np.array, zip(*(values[name][i] for i in pair), strict=True))
        scale, where = analysis.request.scale_factor(name), short[0] | short[1]
        correlation = correlation_of_draws(draws)
        return with_score_limits(found, shares, sizes, correlation, scale, level, where, margin)

    by_measure = {name: [difference(name, pair) for pair in pairs] for name in names}
    overall = {
        name: equality_tests(values[name], [s.drawn.draws[name][:, 0] for s in sides], degrees)
        for name in (names if len(sides) > 2 else ())
    }
    return Differences(by_measure, name_draws(analysis), overall)


def differences_of_two(
    fits: Sequence[tuple[AnyAnalysis, Rows]],
    drawn: Sequence[FitDraws],
    level: float,
    degrees: Degrees,
) -> dict[str, Difference]:
    sides = [_Side(*fit, own) for fit, own in zip(fits, drawn, strict=True)]
    return {
        name: one for name, (one,) in _by_draws(sides, [(0, 1)], level, degrees).by_measure.items()
    }


def name_draws(analysis: AnyAnalysis) -> str:
    if not analysis.bayesian:
        return "bootstrap"
    if analysis.tails(0) == "bagged":
        return "bagged posterior"
    return "posterior" if isinstance(analysis, McmcAnalysis) else "Bayesian bootstrap"


def _warn_if_degenerate(found: Differences) -> None:
    every = (one for differences in found.by_measure.values() for one in differences)
    if estimates := [est for one in every for est in one.est[one.is_degenerate].tolist()]:
        warn(
            f"The differences {listing(estimates)} have a standard error of 0, or an interval of "
            "no width: the groups do not overlap, or a marker is constant. The default "
            'method="bootstrap" allows for that, unless defaults="R".'
        )


# Contrasts within one fit.


@dataclass(frozen=True, eq=False)
class Contrast:
    """One fit's areas at some covariate values, minus those at others, row by row."""

    differences: Differences
    fixed: pd.DataFrame  # the covariates that are equal on both sides
    labels: Sequence[list[str]]  # of each side's rows, by the other covariates: "age = 40"
    exposure: Exposure  # what the sides tell of the subjects


def contrast_areas(analysis: AnyAnalysis, first: object, second: object, level: float) -> Contrast:
    """Compare the areas at the `first` and the `second` covariate values, by the fit's draws."""
    sides = _read_contrast(analysis, first, second)
    rows = [analysis.locate(side)[1] for side in sides]
    require_common_area([analysis], "fit.contrast")
    draws = require_draws(analysis, "A contrast")
    if not analysis.dataset.order:
        require_unbroken_ties(analysis)
    statistics = map(analysis.areas, rows)
    drawn = [with_estimate(analysis, one, draws.read(one)[1]) for one in statistics]
    both = list(map(partial(_Side, analysis), rows, drawn))
    found = _by_draws(both, [(0, 1)], level, analysis.dataset.degrees)
    _warn_if_degenerate(found)
    a, b = sides
    varied = [name for name in a if not a[name].equals(b[name])] or list(a)
    labels = [_row_labels(side[varied]) for side in sides]
    exposure = max(exposure_of(side, analysis.dataset) for side in sides)
    return Contrast(found, a.drop(columns=varied), labels, exposure)


def _read_contrast(analysis: AnyAnalysis, first: object, second: object) -> list[pd.DataFrame]:
    """Return both sides with the same index. A single row is repeated."""
    if not analysis.curve_dataset.covariates:
        raise InputError("This fit's curve depends on no covariate, so there is no contrast.")
    sides = []
    for name, given in ("first", first), ("second", second):
        if given is None:
            raise TypeError(f'{name} must be covariate values, such as {{"age": 50}}, not None.')
        sides.append(read_newdata(given, analysis.curve_dataset, name)[0])
    index = max(sides, key=len).index
    if any(len(side) not in (1, len(index)) for side in sides):
        raise InputError(
            f"first has {len(sides[0])} rows and second has {len(sides[1])}. They are "
            "compared row by row, so give them as many, or one of them a single row."
        )
    return [side.iloc[np.arange(len(index)) % len(side)].set_axis(index) for side in sides]


def _row_labels(frame: pd.DataFrame) -> list[str]:
    def label(name: str, value: object) -> str:
        shown = number_label(float(f"{value:.6g}")) if isinstance(value, float) else value
        return f"{name} = {shown}"

    return [", ".join(map(label, frame.columns, row)) for row in frame.itertuples(index=False)]


# Which fits can be compared.


def are_pooled_and_adjusted(analyses: Iterable[AnyAnalysis]) -> bool:
    return len({bool(one.designs) for one in analyses if not one.dataset.order}) > 1


def check_fits(analyses: Sequence[AnyAnalysis], estimand: Estimand, method: str) -> None:
    """Refuse fits that the method cannot compare in this way, whoever their subjects are."""
    if len({analysis.bayesian for analysis in analyses}) > 1:
        raise InputError(
            "A Bayesian fit cannot be compared with a frequentist one: posterior draws and "
            "bootstrap replicates do not make one interval."
        )
    if estimand.measure != "area" or method != "bootstrap":
        what = f'measure="{estimand.measure}"' if method == "bootstrap" else f'method="{method}"'
        for analysis in analyses:
            require_one_sided(analysis.dataset, what, "Leave it out, to compare the areas.")
    if tests_adjustment := are_pooled_and_adjusted(analyses):
        _require_one_marker(analyses)
    if method != "bootstrap":
        _require_empirical(analyses, method)
    if estimand.measure == "area":
        require_common_area(analyses, "compare")
        if tests_adjustment and not analyses[0].dataset.orientation.is_two_sided:
            _warn_of_unlike_ties(analyses)
        if method == "delong" and analyses[0].request.focus:
            warn('method="delong" compares the AUCs only. For the partial areas, use "bootstrap".')
    elif estimand.measure == "curve":
        if analyses[0].bayesian:
            raise InputError(
                'measure="curve" is a test, for frequentist fits. Compare Bayesian ones by their '
                'areas, or with measure="sensitivity".'
            )
        if method == "venkatraman" and len(analyses) > 2:
            raise InputError(
                f'method="venkatraman" compares two curves, not {len(analyses)}. Use "bootstrap".'
            )
    elif any(analysis.span != WHOLE for analysis in analyses):
        _require_within_fpf_ranges(analyses, estimand)


def check_pairing(analyses: Sequence[AnyAnalysis], sets: Sequence[PairedSet], method: str) -> None:
    """Refuse a pairing that these fits, or the method, cannot allow for."""
    if are_pooled_and_adjusted(analyses) and (len(sets) > 1 or sets[0].subjects):
        raise InputError(
            "A pooled and an adjusted fit cannot be compared unless they are of the same subjects, "
            "in the same groups. Fit both to one data frame, and leave paired and subject out."
        )
    for paired in sets:
        if method != "bootstrap" and paired.has_repeated_subjects:
            raise InputError(
                f'method="{method}" needs one row for each subject in each fit, but some have '
                'several. Use "bootstrap".'
            )
        if method == "venkatraman" and paired.subjects:
            raise InputError(
                'method="venkatraman" needs the same subjects with the same statuses in both '
                'fits, or independent samples. Use "bootstrap".'
            )


def _require_one_marker(analyses: Sequence[AnyAnalysis]) -> None:
    """A pooled and an adjusted fit must differ in nothing but the adjustment."""
    first, second = (analysis.dataset for analysis in analyses)
    if set(first.marker_columns) != set(second.marker_columns):
        raise InputError(
            f"A pooled and an adjusted fit cannot be compared unless they are of one marker, but "
            f"these are of {first.marker!r} and {second.marker!r}."
        )
    if (
        first.marker == second.marker
        and first.orientation.direction != second.orientation.direction
    ):
        raise InputError("A pooled and an adjusted fit cannot be compared in different directions.")


def _require_empirical(analyses: Sequence[AnyAnalysis], method: str) -> None:
    """The rank tests are for pooled empirical curves of independent, unweighted rows."""
    if any(one.bayesian or not isinstance(one.point_fit.healthy, Sample) for one in analyses):
        suited = "surface_emp" if analyses[0].dataset.order else "pooledROC_emp"
        raise InputError(f'method="{method}" is for {suited} fits only. Use "bootstrap".')
    datasets = [analysis.dataset for analysis in analyses]
    if any(dataset.survey or dataset.cluster for dataset in datasets):
        weighted = any(dataset.survey for dataset in datasets)
        raise not_independent(f'method="{method}"', weighted=weighted)
    for dataset in datasets:
        if method == "venkatraman":
            require_uncensored(dataset, f'method="{method}"')
        elif any(other.outcome.is_censored for other in datasets):
            dataset.require_ungrouped('Beside a censored fit, method="delong"')


def require_common_area(analyses: Sequence[AnyAnalysis], caller: str) -> None:
    requests = [analysis.request for analysis in analyses]
    ranges = {request.range_in_words() if request.focus else "none" for request in requests}
    if len(ranges) > 1:
        raise InputError(
            f"The fits have different partial areas ({', '.join(sorted(ranges))}). Give them all "
            "the same pauc, or none."
        )
    if any(analysis.span != WHOLE for analysis in analyses) and not requests[0].focus:
        raise InputError(
            f"A fit with a restricted fpf_range has no AUC for {caller}. Fit it with a pauc within "
            "that range."
        )


def _require_within_fpf_ranges(analyses: Sequence[AnyAnalysis], estimand: Estimand) -> None:
    fpf, ranges = 1 - estimand.at, (analysis.span for analysis in analyses)
    inside = all(low - ROUNDING <= fpf <= high + ROUNDING for low, high in ranges)
    if estimand.measure == "specificity" or not inside:
        raise InputError(
            f"The {estimand.descriptions[estimand.measure]} may lie beyond a fit's fpf_range, "
            "where it has no curve. Compare sensitivities within that range, or widen it."
        )


def _warn_of_unlike_ties(analyses: Sequence[AnyAnalysis]) -> None:
    """A pooled area counts a tie one half, and an adjusted one may not."""
    for fitted in (analysis.point_fit for analysis in analyses):
        if isinstance(fitted, FittedAdjusted):
            placements = fitted.placements(), fitted.with_ties("half").placements()
            own, halved = (sample.mean_of(sample.values).mean() for sample in placements)
            if abs(own - halved) > NEGLIGIBLE_AREA:
                warn(
                    "The adjusted fit counts ties otherwise than the pooled one, which alone moves "
                    f'its AUC by {halved - own:+.3f}. Fit it with ties="diagonal".'
                )
