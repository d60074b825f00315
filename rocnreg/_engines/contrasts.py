"""Draws of several fits' areas, joint where the fits are paired, and their differences."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtr

from rocnreg._engines.analysis import Analysis
from rocnreg._engines.doubts import rare_levels
from rocnreg._engines.ensemble import Undrawn
from rocnreg._engines.estimators import Estimator, Known
from rocnreg._engines.resampling import Cases, Residuals, Scheme
from rocnreg._inputs.study import Study
from rocnreg._measures.fitted import Fitted, Rows, Values
from rocnreg._measures.intervals import reduced
from rocnreg._numerics.arrays import Flags, Floats, Ints
from rocnreg._random.randomness import NumpyRandomness
from rocnreg._workers.scheduler import Scheduler


@dataclass(frozen=True, eq=False)
class Areas:
    """One fit's areas, as (row, draw). A Bayesian fit's estimate is the mean of its draws."""

    estimate: Values
    draws: Values


@dataclass(frozen=True, eq=False)
class _Together:
    """Estimators that are refitted to the same resample."""

    estimators: Sequence[Estimator]

    def with_weights(self, healthy: Floats, diseased: Floats) -> list[Fitted]:
        return [one.with_weights(healthy, diseased) for one in self.estimators]

    def with_residuals(self, healthy: Ints, diseased: Ints, known: Known) -> list[Fitted]:
        return [one.with_residuals(healthy, diseased, known) for one in self.estimators]

    def can_refit(self, healthy: Floats, diseased: Floats) -> Flags:
        return np.logical_and.reduce([one.can_refit(healthy, diseased) for one in self.estimators])


def refitted(analysis: Analysis, study: Study) -> Analysis:
    """The same estimator on some of its rows."""
    if study is analysis.study or analysis.build is None:
        return analysis
    built = analysis.build(study)
    point = None if analysis.bayesian else built.estimator.estimate()
    scheme = Cases.of(built.estimator, study, True, analysis.bayesian)
    return replace(analysis, study=study, designs=built.designs, point=point, scheme=scheme)


def drawn(
    analyses: Sequence[Analysis],
    rows: Sequence[Rows],
    total: int,
    random: NumpyRandomness,
    scheduler: Scheduler,
) -> list[Areas]:
    """For one fit, its own kind of draws. Several, of the same rows, share resampled subjects."""
    readings = [analysis.areas(own) for analysis, own in zip(analyses, rows, strict=True)]
    first = analyses[0]
    if len(analyses) > 1:
        together = _Together([one.scheme.estimator for one in analyses if one.scheme])
        source: Scheme = Cases.of(together, first.study, True, first.bayesian)
        if first.study.cluster is None and any(map(_has_rare_level, analyses)):
            # Its few rows would be in every resample. Each subject's residuals can move instead.
            source = Residuals(together, (len(first.study.healthy), len(first.study.diseased)))
        joint = Undrawn(source, total, random).read(partial(_each, readings), scheduler)[1]
    else:
        ensemble = first.draws if first.scheme is None else Undrawn(first.scheme, total, random)
        assert ensemble is not None
        joint = {f"0 {k}": v for k, v in ensemble.read(readings[0], scheduler)[1].items()}
        if first.scheme is None:  # two chains run from one seed move together
            order = random.stream().source.permutation(ensemble.total)
            joint = {name: values[..., order] for name, values in joint.items()}
    found = []
    for place, (analysis, read) in enumerate(zip(analyses, readings, strict=True)):
        draws = {k.split()[1]: v[:, 0] for k, v in joint.items() if k.split()[0] == str(place)}
        if analysis.point is None:
            estimate = {name: values.mean(axis=1) for name, values in draws.items()}
        else:
            estimate = {name: values[0, :, 0] for name, values in read(analysis.point).items()}
        found.append(Areas(estimate, draws))
    return found


def difference(first: Areas, second: Areas, name: str, bayesian: bool, level: float) -> Values:
    """The columns of a comparison's table, for one kind of area."""
    ours, theirs = first.draws[name], second.draws[name]
    place = np.arange(max(ours.shape[1], theirs.shape[1]))  # a shorter chain is recycled
    gaps = ours.take(place, 1, mode="wrap") - theirs.take(place, 1, mode="wrap")
    estimate = first.estimate[name] - second.estimate[name]
    # Two routes to one curve differ by rounding, which must not pass for a signal.
    for values in (gaps, estimate):
        values[np.abs(values) < 1e-12] = 0.0
    se, (_, lower, upper) = gaps.std(axis=1, ddof=1), reduced(gaps, level)
    columns = {"est": estimate, "ql": lower, "qh": upper, "se": se}
    if bayesian:
        positive = (gaps > 0).mean(axis=1) + (gaps == 0).mean(axis=1) / 2
        return columns | {
            "p_value": 2 * np.minimum(positive, 1 - positive),
            "prob_positive": positive,
        }
    z = np.divide(np.abs(estimate), se, out=np.where(estimate == 0, 0.0, np.inf), where=se > 0)
    return columns | {"p_value": 2 * ndtr(-z)}


def holm(p_values: Floats) -> Floats:
    """Holm's (1979) adjustment, along the first axis."""
    order = np.argsort(p_values, axis=0, kind="stable")
    scaled = np.take_along_axis(p_values, order, 0) * np.arange(len(order), 0, -1)[:, None]
    adjusted = np.empty_like(scaled)
    np.put_along_axis(adjusted, order, np.maximum.accumulate(scaled).clip(max=1), 0)
    return adjusted


def _has_rare_level(analysis: Analysis) -> bool:
    assert analysis.scheme is not None
    return bool(rare_levels(analysis.scheme.estimator, analysis.study))


def _each(readings: Sequence[Callable[[Fitted], Values]], fits: Sequence[Fitted]) -> Values:
    return {
        f"{place} {name}": values
        for place, (read, fitted) in enumerate(zip(readings, fits, strict=True))
        for name, values in read(fitted).items()
    }
