"""Running a fit's checks: the quick ones of every new fit, and all of them on request."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

from rocnreg._core import area_warnings
from rocnreg._core.analysis import AnyAnalysis, Curves
from rocnreg._core.chains import Chains
from rocnreg._core.interval_warnings import warn_of_flat_intervals
from rocnreg._diagnostics import errors, samples
from rocnreg._diagnostics.advice import Adviser
from rocnreg._diagnostics.curve_model import of_curve_model
from rocnreg._diagnostics.examination import Examination
from rocnreg._diagnostics.findings import Check, Finding, by_urgency
from rocnreg._diagnostics.mixing import of_mixing
from rocnreg._diagnostics.order import warn_if_another_order
from rocnreg._diagnostics.outliers import of_outliers
from rocnreg._diagnostics.placements import of_placements
from rocnreg._diagnostics.smoothing import against_empirical
from rocnreg._diagnostics.trends import of_local_constants, of_trends
from rocnreg._errors import ModelWarning, warn
from rocnreg._models.kinds import has_steps

# Rows of a group that are looked at. A fit with no intervals is wanted quickly.
MOST_ROWS, _MOST_IN_HASTE = 100_000, 3_000
_ORDER = list(Check)


def review(curves: Curves[AnyAnalysis], check: bool, left: frozenset[str]) -> None:
    """Warn of what is amiss in a new fit. The arguments `left` to the data are no remedy."""
    if curves.analysis.study.order:
        warn_if_another_order(Examination(curves, False, _MOST_IN_HASTE))
        warn_of_flat_intervals(curves.areas, remedy=area_warnings.if_apart(curves, left))
    else:
        area_warnings.review(curves, left)
    if check:
        warn_of_misfit(curves, left)


def warn_of_misfit(curves: Curves[AnyAnalysis], left: frozenset[str]) -> None:
    """Of the most urgent that matters. The search stops there."""
    exam = Examination(curves, False, MOST_ROWS if len(curves.auc) > 1 else _MOST_IN_HASTE)
    tests = _of_models(exam)
    for finding in itertools.chain(by_urgency(tests), _others(exam, tests)):
        if finding.detected and not finding.told and (finding := finding.settled()).is_poor:
            told = f"{finding.described} {Adviser(exam, tests, left).on(finding)}"
            if finding.check is Check.SIZE:  # the model may well be right
                warn(told)
            else:
                warn(f"{told} See fit.check().", ModelWarning)
            return


def all_findings(exam: Examination) -> list[Finding]:
    tests = _of_models(exam)
    adviser, found = (
        Adviser(exam, tests),
        [one.settled() for one in (*tests, *_others(exam, tests))],
    )
    found.sort(key=lambda one: _ORDER.index(one.check))
    return [replace(one, advice=adviser.on(one)) if one.detected else one for one in found]


def of_model(exam: Examination) -> list[Finding]:
    """Those that another model could mend, with no move worked out yet."""
    tests = _of_models(exam)
    return [*tests, *_of_placements(exam, tests), *of_curve_model(exam)]


def _of_placements(exam: Examination, tests: list[Finding]) -> Iterator[Finding]:
    if exam.groups and not (exam.groups[0].is_ranked or exam.study.order):
        yield from of_placements(exam, tests)


def _of_models(exam: Examination) -> list[Finding]:
    if exam.groups and all(own.is_ranked for own in exam.groups):
        return []
    if exam.analysis.designs:
        found, reshaped = [], errors.to_own_errors(exam)
    elif has_steps(exam.analysis.typical.healthy):
        return []  # an empirical curve has no model
    else:
        curve, reshaped = against_empirical(exam)
        found = [curve]
    for check in (of_outliers, errors.of_priors, errors.of_shapes):
        found += check(exam, reshaped)
    return [*found, *of_trends(exam), *of_local_constants(exam)]


def _others(exam: Examination, tests: list[Finding]) -> Iterator[Finding]:
    yield from _of_placements(exam, tests)
    yield from of_curve_model(exam)
    if isinstance(exam.analysis, Chains):
        yield from of_mixing(exam, exam.analysis)
    if exam.analysis.designs:
        yield from samples.of_support(exam)
    if exam.analysis.area in exam.curves.areas:
        yield samples.of_size(exam)
