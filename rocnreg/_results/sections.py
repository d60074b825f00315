"""The sections of a fit's summary, with ROCnReg's labels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from rocnreg._core.analysis import AnyAnalysis, Curves
from rocnreg._data.strata import Strata
from rocnreg._data.study import Study, counts_in_words
from rocnreg._data.transform import Power
from rocnreg._metrics.placements import Ties
from rocnreg._metrics.summaries import METRICS
from rocnreg._numerics.arrays import Floats
from rocnreg._results.printed_table import Table
from rocnreg._results.text import Block, group_header, level_line, numbers

_TIES: dict[Ties, str] = {
    "half": "Ties count one half",
    "success": "Ties count as successes",
    "failure": "Ties count as failures",
    "diagonal": "Ties are joined by straight lines",
}


def areas(curve: str, curves: Curves[AnyAnalysis]) -> list[Block]:
    title = partial(curves.analysis.request.in_words, curve=curve)
    return [f"{title(METRICS[name].title)}: {estimate(own)}" for name, own in curves.areas.items()]


def level(curves: Curves[AnyAnalysis]) -> list[Block]:
    """Return the line to which the stars point, if there are intervals."""
    return [level_line(curves.level, curves.analysis.bayesian)] if len(curves.auc) > 1 else []


def criteria(study: Study, rows: Mapping[str, Sequence[float]]) -> list[Block]:
    if not rows:
        return []
    values = np.array(list(rows.values()))
    table = Table(group_header(study.modelled), numbers(rows, values, 3))
    return ["", "Model selection criteria:", table]


def notes(study: Study, ties: Ties, usual_ties: Ties, bayesian: bool) -> list[str]:
    """Whatever sets the fit apart from ROCnReg's of the same call."""
    found = []
    if study.strata:
        count = len(Strata.of(study))
        found.append(
            f"Strata: the healthy are modelled apart by {', '.join(study.strata)} ({count})"
        )
    if study.orientation.direction == "lower":
        found.append("Direction: lower values of the marker indicate disease")
    if (transform := study.orientation.transform) is not None:
        found += _transform_notes(transform, bayesian)
    if ties != usual_ties:
        found.append(_TIES[ties])
    if study.ratings is not None:
        codes = ", ".join(f"{code} = {name}" for code, name in enumerate(study.ratings))
        found.append(f"The marker's levels count as their codes: {codes}")
    return found


def of_survey(analysis: AnyAnalysis) -> list[str]:
    study, draws = analysis.study, analysis.draws
    if (survey := study.survey) is None:
        return []
    worth = counts_in_words(study, [group.worth for group in study.groups])
    lines = [f"Weights: {survey.column!r}, worth {worth} of equal weight"] * bool(survey.column)
    design = f"{survey.sizes.sum()} units ({repr(survey.psu) if survey.psu else 'rows'})"
    design += f" in {len(survey.sizes)} strata ({survey.strata!r})" * bool(survey.strata)
    if survey.replication and not (survey.psu or survey.strata):
        design = "that of the replicate weights"
    lines.append(f"Design: {design}" + f"; subset {survey.subset!r}" * bool(survey.subset))
    if draws is not None:
        source = f"{draws.total} Rao-Wu replicates"
        if survey.replication:
            source = f"{len(survey.replicate_names)} replicate weights ({survey.replication.type})"
        lines.append(f"Intervals: {source}, t on {study.degrees} degrees of freedom")
    return lines


def _transform_notes(transform: Power, bayesian: bool) -> list[str]:
    name = transform.in_words("marker") if transform.bound or transform.side < 0 else "logarithm"
    if transform.name == "boxcox":
        how = "then held fixed" if bayesian else "anew in each replicate"
        name = f"Box-Cox, lambda = {float(transform.power):.3f} (estimated, and {how})"
    return [
        f"Transform: {name}",
        "The models are of the transformed marker; cut-offs and criteria are on its own scale",
    ]


def rows_used(study: Study) -> str:
    causes = {
        "with a missing value": sum(int(g.missing.sum()) for g in study.groups)
        + study.outcome.ungrouped,
        "outside tag_h and tag_d": study.outcome.untagged,
        "outside the subset or of weight 0": study.survey.outside if study.survey else 0,
    }
    dropped = ", ".join(f"{count} {cause}" for cause, count in causes.items() if count)
    used = counts_in_words(study, study.sizes, "in " * bool(study.order))
    return f"Rows used: {used}; dropped: {dropped or 'none'}"


def sample_sizes(study: Study) -> list[Block]:
    counts = np.array([[len(group.missing), group.missing.sum()] for group in study.groups]).T
    labels = "Number of observations", "Number of missing data"
    table = Table(group_header(study.groups), numbers(labels, counts, 0))
    blocks: list[Block] = ["", "Sample sizes:", table]
    if study.outcome.ungrouped:
        blocks.append(f"Rows dropped for a missing group value: {study.outcome.ungrouped}")
    if study.outcome.untagged:
        blocks.append(
            f"Rows dropped for a group value outside tag_h and tag_d: {study.outcome.untagged}"
        )
    if study.survey and study.survey.outside:
        blocks.append(f"Rows outside the subset, or of weight 0: {study.survey.outside}")
    if study.subject_labels is not None:
        blocks.append(f"Subjects (cluster {study.cluster!r}): {len(study.subject_labels)}")
    return blocks


def estimate(values: Floats) -> str:
    """Of one area or volume. The star points to the line that gives the level."""
    centre, *limits = (f"{round(value, 3):g}" for value in values.ravel().tolist())
    return f"{centre} ({', '.join(limits)})*" if limits else centre
