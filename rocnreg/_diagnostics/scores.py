from rocnreg._diagnostics.residuals import GroupResiduals as Scored  # shim
from rocnreg._diagnostics.residuals import group_residuals as scored  # shim

__all__ = ["Scored", "scored"]
