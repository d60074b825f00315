from rocnreg._diagnostics.posterior_predictive import PredictiveCheck as Check  # shim

__all__ = ["Check"]
