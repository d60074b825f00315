"""One covariate-specific fit at two sets of covariate values, set side by side."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rocnreg._core.analysis import AnyAnalysis
from rocnreg._core.bands import own_draws
from rocnreg._core.level_warnings import warn_of_contrast
from rocnreg._data.newdata import read_newdata
from rocnreg._errors import InputError
from rocnreg._formula.columns import number_label
from rocnreg._inference.compare.comparable import require_areas
from rocnreg._inference.compare.contrasts import Contrast, by_draws
from rocnreg._inference.compare.joint_draws import Readout
from rocnreg._metrics.fitted import Rows
from rocnreg._parallel.scheduler import Scheduler


@dataclass(frozen=True, eq=False)
class Places:
    """`shared` has the covariates on which the two agree, and the labels name the others."""

    rows: tuple[Rows, Rows]
    shared: pd.DataFrame
    labels: tuple[list[str], list[str]]

    @classmethod
    def of(cls, analysis: AnyAnalysis, first: object, second: object) -> Places:
        if not analysis.asked.covariates:
            raise InputError("This fit's curve depends on no covariate, so there is no contrast.")
        frames = []
        for name, given in ("first", first), ("second", second):
            if given is None:
                raise TypeError(
                    f'{name} must be covariate values, such as {{"age": 50}}, not None.'
                )
            frames.append(read_newdata(given, analysis.asked, name)[0])
        longer = max(frames, key=len)
        if any(len(frame) not in (1, len(longer)) for frame in frames):
            raise InputError(
                f"first has {len(frames[0])} rows and second has {len(frames[1])}. They are "
                "compared row by row, so give them as many, or one of them a single row."
            )
        ours, theirs = (
            one.iloc[np.arange(len(longer)) % len(one)].set_axis(longer.index) for one in frames
        )
        apart = [name for name in ours if not ours[name].equals(theirs[name])] or list(ours)
        rows = analysis.locate(ours)[1], analysis.locate(theirs)[1]
        return cls(rows, ours.drop(columns=apart), (_labels(ours[apart]), _labels(theirs[apart])))

    def contrasts(
        self, analysis: AnyAnalysis, level: float, scheduler: Scheduler
    ) -> dict[str, list[Contrast]]:
        require_areas([analysis], "fit.contrast")
        draws, found = own_draws(analysis, "A contrast"), []
        warn_of_contrast(analysis)
        for reading in map(analysis.areas, self.rows):
            found.append(Readout.of(analysis, reading, draws.read(reading, scheduler)[1]))
        return by_draws(
            found, [(0, 1)], level, bayesian=analysis.bayesian, degrees=analysis.study.degrees
        )


def _labels(frame: pd.DataFrame) -> list[str]:
    return [
        ", ".join(
            f"{name} = {number_label(float(f'{value:.6g}')) if isinstance(value, float) else value}"
            for name, value in zip(frame.columns, row, strict=True)
        )
        for row in frame.itertuples(index=False)
    ]
