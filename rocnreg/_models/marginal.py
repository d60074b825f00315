"""Old names."""

from rocnreg._models.empirical import Empirical  # shim
from rocnreg._models.kernel_density import KernelDensity as Smoothed  # shim

__all__ = ["Empirical", "Smoothed"]  # shim
