"""The check of a smooth pooled curve against the empirical one."""

from __future__ import annotations

from collections.abc import Callable

from rocnreg._diagnostics import statistics
from rocnreg._diagnostics.examination import Examination
from rocnreg._diagnostics.findings import Check, Finding, Move
from rocnreg._metrics.accuracy import from_polygons
from rocnreg._metrics.fitted import NO_COVARIATES, Modelled
from rocnreg._metrics.volumes import of_classes
from rocnreg._models.distributions import Sample

# Standard errors by which a smooth area must stray: smoothing alone lowers it by about a half.
_CLEAR, _CLEAR_IF_SKEWED, _SKEWED = 1.0, 0.6, 2.5


def against_empirical(exam: Examination) -> tuple[Finding, Callable[[], Move]]:
    """Also the move to the samples' areas, which is that of any other misfit of a pooled fit."""
    markers = [exam.study.oriented(group) for group in exam.study.groups]
    samples = Modelled([Sample.of(y[None]) for y in markers])
    measure = of_classes if exam.study.order else from_polygons
    counted = measure(exam.analysis.request, samples, NO_COVARIATES)
    shape, area = ("surface", "volume") if exam.study.order else ("curve", "area")
    move = exam.moves.by({name: counted[name] - own[0] for name, own in exam.curves.areas.items()})
    skewed = any(abs(statistics.skewness(y)) > _SKEWED for y in markers)
    curve = Finding(
        check=Check.CURVE,
        statistic=f"empirical {area}",
        value=move.after,
        detected=move.size > (_CLEAR_IF_SKEWED if skewed else _CLEAR),
        problem=f"The smooth {shape} strays from the empirical one"
        + ", as the marker is very skewed" * skewed,
        move=move,
        allowing="Doing without the smoothing",
    )
    return curve, lambda: move
