"""The sections of a fit's summary, with ROCnReg's labels, and its tables of coefficients."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._arrays import Floats
from rocnreg._data.call_text import as_typed
from rocnreg._data.dataset import Dataset, Strata, counts_in_words
from rocnreg._data.orientation import PowerTransform
from rocnreg._data.outcome import Class
from rocnreg._data.surv import in_words
from rocnreg._intervals.interval import Intervals, methods_of
from rocnreg._metrics.parameters import Names, induced_names
from rocnreg._metrics.placements import Ties
from rocnreg._metrics.summaries import METRICS
from rocnreg._models.timed_outcome import timed
from rocnreg._resampling.bootstrap import has_plain_weights
from rocnreg._results import tables
from rocnreg._results.record import Record
from rocnreg._results.text import Block, Table, group_header, level_line, numbers

MISSING, OUTSIDE = "with a missing value", "outside the subset or of weight 0"

_TIES: dict[Ties, str] = {
    "half": "Ties count one half",
    "success": "Ties count as successes",
    "failure": "Ties count as failures",
    "diagonal": "Ties are joined by straight lines",
}


def area_lines(curve: str, curves: Curves[AnyAnalysis]) -> list[Block]:
    title = partial(curves.analysis.request.in_words, curve=curve)
    return [
        f"{title(METRICS[name].title)}: {format_estimate(values)}"
        for name, values in curves.areas.items()
    ]


def format_estimate(values: Floats) -> str:
    """Write an area or volume with any limits. The star points to the line with their level."""
    centre, *limits = (f"{round(value, 3):g}" for value in values.ravel().tolist())
    return f"{centre} ({', '.join(limits)})*" if limits else centre


def level_lines(curves: Curves[AnyAnalysis]) -> list[Block]:
    """Return the line to which the stars point, if there are intervals."""
    return [level_line(curves.level, curves.are_credible)] if len(curves.auc) > 1 else []


def methods_line(intervals: Intervals) -> str:
    """Name each kind of interval, with the values that have it."""
    having: dict[str, list[str]] = {}
    for name, interval in intervals.items():
        if interval.has_limits:
            having.setdefault(" or ".join(methods_of([interval])), []).append(name)
    if len(having) == 1:
        return f" * Intervals: {next(iter(having))}"
    return " * Intervals: " + "; ".join(f"{m} ({', '.join(names)})" for m, names in having.items())


def rows_used(dataset: Dataset) -> str:
    dropped = _dropped(dataset) + Counter(
        {OUTSIDE: dataset.survey.outside if dataset.survey else 0}
    )
    where = f" with {dataset.subgroup}" * bool(dataset.subgroup)
    return f"Rows used{where}: {_used_and_dropped([dataset], dropped)}"


def rows_in_subgroups(datasets: Sequence[Dataset], unplaced: Counter[str]) -> str:
    dropped = sum(map(_dropped, datasets), unplaced)
    return f"Rows used: {_used_and_dropped(datasets, dropped)}"


def _dropped(dataset: Dataset) -> Counter[str]:
    missing = sum(map(_incomplete, dataset.outcome.parts)) + dataset.outcome.ungrouped
    return Counter({MISSING: missing, "outside tag_h and tag_d": dataset.outcome.untagged})


def _used_and_dropped(datasets: Sequence[Dataset], dropped: Counter[str]) -> str:
    causes = ", ".join(f"{count} {cause}" for cause, count in dropped.items())
    first, totals = datasets[0], np.sum([dataset.totals for dataset in datasets], axis=0).tolist()
    used = counts_in_words(first, totals, "in " * bool(first.order)) + beyond_classes(*datasets)
    return f"{used}; dropped: {causes or 'none'}"


def beyond_classes(*datasets: Dataset) -> str:
    """Write the rest of a count of rows, if the outcome takes time."""
    if not (outcomes := list(filter(None, map(timed, datasets)))):
        return ""
    barred, censored = np.sum([list(map(len, outcome.others)) for outcome in outcomes], axis=0)
    others = f"{barred} with a competing event and " * bool(barred) + f"{censored} censored"
    return f" at {outcomes[0].label}, besides {others}"


def outcome_lines(dataset: Dataset, in_full: bool = False) -> list[str]:
    """Say who is a case of an outcome that takes time, and how the censoring is allowed for."""
    if not (outcome := timed(dataset)):
        return []
    surv, model = outcome.surv, outcome.model_in_words
    cause = "an event" if surv.cause is None else f"{surv.event} {as_typed(surv.cause)}"
    healthy = "no event of any kind" if surv.controls == "event-free" else "no such event"
    by = f"{surv.time} <= {in_words(surv.horizon)}"
    lines = [f"Diseased: {cause}, with {by}. Healthy: {healthy} by then"]
    if not len(outcome.others[1]):
        return lines
    if outcome.censoring and in_full:
        terms = outcome.follow_up.coefficients.items()
        model += f" (log hazard ratios: {', '.join(f'{n} {value:.6g}' for n, value in terms)})"
    return [*lines, f"Weights for censoring: {model}"]


def incomplete_rows(dataset: Dataset) -> list[int]:
    return list(map(_incomplete, dataset.outcome.classes))


def _incomplete(part: Class) -> int:
    return part.grouped_missing or int(part.missing.sum())


def choices_line(choices: Mapping[str, object]) -> list[str]:
    """Write the choices as the arguments that would make them, or no line if there are none."""
    # Nearly every curve has few events at its ends, so that alone is nothing about these data.
    shown = {name: value for name, value in choices.items() if value != {"ROC": "wilson"}}
    listed = ", ".join(f"{name}={as_typed(value)}" for name, value in shown.items())
    return [f"Chosen for these data, unlike in ROCnReg: {listed}"] if shown else []


class Coefficients(Record):
    """The `coeff` of a covariate-specific fit.

    Attributes
    ----------
    h, d : pandas.DataFrame
        Each group's coefficients, as `est`, `ql` and `qh`.
    ROC : pandas.DataFrame or None
        Those of the ROC curve that they induce. Ordinal models induce none.
    """

    h: pd.DataFrame
    d: pd.DataFrame
    ROC: pd.DataFrame | None


def group_tables(values: Floats, names: Names) -> list[pd.DataFrame]:
    """Split the coefficients of all the models into a table for each modelled group."""
    parts = np.split(values[:, 0], np.cumsum([len(terms) for terms in names]), axis=1)
    return [
        tables.estimate_table(part, list(terms)) for part, terms in zip(parts, names, strict=False)
    ]


def induced_table(values: Floats, names: Names) -> pd.DataFrame:
    """Return the coefficients of the ROC curve that the two groups' models induce."""
    return tables.estimate_table(values[:, 0], induced_names(names))


def coefficient_section(
    coeff: Coefficients | pd.DataFrame | None, level: float, bayesian: bool
) -> list[Block]:
    """Return the coefficients of both groups and the curve, or those of the healthy alone."""
    shown = partial(coefficient_table, level=level, bayesian=bayesian)
    if coeff is None:
        return []
    if not isinstance(coeff, Coefficients):
        return ["", "Parametric coefficients (Group H):", shown(coeff)]
    return [
        *("", "Parametric coefficients", "Group H:", shown(coeff.h)),
        *("", "Group D:", shown(coeff.d)),
        *(() if coeff.ROC is None else ("", "ROC curve:", shown(coeff.ROC))),
    ]


def class_coefficient_section(
    dataset: Dataset, frames: Iterable[pd.DataFrame], level: float, bayesian: bool
) -> list[Block]:
    """Return the coefficients of each of three classes."""
    blocks: list[Block] = ["", "Parametric coefficients"]
    for group, frame in zip(dataset.groups, frames, strict=True):
        blocks += [f"{group.heading}:", coefficient_table(frame, level, bayesian), ""]
    return blocks[:-1]


def coefficient_table(frame: pd.DataFrame, level: float, bayesian: bool) -> Table:
    centre, limit = ("Post. mean", "Post. quantile") if bayesian else ("Estimate", "Quantile")
    header = [centre, *(f"{limit} {50 + side * 50 * level:.6g}%" for side in (-1, 1)), "Std. Error"]
    return Table(header[: frame.shape[1]], numbers(frame.index, frame.to_numpy(), 4))


def criteria_section(dataset: Dataset, rows: Mapping[str, Sequence[float]]) -> list[Block]:
    if not rows:
        return []
    values = np.array(list(rows.values()))
    table = Table(group_header(dataset.modelled), numbers(rows, values, 3))
    return ["", "Model selection criteria:", table]


def sample_sizes(dataset: Dataset) -> list[Block]:
    counts = np.array([np.add(dataset.totals, incomplete_rows(dataset)), incomplete_rows(dataset)])
    labels = "Number of observations", "Number of missing data"
    table = Table(group_header(dataset.groups), numbers(labels, counts, 0))
    blocks: list[Block] = ["", "Sample sizes:", table]
    for part in dataset.outcome.parts[len(dataset.groups) :]:
        if len(part.missing):
            lost = f", and {_incomplete(part)} with missing data" * bool(_incomplete(part))
            blocks.append(f"In neither group, {part.name}: {len(part)}{lost}")
    if dataset.subgroup:
        blocks.append(f"Subgroup: {dataset.subgroup}")
    if dataset.outcome.ungrouped:
        blocks.append(f"Rows dropped for a missing group value: {dataset.outcome.ungrouped}")
    if dataset.outcome.untagged:
        blocks.append(
            f"Rows dropped for a group value outside tag_h and tag_d: {dataset.outcome.untagged}"
        )
    if dataset.survey and dataset.survey.outside:
        blocks.append(f"Rows outside the subset, or of weight 0: {dataset.survey.outside}")
    if dataset.subject_labels is not None:
        blocks.append(f"Subjects (cluster {dataset.cluster!r}): {len(dataset.subject_labels)}")
    return blocks


def option_notes(dataset: Dataset, ties: Ties, usual_ties: Ties, bayesian: bool) -> list[str]:
    """Return a line for each option that sets the fit apart from ROCnReg's."""
    lines = outcome_lines(dataset, in_full=True)
    if dataset.outcome.is_censored and not (dataset.survey and dataset.survey.column):
        sizes = counts_in_words(dataset, [group.effective_size for group in dataset.groups])
        lines.append(f"Effective sample size: {sizes}")
    if dataset.strata:
        count = len(Strata.of(dataset))
        lines.append(
            f"Strata: the healthy are modelled apart by {', '.join(dataset.strata)} ({count})"
        )
    if (direction := dataset.orientation.direction) != "higher":
        ends = "lower" if direction == "lower" else "both lower and higher"
        lines.append(f"Direction: {ends} values of the marker indicate disease")
    if (transform := dataset.orientation.transform) is not None:
        lines += _transform_notes(transform, bayesian)
    if ties != usual_ties:
        lines.append(_TIES[ties])
    return [*lines, *codes_lines(dataset.ratings)]


def codes_lines(ratings: Sequence[object] | None) -> list[str]:
    codes = ", ".join(f"{code} = {name}" for code, name in enumerate(ratings or ()))
    return [f"The marker's levels count as their codes: {codes}"] if codes else []


def _transform_notes(transform: PowerTransform, bayesian: bool) -> list[str]:
    name = transform.in_words("marker") if transform.bound or transform.side < 0 else "logarithm"
    if transform.name == "boxcox":
        how = "then held fixed" if bayesian else "anew in each replicate"
        name = f"Box-Cox, lambda = {float(transform.power):.3f} (estimated, and {how})"
    return [
        f"Transform: {name}",
        "The models are of the transformed marker; cut-offs and criteria are on its own scale",
    ]


def survey_notes(analysis: AnyAnalysis) -> list[str]:
    """Return the lines on a survey's weights, its design and the source of its intervals."""
    dataset, draws = analysis.dataset, analysis.draws
    if (survey := dataset.survey) is None:
        return []
    effective_size = counts_in_words(dataset, [group.effective_size for group in dataset.groups])
    lines = []
    if survey.column:
        lines.append(f"Weights: {survey.column!r}, effective sample size {effective_size}")
    design = f"{survey.sizes.sum()} units ({repr(survey.psu) if survey.psu else 'rows'})"
    design += f" in {len(survey.sizes)} strata ({survey.strata!r})" * bool(survey.strata)
    if survey.replication and not (survey.psu or survey.strata):
        design = "that of the replicate weights"
    lines.append(f"Design: {design}" + f"; subset {survey.subset!r}" * bool(survey.subset))
    if draws is not None:
        source = f"{draws.total} Rao-Wu replicates"
        if survey.replication:
            source = f"{len(survey.replicate_names)} replicate weights ({survey.replication.type})"
            source = f"{draws.total} half-samples from " * analysis.bayesian + source
        elif analysis.bayesian and has_plain_weights(dataset):
            source = f"{draws.total} draws of Dirichlet weights"
        lines.append(f"Intervals: {source}, t on {dataset.degrees} degrees of freedom")
    return lines
