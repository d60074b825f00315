"""The kinds of model, and of distribution, that measures can be taken of.

A model holds some draws. Its `at(design)` gives a distribution for each draw and covariate row,
which has `cdf`, `cdf_before`, `quantile` and `restored`. Both have `errors`: the distribution of
the standardised marker (for a mixture, of its probit), which `restored` takes back to the marker.
The ordinal model, and strata with empirical errors, have no one such distribution. They are read
by placement values.
"""

from __future__ import annotations

from rocnreg._models.distributions import Normal, Sample, Shifted
from rocnreg._models.kernel_regression import KernelModel
from rocnreg._models.linear import LinearModel
from rocnreg._models.mixture import Mixture
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._models.ordinal import Ordinal, OrdinalModel
from rocnreg._models.strata import Apart, ShiftedApart, StrataModel

Steps = Sample | Shifted | Ordinal
Continuous = Normal | Mixture
Distribution = Steps | Continuous | ShiftedApart | Apart

Regression = LinearModel | OrdinalModel | StrataModel | KernelModel | MixtureRegression
Model = Sample | Mixture | Regression


def has_steps(model: Model | Distribution) -> bool:
    """Whether it is discrete: a sample of values or of errors, or ordinal."""
    if isinstance(model, StrataModel):
        return has_steps(model.parts[0])
    if isinstance(model, ShiftedApart | Apart | Ordinal | OrdinalModel):
        return True
    return isinstance(model.errors, Sample)


def is_ordinal(model: Model) -> bool:
    return isinstance(model.parts[0] if isinstance(model, StrataModel) else model, OrdinalModel)
