from rocnreg._results.cutoffs import OperatingPoints  # shim

__all__ = ["OperatingPoints"]
