from rocnreg._results.cutoffs import Attained, OutOfBag, Thresholds  # shim

__all__ = ["Attained", "OutOfBag", "Thresholds"]
