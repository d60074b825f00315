from rocnreg._diagnostics.base import Check  # shim
from rocnreg._diagnostics.base import CheckResult as Finding  # shim

__all__ = ["Check", "Finding"]
