"""Old names."""

from rocnreg._compiled.tracing import (
    INDEX,  # shim
    register,  # shim
)
from rocnreg._compiled.tracing import Tracer as Traced  # shim
from rocnreg._compiled.tracing import Vector as Lanes  # shim
from rocnreg._compiled.tracing import VectorType as Vector  # shim
from rocnreg._compiled.tracing import to_llvm as in_llvm  # shim
from rocnreg._compiled.tracing import traced as formula  # shim

__all__ = ["INDEX", "Lanes", "Traced", "Vector", "formula", "in_llvm", "register"]  # shim
