from rocnreg._diagnostics.model_selection import MIN_R_SQUARED as EXPLAINED  # shim
from rocnreg._diagnostics.model_selection import (
    SKEWED,  # shim
    Candidate,  # shim
    Locate,  # shim
    needs_finer_curve,  # shim
    refuse_corners,  # shim
    select_errors,  # shim
)
from rocnreg._diagnostics.model_selection import describe_point_mass_bias as cost_of_atoms  # shim
from rocnreg._diagnostics.model_selection import has_design_bias as is_flattened  # shim
from rocnreg._diagnostics.model_selection import with_transform as transformed  # shim

__all__ = [
    "EXPLAINED",
    "SKEWED",
    "Candidate",
    "Locate",
    "cost_of_atoms",
    "is_flattened",
    "needs_finer_curve",
    "refuse_corners",
    "select_errors",
    "transformed",
]
