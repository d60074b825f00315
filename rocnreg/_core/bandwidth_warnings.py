"""Replicates of a cROC_kernel fit that leave out the uncertainty of its bandwidths."""

from __future__ import annotations

from rocnreg._errors import warn
from rocnreg._metrics.fitted import Fitted, Modelled
from rocnreg._models.kernel_regression import KernelModel
from rocnreg._models.kinds import Model


def smooths_both_groups(fitted: Fitted[Model]) -> bool:
    return isinstance(fitted, Modelled) and isinstance(fitted.healthy, KernelModel)


def warn_of_bandwidths(fitted: Fitted[Model], task: str) -> None:
    if smooths_both_groups(fitted):
        warn(
            f"{task} can be too sure: the replicates of this cROC_kernel fit do not allow in full "
            "for its bandwidths. Use cROC_glm or cROC_sp, with a spline."
        )
