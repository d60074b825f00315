"""The small records that fits hold, with ROCnReg's names."""

from __future__ import annotations

import pandas as pd

from rocnreg._numerics.arrays import Floats
from rocnreg._results.record import Pair, Record


class LinearFit(Record):
    """One group's least-squares fit. A collinear column's coefficient is NaN."""

    coefficients: pd.Series
    residuals: Floats
    fitted_values: Floats
    sigma: float
    AIC: float
    BIC: float


class Coefficients(Record):
    """Each group's coefficients, and those of the ROC curve that they induce."""

    h: pd.DataFrame
    d: pd.DataFrame
    ROC: pd.DataFrame


class Bandwidth(Record):
    bw: float


class Smooth(Record):
    """A kernel regression at each observation."""

    mean: Floats
    resid: Floats


class KernelFit(Record):
    """One group's kernel regressions of the mean and of the variance."""

    bw_mean: Bandwidth
    bw_var: Bandwidth
    fit_mean: Smooth
    fit_var: Smooth


class MixtureDraws(Record):
    """Posterior draws, as (draw, component); for a single normal, vectors and no `probs`."""

    mu: Floats
    sd: Floats
    probs: Floats | None


class RegressionDraws(Record):
    """As for a mixture, with `beta` as (draw, component, coefficient)."""

    formula: str
    beta: Floats
    sd: Floats
    probs: Floats | None


class Density(Record):
    """Each draw's density: (draw, grid), or with covariates (grid, draw, row of newdata)."""

    grid: Floats
    dens: Floats


class DataModel(Record):
    """The markers and design matrices of the complete rows."""

    y: Pair[Floats]
    X: Pair[pd.DataFrame]


class Waic(Record):
    WAIC: float
    pW: float


class Cpo(Record):
    lpml: float
    cpo: Floats


class Dic(Record):
    DIC: float
    pD: float
