"""The step from data to a dataset, with the arguments that most tests leave alone."""

from rocnreg._pipeline.read import read_dataset
from rocnreg._pipeline.spec import FitSpec


def _read(data, curve, method, defaults="rocnreg", **given):
    given = {"tag_h": 0, "defaults": defaults} | given
    return read_dataset(FitSpec.from_call(curve, method, given), data)


def read_pooled(data, marker, group, tag_h=0, cluster=None, by_rank=True, **more):
    more["cluster"] = cluster
    method = "empirical" if by_rank else "kernel_density"
    return _read(data, "pooled", method, marker=marker, group=group, tag_h=tag_h, **more)


def read_smooth(data, marker, covariate, group):
    return _read(
        data, "specific", "kernel_regression", marker=marker, covariate=covariate, group=group
    )


def read_modelled(data, formulas, group, cluster=None, shared=True):
    """One formula is an adjusted fit's, and two a covariate-specific one's."""
    named = dict(zip(["formula_h", "formula_d"], formulas, strict=False))
    curve, defaults = ["adjusted", "specific"][len(formulas) - 1], "R" if shared else "rocnreg"
    dataset = _read(data, curve, "linear", defaults, group=group, cluster=cluster, **named)
    return dataset, dataset.formulas
