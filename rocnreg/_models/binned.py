"""Old names."""

from rocnreg._models.empirical import bin_sample as binned  # shim

__all__ = ["binned"]  # shim
