"""The paper's table of computing times, beside the times of this run."""

import os
import platform

import pandas as pd

from . import printed
from .report import Report, Step
from .study import Study


def reserve(report: Report) -> Step:
    """Hold the table's place: it comes before the appendices, whose fits it includes."""
    report.part = "Computing times"
    return report.step(
        "Seconds per fit",
        "These get no verdict, because the machines differ. The paper used R 4.0.3 and ROCnReg "
        f"1.0-5 on a 3.6 GHz Intel i7 with four cores. This run used {platform.system()} on "
        f"{platform.machine()} with {os.cpu_count()} cores.",
    )


def fill(step: Step, study: Study) -> None:
    columns = ["Paper, no workers", "Paper, 2 workers", "Paper, 4 workers"]
    table = pd.DataFrame.from_dict(printed.SECONDS, orient="index", columns=columns)
    table["rocnreg, 2 workers"] = [f"{study.timed[name].seconds:.1f}" for name in table.index]
    step.show(table.rename_axis("Fit"))
    step.note(
        "Each fit ran once, with the two workers of its listing. Our times include any compiling "
        "and the start of the workers. The paper's Bayesian times include the densities; ours do "
        "not, because rocnreg computes those when they are first read."
    )
