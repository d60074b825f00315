"""ROC curve inference with and without covariates, frequentist and Bayesian."""

from rocnreg import datasets
from rocnreg._api.adjusted import AROC_bnp, AROC_kernel, AROC_sp
from rocnreg._api.checks import predictive_checks
from rocnreg._api.compare import compare
from rocnreg._api.conditional import cROC_bnp, cROC_kernel, cROC_sp
from rocnreg._api.generics import plot, summary
from rocnreg._api.operating import operating_points
from rocnreg._api.pooled import pooledROC_BB, pooledROC_dpm, pooledROC_emp, pooledROC_kernel
from rocnreg._api.thresholds import (
    compute_threshold_AROC,
    compute_threshold_cROC,
    compute_threshold_pooledROC,
)
from rocnreg._errors import InputError, RocnregWarning, WorkerError
from rocnreg._inputs.controls import densitycontrol, densitycontrol_aroc, mcmccontrol, pauccontrol
from rocnreg._inputs.newdata import cROCData
from rocnreg._inputs.priors import priorcontrol_bnp, priorcontrol_dpm
from rocnreg._random.randomness import set_seed
from rocnreg._results.checks import PredictiveChecks
from rocnreg._results.comparison import Comparison
from rocnreg._results.fit import AdjustedFit, ConditionalFit, Fit, PooledFit
from rocnreg._results.mixtures import MixtureFit
from rocnreg._results.text import Summary
from rocnreg._results.thresholds import OperatingPoints, Thresholds

__version__ = "0.1.0"

__all__ = [
    "AROC_bnp",
    "AROC_kernel",
    "AROC_sp",
    "AdjustedFit",
    "Comparison",
    "ConditionalFit",
    "Fit",
    "InputError",
    "MixtureFit",
    "OperatingPoints",
    "PooledFit",
    "PredictiveChecks",
    "RocnregWarning",
    "Summary",
    "Thresholds",
    "WorkerError",
    "cROCData",
    "cROC_bnp",
    "cROC_kernel",
    "cROC_sp",
    "compare",
    "compute_threshold_AROC",
    "compute_threshold_cROC",
    "compute_threshold_pooledROC",
    "datasets",
    "densitycontrol",
    "densitycontrol_aroc",
    "mcmccontrol",
    "operating_points",
    "pauccontrol",
    "plot",
    "pooledROC_BB",
    "pooledROC_dpm",
    "pooledROC_emp",
    "pooledROC_kernel",
    "predictive_checks",
    "priorcontrol_bnp",
    "priorcontrol_dpm",
    "set_seed",
    "summary",
]
