from rocnreg._plotting.diagnostics import plot_checks as plot  # shim

__all__ = ["plot"]  # shim
