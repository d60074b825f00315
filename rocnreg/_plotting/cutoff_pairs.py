from rocnreg._plotting.thresholds import ThresholdPairValues as CutoffPair  # shim
from rocnreg._plotting.thresholds import plot_threshold_pair as plot  # shim

__all__ = ["CutoffPair", "plot"]  # shim
