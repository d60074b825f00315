"""Checks that the chains have mixed well enough for the areas that are reported."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from rocnreg._core.analysis import Curves
from rocnreg._core.area_warnings import AREAS
from rocnreg._core.chains import AnyChains, mixing_of
from rocnreg._diagnostics import convergence
from rocnreg._diagnostics.examination import Examination
from rocnreg._diagnostics.findings import Check, Finding
from rocnreg._numerics.arrays import Floats
from rocnreg._parallel.scheduler import Scheduler

_WORTH_A_LOOK = 60  # effective draws, by the rough count that comes with the curves
_RHAT, _POOR_RHAT = 1.05, 1.2
_ESS, _POOR_ESS = 100, 25
_LIMITS_ERROR = 2.7  # of a 2.5% quantile, in Monte Carlo errors of the mean
_HARMLESS = 0.01
_ROWS = 100  # no verdict here depends on how many are looked at


def mixes_poorly(curves: Curves[AnyChains]) -> bool:
    exam = Examination(curves, False, _ROWS)
    return any(finding.is_poor for finding in of_mixing(exam, curves.analysis))


def of_mixing(exam: Examination, analysis: AnyChains) -> Iterator[Finding]:
    """Of the area and row that mix worst."""
    if _slowest(exam)[0] >= _WORTH_A_LOOK and not exam.thorough:
        return
    area, trace = slowest_trace(exam, analysis)
    rhat, ess = convergence.mixing(trace)
    worth = float(np.fmin(ess, trace.size))  # in a short chain, chance can put it higher
    error = _LIMITS_ERROR * float(trace.std()) / math.sqrt(worth)
    harmless = _HARMLESS * analysis.request.stretch(_slowest(exam)[1])
    harm = f"Another seed could move its limits by {error:.2f}." * (error > harmless)
    yield Finding(
        check=Check.RHAT,
        statistic=f"of {area}",
        value=rhat,
        detected=rhat > _RHAT,
        problem=f"The draws of {area} have not settled (R-hat {rhat:.2f})",
        harm=harm * (rhat > _POOR_RHAT and worth < _ESS),
    )
    yield Finding(
        check=Check.ESS,
        statistic=f"of {area}",
        value=ess,
        detected=worth < _ESS,
        problem=f"The draws of {area} are worth only {worth:.0f} independent ones",
        harm=harm * (worth < _POOR_ESS),
    )


def slowest_trace(exam: Examination, analysis: AnyChains) -> tuple[str, Floats]:
    """What to call it, and its draws as (chain, draw)."""
    _, name, row = _slowest(exam)
    with Scheduler(progress=False) as scheduler:
        draws = analysis.draws.read(analysis.areas(exam.curves.rows[[row]]), scheduler)[1][name]
    return AREAS[name] + exam.moves.where(row), draws.reshape(analysis.chains, -1)


def _slowest(exam: Examination) -> tuple[float, str, int]:
    rough = {name: exam.curves.parameters[mixing_of(name)].ravel() for name in exam.curves.areas}
    return min((float(own.min()), name, int(own.argmin())) for name, own in rough.items())
