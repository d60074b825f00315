"""Warnings that a fit's areas, though defined and ROCnReg's, mislead."""

from __future__ import annotations

from functools import partial

import numpy as np

from rocnreg._core.analysis import AnyAnalysis, Curves, in_chunks
from rocnreg._core.chains import Chains
from rocnreg._core.interval_warnings import has_no_width, warn_of_flat_intervals
from rocnreg._data.request import Request
from rocnreg._errors import at_rows, warn
from rocnreg._metrics import accuracy
from rocnreg._metrics.fitted import NO_COVARIATES, Modelled, Rows, Values
from rocnreg._metrics.placements import Placed
from rocnreg._models.kinds import Regression, has_steps, is_ordinal
from rocnreg._numerics.arrays import Floats

HARMLESS = 0.005  # of an area
AREAS = {"AUC": "the AUC", "pAUC": "the partial area", "VUS": "the volume"}
_MOST_ROWS = 16
_NORMAL = "surface_sp with normal errors"


def review(curves: Curves[AnyAnalysis], left: frozenset[str]) -> None:
    """What every new fit of two groups is checked for."""
    _warn_of_coarse_grid(curves.analysis, curves.rows)
    if not _warn_if_reversed(curves.auc):
        warn_if_below_diagonal(curves)
    warn_of_flat_intervals(curves.areas, remedy=if_apart(curves, left))


def wider_interval(analysis: AnyAnalysis, left: frozenset[str]) -> str | None:
    """The fit whose interval holds when few subjects overlap. None takes clusters or weights."""
    if not analysis.study.exchangeable:
        return None
    if analysis.study.order and analysis.study.covariates:
        return None if "est_cdf" in left else _NORMAL
    if analysis.study.order:
        return 'surface_emp with ci_method="logit"'
    if not analysis.designs:
        return 'pooledROC_emp with ci_method="newcombe"'
    if is_ordinal(analysis.typical.healthy):
        return None
    return "AROC_bnp" if isinstance(analysis.typical, Placed) else "cROC_bnp"


def if_apart(curves: Curves[AnyAnalysis], left: frozenset[str]) -> str | None:
    """A remedy for an interval that has no width because the groups do not overlap."""
    apart = has_no_width(curves.auc) & (np.abs(curves.auc[0] - 0.5) > 0.5 - HARMLESS)
    if isinstance(curves.analysis, Chains) or not apart.any():
        return None
    if curves.analysis.study.order:  # a logit interval has no width there either
        return (
            f"use {_NORMAL}"
            if curves.analysis.typical.is_stepped and "est_cdf" not in left
            else None
        )
    return (other := wider_interval(curves.analysis, left)) and f"use {other}"


def warn_of_adjusted_ties(fitted: Placed[Regression], request: Request) -> None:
    if fitted.subjects.ties == "success" and has_steps(fitted.healthy):
        measure = partial(accuracy.from_placements, request, rows=NO_COVARIATES)
        warn_of_ties(request, "successes", measure(fitted), measure(fitted.under("half")))


def warn_of_specific_ties(analysis: AnyAnalysis, rows: Rows) -> None:
    fitted = analysis.typical
    if analysis.ties == "failure" and isinstance(fitted, Modelled) and fitted.is_stepped:
        tied = in_chunks(accuracy.tied_share, fitted, rows, 101)["tied"].ravel()
        if tied.any():
            worst = rows[[int(tied.argmax())]]
            measure = partial(accuracy.from_errors, analysis.request, fitted, worst)
            at_most = "up to " * (len(rows) > 1)
            areas = measure(ties="failure"), measure(ties="half")
            warn_of_ties(analysis.request, "failures", *areas, at_most=at_most)


def warn_of_ties(
    request: Request, counted: str, usual: Values, halved: Values, *, at_most: str = ""
) -> None:
    if moved := _moved(request, usual, halved):
        what, change = moved
        warn(
            f"Ties between the groups count as {counted}, as in ROCnReg, and "
            f"{'raise' if change > 0 else 'lower'} {what} by {at_most}{abs(change):.3f}. "
            'Pass ties="diagonal" to share each out evenly.'
        )


def warn_if_below_diagonal(curves: Curves[AnyAnalysis]) -> None:
    if curves.pauc is None or curves.analysis.request.scale != "mcclish":
        return
    if (below := curves.pauc[0, :, 0] < 0.5 - 1e-9).any():
        where = at_rows(below)
        warn(
            f"McClish's index is below 0.5{where}: the curve runs under the diagonal there, where "
            'the index has no fixed lower bound, and pROC gives NA. Use scale="width".'
        )


def _warn_if_reversed(area: Floats) -> bool:
    # Rounding must not make a useless marker look reversed.
    below = area[-1, :, 0] < 0.5 - 1e-9
    if below.mean() >= 0.5:  # a few such rows are the covariate's doing, not a reversal
        what = "The AUC" if len(area) == 1 else "The AUC's whole interval"
        where = at_rows(below)
        warn(
            f"{what} lies below 0.5{where}. The marker's direction may be reversed (see the "
            "argument direction), or tag_h may name the diseased. Nothing was flipped."
        )
    return bool(below.mean() >= 0.5)


def _warn_of_coarse_grid(analysis: AnyAnalysis, rows: Rows) -> None:
    """Numerical areas are taken on `p`, however few points it has."""
    request, fine = analysis.request, analysis.request.refined()
    if request.areas_on_p and len(request.grid) < len(fine.grid):
        fitted, some = analysis.typical, rows[:: -(-len(rows) // _MOST_ROWS)]
        ours, theirs = (analysis.accuracy(one, fitted, some) for one in (request, fine))
        if moved := _moved(request, ours, theirs):
            warn(
                f"As in ROCnReg, areas are taken on the {len(request.p)} points of p, which moves "
                f"{moved[0]} by {abs(moved[1]):.3f}. Leave p out, or give it 101 points."
            )


def _moved(request: Request, ours: Values, theirs: Values) -> tuple[str, float] | None:
    """The first area that differs enough to matter, and its greatest difference."""
    for name, what in AREAS.items():
        if name in ours:
            gaps = (ours[name] - theirs[name]).mean(axis=0).ravel()
            if abs(gap := gaps[np.abs(gaps).argmax()]) > HARMLESS * request.stretch(name):
                return what, gap
    return None
