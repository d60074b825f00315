from rocnreg._api.thresholds import operating_points  # shim
from rocnreg._inference.thresholds.performance import _HELD_VALUES  # shim

__all__ = ["_HELD_VALUES", "operating_points"]
