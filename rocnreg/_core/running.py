"""The workers and the random numbers that a call holds while it works."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Randomness, Seed, randomness


@contextmanager
def running(scheduler: Scheduler, rng: Seed) -> Iterator[Randomness]:
    with randomness(rng, scheduler.parallel, scheduler.ncpus) as random, scheduler:
        yield random
