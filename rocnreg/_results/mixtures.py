"""What the results of the fits by Markov chains share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from rocnreg._core import exported
from rocnreg._core.analysis import Curves
from rocnreg._core.chains import AnyChains
from rocnreg._core.running import running
from rocnreg._data import arguments
from rocnreg._data.aliases import Cluster
from rocnreg._data.classes import read_group
from rocnreg._data.controls import DensityControl, McmcControl
from rocnreg._diagnostics import convergence
from rocnreg._errors import InputError
from rocnreg._interface.public import public
from rocnreg._numerics.arrays import Floats
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed
from rocnreg._results import tables
from rocnreg._results.arviz_data import InferenceData, inference_data, require_arviz
from rocnreg._results.by_class import of_groups
from rocnreg._results.criteria import Cpo, Criteria, Dic, Waic
from rocnreg._results.densities import Density, densities
from rocnreg._results.fit import Fit
from rocnreg._results.record import Pair
from rocnreg._results.text import Block

if TYPE_CHECKING:
    from rocnreg._plotting.kinds import Kinds
    from rocnreg._plotting.places import Place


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
    _curves: Curves[AnyChains]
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
        return convergence.convergence(convergence.traces(self._curves))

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
        found: list[pd.DataFrame | None] = []
        for theoretical, values in convergence.quantile_residuals(self._curves):
            table = tables.estimates(values)
            table.insert(0, "theoretical", theoretical)
            found.append(table)
        return of_groups(self._study, found)

    @public()
    def to_arviz(
        self,
        group: object = None,
        *,
        pointwise: bool = True,
        parallel: str = "no",
        ncpus: int = 1,
        cl: Cluster = None,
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
        pointwise : bool
            Whether to give the last three groups below, which `loo` and predictive plots need.
            They take 16 bytes for each draw and subject.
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
        scheduler, analysis = Scheduler(parallel, ncpus, cl, progress), self._curves.analysis
        keys, arviz = [one.key for one in self._study.modelled], require_arviz()
        places = range(len(keys)) if group is None else [keys.index(read_group(group, keys))]
        if arguments.flag(pointwise, "pointwise"):
            exported.require_room(analysis, places)
        elif rng is not None:
            raise InputError("rng seeds the replicated markers, which pointwise=False leaves out.")
        export = exported.Export(analysis.chains)
        with running(scheduler, rng) as random:
            exported.add_areas(export, self._curves, self._rows_shown(), scheduler)
            exported.add_models(export, analysis, places)
            if pointwise:
                exported.add_pointwise(export, analysis, places, random.numpy())
        return inference_data(export, arviz, self.call)

    def _details(self) -> list[Block]:
        return self._criteria.section(self._study)

    def _density_grids(self) -> Sequence[Floats | None]:
        """The user's own, for each modelled group."""
        raise NotImplementedError

    def _kinds(self, place: Callable[[], Place]) -> Kinds:
        from rocnreg._plotting import mixtures

        own = mixtures.kinds(self._curves, place, self._rows_shown(), self._density_grids())
        return super()._kinds(place) | own


class AllMixtures(MixtureFit):
    """Every group has a mixture, and so an entry in what it reports of them.

    Attributes
    ----------
    dens : Pair or ByClass of Density, or None
        If asked for, each group's `grid` of marker values and its `dens` there under each draw.
    WAIC, lpml, DIC : Pair or ByClass, or None
        If asked for, each group's `WAIC` and penalty `pW`; its `lpml` and each row's `cpo`; its
        `DIC` and penalty `pD`.
    """

    _density: DensityControl

    @cached_property
    def dens(self) -> Pair[Density] | None:
        if not self._density.compute:
            return None
        found = densities(self._curves.analysis, self._density_grids(), self._curves.rows)
        return of_groups(self._study, found)

    @cached_property
    def WAIC(self) -> Pair[Waic] | None:
        return of_groups(self._study, self._criteria.waic) if self._criteria.waic else None

    @cached_property
    def lpml(self) -> Pair[Cpo] | None:
        return of_groups(self._study, self._criteria.lpml) if self._criteria.lpml else None

    @cached_property
    def DIC(self) -> Pair[Dic] | None:
        return of_groups(self._study, self._criteria.dic) if self._criteria.dic else None

    def _density_grids(self) -> Sequence[Floats | None]:
        control = self._density
        first, others = (control.grid_h, control.grid_d) if control.compute else (None, None)
        return [first, *[others] * (self._study.models - 1)]


def draws_as_in_r(analysis: AnyChains) -> list[tuple[Floats, Floats, Floats | None]]:
    """Each modelled group's coefficients, sds and weights. A single normal has no weights."""
    signed = analysis.study.orientation.signed
    return [
        (signed(model.beta[:, 0]), model.sds[:, 0], None)
        if model.components == 1
        else (signed(model.beta), model.sds, model.weights)
        for model in analysis.models
    ]
