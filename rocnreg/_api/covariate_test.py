"""Whether covariates change a marker's ROC curve."""

from __future__ import annotations

from rocnreg._data import arguments
from rocnreg._data.controls import Workers
from rocnreg._errors import InputError
from rocnreg._inference.covariate_test import run_covariate_tests
from rocnreg._interface.public import public
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed, running
from rocnreg._results.base import curves_of, require_rows
from rocnreg._results.covariate_test import CovariateTest, report_covariate_tests
from rocnreg._results.families import PREFIXES, ConditionalFit, family_of
from rocnreg._results.surface_fit import SurfaceFit


@public()
def covariate_test(
    fit: ConditionalFit | SurfaceFit,
    *,
    B: int = 1000,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> CovariateTest:
    """Test whether the covariates change the ROC curve.

    A covariate that moves the marker alike in both groups leaves the curve as it is, and is not
    found here. Whether to adjust for such a one is for ``compare(pooled, adjusted)``.

    Parameters
    ----------
    fit : ConditionalFit or SurfaceFit
        A `cROC_glm` fit gets a Wald test of each term, with the bootstrap's covariance. A
        `cROC_sp` or `cROC_kernel` fit gets one test of all its covariates: that the specific
        curves equal the adjusted one (Rodríguez-Álvarez and others 2011). It keeps an ordinal
        model. For any other it uses empirical errors, or normal ones if the marker has many ties,
        whatever the fit's `est_cdf` and `ties`. It holds a Box-Cox power fixed. A `cROC_bnp` fit
        gets the same test, from its posterior. A surface gets one of whether its volume and its
        pairwise areas change.
    B : int
        Bootstrap replicates, or the most posterior draws to use. The fit's own `B` does not matter.
        If it has `cluster`, whole subjects are resampled. All of any replicate weights are used.

    Returns
    -------
    CovariateTest
        Each test's `statistic`, `df` and `p_value` are in its `to_frame()`.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.cROC_glm("y ~ ns(age, 4) + sex", "~ age + sex", "status", 0, data, B=0)
    >>> (rocnreg.covariate_test(fit, rng=1).to_frame()["p_value"] < 0.05).to_dict()
    {'age': True, 'sex': False}
    """
    if (family := family_of(fit, "fit")) not in (ConditionalFit, SurfaceFit):
        raise InputError(
            f"covariate_test needs a cROC fit: this {PREFIXES[family]} fit has one curve for all "
            "covariate values. To ask whether adjusting matters, use compare(pooled, adjusted)."
        )
    require_rows(fit, "covariate_test")
    analysis = curves_of(fit).analysis
    scheduler, replicates = Scheduler(parallel, ncpus, cl, progress), arguments.count(B, "B", 2)
    with running(scheduler, rng) as random:
        tests = run_covariate_tests(analysis, replicates, random)
    return report_covariate_tests(tests, analysis.curve_dataset)
