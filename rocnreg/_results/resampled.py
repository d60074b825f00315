"""The results of the seven fits whose intervals come from a bootstrap."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rocnreg._numerics.arrays import Floats
from rocnreg._results import sections
from rocnreg._results.fields import Coefficients, KernelFit, LinearFit
from rocnreg._results.fit import AdjustedFit, ConditionalFit, Fit, PooledFit
from rocnreg._results.record import Pair
from rocnreg._results.text import Block, Table, group_header, numbers


class PooledEmpiricalFit(PooledFit):
    """The result of `pooledROC_emp`."""

    _approach = "Pooled ROC curve - Empirical"


class PooledKernelFit(PooledFit):
    """The result of `pooledROC_kernel`."""

    _approach = "Pooled ROC curve - Kernel-based"

    bw: str
    bws: Pair[float]
    _rule: str

    def _details(self) -> list[Block]:
        widths = numbers(["Bandwidths:"], np.array([[self.bws.h, self.bws.d]]), 3)
        return ["", Table(group_header(2), widths), "", f"Bandwidth Selection Method: {self._rule}"]


class PooledBootstrapFit(PooledFit):
    """The result of `pooledROC_BB`."""

    _approach = "Pooled ROC curve - Bayesian bootstrap"

    weights: Pair[Floats]


class ConditionalLinearFit(ConditionalFit):
    """The result of `cROC_sp`."""

    _approach = "Conditional ROC curve - semiparametric"

    formula: Pair[str]
    est_cdf: str
    coeff: Coefficients
    fit: Pair[LinearFit]

    def _details(self) -> list[Block]:
        tables = [self.coeff.h, self.coeff.d, self.coeff.ROC]
        return _linear_details(tables, [self.fit.h, self.fit.d], self.ci_level)


class AdjustedLinearFit(AdjustedFit):
    """The result of `AROC_sp`."""

    _approach = "AROC semiparametric"

    formula: str
    est_cdf_h: str
    coeff: pd.DataFrame
    fit: LinearFit

    def _details(self) -> list[Block]:
        return _linear_details([self.coeff], [self.fit], self.ci_level)


class _KernelRegressionFit(Fit):
    covariate: str
    bw: str
    regtype: str
    _rule: str


class ConditionalKernelFit(_KernelRegressionFit, ConditionalFit):
    """The result of `cROC_kernel`."""

    _approach = "Conditional ROC curve - Kernel-based"

    fit: Pair[KernelFit]

    def _details(self) -> list[Block]:
        fits = [self.fit.h, self.fit.d]
        return sections.kernel_regressions(fits, self.regtype == "LL", self._rule)


class AdjustedKernelFit(_KernelRegressionFit, AdjustedFit):
    """The result of `AROC_kernel`."""

    _approach = "AROC Kernel-based"

    fit: KernelFit

    def _details(self) -> list[Block]:
        return sections.kernel_regressions([self.fit], self.regtype == "LL", self._rule)


def _linear_details(tables: list[pd.DataFrame], fits: list[LinearFit], level: float) -> list[Block]:
    criteria = sections.criteria({"AIC": [f.AIC for f in fits], "BIC": [f.BIC for f in fits]})
    return [*sections.coefficients(tables, level, bayesian=False), *criteria]
