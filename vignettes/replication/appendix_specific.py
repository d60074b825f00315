"""The paper's second appendix: model checks, and the frequentist covariate-specific curves."""

import numpy as np

import rocnreg

from . import chains, printed, readings
from .report import Report
from .specific import SURFACES
from .study import Study
from .tolerances import BANDWIDTHS, DIGITS


def run(report: Report, study: Study) -> None:
    report.part = "Appendix B, covariate-specific"
    _convergence(report, study)
    _model_checks(report, study)
    _semiparametric(report, study)
    for gender in ("Men", "Women"):
        _kernel(report, study, gender)


def _convergence(report: Report, study: Study) -> None:
    step = report.step(
        "Convergence of the spline mixtures",
        "The chains are judged as the pooled ones were, by the density at a few covariate values. "
        "The choice of those values is ours. A trace that shifts level, with a small effective "
        "size, marks a covariate value at which one chain of this length is not enough.",
    )
    with step.listing(
        "Draws of the conditional density at three values of BMI.",
        "Effective sample sizes of the conditional densities.",
        "Geweke's z for the conditional densities; the dashed lines are at ±1.96.",
    ):
        rows = {"age": [30, 60, 30, 60], "gender": ["Men", "Men", "Women", "Women"]}
        draws = chains.conditional(study.fits["splines"].predict(rows))
        chains.traces(draws)
        chains.along_marker(draws, chains.effective_size, "Effective sample size")
        chains.along_marker(draws, chains.geweke, "Geweke's z", guides=(-1.96, 1.96))


def _model_checks(report: Report, study: Study) -> None:
    step = report.step(
        "Residuals and conditional densities",
        "Each residual now uses the fitted distribution at that person's age and gender. The "
        "densities stand over histograms of the people who are nearest in age.",
    )
    with step.listing("Residuals of the spline mixtures.", "Residuals of the linear model."):
        study.fits["splines"].plot("qq")
        study.fits["linear"].plot("qq")
    with step.listing("The spline mixture for the healthy.", "The same for the diseased."):
        at = {"age": [30, 40, 50], "gender": ["Women", "Men"]}
        study.fits["splines"].plot("density", group="h", at=at, xlab="BMI")
        study.fits["splines"].plot("density", group="d", at=at, xlab="BMI")


def _semiparametric(report: Report, study: Study) -> None:
    step = report.step(
        "A least-squares linear model",
        "This is the linear model again, fitted by least squares with normal errors and age in "
        "years. Its limits come from 500 resamples.",
    )
    with step.listing():
        rocnreg.set_seed(123, "L'Ecuyer-CMRG")
        fit = rocnreg.cROC_sp(
            "bmi ~ gender * age",
            "bmi ~ gender * age",
            data=study.data,
            newdata=study.newdata,
            est_cdf="normal",
            B=500,
            **study.common,
        )
    step.show(fit.summary())
    step.compare(printed.SPECIFIC_SP, readings.linear_models(fit) | readings.sizes(fit), DIGITS)
    with step.listing(f"{SURFACES}, by least squares."):
        fit.plot()


def _kernel(report: Report, study: Study, gender: str) -> None:
    who = gender.lower()
    step = study.timed[f"cROC_kernel, {who}"] = report.step(
        f"Kernel regressions, {who}",
        f'The kernel method takes one covariate, so it gets the rows of gender = "{gender}". '
        "Every resample chooses its own bandwidths.",
    )
    with step.listing():
        if gender == "Men":  # the paper seeds the pair of fits once
            rocnreg.set_seed(123, "L'Ecuyer-CMRG")
        fit = rocnreg.cROC_kernel(
            "bmi",
            "age",
            data=study.data[study.data.gender == gender],
            newdata={"age": np.linspace(22, 80, 30)},
            B=500,
            **study.common,
        )
    step.show(fit.summary())
    ours = readings.bandwidths(fit) | readings.sizes(fit)
    step.compare(printed.SPECIFIC_KERNEL[gender], ours, DIGITS, BANDWIDTHS)
    with step.listing(f"{SURFACES}, for {who}."):
        fit.plot()
