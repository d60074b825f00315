"""Running a fit's checks: the quick ones of every new fit, and all of them on request."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._diagnostics.advice import Adviser
from rocnreg._diagnostics.area_warnings import warn_of_misleading_areas
from rocnreg._diagnostics.base import Check, CheckContext, CheckResult, by_urgency
from rocnreg._diagnostics.censoring import check_censoring
from rocnreg._diagnostics.convergence import check_mixing
from rocnreg._diagnostics.goodness_of_fit import check_curve, check_residuals
from rocnreg._diagnostics.residuals import MAX_ROWS, MAX_ROWS_QUICK
from rocnreg._diagnostics.sample_size import check_sample_size, check_support
from rocnreg._errors import ModelWarning, warn


def check_new_fit(curves: Curves[AnyAnalysis], check: bool, left: frozenset[str]) -> None:
    """Warn of misleading areas and, if `check`, of a misfit.

    `left` names the arguments that the call left to the data, which no warning may advise.
    """
    warn_of_misleading_areas(curves)
    if check:
        warn_of_misfit(curves, left)


def warn_of_misfit(curves: Curves[AnyAnalysis], left: frozenset[str]) -> None:
    """Warn of the most urgent check that is poor. Those after it are not run."""
    has_intervals = len(curves.auc) > 1
    context = CheckContext(curves, False, MAX_ROWS if has_intervals else MAX_ROWS_QUICK)
    first = check_residuals(context)
    of_weights = check_censoring(context.dataset, tests_model="censoring" not in left)
    for result in itertools.chain(of_weights, by_urgency(first), _later_checks(context, first)):
        if not result.already_warned and result.is_poor:
            message = f"{result.description} {Adviser(context, first, left).advise(result)}"
            if result.check is Check.SIZE:  # the model may well be right
                warn(message)
            else:
                warn(f"{message} See fit.check().", ModelWarning)
            return


def run_all_checks(context: CheckContext) -> list[CheckResult]:
    """The rows of the table, each with its shift computed and, if detected, its advice."""
    first, order = check_residuals(context), list(Check)
    results = [
        *check_censoring(context.dataset, tests_model=True),
        *first,
        *_later_checks(context, first),
    ]
    for result in results:
        if result.lazy_shift:
            result.lazy_shift()
    results.sort(key=lambda result: order.index(result.check))
    adviser = Adviser(context, first)
    return [replace(r, advice=adviser.advise(r)) if r.detected else r for r in results]


def _later_checks(context: CheckContext, first: list[CheckResult]) -> Iterator[CheckResult]:
    analysis = context.analysis
    yield from check_curve(context, first)
    if isinstance(analysis, McmcAnalysis):
        yield from check_mixing(context, analysis)
    if analysis.designs:
        yield from check_support(context)
    if analysis.area in context.curves.areas:
        yield check_sample_size(context)
