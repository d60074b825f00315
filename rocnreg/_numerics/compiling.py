"""Old names."""

from rocnreg._compiled.jit import JIT_ENABLED as COMPILING  # shim
from rocnreg._compiled.jit import MIN_JIT_SIZE as MANY  # shim
from rocnreg._compiled.jit import (
    _watcher,  # shim
    announce_compiling,  # shim
    enter_numba,  # shim
)
from rocnreg._compiled.jit import jit as kernel  # shim
from rocnreg._compiled.jit import jit_no_alloc as lean_kernel  # shim
from rocnreg._compiled.jit import jitable as helper  # shim
from rocnreg._compiled.jit import jitable_exact as unfused  # shim
from rocnreg._compiled.jit import jitable_inline as inlined  # shim
from rocnreg._compiled.jit import jitable_sum as summing  # shim

__all__ = [
    "COMPILING",
    "MANY",
    "_watcher",
    "announce_compiling",
    "enter_numba",
    "helper",
    "inlined",
    "kernel",
    "lean_kernel",
    "summing",
    "unfused",
]  # shim
