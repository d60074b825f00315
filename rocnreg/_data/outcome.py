"""The outcome: which class each row belongs to, and with what weight."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rocnreg._numerics.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Class:
    """The healthy, the diseased, or one of three ordered classes."""

    name: str
    label: str | None  # of one of three classes: its value of the group column
    members: slice  # among the rows of the dataset
    missing: Flags  # for each of its rows in the data, whether a missing value dropped it


@dataclass(frozen=True, eq=False)
class Outcome:
    """Classes that the group column labels, from the healthiest on.

    Resamplers weigh all the rows together and models take one class each, so this is the only
    link between them. An outcome that must be estimated, such as a censored time, needs only
    another `class_weights`.
    """

    column: str
    classes: Sequence[Class]
    tag_h: object = None
    order: tuple[object, ...] = ()  # the values of three classes, as the user gave them
    ungrouped: int = 0  # rows with no value in the column
    untagged: int = 0  # rows whose value is neither `tag_h` nor in `tag_d`

    def __len__(self) -> int:
        return int(self.classes[-1].members.stop)

    def class_weights(self, weights: Floats) -> list[Floats]:
        """Return the weights of each class's members. The rows are on the last axis."""
        return [weights[..., one.members] for one in self.classes]


def consecutive(sizes: Sequence[int]) -> list[slice]:
    """Return the slices that cut a sequence into parts of these sizes."""
    ends = np.cumsum(sizes).tolist()
    return [slice(end - size, end) for size, end in zip(sizes, ends, strict=True)]


def class_weights(outcomes: Sequence[Outcome], weights: Floats) -> list[Floats]:
    """Return the weights of every class of several datasets, whose rows stand one after another."""
    parts = zip(outcomes, consecutive([len(outcome) for outcome in outcomes]), strict=True)
    return [own for outcome, rows in parts for own in outcome.class_weights(weights[..., rows])]
