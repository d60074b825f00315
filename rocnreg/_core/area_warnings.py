from rocnreg._diagnostics.area_warnings import remedy_for_separation as if_apart  # shim
from rocnreg._diagnostics.area_warnings import (
    warn_if_below_diagonal,  # shim
    warn_of_adjusted_ties,  # shim
    warn_of_specific_ties,  # shim
    warn_of_ties,  # shim
)
from rocnreg._diagnostics.sensitivity import AREA_NAMES as AREAS  # shim
from rocnreg._diagnostics.sensitivity import NEGLIGIBLE_AREA as HARMLESS  # shim

__all__ = [
    "AREAS",
    "HARMLESS",
    "if_apart",
    "warn_if_below_diagonal",
    "warn_of_adjusted_ties",
    "warn_of_specific_ties",
    "warn_of_ties",
]
