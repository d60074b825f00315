"""A panel of markers: its design, the model that makes one score of it, and what markers add."""

from __future__ import annotations

import copy
import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from rocnreg._analysis.designs import without_matrix
from rocnreg._analysis.linearisation import case_flags, degrees_of, design_covariance, row_weights
from rocnreg._arrays import Flags, Floats, Ints, as_floats
from rocnreg._data.dataset import Dataset
from rocnreg._data.outline import Outline
from rocnreg._errors import InputError, listing, warn
from rocnreg._formula.columns import Columns
from rocnreg._formula.design import INTERCEPT, Design
from rocnreg._formula.formula import RightSide
from rocnreg._intervals import homogeneity, wald
from rocnreg._intervals.homogeneity import ChiSquare
from rocnreg._intervals.small_samples import MANY_EVENTS
from rocnreg._models.linear import LeastSquares
from rocnreg._models.logistic_regression import LogisticRegression
from rocnreg._numerics import weighted


@dataclass(frozen=True, eq=False)
class PanelDesign:
    """The columns of the intercept and `adjust`, then those of `base`, and then the added ones."""

    matrix: Floats
    names: tuple[str, ...]
    held: int  # how many, from the first, are no part of the score
    in_base: int  # how many, from the first, the base model has
    designs: Sequence[Design]  # of the markers
    columns: Ints  # of the markers, among those of their `designs`

    @classmethod
    def of(cls, dataset: Dataset, sides: Mapping[str, RightSide]) -> PanelDesign:
        """`sides` has "formula", after any "adjust" and "base"."""
        size = len(dataset.values)
        designs = {n: side.design(dataset.columns, size, where="data") for n, side in sides.items()}
        names = [INTERCEPT, *(name for design in designs.values() for name in design.names)]
        roles = np.array(["adjust", *(role for role, d in designs.items() for _ in d.names)])
        adjusting = {name for name, role in zip(names, roles, strict=True) if role == "adjust"}
        markers = [name for name, role in zip(names, roles, strict=True) if role != "adjust"]
        if both := sorted(adjusting.intersection(markers) - {INTERCEPT}):
            raise InputError(f"{listing(both)} cannot be both in adjust and in the score.")
        matrix = np.hstack([np.ones((size, 1)), *(design.matrix for design in designs.values())])
        firsts = np.sort(np.unique(names, return_index=True)[1])
        known = matrix[dataset.outcome.classified, firsts]
        if len(firsts) >= len(known):
            raise InputError(
                f"The panel has {len(firsts)} coefficients, and only {len(known)} complete rows. "
                "Use fewer markers; screen can rank them."
            )
        is_independent = LeastSquares(known, np.zeros(len(known))).kept
        kept = firsts[is_independent]
        if "formula" not in roles[kept]:
            raise InputError("formula adds no marker that varies, beyond any in base and adjust.")
        if collinear := [names[k] for k in firsts[~is_independent]]:
            warn(
                f"These columns are collinear with earlier ones, and dropped: {listing(collinear)}."
            )
        held = int((roles[kept] == "adjust").sum())
        return cls(
            matrix=matrix[:, kept],
            names=tuple(names[k] for k in kept),
            held=held,
            in_base=int((roles[kept] != "formula").sum()),
            designs=[without_matrix(one) for role, one in designs.items() if role != "adjust"],
            columns=kept[held:] - (roles == "adjust").sum(),
        )


@dataclass(frozen=True, eq=False)
class Scorer:
    """A fitted model, as a function of the markers' columns alone."""

    coefficients: Floats | None  # the intercept's and the markers', of a logistic regression
    model: Any = None  # or the user's own
    held: Floats | None = None  # the means at which that is given the covariates

    def __call__(self, markers: Floats) -> Floats:
        if self.coefficients is not None:
            # Summed row by row, so that equal markers get equal scores to the last bit.
            return as_floats(
                self.coefficients[0] + np.einsum("ij,j", markers, self.coefficients[1:])
            )
        if self.model is None or self.held is None:
            raise InputError(
                "A file holds no code, so this panel was saved without your model. To score new "
                "rows, make it again, or keep it as a pickle."
            )
        held = np.broadcast_to(self.held, (len(markers), len(self.held)))
        chances = as_floats(self.model.predict_proba(np.hstack([held, markers])))
        if chances.shape != (len(markers), 2) or np.isnan(chances).any():
            raise InputError(
                "model.predict_proba must return the chances of both groups for each row, with no "
                f"NaN. For {len(markers)} rows, its shape is {chances.shape}."
            )
        return chances[:, 1]


@dataclass(frozen=True, eq=False)
class FrozenPanel:
    """What scores new rows."""

    like: Dataset  # the outline of the data that made it
    markers: tuple[str, ...]  # the columns that the score needs
    designs: Sequence[Design]
    columns: Ints
    scorer: Scorer

    @classmethod
    def of(
        cls, dataset: Dataset, markers: Sequence[str], design: PanelDesign, scorer: Scorer
    ) -> FrozenPanel:
        return cls(Outline.of(dataset), tuple(markers), design.designs, design.columns, scorer)

    def score(self, columns: Columns, rows: int) -> Floats:
        matrix = np.hstack([design.at(columns, rows, where="data") for design in self.designs])
        return self.scorer(np.ascontiguousarray(matrix[:, self.columns]))


class Learner:
    """Fits the first so many columns of a panel to any of its rows."""

    def __init__(self, dataset: Dataset, design: PanelDesign, width: int, model: Any) -> None:
        self._matrix, self._held, self._model = design.matrix[:, :width], design.held, model
        self._is_case, self._is_weighted = case_flags(dataset), dataset.is_weighted
        self.markers = np.ascontiguousarray(self._matrix[:, design.held :])
        # The censored are scored too, but teach nothing.
        self._known = dataset.outcome.classified
        self._matrix, self._is_case = self._matrix[self._known], self._is_case[self._known]
        self._weights = weighted.normalised(row_weights(dataset)[self._known], len(self._matrix))
        self.regression = LogisticRegression(self._matrix, self._is_case, self._weights)
        if model is None and self.regression.separating.any():
            flagged = zip(design.names, self.regression.separating, strict=False)
            names = [name for name, flag in flagged if flag and name != INTERCEPT]
            raise InputError(
                f"The panel separates the groups, wholly or in part, by {listing(names)}: logistic "
                "regression then has no finite coefficients. Use fewer markers, merge rare levels, "
                "or pass a penalised regression as model=."
            )

    def fit(self, rows: Flags | None = None) -> Scorer:
        rows = None if rows is None else rows[self._known]
        if self._model is None:
            beta = self.regression.coefficients if rows is None else self.regression.refit(rows)
            return Scorer(np.r_[beta[0], beta[self._held :]])
        chosen = slice(None) if rows is None else rows
        x, model = self._matrix[chosen, 1:], copy.deepcopy(self._model)
        weights = {"sample_weight": self._weights[chosen]} if self._is_weighted else {}
        model.fit(x, self._is_case[chosen].astype(int), **weights)
        return Scorer(None, model, x[:, : self._held - 1].mean(axis=0))


def require_classifier(model: Any, dataset: Dataset) -> None:
    if isinstance(model, type) or not all(hasattr(model, n) for n in ("fit", "predict_proba")):
        raise TypeError(
            "model must be an object with the methods fit and predict_proba, such as "
            "scikit-learn's LogisticRegression()."
        )
    if dataset.is_weighted and "sample_weight" not in inspect.signature(model.fit).parameters:
        raise InputError("With weights, survey or censoring, model.fit must take sample_weight.")


def coefficient_table(regression: LogisticRegression, dataset: Dataset, level: float) -> Floats:
    """Return each coefficient's estimate, Wald limits, standard error and p-value, as its line."""
    covariance = regression.covariance
    if not dataset.exchangeable:
        covariance = design_covariance(dataset, regression.influences)
    est, se, degrees = regression.coefficients, covariance.diagonal() ** 0.5, degrees_of(dataset)
    return np.column_stack(
        [est, *wald.student(est, se, level, degrees), se, wald.z_test(est, se, degrees)]
    )


def added_value_test(full: Learner, base: Learner, dataset: Dataset) -> tuple[ChiSquare, str]:
    """Test the added coefficients, which is to test the gain in area (Pepe and others 2013).

    The likelihood ratio rejects too often with few subjects a coefficient, and has no meaning
    under clusters or weights. Rao's score test then takes its place.
    """
    large, small = full.regression, base.regression
    width, added = large.design.shape[1], large.design[:, small.design.shape[1] :]
    df = added.shape[1]
    if small.separating.any():
        return ChiSquare(math.nan, df, math.nan), "score"
    is_ample = min(dataset.totals) >= MANY_EVENTS * (width - 1) and not large.separating.any()
    if dataset.exchangeable and is_ample:
        statistic = max(2 * (large.log_likelihood - small.log_likelihood), 0)
        return ChiSquare(statistic, df, float(chdtrc(df, statistic))), "likelihood ratio"
    scores, covariance = small.efficient_scores(added)
    if not dataset.exchangeable:
        covariance = design_covariance(dataset, scores)
    return homogeneity.chi_square(scores.sum(axis=0), covariance, dataset.degrees), "score"
