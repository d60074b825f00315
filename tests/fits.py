"""A quick call of each estimator, for tests that hold for all of them."""

import functools

import numpy as np

import rocnreg

POOLED = ["pooledROC_emp", "pooledROC_kernel", "pooledROC_BB", "pooledROC_dpm"]
CONDITIONAL = ["cROC_sp", "cROC_kernel", "cROC_bnp"]
ADJUSTED = ["AROC_sp", "AROC_kernel", "AROC_bnp"]
ALL = POOLED + CONDITIONAL + ADJUSTED
CHAINS = ["pooledROC_dpm", "cROC_bnp", "AROC_bnp"]
BAYESIAN = ["pooledROC_BB", *CHAINS]
FREQUENTIST = [name for name in ALL if name not in BAYESIAN]
GLM = ["cROC_glm"]  # it has no model of the diseased marker, and so no target TPF
EVERY = ALL + GLM
AGES = {"age": [35.0, 50.0, 65.0]}


def quick_fit(name, data, marker="y", **changes):
    """Fit `marker` on age, with `status` as the group. `changes` replace any argument."""
    given = {"group": "status", "tag_h": 0, "data": data, "rng": 1}
    if name in POOLED:
        given["marker"] = marker
    elif name.endswith("kernel"):
        given |= {"marker": marker, "covariate": "age"}
    else:
        given["formula_h"] = f"`{marker}` ~ age"
        if name in CONDITIONAL:
            given["formula_d"] = given["formula_h"]
        elif name in GLM:
            given["formula_roc"] = "~ age"
    if name in CONDITIONAL + GLM:
        given["newdata"] = AGES
    given |= {"mcmc": {"nsave": 120, "nburn": 40}} if name in CHAINS else {"B": 24}
    return getattr(rocnreg, name)(**given | changes)


@functools.cache
def simulated_fit(name, **changes):
    """A fit of the simulated data, made once for all the tests that only ask questions of it.

    Call it only under the package's own defaults, which are no part of the cache's key.
    """
    return quick_fit(name, rocnreg.datasets.load_simulated(), **changes)


def thresholds(fit, criterion, **options):
    """Call the threshold function of the fit's family."""
    if isinstance(fit, rocnreg.PooledFit):
        return rocnreg.compute_threshold_pooledROC(fit, criterion, **options)
    conditional = isinstance(fit, rocnreg.ConditionalFit)
    function = rocnreg.compute_threshold_cROC if conditional else rocnreg.compute_threshold_AROC
    return function(fit, criterion, **{"newdata": AGES} | options)


def numbers(result):
    """Every number in a result's table."""
    return result.to_frame().select_dtypes("number").to_numpy()


def area(fit, name="AUC"):
    """As (row, est[, ql, qh])."""
    return np.atleast_2d(getattr(fit, name).to_numpy())
