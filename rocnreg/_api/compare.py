"""Differences between several fits: in their areas, at a point, or as whole curves."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import pandas as pd

from rocnreg._core.running import running
from rocnreg._data import arguments
from rocnreg._data.aliases import Cluster, Data
from rocnreg._data.newdata import read_newdata
from rocnreg._errors import InputError
from rocnreg._inference.compare import comparable, contrasts, curves
from rocnreg._inference.compare.joint_draws import JointDraws
from rocnreg._inference.compare.line_up import LineUp
from rocnreg._inference.compare.questions import Question
from rocnreg._inference.compare.roster import Roster
from rocnreg._inference.compare.venkatraman import permutation_test
from rocnreg._interface.public import public
from rocnreg._numerics.arrays import require_memory
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import NumpyRandomness, Randomness, Seed
from rocnreg._results.at_rows import AtRows
from rocnreg._results.comparison import (
    Comparison,
    design_lines,
    method_of,
    tabulated,
)
from rocnreg._results.curve_comparison import CurveComparison
from rocnreg._results.families import PREFIXES, family_of
from rocnreg._results.fit import Fit, curves_of
from rocnreg._results.record import deferred
from rocnreg._results.summary_lines import areas_in_words
from rocnreg._results.tables import tidy


@public()
def compare(
    *fits: Fit,
    method: str = "bootstrap",
    paired: bool | None = None,
    B: int = 2000,
    ci_level: float = 0.95,
    rng: Seed = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
    names: Sequence[str] | None = None,
    newdata: Data = None,
    progress: bool | None = None,
    subject: str | Sequence[str] | None = None,
    measure: str = "area",
    at: float | None = None,
) -> Comparison:
    """Compare two or more fits: of several markers, in independent samples, or adjusted and not.

    Fits that share subjects are paired: they are refitted to shared resamples of those. Markers
    with one row and one status for each subject are compared on the rows that all have; other
    fits keep their own rows. Independent fits each use their own bootstrap. The interval is the
    percentile one, and the p-value refers the difference over its bootstrap standard error to the
    normal distribution. For weighted fits both use Student's t, and subpopulations of one survey
    share its replicates.

    Parameters
    ----------
    *fits : Fit
        All pooled, all covariate-specific or all covariate-adjusted; or a pooled and an adjusted
        fit of one marker, to ask whether adjusting matters; or all surfaces, with covariates or
        without. All are frequentist or all Bayesian, and their own `B` does not matter. Fits by
        Markov chains must be of independent samples.
    method : {"bootstrap", "delong", "venkatraman"}
        The last two are for `pooledROC_emp` fits. "delong" tests their AUCs with no resampling,
        and the volumes of `surface_emp` fits likewise.
        "venkatraman" goes with ``measure="curve"``, and is the permutation test of two curves:
        that of Venkatraman and Begg (1996) if they are paired, and else Venkatraman's (2000).
    paired : bool, optional
        True: equal values of the fits' `cluster`, or else equal index labels, are one subject.
        False: the samples are independent. By default, fits to the same rows of one table are
        paired, and fits to different rows of it are independent unless they share values of their
        `cluster`. Where that is not certain, an error asks for `subject` or `paired`.
    B : int
        Bootstrap replicates, or permutations.
    names : sequence of str, optional
        What to call the fits. The default is their markers, numbered if they repeat.
    newdata : data frame or dict of columns, optional
        Where to compare covariate-specific fits. The default is their own, which must agree.
    subject : str or sequence of str, optional
        The column, or columns, of each fit's data that identify a subject, whatever the rows'
        order and labels. A subject may have several rows, and different statuses. Of data with
        over 50 columns, a pooled fit keeps only the first 25 and the last 25; and a fit from a
        pickle has only the columns that its call named.
    measure : {"area", "curve", "sensitivity", "specificity", "adjusted"}
        What to compare: the AUCs and any partial areas, or the volumes of surfaces; the whole
        curves of frequentist fits, in one test that all are equal; the one rate where the other is
        `at`; or the `adjusted_VUS` of surfaces. For whole curves and rates, a curve runs straight
        through tied values, whatever the fit's `ties`.
    at : float, optional
        The specificity at which to compare sensitivities, or the reverse.

    Returns
    -------
    Comparison
        For whole curves it is a `CurveComparison`, which also has `statistic` and `p_value`. The
        differences, their limits and their p-values are in its `to_frame()`.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fits = [rocnreg.AROC_sp(f"{y} ~ age", "status", 0, data, B=0) for y in ("y", "y.alt")]
    >>> table = rocnreg.compare(*fits, rng=1).to_frame()
    >>> table["est"].round(2).tolist(), bool(table["p_value"][0] < 0.001)
    ([0.17], True)
    """
    scheduler = Scheduler(parallel, ncpus, cl, progress)
    level, replicates = arguments.fraction(ci_level, "ci_level"), arguments.count(B, "B", 2)
    _require_comparable_families(fits)
    analyses = [curves_of(fit).analysis for fit in fits]
    replicates = min(one.study.replicates(replicates) for one in analyses)
    question = Question.read(analyses, measure, method, at)
    labels = comparable.names_of(analyses, names)
    frame = _shared_newdata([] if question.measure == "adjusted" else fits, newdata)
    paired = arguments.optional(arguments.flag, paired, "paired")
    rosters = [Roster(one.study, name) for one, name in zip(analyses, labels, strict=True)]
    sets = comparable.sets_of(analyses, rosters, paired, comparable.read_subject(subject, paired))
    comparable.require_rows_for(question.method, sets)
    require_memory((replicates, len(fits), question.width), "The draws", "B")
    with running(scheduler, rng) as random:
        line_up = LineUp.of(analyses, labels, sets, frame)
        question.warn_if_too_sure(line_up)
        answer = _of_curves if question.measure == "curve" else _of_values
        return answer(line_up, question, replicates, level, random, scheduler)


def _of_values(
    fits: LineUp,
    question: Question,
    replicates: int,
    level: float,
    random: Randomness,
    scheduler: Scheduler,
) -> Comparison:
    first = fits.analyses[0]
    if question.method == "delong":
        method, found = question.method, contrasts.by_delong(fits, level)
    else:
        joint = JointDraws(fits, replicates, random.numpy())  # R has no such draws to follow
        drawn = joint.read(list(map(question.reading, fits.analyses, fits.rows)), scheduler)
        method = method_of(first)
        found = contrasts.by_draws(
            drawn, list(fits.pairs), level, bayesian=first.bayesian, degrees=fits.degrees
        )
    contrasts.warn_if_certain([one for lines in found.values() for one in lines])
    return Comparison(
        names=fits.names,
        method=method,
        paired=len(fits.sets) == 1,
        newdata=fits.newdata,
        ci_level=level,
        _table=tabulated(found, fits.names, fits.pairs, fits.newdata),
        _bayesian=first.bayesian,
        _factors=fits.factors,
        _measures=areas_in_words(first) | question.in_words(),
        _design=design_lines(fits),
        _pilot=found[first.area][0].pilot if method == "delong" and len(fits.pairs) == 1 else None,
    )


def _of_curves(
    fits: LineUp,
    question: Question,
    replicates: int,
    level: float,
    random: Randomness,
    scheduler: Scheduler,
) -> CurveComparison:
    streams, paired = random.numpy(), len(fits.sets) == 1
    if question.method == "venkatraman":
        statistic, p = permutation_test(fits.studies, paired, replicates, streams, scheduler)
        # The band takes a bootstrap, which waits until it is wanted.
        seed = streams.stream().source.integers(2**32, size=4).tolist()
        gaps = deferred(partial(_gaps, fits, replicates, level, seed))
        meaning = f"Venkatraman's E, referred to {replicates} permutations"
    else:
        weighted = not comparable.are_pooled_and_adjusted(fits.analyses)
        found = curves.distance(fits, replicates, level, streams, scheduler, weighted=weighted)
        statistic, p, gaps = found.statistic, found.p_value, found.gaps
        meaning = "the curves' mean distance" + ", weighted by sample size" * weighted
        meaning += f", referred to {replicates} replicates"
    return CurveComparison(
        names=fits.names,
        method=question.method,
        paired=paired,
        newdata=fits.newdata,
        ci_level=level,
        _table=tidy(fits.newdata, {"statistic": statistic[:, None], "p_value": p[:, None]}),
        _bayesian=False,
        _factors=fits.factors,
        _measures={},
        _design=design_lines(fits),
        _gaps=gaps,
        _meaning=meaning,
    )


def _gaps(fits: LineUp, replicates: int, level: float, seed: list[int]) -> curves.Gaps:
    with Scheduler() as scheduler:
        return curves.distance(fits, replicates, level, NumpyRandomness(seed), scheduler).gaps


def _require_comparable_families(fits: Sequence[Fit]) -> None:
    if len(fits) == 1 and isinstance(fits[0], list | tuple):
        raise TypeError("compare takes the fits one by one. For a list, write compare(*fits).")
    families = {PREFIXES[family_of(fit, "Each argument of compare")] for fit in fits}
    if len(fits) < 2:
        raise InputError(f"compare needs at least two fits, but was given {len(fits)}.")
    if len(families) > 1 and "surface" in families:
        raise InputError(
            "A surface of three classes cannot be compared with a curve of two groups: a useless "
            "marker has the volume 1/6, but the area 1/2."
        )
    if len(families) > 1 and "cROC" in families:
        raise InputError(
            f"{' and '.join(sorted(families))} fits cannot be compared: a covariate-specific fit "
            "has a curve at each covariate value. To ask if those differ, use covariate_test."
        )
    if len(families) > 1 and len(fits) > 2:
        raise InputError(
            "AROC and pooledROC fits cannot be compared more than two at a time: give one of each."
        )


def _shared_newdata(fits: Sequence[Fit], newdata: Data) -> pd.DataFrame | None:
    frames = [
        fit.newdata if newdata is None else read_newdata(newdata, curves_of(fit).analysis.asked)[0]
        for fit in fits
        if isinstance(fit, AtRows) and fit.newdata is not None
    ]
    if newdata is not None and not frames:
        raise InputError(
            "newdata is for cROC fits, and for the volumes of surfaces with covariates. Here each "
            "fit has one value to compare."
        )
    return comparable.shared_newdata(frames) if frames else None
