from rocnreg._plotting.mixtures import plot_predictive_checks as plot  # shim

__all__ = ["plot"]  # shim
