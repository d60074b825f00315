from rocnreg._metrics.cutoff_paths import upper_quantile as cutoff_leaving  # shim
from rocnreg._metrics.rocnreg_rules import padded_grid  # shim

__all__ = ["cutoff_leaving", "padded_grid"]
