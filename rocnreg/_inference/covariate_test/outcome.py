"""What a test of covariates finds."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Outcome:
    term: str
    statistic: float
    p_value: float
    df: float = math.nan
