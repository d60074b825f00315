"""The paper's section on the covariate-adjusted curve."""

import rocnreg

from . import printed, readings
from .report import Report
from .study import Study
from .tolerances import COUNTS, monte_carlo


def run(report: Report, study: Study) -> None:
    report.part = "Covariate-adjusted curve"
    step = study.timed["AROC_bnp"] = report.step(
        "Adjusting for age and gender",
        "Each diseased person is ranked among healthy people of the same age and gender, so only "
        "the healthy need a model. It is the spline mixture of the last part.",
    )
    step.note(
        "The paper's listing asks for a level of 0.05, but its output is at 0.95, as ours is."
    )
    with step.listing():
        rocnreg.set_seed(123, "L'Ecuyer-CMRG")
        fit = rocnreg.AROC_bnp(
            "bmi ~ gender + f(age, by = gender, K = c(0, 0))",
            data=study.data,
            **study.criteria,
            **study.common,
        )
    step.show(fit.summary())
    ours = readings.areas(fit) | readings.criteria(fit) | readings.sizes(fit)
    step.compare(printed.ADJUSTED_BNP, ours, monte_carlo("adjusted"), COUNTS)
    with step.listing(
        "The adjusted curve and its band.",
        "The gap between the curves is accuracy that the pooled one borrows from the covariates.",
    ):
        fit.plot()
        ax = fit.plot(label="Adjusted")
        study.fits["mixture"].plot(ax=ax, label="Pooled", main="Pooled and adjusted curves")
