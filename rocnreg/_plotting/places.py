from rocnreg._plotting.covariates import RowSelection as Place  # shim
from rocnreg._plotting.covariates import select_rows as chosen  # shim

__all__ = ["Place", "chosen"]  # shim
