"""A panel in the pipeline: the dataset of its markers, and the curve of its score."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.resampled import AnyResampled
from rocnreg._arrays import Floats
from rocnreg._data.dataset import Dataset
from rocnreg._data.orientation import Orientation
from rocnreg._data.sampling import Sampling
from rocnreg._data.table import Table
from rocnreg._errors import InputError
from rocnreg._formula.formula import RightSide, parse_formula, parse_terms
from rocnreg._pipeline.empirical import counted
from rocnreg._pipeline.linear import LinearMethod
from rocnreg._pipeline.read import read_dataset
from rocnreg._pipeline.roles import Roles, distinct, hidden_columns
from rocnreg._pipeline.spec import FitSpec


def read_markers(
    spec: FitSpec, data: object, texts: Mapping[str, object]
) -> tuple[Dataset, dict[str, RightSide]]:
    """Return the rows that have every column of these formulas, and the formulas parsed."""
    table, sides = Table(data), dict[str, RightSide]()
    group, columns = table.name(spec.group_column, "group"), table.names + table.spellings()
    hidden = hidden_columns(spec, table, Sampling.read(spec.weights, spec.survey, by_group=False))
    for name, text in texts.items():
        if isinstance(text, str) and text.partition("~")[0].strip(" `") == group and "~" in text:
            raise InputError(f"{name} takes only the right of ~. The outcome is named by group.")
        sides[name] = parse_terms(text, argument=name, columns=columns, group=group, exclude=hidden)
        hidden += sides[name].covariates if name == "adjust" else ()
    roles = Roles(
        marker="",
        marker_columns=(),
        orientation=Orientation("higher"),
        models=2,
        shared=distinct(*(side.covariates for side in sides.values())),
        shared_factors=frozenset().union(*(side.used_as_factor for side in sides.values())),
    )
    if not sides["formula"].covariates:
        raise InputError('formula names no marker. List them, as in "a + log(b)".')
    return read_dataset(spec, data, lambda *_: roles), sides


def curves_of_score(
    dataset: Dataset, scores: Floats, adjust: RightSide | None, level: float
) -> Curves[AnyAnalysis]:
    """Return the empirical curve of scores; or the adjusted one, by the ordinal model.

    That model needs only ranks, so the score's own scale, and its ties, do not matter.
    """
    if adjust is None or not adjust.covariates:
        return counted(_unnamed(dataset).with_score(scores, "score")).curves(level)
    return adjusted_analysis(dataset, scores, adjust, "ordinal").curves(level)


def adjusted_analysis(
    dataset: Dataset, scores: Floats, adjust: RightSide, errors: str
) -> AnyResampled:
    """Fit the healthy's scores, which are high in disease, on some of the dataset's columns."""
    name = "score"
    while name in adjust.covariates or name == dataset.group:
        name += "_"
    text, columns = f"{name} {adjust.text}", [name, *adjust.covariates]
    formula = parse_formula(text, argument="adjust", columns=columns, group=dataset.group)
    dataset = replace(
        _unnamed(dataset).with_covariates(adjust.covariates),
        values=scores,
        marker=name,
        orientation=Orientation("higher"),
        models=1,
        formulas=[formula],
    )
    spec = FitSpec(curve="adjusted", method="linear", est_cdf=errors, ties="diagonal")
    return LinearMethod(spec).prepare(dataset)


def _unnamed(dataset: Dataset) -> Dataset:
    """A column that happens to be called like the score must not be saved with it."""
    return replace(dataset, source=pd.DataFrame(index=range(len(dataset.index))))
