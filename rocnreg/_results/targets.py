from rocnreg._results.cutoff_tables import ByTarget  # shim

__all__ = ["ByTarget"]
