"""The paper's section on the pooled curve."""

import rocnreg

from . import chains, printed, readings
from .report import Report
from .study import Study
from .tolerances import DIGITS

UNSEEDED = (
    "The paper's listing sets no seed here. Its figures come out when the seed of the other "
    "listings is set again."
)


def run(report: Report, study: Study) -> None:
    report.part = "Pooled curve"
    _mixture(report, study)
    _convergence(report, study)
    _normal(report, study)
    _empirical(report, study)
    _threshold(report, study)


def _mixture(report: Report, study: Study) -> None:
    step = study.timed["pooledROC_dpm"] = report.step(
        "A mixture of normals",
        "Each group's BMI is a Dirichlet process mixture of up to ten normals.",
    )
    with step.listing():
        rocnreg.set_seed(123, "L'Ecuyer-CMRG")
        fit = study.fits["mixture"] = rocnreg.pooledROC_dpm(
            "bmi",
            data=study.data,
            pauc={"compute": True, "focus": "FPF", "value": 0.1},
            density={"compute": True},
            **study.criteria,
            **study.common,
        )
    step.show(fit.summary())
    ours = readings.areas(fit) | readings.criteria(fit) | readings.sizes(fit)
    step.compare(printed.POOLED_DPM, ours, DIGITS)
    with step.listing("The mixture's curve and its band.", "Its densities, over the data."):
        fit.plot()
        fit.plot("density", xlab="BMI")


def _convergence(report: Report, study: Study) -> None:
    step = report.step(
        "Convergence of the mixture",
        "Components can swap labels, so the chains are judged by the density that they imply. "
        + chains.METHOD,
    )
    with step.listing(
        "Draws of the density at three values of BMI.",
        "How many independent draws the 8,000 are worth, along BMI.",
        "Geweke's z along BMI; the dashed lines are at ±1.96.",
    ):
        draws = chains.pooled(study.fits["mixture"])
        chains.traces(draws)
        chains.along_marker(draws, chains.effective_size, "Effective sample size")
        chains.along_marker(draws, chains.geweke, "Geweke's z", guides=(-1.96, 1.96))


def _normal(report: Report, study: Study) -> None:
    step = report.step(
        "One normal per group",
        "With L = 1 each group is normal. A lower WAIC or DIC and a higher LPML mark the better "
        "model, so set these beside the mixture's.",
    )
    step.note(UNSEEDED)
    with step.listing():
        rocnreg.set_seed(123, "L'Ecuyer-CMRG")
        fit = study.fits["normal"] = rocnreg.pooledROC_dpm(
            "bmi",
            data=study.data,
            pauc={"compute": True, "focus": "FPF", "value": 0.1},
            density={"compute": True},
            prior_h={"L": 1},
            prior_d={"L": 1},
            **study.criteria,
            **study.common,
        )
    step.show(fit.summary())
    ours = readings.areas(fit) | readings.criteria(fit) | readings.sizes(fit)
    step.compare(printed.POOLED_NORMAL, ours, DIGITS)
    with step.listing("Normal densities cannot follow the skew of the data."):
        fit.plot("density", xlab="BMI")


def _empirical(report: Report, study: Study) -> None:
    step = report.step(
        "The empirical curve", "This curve assumes no model. Its limits come from 500 resamples."
    )
    step.note(UNSEEDED)
    with step.listing():
        rocnreg.set_seed(123, "L'Ecuyer-CMRG")
        fit = study.fits["empirical"] = rocnreg.pooledROC_emp(
            "bmi",
            data=study.data,
            pauc={"compute": True, "focus": "FPF", "value": 0.1},
            B=500,
            **study.common,
        )
    step.show(fit.summary())
    step.compare(printed.POOLED_EMP, readings.areas(fit) | readings.sizes(fit), DIGITS)
    with step.listing("The empirical curve and the mixture's."):
        ax = fit.plot(label="Empirical", band=False, pauc=False)
        study.fits["mixture"].plot(
            ax=ax, label="Mixture", band=False, pauc=False, main="Pooled ROC curves"
        )


def _threshold(report: Report, study: Study) -> None:
    step = report.step(
        "Youden's threshold",
        "In each draw of the mixture, this is the BMI at which TPF - FPF (YI) is largest.",
    )
    with step.listing():
        found = rocnreg.compute_threshold_pooledROC(study.fits["mixture"], "YI", **study.workers)
    step.show(found)
    step.compare(printed.YOUDEN, readings.youden(found), DIGITS)
