"""Old names."""

from rocnreg._compiled.simd import HAS_AVX512 as ROOMY  # shim
from rocnreg._compiled.simd import SHORT_WIDTH as FEW  # shim
from rocnreg._compiled.simd import WIDTH as LANES  # shim
from rocnreg._compiled.simd import aligned_zeros as aligned  # shim
from rocnreg._compiled.simd import any_true as any_of  # shim
from rocnreg._compiled.simd import broadcast as spread  # shim
from rocnreg._compiled.simd import broadcast_short as spread_few  # shim
from rocnreg._compiled.simd import count_true as how_many  # shim
from rocnreg._compiled.simd import fma as fused  # shim
from rocnreg._compiled.simd import (
    horner,  # shim
    load,  # shim
    prefetch,  # shim
    store,  # shim
    where,  # shim
)
from rocnreg._compiled.simd import load_scalars as numbers_at  # shim
from rocnreg._compiled.simd import load_short as load_few  # shim
from rocnreg._compiled.simd import maximum as larger  # shim
from rocnreg._compiled.simd import minimum as smaller  # shim
from rocnreg._compiled.simd import optimise_for_size as keep_small  # shim
from rocnreg._compiled.simd import reduce_min as least  # shim
from rocnreg._compiled.simd import reduce_sum as total  # shim
from rocnreg._compiled.simd import rint as nearest_whole  # shim
from rocnreg._compiled.simd import round_up as whole  # shim
from rocnreg._compiled.simd import shift_bits as rebuilt  # shim
from rocnreg._compiled.simd import sqrt as root  # shim

__all__ = [
    "FEW",
    "LANES",
    "ROOMY",
    "aligned",
    "any_of",
    "fused",
    "horner",
    "how_many",
    "keep_small",
    "larger",
    "least",
    "load",
    "load_few",
    "nearest_whole",
    "numbers_at",
    "prefetch",
    "rebuilt",
    "root",
    "smaller",
    "spread",
    "spread_few",
    "store",
    "total",
    "where",
    "whole",
]  # shim
