"""Wald's test of each term of a ROC regression, with the bootstrap's covariance."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from scipy.special import chdtrc, fdtrc

from rocnreg._core.direct import RocRegression
from rocnreg._errors import InputError
from rocnreg._inference.covariate_test.outcome import Outcome
from rocnreg._metrics import regressed
from rocnreg._metrics.fitted import NO_COVARIATES
from rocnreg._numerics.arrays import Floats
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import NumpyRandomness
from rocnreg._resampling.blocks import PendingDraws

_PER_COEFFICIENT = 5  # replicates, below which a covariance is mostly noise


def of_terms(
    analysis: RocRegression, replicates: int, random: NumpyRandomness, scheduler: Scheduler
) -> list[Outcome]:
    """A term has NaN if all its columns were dropped, or if it has no finite estimate."""
    curve, terms = analysis.estimate.curve, np.array(analysis.design.terms)
    columns = {str(t): (terms == t) & curve.regression.kept for t in dict.fromkeys(terms) if t}
    if not columns:
        raise InputError(
            'This fit\'s curve has no covariate to test. Give it some, as in formula_roc="~ age".'
        )
    if replicates < (least := _PER_COEFFICIENT * max(int(own.sum()) for own in columns.values())):
        raise InputError(f"B must be at least {least} to test these terms, and 1000 is better.")
    degrees, widest = analysis.study.degrees, least // _PER_COEFFICIENT
    if degrees is not None and degrees < widest:
        raise InputError(
            f"The survey's {degrees} degrees of freedom cannot test a term of {widest} "
            "coefficients. Use fewer knots or levels."
        )
    analysis.check_intervals()
    analysis.warn_if_separated()
    reading = partial(regressed.coefficients, rows=NO_COVARIATES)
    drawn = PendingDraws(analysis.scheme, replicates, random).read(reading, scheduler)[1]
    analysis.warn_of_separated_replicates(float(drawn["separated"].mean()))
    found, unbounded = [], analysis.unbounded()
    for term, own in columns.items():
        statistic = math.nan
        if own.any() and not unbounded[own].any():
            statistic = _wald(curve.coefficients[0, own], drawn["coefficients"][0, own])
        size = int(own.sum())
        found.append(Outcome(term, statistic, _tail(statistic, size, degrees), size))
    return found


def _tail(statistic: float, size: int, degrees: int | None) -> float:
    """A survey's covariance rests on few units, so it takes an F (Korn and Graubard 1990)."""
    if degrees is None:
        return float(chdtrc(size, statistic))
    left = degrees - size + 1
    return float(fdtrc(size, left, statistic * left / (degrees * size)))


def _wald(estimate: Floats, draws: Floats) -> float:
    """In standard units, so that those of the covariates cannot matter."""
    scale = draws.std(axis=1)
    if not scale.all():
        return math.nan
    covariance = np.atleast_2d(np.cov(draws / scale[:, None]))
    return float(estimate / scale @ np.linalg.lstsq(covariance, estimate / scale)[0])
