"""Differences between several fits: in their areas, at a point or a cut-off, or as whole curves."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from rocnreg._analysis import surfaces
from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._api.decision_rules import Cutoffs, read_rule, require_covariates
from rocnreg._arrays import as_floats, require_memory
from rocnreg._data import arguments
from rocnreg._data.controls import Data, Workers
from rocnreg._data.newdata import read_newdata
from rocnreg._errors import InputError, listing
from rocnreg._inference import curve_tests
from rocnreg._inference.compare import (
    FIXED_RATE,
    Estimand,
    are_pooled_and_adjusted,
    check_fits,
    check_pairing,
    compare_estimates,
)
from rocnreg._inference.decision_rules import DecisionRule, beyond_zero
from rocnreg._inference.joint_bootstrap import align_fits
from rocnreg._inference.operating_points import Question
from rocnreg._inference.pairing import PairedSet, pair_fits, read_subject
from rocnreg._inference.rate_differences import can_count, count_differences
from rocnreg._interface.public import public
from rocnreg._intervals.differences import Hypothesis
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._pipeline.empirical import counted
from rocnreg._random.randomness import Seed, running
from rocnreg._results.base import Fit, analysis_under, curves_of, require_rows
from rocnreg._results.comparison import Comparison, report_curve_test, report_differences
from rocnreg._results.cutoff_tables import AtCutoffs
from rocnreg._results.families import PREFIXES, family_of
from rocnreg._results.prediction import PredictingFit
from rocnreg._results.text import cutoff

_MEASURES = ("area", "curve", *FIXED_RATE, "adjusted")
_ONLY_MEASURE = {"delong": "area", "venkatraman": "curve"}  # the bootstrap takes any


@public()
def compare(
    *fits: Fit,
    method: str = "bootstrap",
    paired: bool | None = None,
    B: int = 2000,
    ci_level: float = 0.95,
    rng: Seed = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    names: Sequence[str] | None = None,
    newdata: Data = None,
    progress: bool | None = None,
    subject: str | Sequence[str] | None = None,
    measure: str = "area",
    at: float | None = None,
    thresholds: Sequence[Cutoffs] | None = None,
    inclusive: bool | None = None,
    alternative: str = "two-sided",
    margin: float = 0.0,
) -> Comparison:
    """Compare two or more fits: of several markers, in independent samples, or adjusted and not.

    Fits that share subjects are paired: they are refitted to shared resamples of those. Markers
    with one row and one status for each subject are compared on the rows that all have; other
    fits keep their own rows. Independent fits each use their own bootstrap. The interval is the
    percentile one, and the p-value refers the difference over its bootstrap standard error to the
    normal distribution. For weighted fits both use Student's t, and subpopulations of one survey
    share its replicates. With few subjects, or a value near 0 or 1, both are by the score method.
    Paired dpm and bnp fits keep their own posteriors, and the resamples tell how those move
    together.

    Parameters
    ----------
    *fits : Fit
        All pooled, all covariate-specific or all covariate-adjusted; or a pooled and an adjusted
        fit of one marker, to ask whether adjusting matters; or all surfaces, with covariates or
        without. All are frequentist or all Bayesian, and their own `B` does not matter.
    method : {"bootstrap", "delong", "venkatraman"}
        The last two are for `pooledROC_emp` fits. "delong" tests their AUCs with no resampling,
        and the volumes of `surface_emp` fits likewise.
        "venkatraman" goes with ``measure="curve"``, and is the permutation test of two curves:
        that of Venkatraman and Begg (1996) if they are paired, and else Venkatraman's (2000).
    paired : bool, optional
        True: equal values of the fits' `cluster`, or else equal index labels, are one subject.
        False: the samples are independent. By default, fits to the same rows of one table are
        paired, and fits to different rows of it are independent unless they share values of their
        `cluster`. Where that is not certain, an error asks for `subject` or `paired`.
    B : int
        Bootstrap replicates, or permutations.
    names : sequence of str, optional
        What to call the fits. The default is their markers, numbered if they repeat.
    newdata : data frame or dict of columns, optional
        Where to compare covariate-specific fits. The default is their own, which must agree.
    subject : str or sequence of str, optional
        The column, or columns, of each fit's data that identify a subject, whatever the rows'
        order and labels. A subject may have several rows, and different statuses. Of data with
        over 50 columns, a pooled fit keeps only the first 25 and the last 25; and a stored fit
        has only the columns that its call named.
    measure : {"area", "curve", "sensitivity", "specificity", "adjusted"}
        What to compare: the AUCs and any partial areas, or the volumes of surfaces; the whole
        curves of frequentist fits, in one test that all are equal; the one rate where the other is
        `at`; or the `adjusted_VUS` of surfaces. For whole curves and rates, a curve runs straight
        through tied values, whatever the fit's `ties`.
    at : float, optional
        The specificity at which to compare sensitivities, or the reverse.
    thresholds : sequence, optional
        A cut-off for each fit, at which to compare sensitivity and specificity, or the one that
        `measure` names. Each is a value of the marker, or a threshold function's result with one
        cut-off, which may follow the covariates. The subjects are counted, whatever the estimator;
        only `cROC_sp`, `cROC_kernel` and `cROC_bnp` fits take a number to their models' rates at
        `newdata`. Paired counts get McNemar's test and Tango's (1998) interval, and independent
        ones Pearson's test and Mee's (1984) interval, with no continuity correction. Clusters,
        weights and partly shared subjects get the bootstrap. The cut-offs are taken as given.
    alternative : {"two-sided", "greater", "less"}
        Whether the earlier fit minus the later is to be shown above the `margin`, below it, or
        either. A one-sided test comes with one limit at `ci_level`, and the other is infinite.
    margin : float
        The difference under the null hypothesis. ``alternative="greater", margin=-0.05`` tests
        that the earlier fit is not worse by 0.05 or more.

    Returns
    -------
    Comparison
        For whole curves it is a `CurveComparison`, which also has `statistic` and `p_value`. The
        differences, their limits and their p-values are in its `to_frame()`, and with three fits
        or more, the test that all are equal is its `overall`.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fits = [rocnreg.AROC_sp(f"{y} ~ age", "status", 0, data, B=0) for y in ("y", "y.alt")]
    >>> table = rocnreg.compare(*fits, rng=1).to_frame()
    >>> table["est"].round(2).tolist(), bool(table["p_value"][0] < 0.001)
    ([0.17], True)
    """
    scheduler = Scheduler(parallel, ncpus, cl, progress)
    level, replicates = arguments.fraction(ci_level, "ci_level"), arguments.count(B, "B", 2)
    _require_comparable_families(fits)
    analyses = [analysis_under(fit) for fit in fits]
    replicates = min(analysis.dataset.replicates(replicates) for analysis in analyses)
    measure = arguments.choice(measure, "measure", _MEASURES)
    method = arguments.choice(method, "method", ("bootstrap", *_ONLY_MEASURE))
    _require_suited_measure(analyses, measure, method)
    hypothesis = _read_hypothesis(alternative, margin, level, measure)
    labels = _default_names(analyses) if names is None else _read_names(names, len(fits))
    inclusive = arguments.optional(arguments.flag, inclusive, "inclusive")
    rules = _read_rules(thresholds, analyses, inclusive)
    is_counted = bool(rules) and not all(map(_has_rates_by_row, analyses, rules))
    if rules:
        rates = _read_rates(measure, method, at)
        questions = [beyond_zero(level)] * len(rules)
        if not is_counted:
            questions = list(map(partial(_question, level), analyses, rules))
        estimand = Estimand("cut-offs", math.nan, rates, hypothesis, questions)
    else:
        estimand = Estimand(measure, _read_at(at, measure), _common_areas(fits), hypothesis)
    if not is_counted:
        check_fits(analyses, estimand, method)
    frame = _read_newdata([] if measure == "adjusted" or is_counted else fits, newdata)
    paired = arguments.optional(arguments.flag, paired, "paired")
    key = read_subject(subject, paired)
    sets = pair_fits([analysis.dataset for analysis in analyses], labels, paired, key)
    cutoffs = [
        rule.describe(partial(cutoff, np.sort(analysis.known_markers)))[0]
        for rule, analysis in zip(rules, analyses, strict=False)
    ]
    width = curve_tests.POINTS if measure == "curve" else 2
    require_memory((replicates, len(fits), width), "The draws", "B")
    with running(scheduler, rng) as random:
        if is_counted:
            analyses, sets = _with_test_results(rules, sets)
        check_pairing(analyses, sets, method)
        compared = align_fits(analyses, labels, sets, frame)
        if measure == "curve":
            test = curve_tests.compare_curves(compared, method, replicates, level, random)
            return report_curve_test(test, compared, level)
        two_sided = hypothesis.two_sided_level(level)
        if is_counted and can_count(compared):
            found = count_differences(compared, estimand, two_sided)
        else:
            found = compare_estimates(compared, estimand, method, replicates, two_sided, random)
        return report_differences(found, compared, estimand, level, cutoffs)


def _read_hypothesis(alternative: object, margin: object, level: float, measure: str) -> Hypothesis:
    side = arguments.choice(alternative, "alternative", ("two-sided", "greater", "less"))
    hypothesis = Hypothesis(side, arguments.number(margin, "margin"))
    if abs(hypothesis.margin) >= 1:
        raise InputError(
            f"margin is a difference of areas or rates, between -1 and 1, not {margin}."
            + arguments.percentage_hint(abs(hypothesis.margin))
        )
    if measure == "curve" and hypothesis != Hypothesis():
        raise InputError('measure="curve" has no one difference, so no alternative and no margin.')
    if hypothesis.two_sided_level(level) <= 0:
        raise InputError(f"A one-sided limit needs a ci_level above 0.5, not {level:g}.")
    return hypothesis


# Comparing at given cut-offs


def _read_rules(
    given: object, analyses: Sequence[AnyAnalysis], inclusive: bool | None
) -> list[DecisionRule]:
    if given is None:
        if inclusive is not None:
            raise InputError("inclusive goes with thresholds.")
        return []
    each = [given] if isinstance(given, AtCutoffs | Mapping | Set) else arguments.listed(given)
    if len(each) != len(analyses):
        raise InputError(
            f"thresholds must list a cut-off for each of the {len(analyses)} fits, in their order."
        )
    rules = [read_rule(one, a.dataset, inclusive) for one, a in zip(each, analyses, strict=True)]
    for rule, analysis in zip(rules, analyses, strict=True):
        if len(rule.points) != 1:
            raise InputError(f"Each fit takes one of the thresholds, not {len(rule.points)}.")
        require_covariates(rule, analysis.dataset)
    return rules


def _read_rates(measure: str, method: str, at: object) -> tuple[str, ...]:
    if measure not in ("area", *FIXED_RATE) or method != "bootstrap" or at is not None:
        raise InputError(
            "thresholds compares sensitivity and specificity, by a test of its own. Leave out at "
            "and method, and measure unless it names one of the two."
        )
    return tuple(FIXED_RATE) if measure == "area" else (measure,)


def _has_rates_by_row(analysis: AnyAnalysis, rule: DecisionRule) -> bool:
    return len(analysis.designs) == analysis.dataset.models == 2 and rule.cuts is not None


def _question(level: float, analysis: AnyAnalysis, rule: DecisionRule) -> Question:
    cuts = analysis.dataset.orientation.to_model_scale(as_floats(rule.points))
    return Question(cuts, rule.inclusive, False, None, False, level)


def _with_test_results(
    rules: Sequence[DecisionRule], sets: Sequence[PairedSet]
) -> tuple[list[AnyAnalysis], list[PairedSet]]:
    """Return the same pairing, with each fit's subjects counted against its cut-off."""
    tested = {
        i: rules[i].apply(dataset)[0].dataset
        for paired in sets
        for i, dataset in zip(paired.members, paired.datasets, strict=True)
    }
    analyses: list[AnyAnalysis] = [counted(tested[i]) for i in range(len(rules))]
    return analyses, [replace(one, datasets=[tested[i] for i in one.members]) for one in sets]


# Which fits are compared, and where


def _require_comparable_families(fits: Sequence[Fit]) -> None:
    if len(fits) == 1 and isinstance(fits[0], list | tuple):
        raise TypeError("compare takes the fits one by one. For a list, write compare(*fits).")
    families = {PREFIXES[family_of(fit, "Each argument of compare")] for fit in fits}
    for fit in fits:
        require_rows(fit, "compare")
    if len(fits) < 2:
        raise InputError(f"compare needs at least two fits, but was given {len(fits)}.")
    if len(families) > 1 and "surface" in families:
        raise InputError(
            "A surface of three classes cannot be compared with a curve of two groups: a useless "
            "marker has the volume 1/6, but the area 1/2."
        )
    if len(families) > 1 and "cROC" in families:
        raise InputError(
            f"{' and '.join(sorted(families))} fits cannot be compared: a covariate-specific fit "
            "has a curve at each covariate value. To ask if those differ, use covariate_test."
        )
    if len(families) > 1 and len(fits) > 2:
        raise InputError(
            "AROC and pooledROC fits cannot be compared more than two at a time: give one of each."
        )


def _require_suited_measure(analyses: Sequence[AnyAnalysis], measure: str, method: str) -> None:
    if measure == "adjusted":
        if any(surfaces.adjusted(analysis) is None for analysis in analyses):
            raise InputError('measure="adjusted" is for surfaces that have an adjusted_VUS.')
    elif analyses[0].dataset.order:
        if measure != "area" or method == "venkatraman":
            raise InputError(
                'Surfaces are compared by their volumes, with measure="area" or "adjusted", and '
                'method="bootstrap" or "delong". For two of the classes, fit their rows alone.'
            )
        if len({bool(analysis.dataset.covariates) for analysis in analyses}) > 1:
            raise InputError(
                "A surface with covariates cannot be compared with one without: it has a volume at "
                "each covariate value. To ask if those differ, use its contrast."
            )
    if (only := _ONLY_MEASURE.get(method, measure)) != measure:
        raise InputError(f'method="{method}" goes with measure="{only}", not with "{measure}".')


def _read_at(at: object, measure: str) -> float:
    if measure not in FIXED_RATE:
        if at is not None:
            raise InputError(
                f'at goes with measure="sensitivity" or "specificity", not "{measure}".'
            )
        return math.nan
    if at is None:
        raise InputError(
            f'measure="{measure}" needs the {FIXED_RATE[measure]} to fix, such as at=0.9.'
        )
    return arguments.fraction(at, "at")


def _common_areas(fits: Sequence[Fit]) -> tuple[str, ...]:
    areas = [curves_of(fit).areas for fit in fits]
    return tuple(name for name in areas[0] if all(name in of_fit for of_fit in areas))


def _default_names(analyses: Sequence[AnyAnalysis]) -> tuple[str, ...]:
    """Return the markers, with whatever else tells the fits apart."""
    names = [analysis.dataset.marker for analysis in analyses]
    if are_pooled_and_adjusted(analyses):
        kinds = ("adjusted" if analysis.designs else "pooled" for analysis in analyses)
        return tuple(f"{name} ({kind})" for name, kind in zip(names, kinds, strict=True))
    if len({analysis.dataset.part for analysis in analyses}) > 1:
        names = [analysis.dataset.label for analysis in analyses]
    if len(set(names)) < len(names):
        names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    return tuple(names)


def _read_names(names: Iterable[object], count: int) -> tuple[str, ...]:
    if not pd.api.types.is_list_like(names):
        raise TypeError(
            f"names must be a sequence with one name per fit, not {arguments.shown(names)}."
        )
    given = tuple(map(str, names))
    if len(given) != count or len(set(given)) != count:
        raise InputError(f"names must be {count} different names, not {listing(given)}.")
    return given


def _read_newdata(fits: Sequence[Fit], newdata: Data) -> pd.DataFrame | None:
    """Return the covariates of all the fits side by side, or None if their curves have none."""
    frames = [
        fit.newdata
        if newdata is None
        else read_newdata(newdata, curves_of(fit).analysis.curve_dataset)[0]
        for fit in fits
        if isinstance(fit, PredictingFit) and fit.newdata is not None
    ]
    if not frames:
        if newdata is not None:
            raise InputError(
                "newdata is for cROC fits, and for the volumes of surfaces with covariates. Here "
                "each fit has one value to compare."
            )
        return None
    joined, *others = frames
    for frame in others:
        common = joined.columns.intersection(frame.columns)
        if len(frame) != len(joined) or (
            joined[common].to_numpy(object).tolist() != frame[common].to_numpy(object).tolist()
        ):
            raise InputError(
                "The fits have different newdata, so their curves do not correspond. Pass "
                "newdata= to say where to compare them."
            )
        joined = joined.assign(**{name: frame[name].array for name in frame if name not in common})
    return joined
