"""Old names."""

from rocnreg._compiled.special import (
    ROOT_TWO_PI,  # shim
    exp,  # shim
    exp2,  # shim
    log,  # shim
    normal_cdf,  # shim
    normal_cdf_and_bell,  # shim
    normal_cdfs,  # shim
    normal_quantile,  # shim
    polynomial,  # shim
)

__all__ = [
    "ROOT_TWO_PI",
    "exp",
    "exp2",
    "log",
    "normal_cdf",
    "normal_cdf_and_bell",
    "normal_cdfs",
    "normal_quantile",
    "polynomial",
]  # shim
