"""The kinds of model, and of distribution, that measures can be taken of.

A model holds some draws. Its `at(design)` gives a distribution for each draw and covariate row,
which has `cdf`, `cdf_before`, `quantile` and `restored`. Both have `errors`: the distribution of
the standardised marker (for a mixture, of its probit), which `restored` takes back to the marker.
"""

from __future__ import annotations

from rocnreg._models.distributions import Normal, Sample, Shifted
from rocnreg._models.kernel_regression import KernelModel
from rocnreg._models.linear import LinearModel
from rocnreg._models.mixture import Mixture
from rocnreg._models.mixture_regression import MixtureRegression

Steps = Sample | Shifted
Continuous = Normal | Mixture
Distribution = Steps | Continuous

Regression = LinearModel | KernelModel | MixtureRegression
Model = Sample | Mixture | Regression


def has_steps(model: Model | Distribution) -> bool:
    """Whether it is a sample, of values or of errors."""
    return isinstance(model.errors, Sample)
