"""ROC curve inference with and without covariates, frequentist and Bayesian.

The estimators are named by their curve, and then by their method:

- `pooledROC_emp`, `pooledROC_kernel`, `pooledROC_BB`, `pooledROC_dpm`: one cut-off for everyone.
- `cROC_sp`, `cROC_kernel`, `cROC_bnp`, `cROC_glm`: a curve at each value of the covariates.
- `AROC_sp`, `AROC_kernel`, `AROC_bnp`: one curve, with cut-offs that follow the covariates.
- `surface_emp`, `surface_BB`, `surface_dpm`, `surface_sp`, `surface_bnp`: three ordered classes.

A fit prints its areas, and has `summary()`, `check()`, `plot()` and `to_frame()`. Pass it on to a
`compute_threshold` function, `operating_points`, `grey_zone`, `precision_recall`, `compare`,
`subgroups`, `covariate_test` or `validate`. Any result has `save()`, for `load` to open. `screen`
takes many markers at once, `combine` makes one score of several, `pool` joins imputations,
`power_analysis` plans a study, and `datasets` has examples. To port an R script digit for
digit, begin with ``set_config(defaults="R")``.

Examples
--------
>>> import rocnreg
>>> data = rocnreg.datasets.load_simulated()
>>> rocnreg.AROC_sp("y ~ age", group="status", tag_h=0, data=data, B=0).AUC.round(2).tolist()
[0.83]
"""

import typing as _typing

from rocnreg import datasets
from rocnreg._api.adjusted import AROC_bnp, AROC_kernel, AROC_sp
from rocnreg._api.combine import combine
from rocnreg._api.compare import compare
from rocnreg._api.covariate_test import covariate_test
from rocnreg._api.generics import plot, summary
from rocnreg._api.grey_zone import grey_zone
from rocnreg._api.load import load
from rocnreg._api.operating_points import operating_points
from rocnreg._api.pool import pool
from rocnreg._api.pooled import pooledROC_BB, pooledROC_dpm, pooledROC_emp, pooledROC_kernel
from rocnreg._api.power import power_analysis
from rocnreg._api.precision_recall import precision_recall
from rocnreg._api.predictive_checks import predictive_checks
from rocnreg._api.screen import screen
from rocnreg._api.specific import cROC_bnp, cROC_glm, cROC_kernel, cROC_sp
from rocnreg._api.subgroups import subgroups
from rocnreg._api.surface import surface_BB, surface_bnp, surface_dpm, surface_emp, surface_sp
from rocnreg._api.thresholds import (
    compute_threshold_AROC,
    compute_threshold_cROC,
    compute_threshold_pooledROC,
    compute_threshold_surface,
)
from rocnreg._api.validate import validate
from rocnreg._config import config_context, get_config, set_config
from rocnreg._data.controls import (
    DensityControl,
    DensityControlAroc,
    McmcControl,
    PaucControl,
    PriorBnp,
    PriorDpm,
    SurveyControl,
    densitycontrol,
    densitycontrol_aroc,
    mcmccontrol,
    pauccontrol,
    priorcontrol_bnp,
    priorcontrol_dpm,
    surveycontrol,
)
from rocnreg._data.newdata import cROCData
from rocnreg._data.surv import Surv
from rocnreg._errors import InputError, ModelWarning, RocnregWarning, WorkerError
from rocnreg._interface import docstrings as _docstrings
from rocnreg._interface import spelling as _spelling
from rocnreg._random.randomness import set_seed
from rocnreg._results.base import Fit
from rocnreg._results.bayesian import Cpo, Density, Dic, MixtureFit, Waic
from rocnreg._results.checks import Checks, PredictiveChecks
from rocnreg._results.combination import Combination
from rocnreg._results.comparison import Comparison, CurveComparison
from rocnreg._results.covariate_test import CovariateTest
from rocnreg._results.cutoff_tables import ByTarget
from rocnreg._results.cutoffs import (
    Attained,
    OutOfBag,
    SurfaceThresholds,
    Thresholds,
)
from rocnreg._results.empirical_fits import (
    PooledBootstrapFit,
    PooledEmpiricalFit,
    SurfaceBootstrapFit,
    SurfaceEmpiricalFit,
)
from rocnreg._results.families import AdjustedFit, Bands, ConditionalFit, PooledFit
from rocnreg._results.grey_zone import GreyZone
from rocnreg._results.imputation import PooledImputations
from rocnreg._results.kernel_fits import (
    AdjustedKernelFit,
    Bandwidth,
    ConditionalKernelFit,
    KernelFit,
    PooledKernelFit,
    Smooth,
)
from rocnreg._results.linear_fits import (
    AdjustedLinearFit,
    ConditionalGlmFit,
    ConditionalLinearFit,
    SurfaceLinearFit,
)
from rocnreg._results.mixture_fits import (
    AdjustedBnpFit,
    ConditionalBnpFit,
    DataModel,
    MixtureDraws,
    PooledDpmFit,
    RegressionDraws,
    SurfaceBnpFit,
    SurfaceDpmFit,
)
from rocnreg._results.operating_points import OperatingPoints
from rocnreg._results.over_time import OverTime
from rocnreg._results.precision_recall import PrecisionRecall
from rocnreg._results.record import ByClass, Pair
from rocnreg._results.regression import LinearFit, OrdinalFit
from rocnreg._results.sections import Coefficients
from rocnreg._results.subgroups import Subgroups
from rocnreg._results.surface_fit import SurfaceFit
from rocnreg._results.text import Summary
from rocnreg._results.transform import Transform
from rocnreg._results.two_sided_cutoffs import TwoSidedThresholds
from rocnreg._results.validation import Validation

__version__ = "0.2.0"

__all__ = [
    "AROC_bnp",
    "AROC_kernel",
    "AROC_sp",
    "AdjustedBnpFit",
    "AdjustedFit",
    "AdjustedKernelFit",
    "AdjustedLinearFit",
    "Attained",
    "Bands",
    "Bandwidth",
    "ByClass",
    "ByTarget",
    "Checks",
    "Coefficients",
    "Combination",
    "Comparison",
    "ConditionalBnpFit",
    "ConditionalFit",
    "ConditionalGlmFit",
    "ConditionalKernelFit",
    "ConditionalLinearFit",
    "CovariateTest",
    "Cpo",
    "CurveComparison",
    "DataModel",
    "Density",
    "DensityControl",
    "DensityControlAroc",
    "Dic",
    "Fit",
    "GreyZone",
    "InputError",
    "KernelFit",
    "LinearFit",
    "McmcControl",
    "MixtureDraws",
    "MixtureFit",
    "ModelWarning",
    "OperatingPoints",
    "OrdinalFit",
    "OutOfBag",
    "OverTime",
    "Pair",
    "PaucControl",
    "PooledBootstrapFit",
    "PooledDpmFit",
    "PooledEmpiricalFit",
    "PooledFit",
    "PooledImputations",
    "PooledKernelFit",
    "PrecisionRecall",
    "PredictiveChecks",
    "PriorBnp",
    "PriorDpm",
    "RegressionDraws",
    "RocnregWarning",
    "Smooth",
    "Subgroups",
    "Summary",
    "SurfaceBnpFit",
    "SurfaceBootstrapFit",
    "SurfaceDpmFit",
    "SurfaceEmpiricalFit",
    "SurfaceFit",
    "SurfaceLinearFit",
    "SurfaceThresholds",
    "Surv",
    "SurveyControl",
    "Thresholds",
    "Transform",
    "TwoSidedThresholds",
    "Validation",
    "Waic",
    "WorkerError",
    "cROCData",
    "cROC_bnp",
    "cROC_glm",
    "cROC_kernel",
    "cROC_sp",
    "combine",
    "compare",
    "compute_threshold_AROC",
    "compute_threshold_cROC",
    "compute_threshold_pooledROC",
    "compute_threshold_surface",
    "config_context",
    "covariate_test",
    "datasets",
    "densitycontrol",
    "densitycontrol_aroc",
    "get_config",
    "grey_zone",
    "load",
    "mcmccontrol",
    "operating_points",
    "pauccontrol",
    "plot",
    "pool",
    "pooledROC_BB",
    "pooledROC_dpm",
    "pooledROC_emp",
    "pooledROC_kernel",
    "power_analysis",
    "precision_recall",
    "predictive_checks",
    "priorcontrol_bnp",
    "priorcontrol_dpm",
    "screen",
    "set_config",
    "set_seed",
    "subgroups",
    "summary",
    "surface_BB",
    "surface_bnp",
    "surface_dpm",
    "surface_emp",
    "surface_sp",
    "surveycontrol",
    "validate",
]

_docstrings.add_fields([globals()[name] for name in __all__])

if not _typing.TYPE_CHECKING:  # or a misspelt name would pass the type checker

    def __getattr__(name: str) -> object:
        hint = "" if name[:1] == "_" else _spelling.hint_for_function(name, __all__)
        raise AttributeError(f"module 'rocnreg' has no attribute {name!r}.{hint}", name=name)
