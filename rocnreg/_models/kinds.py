"""Old names."""

from rocnreg._models.distributions import Continuous  # shim
from rocnreg._models.protocols import Distribution, Model, Regression  # shim

__all__ = ["Continuous", "Distribution", "Model", "Regression"]  # shim


def has_steps(model: Model | Distribution) -> bool:
    return model.has_steps


def is_ordinal(model: Model) -> bool:
    return model.is_ordinal
