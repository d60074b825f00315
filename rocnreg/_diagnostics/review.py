from rocnreg._diagnostics.residuals import MAX_ROWS as MOST_ROWS  # shim
from rocnreg._diagnostics.runner import check_new_fit as review  # shim
from rocnreg._diagnostics.runner import run_all_checks as all_findings  # shim
from rocnreg._diagnostics.runner import warn_of_misfit  # shim

__all__ = ["MOST_ROWS", "all_findings", "review", "warn_of_misfit"]
