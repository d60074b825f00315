"""A rule's accuracy out of bag: on the rows that each resample left out."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from rocnreg._core.analysis import AnyAnalysis
from rocnreg._core.resampled import Frequentist
from rocnreg._errors import InputError, warn
from rocnreg._inference.thresholds.by_level import KeepingWeights
from rocnreg._inference.thresholds.search import AnySearch, Found, Rule
from rocnreg._metrics.fitted import Fitted, Values
from rocnreg._metrics.held_out import Judge
from rocnreg._models.kinds import Model
from rocnreg._numerics.arrays import Floats
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import NumpyRandomness
from rocnreg._resampling.blocks import PendingDraws


def require_resamples(search: AnySearch, replicates: int) -> Frequentist[Fitted[Model]]:
    analysis: AnyAnalysis = search.analysis
    if not isinstance(analysis, Frequentist):
        raise InputError(
            "out_of_bag is for frequentist fits: a posterior draw leaves no row out. Use "
            "pooledROC_emp, or an sp or kernel fit."
        )
    if not search.counts_diseased:
        raise InputError(
            "out_of_bag cannot judge a cROC_glm fit, whose sensitivities are its model's and no "
            "count of subjects. Use cROC_sp or AROC_sp."
        )
    replication = analysis.study.survey and analysis.study.survey.replication
    if replication and not replication.resamples:
        raise InputError(
            f"out_of_bag needs resamples, and replicate weights of type {replication.type!r} "
            "leave out too few rows, or none. Use bootstrap or BRR weights, or strata and psu."
        )
    if not replicates:
        raise InputError("out_of_bag needs resamples. Pass B=1000.")
    return analysis


def out_of_bag(
    search: AnySearch,
    rule: Rule,
    found: Found,
    replicates: int,
    random: NumpyRandomness,
    scheduler: Scheduler,
) -> Values:
    """Each rate as (1, row, point). Subjects are resampled, whatever the fit's own scheme."""
    analysis = require_resamples(search, replicates)
    study = analysis.study
    carried = study.weights or [np.ones(size) for size in study.sizes]
    scheme = analysis.by_subject(KeepingWeights(analysis.estimator), study)
    draws = PendingDraws(scheme, study.replicates(replicates), random)
    drawn = draws.read(partial(_judged, search.judge(rule, found.rows), carried), scheduler)[1]
    chosen = ~np.isnan(found.values["thresholds"][0, : len(drawn["FPF"]), :, None])
    usable = ~np.isnan(drawn["FPF"] + drawn["TPF"]) & chosen
    if chosen.any() and not usable.any():
        warn(
            "No replicate left out rows of both groups, so out_of_bag is NaN. It needs more "
            "subjects, or replicate weights of which some are 0."
        )
    with np.errstate(invalid="ignore"):
        fpf, tpf = (
            np.where(usable, drawn[name], 0).sum(axis=-1)[None] / usable.sum(axis=-1)
            for name in ("FPF", "TPF")
        )
    return {"FPF": fpf, "TPF": tpf, "YI": tpf - fpf}


def _judged(
    judge: Judge[Fitted[Model]], carried: Sequence[Floats], fitted: Fitted[Model]
) -> Values:
    left = [(drawn == 0) * own for drawn, own in zip(fitted.weights, carried, strict=True)]
    return judge(fitted, left)
