from rocnreg._plotting.diagnostics import regression_kinds as kinds  # shim

__all__ = ["kinds"]  # shim
