"""The kinds of model, and of distribution, that measures can be taken of.

A model holds some draws. Its `at(design)` gives a distribution for each draw and covariate row,
which has `cdf`, `cdf_before`, `quantile` and `restored`. Both have `errors`: the distribution of
the standardised marker (for a mixture, of its probit), which `restored` takes back to the marker.
Strata with empirical errors have no one such distribution, and are read by placement values.
"""

from __future__ import annotations

from rocnreg._models.distributions import Normal, Sample, Shifted
from rocnreg._models.kernel_regression import KernelModel
from rocnreg._models.linear import LinearModel
from rocnreg._models.mixture import Mixture
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._models.strata import ShiftedApart, StrataModel

Steps = Sample | Shifted
Continuous = Normal | Mixture
Distribution = Steps | Continuous | ShiftedApart

Regression = LinearModel | StrataModel | KernelModel | MixtureRegression
Model = Sample | Mixture | Regression


def has_steps(model: Model | Distribution) -> bool:
    """Whether it is a sample, of values or of errors."""
    if isinstance(model, StrataModel):
        return has_steps(model.parts[0])
    return isinstance(model, ShiftedApart) or isinstance(model.errors, Sample)
