"""From the arguments `weights` and `survey`, and the columns that they name, to a `Survey`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._data import cells
from rocnreg._data.controls import SurveyControl, read_replication, surveycontrol
from rocnreg._data.outcome import as_number, number_subjects
from rocnreg._data.survey import Replication, Survey
from rocnreg._data.table import Field, Table
from rocnreg._errors import InputError, listing, warn

# The variance of a row's replicate weight over its weight is about 1 if the type is right.
_USUAL_VARIANCE = (0.6, 1.7)
_SINGULAR = 1e-10  # Eigenvalues below this share of the largest count as 0.


@dataclass(frozen=True)
class Sampling:
    """The arguments `weights` and `survey`. With `by_group`, the groups are sampling strata."""

    weights: object
    control: SurveyControl
    by_group: bool

    @classmethod
    def read(
        cls, weights: object, survey: SurveyControl | None, *, by_group: bool
    ) -> Sampling | None:
        """Return None if the call has neither weights nor a survey design."""
        if weights is None and survey is None:
            return None
        control = survey or surveycontrol()
        if by_group and (control.strata, control.psu, control.replicates) != (None,) * 3:
            raise InputError(
                'method="coutcome" resamples within the groups, but survey says how to resample. '
                "Leave method out; if the groups were sampled apart, make them part of its strata."
            )
        return cls(weights, control, by_group)

    def columns(self, table: Table) -> list[str]:
        """Return the names of the columns that describe the sampling."""
        control = self.control
        given = {"weights": self.weights, "strata": control.strata, "psu": control.psu}
        named = [*given.items(), ("subset", control.subset)]
        named += [("replicates", name) for name in control.replicates or ()]
        return [table.name(name, role) for role, name in named if name is not None]

    def scope(self, table: Table) -> Ints:
        """Return the rows in the subset whose weight is positive or missing."""
        if not len(table):
            raise InputError(f"{table.argument} has no rows.")
        if not (inside := self._weights(table) != 0).any():
            raise InputError(f"{table.field(self.weights, 'weights').what} is 0 in every row.")
        if self.control.subset is not None:
            field = table.field(self.control.subset, "subset")
            if not (inside := inside & _read_subset(field)).any():
                raise InputError(f"{field.what} is true in no row that has a weight.")
        return np.flatnonzero(inside)

    def survey(self, table: Table, used: Ints, group: str, cluster: str | None) -> Survey:
        """Read the design. A sampling unit counts even if none of its rows is `used`."""
        control, weights = self.control, self._weights(table)
        if self.weights is not None:
            _require_present(table.field(self.weights, "weights"), np.isnan(weights), used)
        if cluster is not None and (control.psu is not None or self.by_group):
            raise InputError(
                "With cluster, the subjects are the units that are resampled, so neither psu nor "
                'method="coutcome" can say otherwise. If subjects lie within larger units, give '
                "psu alone."
            )
        strata, psu = (
            None if name is None else table.field(name, role)
            for name, role in (
                (group if self.by_group else control.strata, "strata"),
                (control.psu, "psu") if cluster is None else (cluster, "cluster"),
            )
        )
        units, sizes, labels = _read_units(table, strata, psu, used, nested=cluster is None)
        fields = [table.field(name, "replicates") for name in control.replicates or ()]
        replication = read_replication(control)
        replicates = _read_replicates(fields, weights, used, replication) if replication else None
        return Survey(
            column=None if self.weights is None else table.name(self.weights, "weights"),
            weights=weights / weights[used].max(),
            strata=strata.name if strata else None,
            psu=psu.name if psu else None,
            subset=None if control.subset is None else table.name(control.subset, "subset"),
            units=units,
            sizes=sizes,
            labels=labels,
            replicate_names=[field.name for field in fields],
            replicates=replicates,
            replication=replication,
            rank=0 if replicates is None else _rank(replicates[:, used]),
            outside=len(table) - len(self.scope(table)),
        )

    def _weights(self, table: Table) -> Floats:
        if self.weights is None:
            return np.ones(len(table))
        return _read_weights(table.field(self.weights, "weights"))


def _read_weights(field: Field) -> Floats:
    weights = cells.read_numbers(field)
    cells.require_finite(weights, field.what)
    if (negative := weights < 0).any():
        raise InputError(
            f"{field.what} is negative in {negative.sum()} of its rows (labelled "
            f"{listing(field.series.index[negative])}). A weight is 0 or more."
        )
    return weights


def _read_subset(field: Field) -> Flags:
    """Flag the rows in the subset. A missing value is outside it, as in R's `subset`."""
    values = cells.distinct(field)
    if wrong := [value for value in values.values if as_number(value) not in (0, 1)]:
        raise InputError(
            f"{field.what} must hold True and False, or 1 and 0, but has {listing(wrong)}. Make "
            'such a column first, as in data["older"] = data["age"] >= 60.'
        )
    return values.spread([bool(as_number(value)) for value in values.values], False)


def _require_present(field: Field, missing: Flags, used: Ints) -> None:
    if len(rows := used[missing[used]]):
        raise InputError(
            f"{field.what} is missing in {len(rows)} of the rows to be used (labelled "
            f"{listing(field.series.index[rows])}). Fill those in, or give them the weight 0."
        )


def _read_codes(field: Field, used: Ints) -> tuple[Ints, pd.Index]:
    """Return a code for each row, with -1 where it is missing, and the label of each code."""
    missing = cells.distinct(field, any_type=True).codes < 0
    _require_present(field, missing, used)
    codes, present = np.full(len(missing), -1), np.flatnonzero(~missing)
    codes[present], labels = number_subjects(field[present])
    return codes, labels


def _read_units(
    table: Table, strata: Field | None, psu: Field | None, used: Ints, *, nested: bool
) -> tuple[Ints, Ints, pd.MultiIndex | None]:
    """Return each row's sampling unit, the number of units in each stratum, and their labels."""
    rows = len(table)
    row_stratum, stratum_labels = (
        _read_codes(strata, used) if strata else (np.zeros(rows, int), pd.Index([""]))
    )
    row_psu, names = _read_codes(psu, used) if psu else (np.arange(rows), pd.RangeIndex(rows))
    known, units = (row_stratum >= 0) & (row_psu >= 0), np.full(rows, -1)
    keys, units[known] = np.unique((row_stratum * len(names) + row_psu)[known], return_inverse=True)
    stratum, name = np.divmod(keys, len(names))
    if psu and not nested and len(np.unique(name)) < len(name):
        split = names[np.bincount(name, minlength=len(names)) > 1]
        raise InputError(
            f"{psu.what} has subjects in more than one stratum: {listing(split)}. If units are "
            "numbered anew in each stratum, name the column as psu, not as cluster."
        )
    counts = np.bincount(stratum, minlength=len(stratum_labels))
    if len(lone := np.intersect1d(np.flatnonzero(counts == 1), row_stratum[used])) and (
        strata or psu
    ):
        what = (
            strata
            and f"{strata.what} has only one unit where it is {listing(stratum_labels[lone])}"
        )
        raise InputError(
            f"{what or 'The data have only one unit'}, so the variance there is unknown. Merge "
            "such a stratum with a like one. For a subpopulation, keep all the rows and flag it "
            "with surveycontrol(subset=)."
        )
    labels = pd.MultiIndex.from_arrays([stratum_labels[stratum], names[name]]) if psu else None
    return units, counts[counts > 0], labels


def _read_replicates(
    fields: list[Field], weights: Floats, used: Ints, replication: Replication
) -> Floats:
    """Return the replicate weights as (replicate, row), checked against the sampling weights."""
    replicates = np.array([_read_weights(field) for field in fields])
    for field, replicate in zip(fields, replicates, strict=True):
        _require_present(field, np.isnan(replicate), used)
        if (replicate[weights == 0] > 0).any():
            raise InputError(f"{field.what} gives weight to rows whose own weight is 0.")
    ratios = replicates[:, used] / weights[used]
    if not (scale := ratios.mean()):
        raise InputError("The replicate weights are 0 in every row to be used.")
    centres = ratios.mean(axis=0) / scale
    spread = float(ratios.var(axis=0, ddof=1).mean() / scale**2)
    if centres.var() > 0.01 + 5 * spread / len(fields):
        raise InputError(
            "The replicate weights do not average to the rows' weights. Name those as weights=; "
            "and if the replicates are multipliers, multiply each by them first."
        )
    _warn_of_wrong_type(ratios / scale, replication)
    return replicates


def _warn_of_wrong_type(ratios: Floats, replication: Replication) -> None:
    """Warn if the declared type gives implausible variances.

    Rows whose weight never varies, as in units sampled with certainty, say nothing of the type.
    """
    spreads = np.array(replication.scales) @ (ratios - ratios.mean(axis=0)) ** 2
    if not (varies := spreads > 1e-12).any():
        raise InputError("The replicate weights are all the same in the rows to be used.")
    spread, (least, most) = float(np.median(spreads[varies])), _USUAL_VARIANCE
    if not least < spread < most:
        warn(
            f"Read as type={replication.type!r}, the replicate weights give standard errors "
            f"{spread**0.5:.2g} times those of sampling with replacement. Check the type, and any "
            "rho or scale, in the survey's manual."
        )


def _rank(replicates: Floats) -> int:
    values = np.linalg.eigvalsh(replicates @ replicates.T)
    return int((values > _SINGULAR * values[-1]).sum())
