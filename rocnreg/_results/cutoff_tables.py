"""What the results about cut-offs share: their tables, their text, and targets as labels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rocnreg._arrays import Floats, Ints
from rocnreg._data.cutoff_arguments import first_positive_level
from rocnreg._data.newdata import exposure_of
from rocnreg._data.precision import widened
from rocnreg._data.privacy import Exposure
from rocnreg._errors import InputError
from rocnreg._inference.decision_rules import DecisionRule
from rocnreg._intervals.interval import CREDIBLE, Intervals, methods_of, values_of
from rocnreg._metrics.fitted import Values
from rocnreg._pickles import Uncached
from rocnreg._pipeline.spec import FitSpec
from rocnreg._results.base import Fit, curves_of
from rocnreg._results.record import Record, Savable, deferred, format_mapping, readable
from rocnreg._results.tables import (
    Columns,
    estimate_series,
    estimate_table,
    interval_summary,
    tidy,
    with_limits,
)
from rocnreg._results.text import Block, Report, Table, cutoff, level_line

_Key = TypeVar("_Key")


@dataclass(frozen=True, eq=False)
class Caption(Uncached):
    """What it takes of a fit to print or draw its cut-offs."""

    title: str
    marker: str
    label: str  # The marker's name, with any subgroup.
    method: str  # The function that made the fit.
    observed: Floats  # The marker's values, which decide how many digits a cut-off needs.
    factors: frozenset[str]  # The covariates that are levels, though stored as numbers.
    # For a marker of ordered categories, the first positive one at each cut-off.
    levels: NDArray[np.object_] | None
    exposure: Exposure  # What the result's `newdata` tells of the subjects.
    subjects: Ints | None = None  # The cluster of each of the `observed`, if there are clusters.
    # In a result saved without the markers: each cut-off's text, under its `repr`.
    written: Mapping[str, str] = field(default_factory=dict)

    def write(self, value: float) -> str:
        """Write a cut-off with enough digits that the text splits the markers as it does."""
        return self.written.get(repr(value)) or cutoff(self._ascending, value)

    @cached_property
    def _ascending(self) -> Floats:
        return np.sort(self.observed)

    @property
    def rule(self) -> str:
        """The title in brief."""
        rule = self.title.removeprefix("Thresholds ").removeprefix("Pair of cut-offs - ")
        return rule.replace("that maximise", "maximising", 1)

    @classmethod
    def from_fit(
        cls,
        title: str,
        fit: Fit,
        newdata: pd.DataFrame | None,
        cuts: Floats,
        *,
        inclusive: bool = False,
    ) -> Caption:
        analysis = curves_of(fit).analysis
        dataset = analysis.dataset
        return cls(
            title=title,
            marker=dataset.marker,
            label=dataset.label,
            method=fit.call.partition("(")[0],
            observed=analysis.known_markers,
            factors=dataset.used_as_factor,
            levels=first_positive_level(dataset, cuts, inclusive),
            exposure=exposure_of(newdata, dataset),
            subjects=None if analysis.digest else dataset.subject_codes,
        )


class AtCutoffs(Report, Record):
    """Values at each row of `newdata`, if there is one, and at each of some points.

    Attributes
    ----------
    newdata : pandas.DataFrame or None
        The covariate values.
    ci_level : float
        The level of any intervals.
    call : str
        The call that made it.
    """

    call: str
    newdata: pd.DataFrame | None
    ci_level: float
    _intervals: Intervals
    _caption: Caption
    # For `validate`: the cut-offs of two groups as they apply to anyone, and the fit's call.
    _rule: DecisionRule | None = None
    _spec: FitSpec | None = None

    @property
    def _values(self) -> Values:
        """Each is as (est[, ql, qh], row, point)."""
        return values_of(self._intervals)

    @property
    def _index(self) -> pd.Index | None:
        return None if self.newdata is None else self.newdata.index

    @property
    def _are_credible(self) -> bool:
        return methods_of(self._intervals.values()) == [CREDIBLE]

    def _points(self) -> Values:
        """The column that tells the points apart, if any."""
        return {}

    def _columns(self) -> Columns:
        columns: Columns = {**self._points()}
        for name, values in self._values.items():
            columns |= with_limits(name, values)
        return columns | self._named_levels()

    def _summary_table(self, values: Intervals, cases: Sequence[str]) -> pd.DataFrame:
        """Each measure is named with its point's case. One that all rows share has one line."""
        caption, parts = self._caption, []
        for point, case in enumerate(cases):
            for name, value in values.items():
                by_row = self.newdata is not None and len(value.est) == len(self.newdata)
                parts.append(
                    interval_summary(
                        value[:, [point]],
                        self.newdata if by_row else None,
                        self.ci_level,
                        label=caption.label,
                        method=caption.method,
                        measure=f"{name} ({case})",
                    )
                )
        return pd.concat(parts, ignore_index=True)

    def _named_levels(self) -> Columns:
        return {} if self._caption.levels is None else {"positive_from": self._caption.levels}

    def _printed(self, columns: Columns, cuts: Sequence[str] = ("thresholds",)) -> Table:
        formats = dict.fromkeys(cuts, self._caption.write)
        return Table.with_covariates(self.newdata, tidy(self.newdata, columns), formats)

    def _shown_columns(self) -> Columns:
        return self._columns()

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [self._caption.title, "", self._printed(self._shown_columns())]
        intervals = any(len(values) > 1 for values in self._values.values())
        return [*blocks, self._level_line()] if intervals else blocks

    def _level_line(self) -> str:
        return level_line(self.ci_level, self._are_credible)


def rule_of(result: AtCutoffs) -> DecisionRule:
    if result._rule is None:
        if "c1" in result._intervals:
            raise InputError("A pair of cut-offs is for three classes, and this is for two groups.")
        if "lower" in result._intervals:
            raise InputError(
                'The cut-offs of direction="both" cannot be applied here. Fit the subjects whom '
                "they are to classify, and call operating_points(fit, (lower, upper))."
            )
        raise InputError(
            "These cut-offs were saved without the model that they come from: by an earlier "
            "release, with a criterion of your own, or where it would have given a subject away. "
            "Compute them again from their fit."
        )
    return result._rule


def _target_label(target: _Key) -> _Key | float:
    """The short decimal from which a target differs by rounding alone, if there is one."""
    wide = widened(target)
    if isinstance(wide, float) and (short := round(wide, 10)) and abs(short - wide) < 1e-14:
        return float(short)
    return wide


def target_labels(targets: Floats) -> Floats:
    return np.array([_target_label(target) for target in targets.tolist()])


def _target_index(targets: Floats) -> pd.Index:
    tidy = target_labels(targets)
    return pd.Index(tidy) if np.array_equal(tidy, targets) else _as_target_index(tidy)


class _TargetIndex(pd.Index):  # type: ignore[misc]
    """An index in which a computed target, such as 1 - 0.9, answers to 0.1 and to itself."""

    def get_loc(self, key: object) -> object:
        return super().get_loc(_target_label(key))

    def __contains__(self, key: object) -> bool:
        return bool(super().__contains__(_target_label(key)))

    def _get_indexer_strict(self, key: Iterable[object], axis_name: str) -> object:
        """pandas calls this to look up a list of labels."""
        return super()._get_indexer_strict([_target_label(target) for target in key], axis_name)

    def __reduce__(self) -> tuple[object, ...]:
        return _as_target_index, (self.to_numpy(),)


def _as_target_index(values: Floats) -> pd.Index:
    index = pd.Index(values)
    index.__class__ = _TargetIndex  # pandas' constructor chooses the class by the dtype alone.
    return index


class ByTarget(Savable, Mapping[float, pd.DataFrame]):
    """Maps each target FPF or TPF to a table, with a row for each row of `newdata`."""

    def __init__(self, tables: Mapping[float, pd.DataFrame]) -> None:
        self._tables = {_target_label(target): table for target, table in tables.items()}

    def __getitem__(self, target: float) -> pd.DataFrame:
        if _target_label(target) not in self._tables:
            raise KeyError(f"{target!r} is not among the targets {list(self._tables)}")
        return readable(self._tables[_target_label(target)])

    def __iter__(self) -> Iterator[float]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __repr__(self) -> str:
        return format_mapping(self.items())


Shaped: TypeAlias = float | pd.Series | pd.DataFrame | ByTarget


def shape_like_rocnreg(values: Floats, rows: pd.Index | None, targets: Floats | None) -> Shaped:
    """Give (est[, ql, qh], row, target) the shape that ROCnReg gives it."""
    if rows is not None and targets is not None:
        by_target = zip(targets.tolist(), np.moveaxis(values, -1, 0), strict=True)
        # Of many targets, few tables are ever read.
        return ByTarget({t: deferred(partial(estimate_table, v, rows)) for t, v in by_target})
    if rows is not None or targets is not None:
        table = estimate_table(values, rows if targets is None else _target_index(targets))
        return table if len(values) > 1 else table["est"]
    return estimate_series(values) if len(values) > 1 else values.item()
