"""Differences between the areas of several fits."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rocnreg._api import comparable
from rocnreg._api.call import Call
from rocnreg._engines import contrasts, pairing
from rocnreg._engines.analysis import Analysis
from rocnreg._engines.builders import require_replicable
from rocnreg._engines.contrasts import Areas
from rocnreg._errors import listing, warn
from rocnreg._inputs import arguments
from rocnreg._measures import delong
from rocnreg._measures.fitted import NO_COVARIATES, Values
from rocnreg._results import tables
from rocnreg._results.comparison import Comparison
from rocnreg._results.fit import Fit
from rocnreg._sampling.randomness import Seed

_Pair = tuple[int, int]


def compare(
    *fits: Fit, method: str = "bootstrap", paired: bool | None = None, B: int = 2000,
    ci_level: float = 0.95, rng: Seed = None, parallel: str = "no", ncpus: int = 1, cl: Any = None,
    names: Sequence[str] | None = None, newdata: Any = None, progress: bool | None = None,
) -> Comparison:  # fmt: skip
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
        Whether rows with the same index label are the same subject. By default they are taken to
        be if their groups, and the columns that both fits used, agree.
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
    sets = comparable.sets_of(fits, labels, arguments.optional(arguments.flag, paired, "paired"))
    pairs = list(itertools.combinations(range(len(fits)), 2))
    is_paired = {pair: any(set(pair) <= set(members) for members in sets) for pair in pairs}
    with call.running() as random:
        analyses = _on_shared_rows([fit._analysis for fit in fits], sets, labels)
        if by_delong:
            found = _by_delong(analyses, is_paired, level)
        else:
            rows = [NO_COVARIATES if frame is None else one.locate(frame)[1] for one in analyses]
            areas: dict[int, Areas] = {}
            streams = random.numpy()  # R has no such draws to follow
            for members in sets:
                chosen = [analyses[i] for i in members], [rows[i] for i in members]
                drawn = contrasts.drawn(*chosen, total, streams, call.scheduler)
                areas.update(zip(members, drawn, strict=True))
            found = _by_draws(areas, pairs, analyses[0].bayesian, level)
    table, first = _table(found, labels, is_paired, frame), analyses[0]
    if len(certain := table[(table["se"] == 0) & (table["est"] != 0)]):
        warn(
            f"The differences {listing(certain['est'])} have a standard error of 0, as the groups "
            "do not overlap or a marker is constant. Their intervals and p-values mean nothing."
        )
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


def _on_shared_rows(
    analyses: list[Analysis], sets: list[list[int]], labels: Sequence[str]
) -> list[Analysis]:
    for members in sets:
        studies = [analyses[i].study for i in members]
        if len(members) > 1:
            studies = pairing.on_shared_rows(studies, [labels[i] for i in members])
        for i, study in zip(members, studies, strict=True):
            require_replicable(study)
            analyses[i] = contrasts.refitted(analyses[i], study)
    return analyses


def _by_delong(
    analyses: Sequence[Analysis], is_paired: dict[_Pair, bool], level: float
) -> dict[str, list[Values]]:
    parts = [delong.Components.of(*analysis.markers()) for analysis in analyses]
    keys = "area_first", "area_second", "est", "ql", "qh", "se", "p_value"
    lines = (
        np.array(
            [parts[i].area, parts[j].area, *delong.difference(parts[i], parts[j], paired, level)]
        )
        for (i, j), paired in is_paired.items()
    )
    return {"AUC": [dict(zip(keys, line[:, None], strict=True)) for line in lines]}


def _by_draws(
    areas: dict[int, Areas], pairs: Sequence[_Pair], bayesian: bool, level: float
) -> dict[str, list[Values]]:
    return {
        name: [
            {"area_first": areas[i].estimate[name], "area_second": areas[j].estimate[name]}
            | contrasts.difference(areas[i], areas[j], name, bayesian, level)
            for i, j in pairs
        ]
        for name in areas[0].estimate
    }


def _table(
    found: dict[str, list[Values]], labels: Sequence[str],
    is_paired: dict[_Pair, bool], newdata: pd.DataFrame | None,
) -> pd.DataFrame:  # fmt: skip
    parts = []
    for measure, lines in found.items():
        adjusted = contrasts.holm(np.array([line["p_value"] for line in lines]))
        for ((i, j), paired), line, holm in zip(is_paired.items(), lines, adjusted, strict=True):
            pair = {"first": labels[i], "second": labels[j], "measure": measure, "paired": paired}
            numbers = line | {"p_holm": holm} if len(lines) > 1 else line
            parts.append(tables.tidy(newdata, pair | {k: v[:, None] for k, v in numbers.items()}))
    return pd.concat(parts, ignore_index=not tables.has_labels(newdata))


def _design(
    analyses: Sequence[Analysis], sets: list[list[int]], labels: Sequence[str]
) -> tuple[str, ...]:
    lines = ["Independent samples:"] if len(sets) > 1 else []
    for members in sets:
        study = analyses[members[0]].study
        sizes = f"{len(study.healthy)} healthy and {len(study.diseased)} diseased rows"
        if study.subject_labels is not None:
            sizes += f" of {len(study.subject_labels)} subjects"
        who = ", ".join(labels[i] for i in members)
        lines.append(f"{who}: {'paired, on the same ' * (len(members) > 1)}{sizes}")
    return tuple(lines)
