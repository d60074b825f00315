"""Warnings that a fit's areas, though defined and ROCnReg's, mislead."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from rocnreg._engines.analysis import Analysis, in_chunks
from rocnreg._engines.posterior import typical
from rocnreg._errors import warn
from rocnreg._measures import accuracy
from rocnreg._measures.fitted import NO_COVARIATES, Fitted, Rows, Values, has_steps
from rocnreg._numerics.arrays import Floats

_HARMLESS = 0.005  # of an area
_AREAS = {"AUC": "the AUC", "pAUC": "the partial area"}
_MOST_ROWS = 16


def if_reversed(area: Floats) -> None:
    # Rounding must not make a useless marker look reversed.
    below = area[-1, :, 0] < 0.5 - 1e-9
    if below.mean() >= 0.5:  # a few such rows are the covariate's doing, not a reversal
        what = "The AUC" if len(area) == 1 else "The AUC's whole interval"
        where = f" at {below.sum()} of the {len(below)} rows of newdata" if len(below) > 1 else ""
        warn(
            f"{what} lies below 0.5{where}. The marker's direction may be reversed (see the "
            "argument direction), or tag_h may name the diseased. Nothing was flipped."
        )


def of_diagonal(analysis: Analysis) -> None:
    if analysis.ties == "half" and analysis.request.focus:
        ours, theirs = (
            accuracy.from_ranks(ties, analysis.request, typical(analysis), NO_COVARIATES)[
                "pAUC"
            ].item()
            for ties in ("half", "diagonal")
        )
        if abs(ours - theirs) > _HARMLESS:
            warn(
                f"The partial area's limit cuts through tied values, and the area is {ours:.3f}, "
                f'as in ROCnReg. Pass ties="diagonal" for straight lines, which give {theirs:.3f}.'
            )


def of_weighted_ties(analysis: Analysis) -> None:
    if analysis.ties == "success":
        measure = partial(
            accuracy.from_weights,
            request=analysis.request,
            fitted=typical(analysis),
            rows=NO_COVARIATES,
        )
        _of_ties("successes", measure("success"), measure("half"))


def of_adjusted_ties(analysis: Analysis) -> None:
    fitted = typical(analysis)
    if analysis.ties == "success" and has_steps(fitted.healthy):
        placed = replace(fitted.diseased, subjects=replace(fitted.diseased.subjects, ties="half"))
        usual, halved = (
            accuracy.from_placements(analysis.request, one, NO_COVARIATES)
            for one in (fitted, Fitted(fitted.healthy, placed))
        )
        _of_ties("successes", usual, halved)


def of_specific_ties(analysis: Analysis, rows: Rows) -> None:
    fitted = typical(analysis)
    if analysis.ties == "failure" and has_steps(fitted.healthy):
        tied = in_chunks(accuracy.tied_share, fitted, rows, 101)["tied"].ravel()
        if tied.any():
            worst = rows[[int(tied.argmax())]]
            usual, halved = (
                accuracy.from_errors(ties, analysis.request, fitted, worst)
                for ties in ("failure", "half")
            )
            _of_ties("failures", usual, halved, "up to " * (len(rows) > 1))


def of_coarse_grid(analysis: Analysis, rows: Rows) -> None:
    """Numerical areas are taken on `p`, however few points it has."""
    request, fine = analysis.request, analysis.request.refined()
    if len(request.grid) < len(fine.grid):
        some = rows[:: -(-len(rows) // _MOST_ROWS)]
        ours, theirs = (analysis.accuracy(one, typical(analysis), some) for one in (request, fine))
        if moved := _moved(ours, theirs):
            warn(
                f"As in ROCnReg, areas are taken on the {len(request.p)} points of p, which moves "
                f"{moved[0]} by {abs(moved[1]):.3f}. Leave p out, or give it 101 points."
            )


def _of_ties(counted: str, usual: Values, halved: Values, at_most: str = "") -> None:
    if moved := _moved(usual, halved):
        what, change = moved
        warn(
            f"Ties between the groups count as {counted}, as in ROCnReg, and "
            f"{'raise' if change > 0 else 'lower'} {what} by {at_most}{abs(change):.3f}. "
            'Pass ties="half" to count each as one half.'
        )


def _moved(ours: Values, theirs: Values) -> tuple[str, float] | None:
    """The first area that differs enough to matter, and its greatest difference."""
    for name, what in _AREAS.items():
        if name in ours:
            gaps = (ours[name] - theirs[name]).mean(axis=0).ravel()
            if abs(gap := gaps[np.abs(gaps).argmax()]) > _HARMLESS:
                return what, gap
    return None
