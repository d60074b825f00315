from rocnreg._results.bayesian import BayesianBootstrapFit as Reweighted  # shim

__all__ = ["Reweighted"]
