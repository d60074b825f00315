"""Differences between the areas of several fits."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import pandas as pd

from rocnreg._analysis.chains import Chains
from rocnreg._analysis.running import running
from rocnreg._comparisons import comparable, contrasts, joint_draws
from rocnreg._comparisons.joint_draws import Areas
from rocnreg._comparisons.roster import Roster
from rocnreg._errors import InputError
from rocnreg._inputs import arguments
from rocnreg._inputs.aliases import Cluster, Data
from rocnreg._inputs.newdata import read_newdata
from rocnreg._measures.fitted import NO_COVARIATES
from rocnreg._random.randomness import Seed
from rocnreg._results.comparison import Comparison, design_lines, tabulated
from rocnreg._results.families import PREFIXES, ConditionalFit, family_of
from rocnreg._results.fit import Fit, curves_of
from rocnreg._workers.scheduler import Scheduler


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
) -> Comparison:
    """Compare the areas of two or more fits: of several markers, or in independent samples.

    Fits of the same subjects are paired: they are refitted to the rows that all have, and then to
    shared resamples of those, drawn within each group. Independent fits each use their own
    bootstrap. The interval is the percentile one, and the p-value refers the difference over its
    bootstrap standard error to the normal distribution.

    Parameters
    ----------
    *fits : Fit
        All pooled, all covariate-specific or all covariate-adjusted; and all frequentist or all
        Bayesian. Their own `B` does not matter. Partial areas are compared if they have them.
        Fits by Markov chains must be of independent samples.
    method : {"bootstrap", "delong"}
        "delong" tests the AUCs of `pooledROC_emp` fits with no resampling.
    paired : bool, optional
        Whether the fits are of the same subjects. By default their data decide: rows are matched
        by index label, or else by a column that identifies them, if the groups and the other
        columns bear that out. Where it is in doubt, a warning or an error says so.
    B : int
        Bootstrap replicates.
    ci_level, rng, parallel, ncpus, cl
        As in `pooledROC_emp`.
    names : sequence of str, optional
        What to call the fits. The default is their markers, numbered if they repeat.
    newdata : data frame or dict of columns, optional
        Where to compare covariate-specific fits. The default is their own, which must agree.
    progress
        As in `pooledROC_emp`.
    subject : str or sequence of str, optional
        The column of each fit's data that identifies a subject, or the columns that together
        identify a row. It settles which rows are paired, whatever their order and labels. Of data
        with over 50 columns, a pooled fit keeps only the first 25 and the last 25.

    Returns
    -------
    Comparison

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
    method = arguments.choice(method, "method", ("bootstrap", "delong"))
    _require_one_family(fits)
    analyses = [curves_of(fit).analysis for fit in fits]
    comparable.require_alike(analyses)
    if method == "delong":
        comparable.require_fit_for_delong(analyses)
    labels, frame = comparable.names_of(analyses, names), _shared_newdata(fits, newdata)
    paired = arguments.optional(arguments.flag, paired, "paired")
    rosters = [Roster(one.study, name) for one, name in zip(analyses, labels, strict=True)]
    sets = comparable.sets_of(analyses, rosters, paired, comparable.read_subject(subject, paired))
    pairs = list(itertools.combinations(range(len(fits)), 2))
    is_paired = {pair: any(set(pair) <= set(one.members) for one in sets) for pair in pairs}
    with running(scheduler, rng) as random:
        analyses = joint_draws.on_equal_terms(analyses, sets, rosters)
        first, studies = analyses[0], [analysis.study for analysis in analyses]
        if method == "delong":
            found = contrasts.by_delong(studies, is_paired, level)
        else:
            rows = [NO_COVARIATES if frame is None else one.locate(frame)[1] for one in analyses]
            areas: dict[int, Areas] = {}
            streams = random.numpy()  # R has no such draws to follow
            for members in (one.members for one in sets):
                chosen = [analyses[i] for i in members], [rows[i] for i in members]
                drawn = joint_draws.drawn(*chosen, replicates, streams, scheduler)
                areas.update(zip(members, drawn, strict=True))
            found = contrasts.by_draws(areas, pairs, level, bayesian=first.bayesian)
    contrasts.warn_if_certain([one for lines in found.values() for one in lines])
    if first.bayesian:
        method = "posterior" if isinstance(first, Chains) else "Bayesian bootstrap"
    bound = f"{'FPF' if first.request.focus == 'FPF' else 'Se'} = {first.request.value:g}"
    return Comparison(
        names=labels,
        method=method,
        paired=len(sets) == 1,
        newdata=frame,
        ci_level=level,
        _table=tabulated(found, labels, is_paired, frame),
        _bayesian=first.bayesian,
        _factors=frozenset(name for study in studies for name in study.used_as_factor),
        _partial=bound if first.request.focus else None,
        _design=design_lines(studies, sets, labels),
    )


def _require_one_family(fits: Sequence[Fit]) -> None:
    if len(fits) == 1 and isinstance(fits[0], list | tuple):
        raise TypeError("compare takes the fits one by one. For a list, write compare(*fits).")
    families = {PREFIXES[family_of(fit, "Each argument of compare")] for fit in fits}
    if len(fits) < 2:
        raise InputError(f"compare needs at least two fits, but was given {len(fits)}.")
    if len(families) > 1:
        raise InputError(
            f"{' and '.join(sorted(families))} fits cannot be compared: pooled, covariate-specific "
            "and covariate-adjusted curves estimate different things."
        )


def _shared_newdata(fits: Sequence[Fit], newdata: Data) -> pd.DataFrame | None:
    frames = [
        fit.newdata if newdata is None else read_newdata(newdata, curves_of(fit).analysis.study)[0]
        for fit in fits
        if isinstance(fit, ConditionalFit)
    ]
    if newdata is not None and not frames:
        raise InputError("newdata is for cROC fits. These fits have one curve each.")
    return comparable.shared_newdata(frames) if frames else None
