from rocnreg._results.checks import PredictiveChecks  # shim

__all__ = ["PredictiveChecks"]
