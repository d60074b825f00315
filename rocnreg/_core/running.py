"""The workers and the random numbers that a call holds while it works."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import NumpyRandomness, Randomness, Seed, _entropy, randomness


def read_seed(rng: Seed, name: str) -> tuple[int, ...] | None:
    words = _entropy(rng)
    return None if words is None else tuple(words)


@contextmanager
def running(scheduler: Scheduler, rng: Seed | tuple[int, ...]) -> Iterator[Randomness]:
    if isinstance(rng, tuple):
        with scheduler:
            yield NumpyRandomness(list(rng))
        return
    with randomness(rng, scheduler.parallel, scheduler.ncpus) as random, scheduler:
        yield random
