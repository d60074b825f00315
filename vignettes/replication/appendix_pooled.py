"""The paper's first appendix: residuals, and two more pooled estimators."""

import rocnreg

from . import printed, readings
from .report import Report
from .study import Study
from .tolerances import DIGITS


def run(report: Report, study: Study) -> None:
    report.part = "Appendix A, pooled"
    _residuals(report, study)
    _bayesian_bootstrap(report, study)
    _kernel(report, study)


def _residuals(report: Report, study: Study) -> None:
    step = report.step(
        "Quantile residuals",
        "Each BMI is passed through its fitted distribution function, then through the normal "
        "quantile function. Under a good model the results lie on the diagonal.",
    )
    with step.listing("Residuals of the mixture.", "Residuals of one normal per group."):
        study.fits["mixture"].plot("qq")
        study.fits["normal"].plot("qq")


def _bayesian_bootstrap(report: Report, study: Study) -> None:
    step = report.step(
        "The Bayesian bootstrap", "Each of 5,000 draws weights the observations at random."
    )
    step.note(
        "The paper's listing asks for the partial area over TPF from 0.8, but its output shows "
        "the one over FPF up to 0.1. We run both, and compare the one that is printed."
    )
    with step.listing():
        fits = {}
        for focus, value in [("TPF", 0.8), ("FPF", 0.1)]:
            rocnreg.set_seed(123, "L'Ecuyer-CMRG")
            fits[focus] = rocnreg.pooledROC_BB(
                "bmi",
                data=study.data,
                pauc={"compute": True, "focus": focus, "value": value},
                B=5000,
                **study.common,
            )
    for fit in fits.values():
        step.show(fit.summary())
    fit = study.fits["bootstrap"] = fits["FPF"]
    step.compare(printed.POOLED_BB, readings.areas(fit) | readings.sizes(fit), DIGITS)
    with step.listing("The Bayesian bootstrap's curve and its band."):
        fits["TPF"].plot()


def _kernel(report: Report, study: Study) -> None:
    step = study.timed["pooledROC_kernel"] = report.step(
        "The kernel estimator",
        "Each group is smoothed with Silverman's bandwidth, and resampled 500 times.",
    )
    with step.listing():
        rocnreg.set_seed(123, "L'Ecuyer-CMRG")
        fit = rocnreg.pooledROC_kernel(
            "bmi",
            data=study.data,
            bw="SRT",
            method="coutcome",
            pauc={"compute": True, "focus": "TPF", "value": 0.8},
            B=500,
            **study.common,
        )
    step.show(fit.summary())
    ours = readings.areas(fit) | {"Bandwidths": [fit.bws.h, fit.bws.d]} | readings.sizes(fit)
    step.compare(printed.POOLED_KERNEL, ours, DIGITS)
    with step.listing("The kernel curve and its band.", "All four pooled estimates."):
        fit.plot()
        ax = study.fits["empirical"].plot(label="Empirical", band=False, pauc=False)
        study.fits["mixture"].plot(ax=ax, label="Mixture", band=False, pauc=False)
        study.fits["bootstrap"].plot(ax=ax, label="Bayesian bootstrap", band=False, pauc=False)
        fit.plot(ax=ax, label="Kernel", band=False, pauc=False, main="Pooled ROC curves")
