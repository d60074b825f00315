"""Old names."""

from rocnreg._models.information_criteria import (
    Pointwise,  # shim
    dic,  # shim
    pointwise,  # shim
    waic,  # shim
)

__all__ = ["Pointwise", "dic", "pointwise", "waic"]  # shim
