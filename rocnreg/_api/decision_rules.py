"""For the functions that count subjects against cut-offs: their `thresholds`, and their cohort."""

from __future__ import annotations

from functools import partial

from numpy.typing import ArrayLike

from rocnreg._data.cells import is_missing
from rocnreg._data.cutoff_arguments import read_cutoffs
from rocnreg._data.dataset import Dataset
from rocnreg._data.outline import Outline
from rocnreg._data.requirements import require_one_sided
from rocnreg._errors import InputError, listing, warn
from rocnreg._inference.decision_rules import DecisionRule
from rocnreg._pipeline.read import read_dataset
from rocnreg._pipeline.roles import Roles
from rocnreg._pipeline.spec import FitSpec
from rocnreg._results.cutoff_tables import AtCutoffs, rule_of
from rocnreg._results.cutoffs import Thresholds
from rocnreg._results.operating_points import OperatingPoints

Cutoffs = ArrayLike | Thresholds | OperatingPoints


def read_rule(given: object, dataset: Dataset, inclusive: bool | None) -> DecisionRule:
    """Read cut-offs of this dataset's marker: as numbers or levels, or as an earlier result."""
    if dataset.order:
        raise InputError("thresholds is for two groups. For two of the classes, fit their rows.")
    remedy = "For its rates, call operating_points(fit, (lower, upper))."
    require_one_sided(dataset, "thresholds", remedy)
    if not isinstance(given, AtCutoffs):
        cuts, signed = read_cutoffs(given, "thresholds", dataset), dataset.orientation.signed
        has_rows = not isinstance(dataset, Outline)
        if inclusive is None and has_rows and signed(dataset.values).max() in signed(cuts):
            warn(
                f"No {dataset.marker!r} is beyond its cut-off, and a value on it is negative. To "
                "call that positive, pass inclusive=True."
            )
        return DecisionRule.fixed(dataset, cuts, bool(inclusive))
    rule = rule_of(given)
    require_one_sided(rule.like, "thresholds", remedy)
    refuse_inclusive(inclusive, "The result in thresholds")
    ours, theirs = (
        f"{one.marker} {one.orientation.beyond} a cut-off"
        + f" among {one.ratings}" * bool(one.ratings)
        for one in (dataset, rule.like)
    )
    if ours != theirs:
        raise InputError(f"In thresholds, a positive is {theirs}, but in the fit {ours}.")
    return rule


def require_covariates(rule: DecisionRule, dataset: Dataset) -> None:
    columns = dataset.columns
    needed = rule.like.covariates
    if lacking := [
        name for name in needed if name not in columns or is_missing(columns[name]).any()
    ]:
        raise InputError(
            f"The cut-off of {rule.like.marker!r} follows {listing(lacking)}, which the fit lacks "
            "in some rows or all. Pass the fit that the thresholds come from."
        )


def read_cohort(spec: FitSpec, data: object, like: Dataset) -> Dataset:
    """Read subjects with the levels and the precision that a rule's data had."""
    return read_dataset(spec, data, partial(Roles.of_cohort, like))


def refuse_inclusive(inclusive: bool | None, what: str) -> None:
    if inclusive is not None:
        raise InputError(
            f"{what} says itself who is positive. inclusive is for thresholds given as numbers."
        )
