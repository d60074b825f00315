"""Differences between the areas of several fits."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rocnreg._api import comparable
from rocnreg._api.call import Call
from rocnreg._engines import contrasts, pairing
from rocnreg._engines.analysis import Analysis
from rocnreg._engines.builders import require_replicable
from rocnreg._engines.contrasts import Areas
from rocnreg._engines.doubts import warn_of_rare_levels
from rocnreg._engines.pairing import Linked
from rocnreg._errors import listing, warn
from rocnreg._inputs import arguments
from rocnreg._inputs.roster import Roster
from rocnreg._measures import delong
from rocnreg._measures.fitted import NO_COVARIATES, Values
from rocnreg._numerics.arrays import Flags
from rocnreg._random.randomness import Seed
from rocnreg._results import tables
from rocnreg._results.comparison import Comparison
from rocnreg._results.fit import Fit

_Pair = tuple[int, int]


def compare(
    *fits: Fit,
    method: str = "bootstrap",
    paired: bool | None = None,
    B: int = 2000,
    ci_level: float = 0.95,
    rng: Seed = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Any = None,
    names: Sequence[str] | None = None,
    newdata: Any = None,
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
    call = Call(compare, locals())
    level, total = call.level, arguments.count(B, "B", 2)
    by_delong = call.choice("method", "bootstrap", "delong") == "delong"
    comparable.require_comparable(fits, by_delong)
    labels, frame = comparable.names_of(fits, names), comparable.shared_newdata(fits, newdata)
    paired = arguments.optional(arguments.flag, paired, "paired")
    rosters = [Roster(fit._analysis.study, name) for fit, name in zip(fits, labels, strict=True)]
    sets = comparable.sets_of(fits, rosters, paired, comparable.read_subject(subject, paired))
    pairs = list(itertools.combinations(range(len(fits)), 2))
    is_paired = {pair: any(set(pair) <= set(one.members) for one in sets) for pair in pairs}
    with call.running() as random:
        analyses = _on_shared_rows(_on_one_grid([fit._analysis for fit in fits]), sets, rosters)
        if by_delong:
            found, steady = _by_delong(analyses, is_paired, level)
        else:
            rows = [NO_COVARIATES if frame is None else one.locate(frame)[1] for one in analyses]
            areas: dict[int, Areas] = {}
            streams = random.numpy()  # R has no such draws to follow
            for members in (one.members for one in sets):
                chosen = [analyses[i] for i in members], [rows[i] for i in members]
                drawn = contrasts.drawn(*chosen, total, streams, call.scheduler)
                areas.update(zip(members, drawn, strict=True))
            found, steady = _by_draws(areas, pairs, analyses[0].bayesian, level)
    table, first = _table(found, labels, is_paired, frame), analyses[0]
    _warn_if_certain(table, steady)
    if first.bayesian:
        method = "posterior" if first.scheme is None else "Bayesian bootstrap"
    bound = f"{'FPF' if first.request.focus == 'FPF' else 'Se'} = {first.request.value:g}"
    return Comparison(
        names=labels,
        method=method,
        paired=len(sets) == 1,
        newdata=frame,
        ci_level=level,
        _table=table,
        _bayesian=first.bayesian,
        _factors=frozenset().union(*(one.study.used_as_factor for one in analyses)),
        _partial=bound if first.request.focus else None,
        _design=_design(analyses, sets, labels),
    )


def _warn_if_certain(table: pd.DataFrame, steady: Flags) -> None:
    # Two markers that rank everyone alike do differ by exactly 0, though their areas vary.
    alike = (table["est"] == 0) & (table["se"] == 0) & ~steady
    if len(certain := table[(table["qh"] - table["ql"] < 1e-12) & ~alike]):
        warn(
            f"The differences {listing(certain['est'])} have a standard error of 0, or an interval "
            "of no width: the groups do not overlap, or a marker is constant. Report the areas "
            "alone, as these intervals and p-values mean nothing."
        )


def _on_one_grid(analyses: list[Analysis]) -> list[Analysis]:
    """Numerical areas depend on the points that they are taken at."""
    requests = [analysis.request for analysis in analyses]
    if len({len(request.grid) for request in requests}) == 1:
        return analyses
    finest = max(requests, key=lambda request: len(request.grid)).refined()
    return [replace(analysis, request=finest) for analysis in analyses]


def _on_shared_rows(
    analyses: list[Analysis], sets: list[Linked], rosters: Sequence[Roster]
) -> list[Analysis]:
    for linked in sets:
        studies = [analyses[i].study for i in linked.members]
        if len(studies) > 1:
            studies = pairing.on_shared_rows([rosters[i] for i in linked.members], linked.key)
        for i, study in zip(linked.members, studies, strict=True):
            require_replicable(study)
            analyses[i] = contrasts.refitted(analyses[i], study)
            if (scheme := analyses[i].scheme) is not None:
                warn_of_rare_levels(scheme.estimator, study)
    return analyses


def _by_delong(
    analyses: Sequence[Analysis], is_paired: dict[_Pair, bool], level: float
) -> tuple[dict[str, list[Values]], Flags]:
    """The table's columns; and for each of its lines, whether the first area cannot vary."""
    parts = [delong.Components.of(*analysis.markers()) for analysis in analyses]
    keys = "area_first", "area_second", "est", "ql", "qh", "se", "p_value"
    lines = (
        np.array(
            [parts[i].area, parts[j].area, *delong.difference(parts[i], parts[j], paired, level)]
        )
        for (i, j), paired in is_paired.items()
    )
    steady = np.array([parts[i].variance == 0 for i, _ in is_paired])
    return {"AUC": [dict(zip(keys, line[:, None], strict=True)) for line in lines]}, steady


def _by_draws(
    areas: dict[int, Areas], pairs: Sequence[_Pair], bayesian: bool, level: float
) -> tuple[dict[str, list[Values]], Flags]:
    names = areas[0].estimate
    spreads = [np.ptp(areas[i].draws[name], axis=1) for name in names for i, _ in pairs]
    return {
        name: [
            {"area_first": areas[i].estimate[name], "area_second": areas[j].estimate[name]}
            | contrasts.difference(areas[i], areas[j], name, bayesian, level)
            for i, j in pairs
        ]
        for name in names
    }, np.concatenate(spreads) < 1e-12


def _table(
    found: dict[str, list[Values]],
    labels: Sequence[str],
    is_paired: dict[_Pair, bool],
    newdata: pd.DataFrame | None,
) -> pd.DataFrame:
    parts = []
    for measure, lines in found.items():
        adjusted = contrasts.holm(np.array([line["p_value"] for line in lines]))
        for ((i, j), paired), line, holm in zip(is_paired.items(), lines, adjusted, strict=True):
            pair = {"first": labels[i], "second": labels[j], "measure": measure, "paired": paired}
            numbers = line | {"p_holm": holm} if len(lines) > 1 else line
            parts.append(tables.tidy(newdata, pair | {k: v[:, None] for k, v in numbers.items()}))
    return pd.concat(parts, ignore_index=not tables.has_labels(newdata))


def _design(
    analyses: Sequence[Analysis], sets: list[Linked], labels: Sequence[str]
) -> tuple[str, ...]:
    lines = ["Independent samples:"] if len(sets) > 1 else []
    for members, key in ((one.members, one.key) for one in sets):
        study = analyses[members[0]].study
        sizes = f"{len(study.healthy)} healthy and {len(study.diseased)} diseased rows"
        if study.subject_labels is not None:
            sizes += f" of {len(study.subject_labels)} subjects"
        if key and len(members) > 1:
            sizes += f", matched by {listing(key)}"
        who = ", ".join(labels[i] for i in members)
        lines.append(f"{who}: {'paired, on the same ' * (len(members) > 1)}{sizes}")
    return tuple(lines)
