"""The results of the fits by kernel smoothing."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np

from rocnreg._analysis.resampled import AnyResampled
from rocnreg._arrays import Floats
from rocnreg._data.dataset import Strata
from rocnreg._data.orientation import Orientation
from rocnreg._models.kernel_regression import KernelRegression
from rocnreg._models.mixture import Mixture
from rocnreg._models.strata import fits_of
from rocnreg._results.base import Fit
from rocnreg._results.families import AdjustedFit, ConditionalFit, PooledFit
from rocnreg._results.record import Pair, Record, pair
from rocnreg._results.text import Block, Table, group_header, numbers

_RULES = {
    "SRT": "Silverman's rule-of-thumb",
    "UCV": "Unbiased cross-validation",
    "AL": "Altman and Léger's plug-in rule",
    "PB": "Polansky and Baker's plug-in rule",
    "LS": "Least Squares Cross-Validation",
    "AIC": "Expected Kullback-Leibler Cross-Validation",
}
_ESTIMATORS = {"LC": "Local-Constant", "LL": "Local-Linear"}


class _Smoothed(Fit):
    @cached_property
    def bw(self) -> str:
        return self._selected.bw

    @property
    def _bandwidth_line(self) -> str:
        rule = _RULES[self.bw] if self._selected.bandwidths is None else "Fixed by the user"
        return f"Bandwidth Selection Method: {rule}"


class PooledKernelFit(_Smoothed, PooledFit):
    """The `PooledFit` that `pooledROC_kernel` returns.

    Attributes
    ----------
    bw : {"SRT", "UCV", "AL", "PB"}
        The rule for the bandwidths.
    bws : Pair of float
        The bandwidths of the healthy, ``.h``, and of the diseased, ``.d``.
    """

    _approach = "Pooled ROC curve - Kernel-based"
    _legend = "kernel-based"

    @cached_property
    def bws(self) -> Pair[float]:
        models = cast(Sequence[Mixture], self._curves.analysis.point_fit.models)
        return pair([float(model.sds[0, 0]) for model in models])

    def _details(self) -> list[Block]:
        widths = numbers(["Bandwidths:"], np.array([[self.bws.h, self.bws.d]]), 3)
        return ["", Table(group_header(self._dataset.groups), widths), "", self._bandwidth_line]


class Bandwidth(Record):
    """The bandwidth of one kernel regression.

    Attributes
    ----------
    bw : float
        In the covariate's units.
    """

    bw: float


class Smooth(Record):
    """A kernel regression at each of a group's complete rows.

    Attributes
    ----------
    mean, resid : numpy.ndarray
        The fitted values, and the residuals.
    """

    mean: Floats
    resid: Floats


class KernelFit(Record):
    """One group's regressions in `cROC_kernel` or `AROC_kernel`.

    Attributes
    ----------
    bw_mean, bw_var : Bandwidth
        Of the mean, and of the variance.
    fit_mean, fit_var : Smooth
        The regression of the marker, and that of its squared residuals.
    """

    bw_mean: Bandwidth
    bw_var: Bandwidth
    fit_mean: Smooth
    fit_var: Smooth


def _kernel_fit(fit: KernelRegression, orientation: Orientation) -> KernelFit:
    return KernelFit(
        bw_mean=Bandwidth(bw=float(fit.bandwidths[0])),
        bw_var=Bandwidth(bw=float(fit.bandwidths[1])),
        fit_mean=Smooth(mean=orientation.signed(fit.mean), resid=orientation.signed(fit.residuals)),
        fit_var=Smooth(mean=fit.variance, resid=fit.residuals**2 - fit.variance),
    )


class _KernelRegressionFit(_Smoothed):
    """A fit by kernel regression.

    Attributes
    ----------
    covariate, bw, regtype : str
        The covariate's name, the rule for the bandwidths, and the kind of regression.
    """

    @cached_property
    def covariate(self) -> str:
        return next(iter(self._dataset.covariates))

    @cached_property
    def regtype(self) -> str:
        return self._selected.regtype

    def _class_fits(self) -> list[KernelFit]:
        """Return those of each modelled group, or of each stratum."""
        fits = cast(AnyResampled, self._curves.analysis).estimator.fits
        return [
            _kernel_fit(part, self._dataset.orientation) for fit in fits for part in fits_of(fit)
        ]

    def _details(self) -> list[Block]:
        blocks: list[Block] = []
        header, fits = group_header(self._dataset.modelled), self._class_fits()
        header = Strata.of(self._dataset).labels if self._dataset.strata else header
        for title, regtype, widths in (
            ("Regression", self.regtype, [fit.bw_mean.bw for fit in fits]),
            ("Variance", "LC", [fit.bw_var.bw for fit in fits]),
        ):
            blocks += [
                "",
                f"{title} function{'s' * (len(fits) > 1)}:",
                "",
                Table(header, numbers(["Bandwidth:"], np.array([widths]), 6)),
                "",
                f"Kernel Estimator: {_ESTIMATORS[regtype]}",
                self._bandwidth_line,
                "Continuous Kernel Type: Second-Order Gaussian",
            ]
        return blocks


class ConditionalKernelFit(_KernelRegressionFit, ConditionalFit):
    """The `ConditionalFit` that `cROC_kernel` returns.

    Attributes
    ----------
    fit : Pair of KernelFit
        ``.h`` and ``.d`` hold each group's bandwidths, ``bw_mean.bw`` and ``bw_var.bw``, and its
        regressions, `fit_mean` and `fit_var`.
    """

    _approach = "Conditional ROC curve - Kernel-based"
    _legend = "kernel-based"

    @cached_property
    def fit(self) -> Pair[KernelFit]:
        return pair(self._class_fits())


class AdjustedKernelFit(_KernelRegressionFit, AdjustedFit):
    """The `AdjustedFit` that `AROC_kernel` returns.

    Attributes
    ----------
    fit : KernelFit, or dict of them
        The healthy group's bandwidths, ``bw_mean.bw`` and ``bw_var.bw``, and its regressions,
        `fit_mean` and `fit_var`; with strata, those of each under a name such as "sex = male".
    """

    _approach = "AROC Kernel-based"
    _legend = "adjusted, kernel-based"

    @cached_property
    def fit(self) -> KernelFit | dict[str, KernelFit]:
        return self._by_stratum(self._class_fits())
