"""The paper's opening: its estimators, the two partial areas, and the data."""

import pandas as pd

from . import drawing, printed, readings
from .report import Report
from .study import Study
from .tolerances import DIGITS

ESTIMATORS = {
    "pooledROC_emp": "each group's empirical distribution",
    "pooledROC_kernel": "each group's distribution, smoothed by a kernel",
    "pooledROC_BB": "random Dirichlet weights on the observations",
    "pooledROC_dpm": "a mixture of normals for each group",
    "cROC_sp": "a linear regression for each group",
    "cROC_kernel": "kernel regressions of each group's mean and variance",
    "cROC_bnp": "a mixture of normal regressions for each group",
    "AROC_sp": "a linear regression for the healthy",
    "AROC_kernel": "kernel regressions for the healthy",
    "AROC_bnp": "a mixture of regressions for the healthy, and Dirichlet weights on the diseased",
}


def run(report: Report, study: Study) -> None:
    report.part = "Setting"
    step = report.step(
        "Ten estimators",
        "A pooled curve ignores covariates. A covariate-specific curve (cROC) belongs to one "
        "covariate value. An adjusted curve (AROC) averages those over the diseased.",
    )
    step.show(pd.Series(ESTIMATORS, name="Built from").rename_axis("Function").to_frame())

    step = report.step(
        "Partial areas",
        "A partial area keeps only low false positive fractions (FPF), or only high true positive "
        "fractions (TPF). Every partial area below is divided by the width of its range.",
    )
    with step.listing("A binormal curve. The second and third shaded regions have the same area."):
        drawing.partial_areas(fpf=0.3, tpf=0.7)

    step = report.step(
        "The data",
        "endosyn is a synthetic copy of a Galician survey. The question is how well body mass "
        "index (bmi) picks out adults with at least two cardiovascular risk factors (cvd_idf = 1). "
        "study.data is rocnreg.datasets.load_endosyn(), and later calls share the arguments "
        "below. Arguments that the paper sets to their defaults are left out, such as 8,000 saved "
        "draws after 2,000 discarded, 10 components, and 101 points on a curve.",
    )
    with step.listing():
        study.workers = {"parallel": "snow", "ncpus": 2}
        study.common = {"group": "cvd_idf", "tag_h": 0, **study.workers}
        study.criteria = {"compute_lpml": True, "compute_WAIC": True, "compute_DIC": True}
    step.say("Rows of six: minimum, lower quartile, median, mean, upper quartile, maximum.")
    step.compare(printed.DATA, readings.description(study.data), DIGITS)
