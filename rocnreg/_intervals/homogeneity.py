"""Tests that several estimates have one true value: of markers, or of subgroups."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from rocnreg._arrays import Floats, as_floats
from rocnreg._intervals.wald import Degrees

_SINGULAR, _ROUNDING = 1e-10, 1e-9


class ChiSquare(NamedTuple):
    statistic: float
    df: int
    p_value: float


def chi_square(estimates: Floats, covariance: Floats, degrees: Degrees = None) -> ChiSquare:
    """Test that all their true values are 0. An estimate that follows from others adds nothing."""
    size = len(estimates)
    if not np.isfinite(covariance).all() or (degrees is not None and degrees < size):
        return ChiSquare(math.nan, size, math.nan)
    variances, directions = np.linalg.eigh(covariance)
    varies, parts = variances > _SINGULAR * max(variances[-1], 1e-20), estimates @ directions
    if np.abs(parts[~varies]).max(initial=0) > _ROUNDING + 1e-4 * np.abs(parts).max():
        return ChiSquare(math.inf, size, 0.0)
    statistic, df = float((parts[varies] ** 2 / variances[varies]).sum()), int(varies.sum())
    if not df:
        return ChiSquare(0.0, 0, 1.0)
    return ChiSquare(statistic, df, chi_square_tail(statistic, df, degrees))


def chi_square_tail(statistic: float, df: int, degrees: float | None) -> float:
    """A survey's covariance rests on few units, so it gets an F-test (Korn and Graubard 1990)."""
    if degrees is None:
        return float(chdtrc(df, statistic))
    left = degrees - df + 1
    return float(fdtrc(df, left, statistic * left / (degrees * df)))


def wald_test(estimates: Floats, covariance: Floats, degrees: Degrees = None) -> ChiSquare:
    """Test the differences from the last estimate, as DeLong and others (1988) do for areas."""
    contrasts = np.eye(len(estimates))[:-1] - np.eye(len(estimates))[-1]
    return chi_square(contrasts @ estimates, contrasts @ covariance @ contrasts.T, degrees)


def score_test(
    shares: Floats, sizes: Floats, correlation: Floats, degrees: Degrees = None
) -> ChiSquare:
    """Test proportions with the variances of their common value: Pearson's test, if independent."""
    sizes = np.maximum(sizes, 1e-9)
    common = float(np.average(shares, weights=sizes))
    errors = np.sqrt(common * (1 - common) / sizes)
    return wald_test(shares, correlation * np.outer(errors, errors), degrees)


def correlation_of(draws: Floats) -> Floats:
    """Return that of (estimate, draw). An estimate that never varies is correlated with none."""
    if draws.shape[1] <= len(draws):
        return np.full((len(draws), len(draws)), np.nan)
    centred = draws - draws.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    unit = centred / np.where(lengths > 1e-12, lengths, np.inf)
    return as_floats(np.where(np.eye(len(draws)), 1.0, unit @ unit.T))
