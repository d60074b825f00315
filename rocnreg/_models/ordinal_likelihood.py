"""Old names."""

from rocnreg._models.ordinal import OrdinalLikelihood as Likelihood  # shim

__all__ = ["Likelihood"]  # shim
