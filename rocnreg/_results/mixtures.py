"""The results of the three fits by Markov chains."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from rocnreg._engines import chains
from rocnreg._engines.analysis import Analysis
from rocnreg._engines.posterior import models_of, observations
from rocnreg._inputs.controls import McmcControl, PriorBnp, PriorDpm
from rocnreg._measures.fitted import NO_COVARIATES, Rows, Values
from rocnreg._models.distributions import points
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._numerics.arrays import Floats, require_memory
from rocnreg._results import sections, tables
from rocnreg._results.fields import (
    Coefficients,
    Cpo,
    DataModel,
    Density,
    Dic,
    MixtureDraws,
    RegressionDraws,
    Waic,
)
from rocnreg._results.fit import AdjustedFit, ConditionalFit, Fit, PooledFit
from rocnreg._results.record import Pair, deferred, pair
from rocnreg._results.text import Block
from rocnreg._workers.scheduler import Scheduler


class MixtureFit(Fit):
    """What the fits of `pooledROC_dpm`, `cROC_bnp` and `AROC_bnp` add to their kind.

    Attributes
    ----------
    mcmc
        The chains' settings. Draws of several chains stand one chain after another.
    prior, fit, dens, WAIC, lpml, DIC
        Under ``.h`` and ``.d``; for `AROC_bnp`, those of the healthy group directly.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.pooledROC_dpm("y", "status", 0, data, mcmc={"nsave": 200}, rng=1)
    >>> isinstance(fit, rocnreg.MixtureFit), fit.fit.h.mu.shape
    (True, (200, 10))
    """

    mcmc: McmcControl

    def diagnostics(self) -> pd.DataFrame:
        """Return convergence diagnostics, of quantities that do not depend on component labels.

        These are the AUC (for `cROC_bnp`, at the first, middle and last row of `newdata`) and, per
        group: the log-likelihood; the marker's mean and standard deviation at the average row of
        the design; and the density of the three observations at the marker's quartiles.

        Returns
        -------
        pandas.DataFrame
            A row per quantity: its posterior `mean` and `sd`; `rhat`, `ess_bulk` and `ess_tail`
            (Vehtari and others 2021); and `geweke_z`, of the chain where it is largest in size.
            With one chain, `rhat` compares its parts.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> mcmc = rocnreg.mcmccontrol(nsave=1000, nburn=200, nchains=2)
        >>> fit = rocnreg.pooledROC_dpm("y", "status", 0, data, mcmc=mcmc, rng=1)
        >>> bool(fit.diagnostics().loc["AUC", "rhat"] < 1.01)
        True
        """
        return chains.diagnostics(self._traces())

    def quantile_residuals(self) -> Pair[pd.DataFrame | None]:
        """Return the ordered quantile residuals, which are standard normal if the model is right.

        Returns
        -------
        record
            ``.h`` and ``.d`` (None for `AROC_bnp`) are tables with a row per rank: the normal
            quantile `theoretical`, and that order statistic's `est`, `ql` and `qh` over the draws.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.pooledROC_dpm("y", "status", 0, data, mcmc={"nsave": 200}, rng=1)
        >>> list(fit.quantile_residuals().h)
        ['theoretical', 'est', 'ql', 'qh']
        """
        analysis, found = self._analysis, []
        for model, (design, y) in zip(models_of(analysis), observations(analysis), strict=True):
            require_memory((len(y), len(model)), "The quantile residuals", "nsave")
            values = chains.quantile_residuals(model, design, y, analysis.sign, self.ci_level)
            offset = 3 / 8 if len(y) <= 10 else 1 / 2  # the plotting positions of R's qqnorm
            levels = (np.arange(1, len(y) + 1) - offset) / (len(y) + 1 - 2 * offset)
            found.append(tables.estimates(values))
            found[-1].insert(0, "theoretical", ndtri(levels))
        return pair([*found, None][:2])

    def _traces(self) -> dict[str, Floats]:
        rows = self._rows if isinstance(self, ConditionalFit) else NO_COVARIATES
        with Scheduler() as scheduler:
            return chains.traces(self._analysis, rows, self.mcmc.nchains, scheduler)

    def _details(self) -> list[Block]:
        def per_group(name: str) -> list[Any]:
            field = getattr(self, name)
            return [field.h, field.d] if isinstance(field, Pair) else [field] * (field is not None)

        criteria = sections.bayesian_criteria(*map(per_group, ("WAIC", "lpml", "DIC")))
        if (coeff := getattr(self, "coeff", None)) is None:
            return criteria
        shown = [coeff.h, coeff.d, coeff.ROC] if isinstance(coeff, Coefficients) else [coeff]
        return [*sections.coefficients(shown, self.ci_level, bayesian=True), *criteria]


class _BothGroups(MixtureFit):
    dens: Pair[Density] | None
    WAIC: Pair[Waic] | None
    lpml: Pair[Cpo] | None
    DIC: Pair[Dic] | None


class PooledDpmFit(_BothGroups, PooledFit):
    """The result of `pooledROC_dpm`."""

    _approach = "Pooled ROC curve - Bayesian DPM"

    prior: Pair[PriorDpm]
    fit: Pair[MixtureDraws]


class ConditionalBnpFit(_BothGroups, ConditionalFit):
    """The result of `cROC_bnp`."""

    _approach = "Conditional ROC curve - Bayesian nonparametric"

    prior: Pair[PriorBnp]
    fit: Pair[RegressionDraws]
    data_model: DataModel
    reg_fun: Pair[pd.DataFrame]
    coeff: Coefficients | None

    def _row_fields(self, values: Values, newdata: pd.DataFrame, rows: Rows) -> dict[str, Any]:
        grids = None if self.dens is None else (self.dens.h.grid, self.dens.d.grid)
        return conditional_row_fields(self._analysis, values, newdata, rows, grids)


class AdjustedBnpFit(MixtureFit, AdjustedFit):
    """The result of `AROC_bnp`."""

    _approach = "AROC Bayesian nonparametric"

    prior: PriorBnp
    fit: RegressionDraws
    data_model: DataModel
    coeff: pd.DataFrame | None
    newdata: pd.DataFrame | None = None
    reg_fun_h: pd.DataFrame | None = None
    dens: Density | None = None
    WAIC: Waic | None
    lpml: Cpo | None
    DIC: Dic | None


def conditional_row_fields(
    analysis: Analysis,
    values: Values,
    newdata: pd.DataFrame,
    rows: Rows,
    grids: Sequence[Floats] | None,
) -> dict[str, Any]:
    groups = zip(models_of(analysis), grids or (), (rows.healthy, rows.diseased), strict=False)
    densities = [density(model, analysis.sign, grid, design) for model, grid, design in groups]
    return {
        "reg_fun": pair([tables.estimates(values[f"mean.{key}"], newdata.index) for key in "hd"]),
        "dens": pair(densities) if densities else None,
    }


def density(model: MixtureRegression, sign: float, grid: Floats, design: Floats | None) -> Density:
    return Density(grid=grid, dens=deferred(partial(_densities, model, sign * grid, design)))


def _densities(model: MixtureRegression, grid: Floats, design: Floats | None) -> Floats:
    rows = np.ones((1, 1)) if design is None else design
    shape = len(rows), len(model), len(grid)
    require_memory(shape, "The densities", "nsave, the grid's length or the rows of newdata")
    out = np.empty(shape)
    for row, part in zip(rows, out, strict=True):
        part[:] = model.at(row[None]).pdf(points(grid))[:, 0]
    return out[0] if design is None else out.T
