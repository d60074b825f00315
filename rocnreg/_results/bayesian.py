"""What the results of Bayesian fits share: criteria, densities, diagnostics and ArviZ's data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from rocnreg._analysis.analysis import Curves
from rocnreg._analysis.chains import AnyMcmc
from rocnreg._arrays import Floats, require_memory
from rocnreg._data import arguments
from rocnreg._data.controls import McmcControl, Workers
from rocnreg._data.dataset import Dataset
from rocnreg._data.orientation import Orientation
from rocnreg._data.outcome import read_group
from rocnreg._diagnostics import arviz_export, convergence
from rocnreg._diagnostics.arviz_export import Export, InferenceData, require_arviz
from rocnreg._diagnostics.residuals import posterior_quantile_residuals
from rocnreg._errors import InputError
from rocnreg._interface.public import public
from rocnreg._metrics.fitted import NO_COVARIATES, Rows
from rocnreg._metrics.parameters import density_grid, density_of
from rocnreg._models import information_criteria
from rocnreg._models.mixture import MixtureRegression
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._pipeline.spec import FitSpec
from rocnreg._random.randomness import Seed, running
from rocnreg._resampling.bootstrap import has_plain_weights
from rocnreg._results import sections, tables
from rocnreg._results.base import Fit
from rocnreg._results.record import Pair, Record, by_group, deferred
from rocnreg._results.text import Block


class Waic(Record):
    """The widely applicable information criterion of one group's model.

    Attributes
    ----------
    WAIC, pW : float
        The criterion, and its penalty.
    """

    WAIC: float
    pW: float


class Cpo(Record):
    """The log pseudo marginal likelihood of one group's model.

    Attributes
    ----------
    lpml : float
        The sum of the logarithms of `cpo`.
    cpo : numpy.ndarray
        Each observation's conditional predictive ordinate.
    """

    lpml: float
    cpo: Floats


class Dic(Record):
    """The deviance information criterion of one group's model.

    Attributes
    ----------
    DIC, pD : float
        The criterion, and its penalty.
    """

    DIC: float
    pD: float


@dataclass(frozen=True, eq=False)
class Criteria:
    """The information criteria of each modelled group. Those not asked for are empty."""

    waic: Sequence[Waic]
    lpml: Sequence[Cpo]
    dic: Sequence[Dic]

    def section(self, dataset: Dataset) -> list[Block]:
        rows = {
            "WAIC": [group.WAIC for group in self.waic],
            "WAIC (Penalty)": [group.pW for group in self.waic],
            "LPML": [group.lpml for group in self.lpml],
            "DIC": [group.DIC for group in self.dic],
            "DIC (Penalty)": [group.pD for group in self.dic],
        }
        return sections.criteria_section(
            dataset, {label: row for label, row in rows.items() if row}
        )


def compute_criteria(analysis: AnyMcmc, spec: FitSpec) -> Criteria:
    """Compute the information criteria that the call asks for."""
    waics, cpos, dics = [], [], []
    dataset, wanted = analysis.dataset, spec.compute_WAIC or spec.compute_lpml or spec.compute_DIC
    for draws in analysis.groups() if wanted else ():
        # The criteria are of the user's marker, so that transforms can be compared.
        log_jacobian, strata = dataset.orientation.log_jacobian(draws.group.marker), draws.strata
        parts = [(part.pointwise(), part) for part in strata]
        correction = 2 * float(log_jacobian.sum())
        if spec.compute_WAIC:
            waic, penalty = np.sum([information_criteria.waic(v) for v, _ in parts], 0).tolist()
            waics.append(Waic(WAIC=waic - correction, pW=penalty))
        if spec.compute_lpml:
            order = np.argsort(
                np.concatenate([s.rows for s in draws.parts] or [np.arange(len(draws.y))])
            )
            logs = np.concatenate([values.log_cpo for values, _ in parts])[order] + log_jacobian
            cpos.append(Cpo(lpml=float(logs.sum()), cpo=np.exp(logs)))
        if spec.compute_DIC:
            each = [information_criteria.dic(v, s.model, s.design, s.y) for v, s in parts]
            dic, penalty = np.sum(each, axis=0).tolist()
            dics.append(Dic(DIC=dic - correction, pD=penalty))
    return Criteria(waics, cpos, dics)


class Density(Record):
    """One group's density under each draw.

    Attributes
    ----------
    grid : numpy.ndarray
        Values of the marker.
    dens : numpy.ndarray
        As (draw, grid), or with covariates (grid, draw, row of `newdata`).
    """

    grid: Floats
    dens: Floats


def posterior_densities(
    analysis: AnyMcmc, grids: Sequence[Floats | None], rows: Rows = NO_COVARIATES
) -> list[Density]:
    """Return each modelled group's `Density`, whose values are computed when first read."""
    dataset, densities = analysis.dataset, []
    compute = densities_at_rows if analysis.designs else pooled_densities
    models = rows.beside(analysis.models)
    for group, given, (model, design) in zip(dataset.modelled, grids, models, strict=True):
        grid = density_grid(group.marker, given, dataset.orientation)
        values = deferred(partial(compute, model, grid, design, dataset.orientation))
        densities.append(Density(grid=grid, dens=values))
    return densities


def pooled_densities(
    model: MixtureRegression, grid: Floats, design: Floats, orientation: Orientation
) -> Floats:
    return densities_at_rows(model, grid, design, orientation)[..., 0].T


def densities_at_rows(
    model: MixtureRegression, grid: Floats, design: Floats, orientation: Orientation
) -> Floats:
    shape = len(design), len(model), len(grid)
    require_memory(shape, "The densities", "nsave, the grid's length or the rows of newdata")
    out = np.empty(shape)
    for row, part in zip(design, out, strict=True):
        part[:] = density_of(model.at(row[None]), grid, orientation)[:, 0]
    return out.T


class BayesianBootstrapFit(Fit):
    """A fit by the Bayesian bootstrap."""

    @public()
    def to_arviz(
        self,
        *,
        parallel: str = "no",
        ncpus: int = 1,
        cl: Workers = None,
        progress: bool | None = None,
    ) -> InferenceData:
        """Return the posterior draws for ArviZ's plots and summaries. It must be installed.

        Returns
        -------
        arviz.InferenceData, or from ArviZ 1.0 on an xarray.DataTree
            Its `posterior` has the `AUC` and any `pAUC`, or the `VUS`, as one chain of independent
            draws. The Bayesian bootstrap has no likelihood, and so nothing for `loo`.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.pooledROC_BB("y", "status", 0, rocnreg.datasets.load_simulated(), B=500)
        >>> fit.to_arviz().posterior["AUC"].shape
        (1, 500)
        """
        self._dataset.require_rows("to_arviz()")
        scheduler, arviz = Scheduler(parallel, ncpus, cl, progress), require_arviz()
        with scheduler:
            export = Export(chains=1)
            arviz_export.add_areas(export, self._curves, None)
        return export.to_inference_data(arviz, self.call)


class MixtureFit(Fit):
    """What the dpm and bnp fits add to their kind: their chains, and ways to judge them.

    Attributes
    ----------
    mcmc : McmcControl
        The chains' settings. Draws of several chains stand one chain after another.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.pooledROC_dpm("y", "status", 0, data, mcmc={"nsave": 200}, rng=1)
    >>> isinstance(fit, rocnreg.MixtureFit), fit.fit.h.mu.shape
    (True, (200, 10))
    """

    mcmc: McmcControl
    _curves: Curves[AnyMcmc]
    _criteria: Criteria

    def diagnostics(self) -> pd.DataFrame:
        """Return convergence diagnostics, of quantities that do not depend on component labels.

        These are the AUC or the volume (at the first, middle and last row of any `newdata`) and,
        per group: the log-likelihood; the marker's mean and standard deviation at the average row
        of the design; and the density of the three observations at the marker's quartiles.

        Returns
        -------
        pandas.DataFrame
            A row per quantity: its posterior `mean` and `sd`; `rhat`, `ess_bulk` and `ess_tail`
            (Vehtari and others 2021); and `geweke_z`, of the chain where it is largest in size.
            With one chain, `rhat` compares its two halves.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> mcmc = rocnreg.mcmccontrol(nsave=1000, nburn=200, nchains=2)
        >>> fit = rocnreg.pooledROC_dpm("y", "status", 0, data, mcmc=mcmc, rng=1)
        >>> bool(fit.diagnostics().loc["AUC", "rhat"] < 1.01)
        True
        """
        self._dataset.require_rows("diagnostics()")
        return convergence.convergence_table(convergence.traces(self._curves))

    def quantile_residuals(self) -> Pair[pd.DataFrame | None]:
        """Return the ordered quantile residuals, which are standard normal if the model is right.

        Returns
        -------
        Pair of pandas.DataFrame
            ``.h`` and ``.d`` (None for `AROC_bnp`) are tables with a row per rank: the normal
            quantile `theoretical`, and that order statistic's `est`, `ql` and `qh` over the draws.
            A surface has one for each class.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.pooledROC_dpm("y", "status", 0, data, mcmc={"nsave": 200}, rng=1)
        >>> list(fit.quantile_residuals().h)
        ['theoretical', 'est', 'ql', 'qh']
        """
        self._dataset.require_rows("quantile_residuals()")
        residuals: list[pd.DataFrame | None] = []
        for theoretical, values in posterior_quantile_residuals(self._curves):
            table = tables.estimate_table(values)
            table.insert(0, "theoretical", theoretical)
            residuals.append(table)
        return by_group(self._dataset, residuals)

    @public()
    def to_arviz(
        self,
        group: object = None,
        *,
        pointwise: bool | None = None,
        parallel: str = "no",
        ncpus: int = 1,
        cl: Workers = None,
        rng: Seed = None,
        progress: bool | None = None,
    ) -> InferenceData:
        """Return the posterior draws for ArviZ's plots, summaries and `loo`. It must be installed.

        A mixture's components swap their labels between draws, so their own parameters are left
        out. They are in the field `fit`.

        Parameters
        ----------
        group : {"h", "d"} or a value in `order`, optional
            Only the model of the healthy, of the diseased or of that class. By default `loo` is
            the sum over all the modelled groups.
        pointwise : bool, optional
            Whether to give the last three groups below, which `loo` and predictive plots need.
            They take 16 bytes for each draw and subject. By default they are given, unless the
            rows are clustered or weighted, and so have no likelihood.
        rng : int or numpy.random.Generator, optional
            The seed of the replicated markers.

        Returns
        -------
        arviz.InferenceData, or from ArviZ 1.0 on an xarray.DataTree
            - `posterior`: the `AUC` and any `pAUC`, or the `VUS` and any `adjusted_VUS`, by `row`
              of `newdata` if they depend on it. Each `group` has the `mean` and `sd` of the marker,
              as transformed, at the average row of its design; and if its L is 1, the `beta` of its
              regression.
            - `log_likelihood`, `posterior_predictive` and `observed_data`: the variable `marker`,
              by `subject`, whose `status` tells the groups apart. They are on the marker's own
              scale, so that fits with different transforms can be compared.

            Rows and subjects are numbered by position, unless their index is of row numbers.

        Examples
        --------
        >>> import rocnreg
        >>> data, mcmc = rocnreg.datasets.load_simulated(), {"nsave": 300, "nchains": 2}
        >>> draws = rocnreg.AROC_bnp("y ~ f(age)", "status", 0, data, mcmc=mcmc, rng=1).to_arviz()
        >>> draws.posterior["AUC"].shape, draws.log_likelihood["marker"].shape
        ((2, 300), (2, 300, 271))
        """
        self._dataset.require_rows("to_arviz()")
        scheduler, analysis = Scheduler(parallel, ncpus, cl, progress), self._curves.analysis
        keys, arviz = [model.key for model in self._dataset.modelled], require_arviz()
        places = range(len(keys)) if group is None else [keys.index(read_group(group, keys))]
        pointwise = arguments.optional(arguments.flag, pointwise, "pointwise")
        if pointwise and analysis.resamples_rows:
            raise InputError(
                "pointwise needs a likelihood of independent rows, which cluster, weights, survey "
                "and Surv leave none of. Leave it out."
            )
        if pointwise := not analysis.resamples_rows if pointwise is None else pointwise:
            arviz_export.require_pointwise_memory(analysis, places)
        elif rng is not None:
            raise InputError("rng seeds the replicated markers, which pointwise=False leaves out.")
        export = Export(analysis.chains)
        with running(scheduler, rng) as random:
            arviz_export.add_areas(export, self._curves, self._curve_covariates())
            arviz_export.add_models(export, analysis, places)
            if pointwise:
                arviz_export.add_pointwise(export, analysis, places, random.numpy())
        return export.to_inference_data(arviz, self.call)

    def _printed(self) -> list[Block]:
        return [*super()._printed(), *self._notes()]

    def _notes(self) -> list[str]:
        line = "Posterior: bagged, with each draw refitted to a resample of the "
        units = "subjects" if has_plain_weights(self._dataset) else "survey's units"
        return [line + units] * self._curves.analysis.resamples_rows

    def _details(self) -> list[Block]:
        return self._criteria.section(self._dataset)
