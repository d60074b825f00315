"""The result of a fit's `over_time`, and the steps from that method's arguments to it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._arrays import Ints, require_memory
from rocnreg._data import arguments
from rocnreg._data.newdata import exposure_of
from rocnreg._data.privacy import Exposure
from rocnreg._data.surv import Time, as_number, in_words, read_time
from rocnreg._errors import InputError
from rocnreg._inference.compare import name_draws, require_common_area
from rocnreg._inference.joint_bootstrap import align_fits
from rocnreg._inference.over_time import AlongTime
from rocnreg._inference.pairing import pair_fits, read_subject
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._models.timed_outcome import timed
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._pipeline.over_time import Horizons, along_time
from rocnreg._plotting import AxesLike, AxesOrFigure
from rocnreg._random.randomness import Seed, running
from rocnreg._results import tables
from rocnreg._results.base import Fit, analysis_under, curves_of, require_rows, spec_of
from rocnreg._results.record import Record
from rocnreg._results.sections import methods_line
from rocnreg._results.text import Block, Report, Table, level_line, p_value

_REPLICATES, _MOST_TIMES = 1000, 200


class OverTime(Report, Record):
    """An area at each of several horizons, or a difference of two: what `over_time` returns.

    Attributes
    ----------
    times : pandas.Index
        The horizons, in the order given.
    estimates : pandas.DataFrame
        `est`, `ql` and `qh`, indexed by time, or by row of `newdata` and time.
    band : pandas.DataFrame or None
        Limits `ql` and `qh` that hold at all the times at once; with `newdata`, for each row.
    newdata : pandas.DataFrame or None
        The covariate values.
    ci_level : float
        The level of the intervals, and of the band.

    Examples
    --------
    >>> import rocnreg
    >>> outcome, data = rocnreg.Surv("time", "event", 5, cause=1), rocnreg.datasets.load_followup()
    >>> found = rocnreg.pooledROC_emp("m1", outcome, 0, data, B=0).over_time([2, 5, 8])
    >>> isinstance(found, rocnreg.OverTime), found.estimates["est"].round(3).tolist()
    (True, [0.758, 0.762, 0.728])
    """

    times: pd.Index
    newdata: pd.DataFrame | None
    ci_level: float
    _found: AlongTime
    _counts: dict[str, Ints]
    _label: str
    _method: str
    _measure: str
    _column: str  # of the times
    _chance: float  # what a useless marker has, or two that are as good
    _notes: tuple[str, ...]
    _factors: frozenset[str]
    _exposure: Exposure

    @cached_property
    def estimates(self) -> pd.DataFrame:
        return tables.estimate_table(self._found.interval.values, self._lines())

    @cached_property
    def band(self) -> pd.DataFrame | None:
        limits = self._found.band
        return (
            None if limits is None else tables.estimate_table(limits, self._lines(), ("ql", "qh"))
        )

    def _lines(self) -> pd.Index:
        if self.newdata is None:
            return self.times
        return pd.MultiIndex.from_product(
            [self.newdata.index.to_flat_index().rename("row"), self.times]
        )

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line for each time, and for each row of `newdata`.

        Returns
        -------
        pandas.DataFrame
            Any covariates; `time`; `est`, its standard error `se` and its limits `ql` and `qh`; the
            band's, `band_ql` and `band_qh`; and the rows that are `cases`, `controls` or `censored`
            by then, and any that are `competing` and no controls. A difference also has the two
            areas, `first` and `second`, and the `p_value` of each time alone. Its counts are the
            first fit's.

        Examples
        --------
        >>> import rocnreg
        >>> outcome = rocnreg.Surv("time", "event", 5, cause=1)
        >>> fit = rocnreg.pooledROC_emp("m1", outcome, 0, rocnreg.datasets.load_followup(), B=0)
        >>> fit.over_time([2, 5]).to_frame()[["time", "est", "se", "cases"]].round(3)
           time    est     se  cases
        0     2  0.758  0.032     68
        1     5  0.762  0.028    115
        """
        if not arguments.flag(summary, "summary"):
            return tables.tidy(self.newdata, self._columns() | dict(self._counts))
        parts, found = [], self._found
        for k, time in enumerate(self.times):
            label = f"{self._label} (horizon {in_words(time)})"
            words = {"label": label, "method": self._method, "measure": self._measure}
            part = tables.interval_summary(
                found.interval[:, [k]], self.newdata, self.ci_level, **words
            )
            parts.append(
                part if found.p_values is None else part.assign(p_value=found.p_values[:, k])
            )
        return pd.concat(parts, ignore_index=True)

    def _columns(self) -> tables.Columns:
        found, interval = self._found, self._found.interval
        columns: tables.Columns = {"time": self.times.to_numpy()}
        if found.areas is not None:
            columns |= {"first": found.areas[0], "second": found.areas[1]}
        columns["est"] = interval.est
        if found.band is not None:
            names = "se", "ql", "qh", "band_ql", "band_qh"
            columns |= dict(zip(names, [interval.se, *interval.limits, *found.band], strict=True))
        return columns if found.p_values is None else columns | {"p_value": found.p_values}

    @public(PLOT)
    def plot(
        self, kind: str | None = None, *, ax: AxesLike = None, band: bool = True, **options: object
    ) -> AxesOrFigure:
        """Draw it along time, with its intervals shaded and its band dotted.

        Of a covariate-specific fit, up to three rows are drawn.

        Parameters
        ----------
        kind : {"time"}, optional
            The only kind.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import rocnreg
        >>> outcome = rocnreg.Surv("time", "event", 5, cause=1)
        >>> fit = rocnreg.pooledROC_emp("m1", outcome, 0, rocnreg.datasets.load_followup(), B=0)
        >>> fit.over_time([1, 2, 5, 8]).plot().get_ylabel()
        'AUC'
        """
        from rocnreg._plotting import over_time

        in_days = isinstance(self.times, pd.TimedeltaIndex)
        values = over_time.TimeCourse(
            name=f"{self._label}, {self._method}",
            times=np.array(list(map(as_number, self.times))),
            values=self._found.interval.values,
            band=self._found.band,
            chance=self._chance,
            level=self.ci_level,
            labels=(f"Horizon ({'days' if in_days else self._column})", self._measure),
            newdata=self.newdata,
            factors=self._factors,
        )
        return over_time.plot_time_course(values, kind, ax, band, options)

    def _blocks(self) -> list[Block]:
        table = Table.with_covariates(self.newdata, self.to_frame(), {"p_value": p_value})
        blocks: list[Block] = [f"{self._measure} over time: {self._label}", "", table]
        if self._found.band is not None:
            blocks += [level_line(self.ci_level, False), methods_line({"": self._found.interval})]
        return [*blocks, *self._notes]


def over_time(
    fits: Sequence[Fit],
    times: object,
    of: object,
    pairing: tuple[object, object],
    replicates: object,
    level: float,
    scheduler: Scheduler,
    rng: Seed,
) -> OverTime:
    """Follow one fit, or the difference of two, along time. `pairing` is (paired, subject)."""
    analyses, specs = list(map(analysis_under, fits)), list(map(spec_of, fits))
    for fit, analysis in zip(fits, analyses, strict=True):
        require_rows(fit, "over_time()")
        if not timed(analysis.dataset):
            raise InputError("over_time is for fits whose group is Surv(time, event, horizon).")
    name = arguments.choice(of, "of", ["AUC", "pAUC"])
    if not all(name in curves_of(fit).areas for fit in fits):
        cause = "Pass it pauc=" if name == "pAUC" else 'Its fpf_range is restricted: pass of="pAUC"'
        raise InputError(f"The fit has no {name}. {cause}.")
    if name == "pAUC":
        require_common_area(analyses, "over_time")
    points, count = _read_times(times), arguments.optional(arguments.count, replicates, "B")
    if count == 1:
        raise InputError("B must be 0, or at least 2.")
    if len({analysis.bayesian for analysis in analyses}) > 1:
        raise InputError("A Bayesian fit cannot be compared with a frequentist one.")
    if count == 0 and analyses[0].bayesian:
        raise InputError(
            "B must be at least 2 for a Bayesian fit, whose estimate is a mean of draws."
        )
    by_ranks = all(spec.method == "empirical" and spec.direction != "both" for spec in specs)
    if count is None and not (name == "AUC" and by_ranks):
        count = max(spec.B for spec in specs) if max(spec.B for spec in specs) > 1 else _REPLICATES
    datasets = [analysis.dataset for analysis in analyses]
    count = count and min(dataset.replicates(count) for dataset in datasets)
    names = [dataset.marker + f" ({dataset.sample})" * bool(dataset.sample) for dataset in datasets]
    paired = arguments.optional(arguments.flag, pairing[0], "paired")
    key, newdata = read_subject(pairing[1], paired), fits[0]._curve_covariates()
    if len(fits) == 1 and (key or paired is not None):
        raise InputError("paired and subject go with versus.")
    require_memory((count or 1, 2 * len(points), len(curves_of(fits[0]).rows)), "The draws", "B")
    sets = pair_fits(datasets, names, paired if len(fits) > 1 else False, key)
    with running(scheduler, specs[0].rng if rng is None else rng) as random:
        compared = align_fits(analyses, tuple(names), sets, newdata)
        horizons = [Horizons.of(*own, points) for own in zip(specs, compared.datasets, strict=True)]
        found = along_time(compared, horizons, name, count, level, random)
    controls, cases, competing, censored = horizons[0].counts
    counts = {"cases": cases, "controls": controls, "censored": censored}
    measure = tables.area_descriptions(analyses[0])[name]
    measure = "A" * (name == "AUC" and datasets[0].is_adjusted) + measure
    notes = [note for own in zip(names, horizons, strict=True) for note in _censoring_notes(*own)]
    if len(fits) > 1:
        notes.append("The fits are paired" if len(sets) == 1 else "The fits are independent")
    return OverTime(
        times=pd.Index(points, name="time"),
        newdata=newdata,
        ci_level=level,
        _found=found,
        _counts=counts | ({"competing": competing} if competing.any() else {}),
        _label=" - ".join(names),
        _method=fits[0]._function_name,
        _measure=measure if len(fits) == 1 else f"Difference in {measure}",
        _column=horizons[0].survs[0].time,
        _chance=0.0 if len(fits) > 1 else 0.5 if name == "AUC" else np.nan,
        _notes=(*_source_notes(count, found, analyses[0]), *notes),
        _factors=datasets[0].used_as_factor,
        _exposure=max(exposure_of(newdata, dataset) for dataset in datasets),
    )


def _read_times(given: object) -> list[Time]:
    listed = arguments.listed(given)
    if not 0 < len(listed) <= _MOST_TIMES:
        raise InputError(f"times must have from 1 to {_MOST_TIMES} horizons, not {len(listed):,}.")
    times = [read_time(one, "Each of times") for one in listed]
    if len(set(times)) < len(times):
        raise InputError("times has a horizon twice. List each one once.")
    return times


def _source_notes(replicates: int | None, found: AlongTime, analysis: AnyAnalysis) -> list[str]:
    draws = "bagged posterior" if isinstance(analysis, McmcAnalysis) else name_draws(analysis)
    source = "the influence function" if replicates is None else f"the {draws}"
    note = f" * Standard errors are from {source}. The band holds at all these times at once"
    return [note] * (found.band is not None)


def _censoring_notes(name: str, horizons: Horizons) -> list[str]:
    """Name each model of the censoring, with its times unless it serves all."""
    by_model: dict[str, list[str]] = {}
    for surv, outcome in zip(horizons.survs, horizons.outcomes, strict=True):
        by_model.setdefault(outcome.model_in_words, []).append(in_words(surv.horizon))
    models = (
        model + f" at {', '.join(times)}" * (len(by_model) > 1) for model, times in by_model.items()
    )
    notes = [f"Weights for censoring, of {name}: {'; '.join(models)}"]
    notes += ["  For one model at all times, name it in Surv's censoring="] * (len(by_model) > 1)
    return notes * bool(horizons.counts[3].any())
