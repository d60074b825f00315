"""A Bayesian fit's draws, handed to ArviZ. That is an optional extra, imported on first use."""

from __future__ import annotations

from types import ModuleType
from typing import Any

from rocnreg._core import exported
from rocnreg._core.exported import Export
from rocnreg._data.aliases import Cluster
from rocnreg._interface.public import public
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._results.fit import Fit

InferenceData = Any  # ArviZ's class, which depends on its version


def require_arviz() -> ModuleType:
    try:
        import arviz
    except ModuleNotFoundError as error:
        if error.name != "arviz":
            raise
        raise ModuleNotFoundError(
            "to_arviz needs ArviZ, which is an optional extra. Run: pip install arviz", name="arviz"
        ) from None
    found: ModuleType = arviz
    return found


def inference_data(export: Export, arviz: ModuleType, call: str) -> InferenceData:
    import xarray

    groups = {}
    for name, variables in export.groups.items():
        axes = {axis for own, _ in variables.values() for axis in own}
        labels = {n: one for n, one in export.coordinates.items() if one[0][0] in axes}
        attrs = {"inference_library": "rocnreg", "call": call}
        groups[name] = xarray.Dataset(variables, labels, attrs)
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xarray.DataTree.from_dict(groups)


class Reweighted(Fit):
    """A fit by the Bayesian bootstrap."""

    @public()
    def to_arviz(
        self,
        *,
        parallel: str = "no",
        ncpus: int = 1,
        cl: Cluster = None,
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
        scheduler, arviz = Scheduler(parallel, ncpus, cl, progress), require_arviz()
        with scheduler:
            exported.add_areas(export := Export(chains=1), self._curves, None, scheduler)
        return inference_data(export, arviz, self.call)
