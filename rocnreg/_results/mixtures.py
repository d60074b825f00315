from rocnreg._results.bayesian import (
    AllMixtures,  # shim
    MixtureFit,  # shim
    draws_as_in_r,  # shim
)

__all__ = ["AllMixtures", "MixtureFit", "draws_as_in_r"]
