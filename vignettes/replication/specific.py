"""The paper's section on the covariate-specific curve."""

import numpy as np
import pandas as pd

import rocnreg

from . import printed, readings
from .report import Report
from .study import Study
from .tolerances import COUNTS, monte_carlo

SURFACES = "Curves along age (above) and their areas with 95% bands (below)"


def run(report: Report, study: Study) -> None:
    report.part = "Covariate-specific curve"
    _linear(report, study)
    _splines(report, study)
    _checks(report, study)
    _thresholds(report, study)


def _linear(report: Report, study: Study) -> None:
    step = report.step(
        "A Bayesian linear model",
        "In each group, BMI is normal about a line in age, with one line for men and one for "
        "women. The coefficients refer to age standardised within the group.",
    )
    with step.listing():
        ages = np.linspace(22, 80, 30)
        study.newdata = pd.DataFrame(
            {"age": np.tile(ages, 2), "gender": np.repeat(["Women", "Men"], len(ages))}
        )
        rocnreg.set_seed(123, "L'Ecuyer-CMRG")
        fit = study.fits["linear"] = rocnreg.cROC_bnp(
            "bmi ~ gender * age",
            "bmi ~ gender * age",
            data=study.data,
            newdata=study.newdata,
            prior_h={"L": 1},
            prior_d={"L": 1},
            density={"compute": True},
            **study.criteria,
            **study.common,
        )
    step.show(fit.summary())
    ours = readings.coefficients(fit) | readings.criteria(fit) | readings.sizes(fit)
    step.compare(printed.SPECIFIC_LINEAR, ours, monte_carlo("linear"), COUNTS)
    step.note(
        "For this model and the next, the paper's plotting listing names the semiparametric fit "
        "of its appendix. We draw the fits that its captions describe."
    )
    with step.listing(f"{SURFACES}, from the linear model."):
        fit.plot()


def _splines(report: Report, study: Study) -> None:
    step = study.timed["cROC_bnp"] = report.step(
        "Mixtures of spline regressions",
        "Now each group has up to ten components, whose means are cubic splines in age for each "
        "gender. K counts the interior knots in the order of the levels: "
        f"{', '.join(study.data.gender.cat.categories)}.",
    )
    with step.listing():
        rocnreg.set_seed(123, "L'Ecuyer-CMRG")
        fit = study.fits["splines"] = rocnreg.cROC_bnp(
            "bmi ~ gender + f(age, by = gender, K = c(0, 0))",
            "bmi ~ gender + f(age, by = gender, K = c(4, 4))",
            data=study.data,
            newdata=study.newdata,
            density={"compute": True},
            **study.criteria,
            **study.common,
        )
    step.show(fit.summary())
    ours = readings.criteria(fit) | readings.sizes(fit)
    step.compare(printed.SPECIFIC_SPLINES, ours, monte_carlo("splines"), COUNTS)
    with step.listing(f"{SURFACES}, from the spline mixtures."):
        fit.plot()


def _checks(report: Report, study: Study) -> None:
    step = report.step(
        "Posterior predictive checks",
        "Each draw simulates a new data set. If the observed skewness or kurtosis lies far out "
        "among the simulated ones, the model has missed that feature.",
    )
    with step.listing("Checks of the linear model.", "Checks of the spline mixtures."):
        rocnreg.predictive_checks(study.fits["linear"], ["kurtosis", "skewness"])
        rocnreg.predictive_checks(study.fits["splines"], ["kurtosis", "skewness"])


def _thresholds(report: Report, study: Study) -> None:
    step = report.step(
        "Thresholds by age and gender",
        "At each age and gender, this is the BMI that 30% of the healthy exceed.",
    )
    with step.listing("The thresholds (above) and the share of the diseased who exceed them."):
        found = rocnreg.compute_threshold_cROC(
            study.fits["splines"], "FPF", FPF=0.3, newdata=study.newdata, **study.workers
        )
        found.plot()
    step.say("Every fifth row of found.to_frame():")
    step.show(found.to_frame().iloc[::5].round(3))
