"""Old names."""

from rocnreg._models.roc_glm import (
    LINKS,  # shim
    Intervals,  # shim
    Link,  # shim
)
from rocnreg._models.roc_glm import RocGlm as CurveRegression  # shim
from rocnreg._models.roc_glm import RocGlmModel as CurveModel  # shim
from rocnreg._models.roc_glm import apply_link as linked  # shim
from rocnreg._models.roc_glm import inverse_link as unlinked  # shim

__all__ = [
    "LINKS",
    "CurveModel",
    "CurveRegression",
    "Intervals",
    "Link",
    "linked",
    "unlinked",
]  # shim
