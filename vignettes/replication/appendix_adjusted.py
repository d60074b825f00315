"""The paper's third appendix: the frequentist covariate-adjusted curves."""

import rocnreg

from . import printed, readings
from .report import Report
from .study import Study
from .tolerances import BANDWIDTHS, DIGITS, RESAMPLES

LOCAL_MINIMA = (
    "Two printed limits do not come out to the digit: the upper for men and the lower for women. "
    "In a check made outside this run, ROCnReg 1.0-9 refitted the 22 most extreme resamples on "
    "that side of each interval. In 3 of each 22 it stopped at a bandwidth with a worse "
    "cross-validation score than ours. With its areas for those, the limits become 0.7076 and "
    "0.6356, which round to the printed ones."
)


def run(report: Report, study: Study) -> None:
    report.part = "Appendix C, covariate-adjusted"
    _semiparametric(report, study)
    for gender in ("Men", "Women"):
        _kernel(report, study, gender)


def _semiparametric(report: Report, study: Study) -> None:
    step = report.step(
        "Adjusting by a linear model",
        "The diseased are ranked under a normal linear model of the healthy.",
    )
    with step.listing():
        rocnreg.set_seed(123, "L'Ecuyer-CMRG")
        fit = rocnreg.AROC_sp(
            "bmi ~ gender * age", data=study.data, est_cdf_h="normal", B=500, **study.common
        )
    step.show(fit.summary())
    ours = readings.areas(fit) | readings.linear_models(fit) | readings.sizes(fit)
    step.compare(printed.ADJUSTED_SP, ours, DIGITS)
    with step.listing("The curve adjusted for age and gender, and its band."):
        fit.plot()


def _kernel(report: Report, study: Study, gender: str) -> None:
    who = gender.lower()
    step = study.timed[f"AROC_kernel, {who}"] = report.step(
        f"Adjusting by kernel regressions, {who}",
        f'This curve is adjusted for age alone, within the rows of gender = "{gender}".',
    )
    with step.listing():
        rocnreg.set_seed(123, "L'Ecuyer-CMRG")
        fit = rocnreg.AROC_kernel(
            "bmi", "age", data=study.data[study.data.gender == gender], B=500, **study.common
        )
    step.show(fit.summary())
    ours = readings.areas(fit) | readings.bandwidths(fit) | readings.sizes(fit)
    step.compare(printed.ADJUSTED_KERNEL[gender], ours, DIGITS, BANDWIDTHS | {"AUC": RESAMPLES})
    step.note(LOCAL_MINIMA if gender == "Men" else "The note for men covers the lower limit here.")
    with step.listing(f"The curve adjusted for age among {who}, and its band."):
        fit.plot(main=f"Adjusted for age: {who}")
