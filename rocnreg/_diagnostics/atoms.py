from rocnreg._diagnostics.model_selection import flag_point_masses as have_atoms  # shim
from rocnreg._diagnostics.model_selection import refuse_point_masses as refuse_atoms  # shim

__all__ = ["have_atoms", "refuse_atoms"]
