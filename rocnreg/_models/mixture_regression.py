"""Old names."""

from rocnreg._models.mixture import (
    MixtureRegression,  # shim
    batches,  # shim
)
from rocnreg._models.mixture_loops import (
    cumulative_densities,  # shim
    tiled,  # shim
)

__all__ = ["MixtureRegression", "batches", "cumulative_densities", "tiled"]  # shim
