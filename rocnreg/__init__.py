"""ROC curve inference with and without covariates."""

from rocnreg._errors import InputError, RocnregWarning, WorkerError

__all__ = ["InputError", "RocnregWarning", "WorkerError"]
