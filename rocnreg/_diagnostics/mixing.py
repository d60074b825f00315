from rocnreg._diagnostics.convergence import (
    mixes_poorly,  # shim
    slowest_trace,  # shim
)

__all__ = ["mixes_poorly", "slowest_trace"]
