"""What the user gives about cut-offs: their values, prevalences, costs and a function to score."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rocnreg._arrays import Floats, as_floats
from rocnreg._data import arguments, cells
from rocnreg._data.dataset import Dataset
from rocnreg._data.outcome import CLASSES, label_of
from rocnreg._data.precision import as_stored
from rocnreg._errors import InputError, listing, warn
from rocnreg._formula.columns import number_label

_ROUNDED = 0.0151  # Three shares with two decimals each can miss a sum of 1 by this much.
_SIGNATURE = "f(sensitivity, specificity, prevalence)"


def read_cutoffs(given: object, name: str, dataset: Dataset) -> Floats:
    """Read cut-offs as numbers or, for a marker of ordered categories, as levels or codes."""
    if dataset.ratings is not None:
        given = [_level_code(value, name, dataset.ratings) for value in arguments.listed(given)]
    return as_stored(
        arguments.vector(given, name, finite=False), dataset.stored.get(dataset.marker)
    )


def read_prevalence(given: object, dataset: Dataset, *, counts: bool = False) -> float | None:
    """With `counts`, the sample's predictive values are counted, and need no Bayes' rule."""
    if given is not None and not (counts and isinstance(given, str)):
        require_bayes_rule(dataset, "A prevalence")
    if isinstance(given, str):
        if given != "sample":
            raise TypeError(f'prevalence must be a number or "sample", not {given!r}.')
        return dataset.prevalence
    return arguments.optional(arguments.fraction, given, "prevalence")


def require_bayes_rule(dataset: Dataset, what: str) -> None:
    if dataset.outcome.has_barred:
        raise InputError(
            f'{what} cannot go with controls="event-free": those with a competing event are in '
            "neither group, so the two rates do not give the predictive values. Take "
            'controls="non-cases", or count those by operating_points of a pooled fit.'
        )


def corner_cutoffs(dataset: Dataset, inclusive: bool) -> Floats:
    """Return a cut-off for each corner of the empirical curve, from all positive to none."""
    values = np.unique(dataset.orientation.signed(dataset.classified_values))
    if inclusive:
        cuts: Floats = np.r_[np.minimum(values, -below_finite(-values)), np.inf]
    else:
        cuts = np.r_[-np.inf, np.maximum(values, below_finite(values))]
    return dataset.orientation.signed(cuts) + 0.0


def below_finite(values: Floats) -> float:
    """Return a cut-off just below the finite values, which parts them from minus infinity."""
    finite = values[np.isfinite(values)]
    least = float(finite.min()) if len(finite) else 0.0
    return least - 1e-6 * (abs(least) or 1.0)


def first_positive_level(
    dataset: Dataset, cuts: Floats, inclusive: bool
) -> NDArray[np.object_] | None:
    """For a marker of ordered categories, return the first positive level at each cut-off."""
    if dataset.ratings is None:
        return None
    codes = dataset.orientation.to_model_scale(np.arange(len(dataset.ratings), dtype=float))
    order = np.argsort(codes)
    places = codes[order].searchsorted(
        dataset.orientation.to_model_scale(cuts), "left" if inclusive else "right"
    )
    return np.array([*(dataset.ratings[code] for code in order), None], object)[places]


def _level_code(value: object, name: str, ratings: tuple[str, ...]) -> object:
    if not arguments.is_number(value):
        if (level := cells.label(value)) not in ratings:
            raise InputError(
                f"{name} holds {arguments.shown(value)}, which is none of the marker's levels: "
                f"{listing(ratings, 12)}."
            )
        return ratings.index(level)
    level = number_label(value)
    if level in ratings and ratings.index(level) != value:
        meant = repr(ratings[int(value)]) if value in range(len(ratings)) else "no level"
        warn(
            f"In {name}, a number is a code of the marker's levels, so {level} stands for {meant}. "
            f"For the level {level!r}, put it in quotes."
        )
    return value


def read_losses(costs: object, prevalence: object, dataset: Dataset) -> Floats | None:
    """Read three classes' costs, as (true, assigned), times the true class's prevalence."""
    if costs is None and prevalence is None:
        return None
    return _read_class_shares(prevalence, dataset)[:, None] * _read_costs(costs, dataset)


def _read_costs(given: object, dataset: Dataset) -> Floats:
    if given is None:
        return 1 - np.eye(CLASSES)
    costs = arguments.array(given, "costs")
    if costs.shape != (CLASSES, CLASSES) or not np.isfinite(costs).all():
        raise InputError(
            "costs must be 3 x 3 finite numbers, with a row for each true class in order and a "
            f"column for each assigned one, not {arguments.shown(costs.tolist())}."
        )
    if isinstance(given, pd.DataFrame):
        costs = costs[np.ix_(*(_class_indices(labels, "costs", dataset) for labels in given.axes))]
    if len(wrong := np.flatnonzero(costs.min(axis=1) < costs.diagonal())):
        raise InputError(
            f"In costs, a mistake about {dataset.groups[wrong[0]].where} costs less than the right "
            "answer. Each row's least entry must be on the diagonal; for gains, change the signs."
        )
    if not np.diff(costs).any():
        raise InputError("In costs, every answer costs the same, so no cut-off beats another.")
    return costs


def _read_class_shares(given: object, dataset: Dataset) -> Floats:
    if given is None:
        return np.full(CLASSES, 1 / CLASSES)
    if isinstance(given, str):
        if given != "sample":
            raise TypeError(f'prevalence must be three shares or "sample", not {given!r}.')
        return np.array(dataset.shares)
    shares = arguments.vector(
        list(given.values()) if isinstance(given, Mapping) else given, "prevalence"
    )
    if len(shares) != CLASSES or shares.min() <= 0 or abs(shares.sum() - 1) > _ROUNDED:
        raise InputError(
            "prevalence must be three positive shares that sum to 1, one for each class in order, "
            f"not {listing(shares)}."
        )
    if isinstance(given, Mapping | pd.Series):
        shares = shares[_class_indices(given.keys(), "prevalence", dataset)]
    return as_floats(shares / shares.sum())


def _class_indices(labels: Iterable[object], name: str, dataset: Dataset) -> list[int]:
    """Find the classes among the labels. pandas' default labels are mere positions."""
    given, wanted = list(map(label_of, labels)), [group.key for group in dataset.groups]
    named = sorted(given) == sorted(wanted)
    if isinstance(labels, pd.RangeIndex) and labels.equals(pd.RangeIndex(CLASSES)):
        if named and given != wanted:
            raise InputError(
                f"The labels 0, 1, 2 of {name} may be its positions, or the classes, which order "
                "lists otherwise. Pass it as a list, in the sequence of order."
            )
        return list(range(CLASSES))
    if not named:
        raise InputError(
            f"{name} is labelled {listing(labels)}, but the classes are {listing(dataset.order)}. "
            "Label it with those, or pass it as a list."
        )
    return [given.index(label) for label in wanted]


@dataclass(frozen=True)
class UserCriterion:
    """The user's function of a test's accuracy, with its answers checked."""

    function: Callable[..., object]

    @property
    def name(self) -> str:
        name = getattr(self.function, "__name__", "")
        return name if name.isidentifier() else "custom"

    def __call__(self, se: Floats, sp: Floats, prevalence: float | None) -> Floats:
        """Score each cut-off. The user's function gets flat copies, which it may change."""
        with np.errstate(all="ignore"):
            given = self.function(se.flatten(), sp.flatten(), prevalence)
        scores = np.asarray(given)
        if scores.shape != (se.size,):
            what = (
                f"the shape {scores.shape}" if scores.ndim else f"the one value {scores.item()!r}"
            )
            raise InputError(
                f"criterion must return a score for each cut-off, but for arrays of the shape "
                f"({se.size},) it returned {what}. Compute element by element, as np.minimum does."
            )
        if scores.dtype.kind not in "fiub":
            raise InputError(
                f"criterion must return real numbers, not values of type {scores.dtype}."
            )
        return scores.astype(float).reshape(se.shape)

    def validate(self, prevalence: float | None) -> None:
        """Try the function on a made-up curve, before any long work."""
        se, sp = np.array([[0.97, 0.9, 0.7, 0.55, 0.2], [0.15, 0.4, 0.65, 0.85, 0.95]])
        try:
            together = self(se, sp, prevalence)
            apart = np.r_[self(se[:2], sp[:2], prevalence), self(se[2:], sp[2:], prevalence)]
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            advice = "It must work on arrays: use np.minimum and np.where, not min and if."
            if prevalence is None and "NoneType" in str(error):
                advice = 'Its prevalence is None, unless you pass prevalence= a number or "sample".'
            raise InputError(
                f"criterion failed when called as {_SIGNATURE}: {str(error).rstrip('.')}. {advice}"
            ) from error
        if not np.allclose(together, apart, rtol=1e-9, atol=0, equal_nan=True):
            raise InputError(
                "criterion must score each cut-off by its own rates alone, but its scores depend "
                "on the other cut-offs. Leave out any mean, maximum or random number."
            )

    def __reduce__(self) -> tuple[object, ...]:
        import cloudpickle  # pickle itself takes no lambda, and no function of a notebook.

        try:
            return _unpickle_criterion, (cloudpickle.dumps(self.function),)
        except Exception as error:
            raise InputError(
                f'criterion cannot be sent to other processes ({error}). Use parallel="threads".'
            ) from error


def _unpickle_criterion(pickled: bytes) -> UserCriterion:
    import cloudpickle

    return UserCriterion(cloudpickle.loads(pickled))
