"""Old names."""

from rocnreg._numerics.splines import NaturalSpline as Bends  # shim

__all__ = ["Bends"]  # shim
