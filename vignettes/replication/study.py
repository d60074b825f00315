"""What the parts of the paper share: the data, a few arguments, and earlier fits."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .report import Step


@dataclass
class Study:
    data: pd.DataFrame
    newdata: pd.DataFrame = field(init=False)
    fits: dict[str, Any] = field(default_factory=dict)
    # The steps that the paper times, under the labels of `printed.SECONDS`.
    timed: dict[str, Step] = field(default_factory=dict)
    common: dict[str, Any] = field(init=False)
    criteria: dict[str, bool] = field(init=False)
    workers: dict[str, Any] = field(init=False)
