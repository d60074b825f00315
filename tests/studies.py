"""The readers of the input layer, with the arguments that most tests leave alone."""

from rocnreg._data import read
from rocnreg._data.groups import Tags


def read_pooled(data, marker, group, tag_h=0, cluster=None, by_rank=True, direction="higher"):
    return read.read_pooled(
        data, marker, group, Tags(tag_h), cluster=cluster, direction=direction, by_rank=by_rank
    )


def read_smooth(data, marker, covariate, group):
    return read.read_smooth(
        data, marker, covariate, group, Tags(0), cluster=None, direction="higher", models=2
    )


def read_modelled(data, formulas, group, cluster=None, shared=True):
    """One formula is an adjusted fit's, and two a covariate-specific one's."""
    named = dict(zip(["formula_h", "formula_d"], formulas, strict=False))
    return read.read_modelled(
        data, named, group, Tags(0), cluster=cluster, direction="higher", shared_missing=shared
    )
