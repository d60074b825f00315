"""Replicate the paper that introduced ROCnReg, and write an HTML report.

The exit status is 0 if every printed figure agrees with ours within its tolerance, 1 if any
differs, and 2 if the data cannot be loaded or the report has nowhere to go.
"""

import argparse
import os
import platform
import sys
from collections.abc import Sequence
from pathlib import Path

import matplotlib
from replication import (
    adjusted,
    appendix_adjusted,
    appendix_pooled,
    appendix_specific,
    opening,
    page,
    pooled,
    specific,
    timing,
)
from replication.report import Report
from replication.study import Study

import rocnreg

TITLE = "The ROCnReg paper, replicated with rocnreg"
CREDIT = (
    "The analyses, the data and the printed figures are those of María Xosé Rodríguez-Álvarez and "
    "Vanda Inácio (2021), ROCnReg: An R Package for Receiver Operating Characteristic Curve "
    "Inference With and Without Covariates, The R Journal, doi:10.32614/RJ-2021-066. The words, "
    "code and plots here are ours. Numbers get a verdict; plots are for comparing by eye."
)


def replicate(report: Report, study: Study) -> None:
    for part in (opening, pooled, specific, adjusted):
        part.run(report, study)
    times = timing.reserve(report)
    for part in (appendix_pooled, appendix_specific, appendix_adjusted):
        part.run(report, study)
    timing.fill(times, study)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--output", type=Path, default="paper.html", help="the report (default: %(default)s)"
    )
    output = parser.parse_args(arguments).output
    if output.is_dir() or not output.parent.is_dir() or not os.access(output.parent, os.W_OK):
        parser.error(f"--output must name a file in a folder that can be written to: {output}")
    try:
        data = rocnreg.datasets.load_endosyn()
    except (OSError, rocnreg.InputError) as error:
        parser.exit(2, f"{error}\n")

    matplotlib.use("Agg")
    report = Report()
    with rocnreg.config_context(defaults="R"):
        replicate(report, Study(data))
    run = (
        f"Computed in {report.elapsed:.0f} seconds by rocnreg {rocnreg.__version__} on Python "
        f'{platform.python_version()}, with set_config(defaults="R"). '
        "Each shaded listing is the code that ran; chains and "
        "drawing are modules in vignettes/replication."
    )
    output.write_text(page.render(report, TITLE, [CREDIT, run]), encoding="utf-8")

    for step in report.steps:
        for row in step.rows:
            if not row.agrees:
                print(f"Differs: {step.title}: {row.label}")
    print(f"{report.headline} The report is {output}.")
    return 0 if report.passed else 1


if __name__ == "__main__":
    sys.exit(main())
