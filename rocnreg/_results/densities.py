from rocnreg._results.bayesian import Density  # shim
from rocnreg._results.bayesian import posterior_densities as densities  # shim

__all__ = ["Density", "densities"]
