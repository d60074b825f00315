"""One analysis in each subgroup."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from rocnreg._api.decision_rules import Cutoffs, read_cohort, read_rule
from rocnreg._data import arguments, cells
from rocnreg._data.controls import Data, Workers
from rocnreg._data.dataset import Dataset
from rocnreg._data.frequencies import read_frequencies
from rocnreg._data.newdata import exposure_of
from rocnreg._data.outcome import as_python_scalar
from rocnreg._data.requirements import require_replicable
from rocnreg._data.sampling import Sampling
from rocnreg._data.subgroups import split_subgroups
from rocnreg._data.table import Subgroup, Table
from rocnreg._errors import InputError, about, withheld
from rocnreg._inference.decision_rules import Applied, CovariateRule, DecisionRule, beyond_zero
from rocnreg._inference.subgroups import RATES, heterogeneity_of_areas, heterogeneity_of_rates
from rocnreg._inference.validation import count_tests
from rocnreg._interface.public import public
from rocnreg._intervals.homogeneity import ChiSquare
from rocnreg._intervals.interval import Interval
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._pipeline.empirical import counted
from rocnreg._pipeline.read import read_dataset
from rocnreg._pipeline.spec import FitSpec
from rocnreg._random.randomness import Seed, read_seed, running
from rocnreg._results import tables
from rocnreg._results.base import Fit, analysis_under, curves_of, make_fit, spec_of
from rocnreg._results.families import family_of
from rocnreg._results.sections import MISSING, OUTSIDE, rows_in_subgroups
from rocnreg._results.subgroups import ByLevel, Subgroups
from rocnreg._results.text import cutoff

_REPLICATES = 1000  # for a fit that has none


@public()
def subgroups(
    fit: Fit,
    data: Data,
    by: str | Sequence[str],
    thresholds: Cutoffs | None = None,
    *,
    inclusive: bool | None = None,
    B: int | None = None,
    ci_level: float | None = None,
    rng: Seed = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    progress: bool | None = None,
) -> Subgroups:
    """Repeat a fit in each subgroup, and test whether the marker works as well in all.

    Areas get Wald's test, or the score test where subjects are few or an area is near 1. Rates get
    the score test, which is Pearson's for independent subjects. Subgroups that share clusters or a
    survey's units are resampled together, and each is a domain of the whole survey.

    Parameters
    ----------
    fit : Fit
        The analysis to repeat, as `refit` does. Terms in the columns of `by` drop out of its
        formulas. A covariate-specific fit is compared at its own `newdata`.
    by : str or sequence of str
        The column whose values are the subgroups, or several, which are crossed. Rows that miss a
        value are left out.
    thresholds : float, array_like or Thresholds, optional
        Cut-offs that all subgroups share, against which their subjects are counted: values of the
        marker, or a threshold function's result, whose cut-offs may follow the covariates.
    B : int, optional
        Replicates or Bayesian bootstrap draws. The default is the fit's, or 1,000 if it has none.
    ci_level : float, optional
        The level of the intervals. The default is the fit's.
    rng
        The default is the fit's.

    Returns
    -------
    Subgroups

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, data, ci_method="delong")
    >>> found = rocnreg.subgroups(fit, data, "sex", thresholds=28)
    >>> found.heterogeneity["p_value"].round(2).to_dict()
    {'AUC': 0.45, 'sensitivity': 0.01, 'specificity': 0.06}
    """
    family_of(fit, "fit")
    scheduler, own = Scheduler(parallel, ncpus, cl, progress), curves_of(fit)
    if not own.areas:
        raise InputError("This curve was fitted in part, and has no area. Fit it with pauc=.")
    inclusive = arguments.optional(arguments.flag, inclusive, "inclusive")
    if thresholds is None and inclusive is not None:
        raise InputError("inclusive goes with thresholds.")
    rule = None if thresholds is None else read_rule(thresholds, own.analysis.dataset, inclusive)
    spec = _with_intervals(spec_of(fit), B, ci_level, rng)
    levels, parts, unplaced = _split(spec, data, arguments.listed(by))
    tests = [_check_and_count(spec, part, rule) for part in parts]
    shared = fit._curve_covariates()
    if shared is not None:
        shared = shared.drop(columns=list(levels), errors="ignore")
        shared = shared.drop_duplicates() if shared.shape[1] else shared.iloc[:1]
    fits = []
    for part, (_, values) in zip(parts, levels.astype(object).iterrows(), strict=True):
        newdata = fit._call_newdata if shared is None else shared.assign(**values)
        with about(f"In the subgroup {part.label}"):
            fits.append(make_fit(type(fit), fit.call, spec, part, newdata, scheduler))
    # DeLong's interval comes with his test. No other kind binds a later question.
    curves = [
        curves_of(one)
        if spec.ci_method == "delong"
        else replace(curves_of(one), analysis=analysis_under(one))
        for one in fits
    ]
    level, datasets = spec.ci_level, [one.analysis.dataset for one in curves]
    with running(scheduler, spec.rng) as random:
        stream = random.numpy()
        found = [tables.chi_square_table(heterogeneity_of_areas(curves, stream), shared)]
        at_cuts = [
            heterogeneity_of_rates([counted(test.dataset) for test in each], level, stream)
            for each in zip(*tests, strict=True)
        ]
    rates, counts, cases = {}, {}, []
    if rule is not None:
        found.append(_tests_at_cutoffs(at_cuts, rule))
        each = [count_tests(own_tests, beyond_zero(level)) for own_tests in tests]
        rates = {name: Interval.joined([one[name] for one, _ in each], -2) for name in RATES}
        counts = {name: np.array([one[name] for _, one in each]) for name in each[0][1]}
        cases = rule.describe(partial(cutoff, np.sort(np.hstack([d.values for d in datasets]))))
    keys = [tuple(map(as_python_scalar, key)) for key in levels.itertuples(index=False)]
    return Subgroups(
        fits=ByLevel([key if len(key) > 1 else key[0] for key in keys], fits),
        newdata=shared,
        ci_level=level,
        _levels=levels,
        _tests=_tests_last(pd.concat(found, ignore_index=True)),
        _rates=rates,
        _counts=counts,
        _points=None if rule is None else rule.points,
        _cases=tuple(cases),
        _exposure=max(exposure_of(shared, one) for one in (*datasets, own.analysis.dataset)),
        _notes=(rows_in_subgroups(datasets, unplaced),),
    )


def _with_intervals(spec: FitSpec, replicates: object, level: object, rng: Seed) -> FitSpec:
    """Return the fit's call with this one's arguments, and with replicates if it needs them."""
    changes: dict[str, object] = {}
    if level is not None:
        changes["ci_level"] = arguments.fraction(level, "ci_level")
    is_analytic = spec.ci_method not in (None, "bootstrap") and spec.curve != "surface"
    if replicates is not None:
        if is_analytic or spec.method.startswith("mixture"):
            raise InputError("This fit's intervals take no replicates. Leave out B.")
        changes["B"] = arguments.count(replicates, "B", 2)
    elif spec.B < 2 and not spec.method.startswith("mixture"):
        changes["B"] = _REPLICATES
    return replace(spec, **changes, rng=read_seed(rng) or spec.rng)  # type: ignore[arg-type]


def _split(
    spec: FitSpec, data: object, by: Sequence[object]
) -> tuple[pd.DataFrame, list[Subgroup], Counter[str]]:
    """Also count the rows that are in no subgroup, by their cause."""
    table = Table(data)
    group = table.field(spec.group_column, "group")
    if group.name in [table.name(name, "by") for name in by]:
        raise InputError(f"by cannot be the group column {group.name!r}: a subgroup needs both.")
    sampling = Sampling.read(spec.weights, spec.survey, by_group=False)
    scope = sampling.scope(table) if sampling else np.arange(len(table))
    rows = scope[cells.distinct(group).codes[scope] >= 0]
    levels, parts = split_subgroups(data, table, rows, by)
    counts = np.ones(len(table))
    if spec.frequencies is not None:
        counts = read_frequencies(table.field(spec.frequencies, "frequencies"), group)
    placed = sum(counts[part.rows].sum() for part in parts)
    totals = np.array([placed, counts[rows].sum(), counts[scope].sum(), counts.sum()], np.int64)
    causes = f"with no {' or '.join(levels)}", MISSING, OUTSIDE
    return levels, parts, Counter(dict(zip(causes, np.diff(totals).tolist(), strict=True)))


def _check_and_count(spec: FitSpec, part: Subgroup, rule: DecisionRule | None) -> list[Applied]:
    """Refuse a subgroup that is too small, before any is fitted; and apply the cut-offs to it."""
    with about(f"In the subgroup {part.label}"):
        with withheld():  # The fit will give these.
            dataset: Dataset = read_dataset(spec, part)
            require_replicable(dataset)
            if isinstance(rule, CovariateRule):  # It may need the columns of `by`.
                dataset = read_cohort(spec, part, rule.like)
        return rule.apply(dataset) if rule else []


def _tests_at_cutoffs(
    tests: Sequence[dict[str, list[ChiSquare]]], rule: DecisionRule
) -> pd.DataFrame:
    by_measure = {name: [one[name][0] for one in tests] for name in RATES}
    points = rule.points.to_frame(index=False) if len(tests) > 1 else None
    return tables.chi_square_table(by_measure, points)


def _tests_last(table: pd.DataFrame) -> pd.DataFrame:
    others = [name for name in table if name not in ("measure", *ChiSquare._fields)]
    return table[["measure", *others, *ChiSquare._fields]]
