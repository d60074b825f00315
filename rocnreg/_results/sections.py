"""The sections of a fit's summary, with ROCnReg's labels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rocnreg._inputs.study import Study
from rocnreg._results.fields import Cpo, Dic, KernelFit, Waic
from rocnreg._results.text import Block, Table, group_header, level_line, numbers

FIXED = "Fixed by the user"
BANDWIDTH_RULES = {
    "SRT": "Silverman's rule-of-thumb",
    "UCV": "Unbiased cross-validation",
    "LS": "Least Squares Cross-Validation",
    "AIC": "Expected Kullback-Leibler Cross-Validation",
}


def areas(
    curve: str, area: pd.Series, partial: pd.Series | None, level: float, bayesian: bool
) -> list[Block]:
    lines: list[Block] = [f"Area under the {curve}: {_area(area)}"]
    if partial is not None:
        focus, value = partial.attrs["focus"], f"{partial.attrs['value']:.15g}"
        name = (
            f"{curve} (FPF = {value})" if focus == "FPF" else f"specificity {curve} (Se = {value})"
        )
        lines.append(f"Partial area under the {name}: {_area(partial)}")
    return [*lines, level_line(level, bayesian)] if len(area) > 1 else lines


def coefficients(tables: Sequence[pd.DataFrame], level: float, bayesian: bool) -> list[Block]:
    """The healthy group's table; or both groups' and the curve's."""
    centre, limit = ("Post. mean", "Post. quantile") if bayesian else ("Estimate", "Quantile")
    header = [centre, *(f"{limit} {50 + side * 50 * level:.6g}%" for side in (-1, 1))]
    shown = [Table(header[: t.shape[1]], numbers(t.index, t.to_numpy(), 4)) for t in tables]
    if len(shown) == 1:
        return ["", "Parametric coefficients (Group H):", shown[0]]
    titles = ["", "Parametric coefficients", "Group H:"], ["", "Group D:"], ["", "ROC curve:"]
    return [*titles[0], shown[0], *titles[1], shown[1], *titles[2], shown[2]]


def criteria(rows: dict[str, Sequence[float]]) -> list[Block]:
    if not rows:
        return []
    values = np.array(list(rows.values()))
    table = Table(group_header(values.shape[1]), numbers(rows, values, 3))
    return ["", "Model selection criteria:", table]


def bayesian_criteria(waic: Sequence[Waic], lpml: Sequence[Cpo], dic: Sequence[Dic]) -> list[Block]:
    """Each has an entry per group, or none."""
    rows = {
        "WAIC": [one.WAIC for one in waic],
        "WAIC (Penalty)": [one.pW for one in waic],
        "LPML": [one.lpml for one in lpml],
        "DIC": [one.DIC for one in dic],
        "DIC (Penalty)": [one.pD for one in dic],
    }
    return criteria({label: values for label, values in rows.items() if values})


def kernel_regressions(fits: Sequence[KernelFit], local_linear: bool, rule: str) -> list[Block]:
    blocks: list[Block] = []
    for title, linear, widths in (
        ("Regression", local_linear, [fit.bw_mean.bw for fit in fits]),
        ("Variance", False, [fit.bw_var.bw for fit in fits]),
    ):
        blocks += [
            "",
            f"{title} function{'s' * (len(fits) > 1)}:",
            "",
            Table(group_header(len(fits)), numbers(["Bandwidth:"], np.array([widths]), 6)),
            "",
            f"Kernel Estimator: Local-{'Linear' if linear else 'Constant'}",
            f"Bandwidth Selection Method: {rule}",
            "Continuous Kernel Type: Second-Order Gaussian",
        ]
    return blocks


def sample_sizes(study: Study) -> list[Block]:
    flags = study.healthy.missing, study.diseased.missing
    counts = np.array([[len(missing), missing.sum()] for missing in flags]).T
    labels = "Number of observations", "Number of missing data"
    blocks: list[Block] = ["", "Sample sizes:", Table(group_header(2), numbers(labels, counts, 0))]
    if study.ungrouped:
        blocks.append(f"Rows dropped for a missing group value: {study.ungrouped}")
    if study.subject_labels is not None:
        blocks.append(f"Subjects (cluster {study.cluster!r}): {len(study.subject_labels)}")
    return blocks


def _area(values: pd.Series) -> str:
    centre, *limits = (f"{round(value, 3):g}" for value in values)
    return f"{centre} ({', '.join(limits)})*" if limits else centre
