"""Running a fit's checks: the quick ones of every new fit, and all of them on request."""

from __future__ import annotations

from dataclasses import replace

from rocnreg._analysis import area_warnings
from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.chains import Chains
from rocnreg._checks import errors, samples
from rocnreg._checks.advice import Adviser
from rocnreg._checks.examination import Examination
from rocnreg._checks.findings import Check, Finding, most_urgent
from rocnreg._checks.mixing import of_mixing
from rocnreg._checks.placements import of_placements
from rocnreg._checks.trends import of_local_constants, of_trends
from rocnreg._errors import ModelWarning, warn
from rocnreg._models.mixture import Mixture

# Rows of a group that are looked at. A fit with no intervals is wanted quickly.
MOST_ROWS, _MOST_IN_HASTE = 100_000, 3_000
_ORDER = list(Check)


def review(curves: Curves[AnyAnalysis], check: bool) -> None:
    """Warn of what is amiss in a new fit."""
    area_warnings.review(curves)
    if check:
        warn_of_misfit(curves)


def warn_of_misfit(curves: Curves[AnyAnalysis]) -> None:
    exam = Examination(curves, False, MOST_ROWS if len(curves.auc) > 1 else _MOST_IN_HASTE)
    found = _findings(exam)
    poor = [one for one in found if one.is_poor and not one.told]
    if misfits := [one for one in poor if one.check is not Check.SIZE]:
        first = most_urgent(misfits)
        advice = Adviser(exam, found).on(first)
        warn(f"{first.described} {advice} See fit.check().", ModelWarning)
    elif poor:  # the model may well be right
        warn(f"{poor[0].described} {Adviser(exam, found).on(poor[0])}")


def all_findings(exam: Examination) -> list[Finding]:
    found = _findings(exam)
    adviser = Adviser(exam, found)
    return [replace(one, advice=adviser.on(one)) if one.detected else one for one in found]


def _findings(exam: Examination) -> list[Finding]:
    analysis, found = exam.analysis, [samples.of_size(exam)]
    if exam.groups:
        found += errors.of_models(exam)
    elif isinstance(analysis.typical.healthy, Mixture):
        found += errors.of_kernel_densities(exam)
    if analysis.designs:
        found += [*of_trends(exam), *of_local_constants(exam), *samples.of_support(exam)]
    if exam.groups:
        found += of_placements(exam, list(found))
    if isinstance(analysis, Chains):
        found += of_mixing(exam, analysis)
    return sorted(found, key=lambda one: _ORDER.index(one.check))
