"""Which random numbers a call gets, and how they are shared among its replicates and chains."""

from __future__ import annotations

import numbers
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from rocnreg._data.arguments import choice
from rocnreg._errors import InputError
from rocnreg._interface.public import public
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random import r_generator
from rocnreg._random.streams import JoinedStreams, NumpyStream, RStream, Stream

Seed = int | np.random.Generator | None

_Stream = TypeVar("_Stream", bound=Stream, covariant=True)

_r_stream: RStream | None = None
_r_lock = threading.RLock()


class SeedWords(tuple[int, ...]):
    """The numbers taken from a user's `rng`, which seed all of one call's streams."""


@public()
def set_seed(seed: int | None, kind: str = "Mersenne-Twister") -> None:
    """Draw from R's random numbers, as after R's ``set.seed(seed, kind)``.

    Later calls without ``rng=`` use this stream and advance it as ROCnReg would, so they give
    its digits. `cROC_bnp` and `AROC_bnp` take only a seed from it: they repeat exactly, and agree
    with R within Monte Carlo error. A fit of many subjects then has R's limits even at a curve's
    ends and for kernel and partial areas, where they cover too seldom; with ``rng=`` it has score
    limits.

    Parameters
    ----------
    seed : int or None
        R's seed. None goes back to NumPy's generators.
    kind : {"Mersenne-Twister", "L'Ecuyer-CMRG"}
        R's generator.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> rocnreg.set_seed(1)
    >>> rocnreg.pooledROC_emp("y", "status", 0, data, B=200).AUC.round(3).tolist()
    [0.767, 0.724, 0.808]
    >>> rocnreg.set_seed(None)
    """
    global _r_stream
    twister = choice(kind, "kind", ("Mersenne-Twister", "L'Ecuyer-CMRG")) == "Mersenne-Twister"
    if seed is not None:
        if isinstance(seed, bool) or not isinstance(seed, numbers.Real):
            raise TypeError(f"seed must be a whole number or None, not {seed!r}.")
        if not abs(seed) < 2**31 or seed != int(seed):
            raise InputError(f"seed must be a whole number within ±2147483647, not {seed!r}.")
    with _r_lock:
        _r_stream = None if seed is None else RStream(r_generator.seed_state(int(seed), twister))


@dataclass(frozen=True)
class Substream(Generic[_Stream]):
    """Replicates that take their numbers from one stream, one after another."""

    replicates: range
    stream: _Stream


class NumpyRandomness:
    """Each block of replicates and each chain has a stream of its own, wherever it runs."""

    def __init__(self, entropy: Sequence[int] | None) -> None:
        self._seed = np.random.SeedSequence(entropy)

    def stream(self) -> NumpyStream:
        return NumpyStream(self._seed.spawn(1)[0])

    def substreams(
        self, total: int, block: int, joined: bool = False
    ) -> list[Substream[NumpyStream]]:
        """Give each block of replicates a stream; or, if `joined`, each replicate."""
        blocks = [range(start, min(start + block, total)) for start in range(0, total, block)]
        if not joined:
            return [Substream(replicates, self.stream()) for replicates in blocks]
        parts = ((replicates, [self.stream() for _ in replicates]) for replicates in blocks)
        return [
            Substream(replicates, JoinedStreams(streams[0].seed, parts=streams))
            for replicates, streams in parts
        ]

    def discard(self, uniforms: int) -> None:
        """Only R's stream has to be kept in step."""

    def numpy(self) -> NumpyRandomness:
        return self


class RRandomness:
    """R's main stream, and the streams that R would give the workers of `parallel`."""

    def __init__(self, main: RStream, parallel: str, ncpus: int) -> None:
        self.main = main
        own_streams = ncpus > 1 and not main.state["twister"][0]
        self._layout, self._ncpus = (parallel if own_streams else "no"), ncpus

    def stream(self) -> RStream:
        return self.main

    def substreams(self, total: int, block: int, joined: bool = False) -> list[Substream[RStream]]:
        """Share the replicates out as R does among its workers, whatever the blocks."""
        if self._layout == "snow":
            seed = int(self.main.copy().uniforms(1)[0] * (2**32 - 1))
            state = r_generator.seed_state(seed, twister=False)
            fuzz = min((total - 1) / 1000, 0.4 * total / self._ncpus)
            inner = np.linspace(1 - fuzz, total + fuzz, self._ncpus + 1)[1:-1]
            edges = [0, *inner.astype(int).tolist(), total]
            shares = [range(edges[j], edges[j + 1]) for j in range(self._ncpus)]
        elif self._layout == "multicore" and total > 1:  # R forks no worker for one replicate
            state = r_generator.next_stream(self.main.state)
            shares = [range(j, total, self._ncpus) for j in range(self._ncpus)]
        else:
            return [Substream(range(total), self.main)]
        substreams = []
        for share in shares:
            substreams.append(Substream(share, RStream(state)))
            state = r_generator.next_stream(state)
        return substreams

    def discard(self, uniforms: int) -> None:
        self.main.uniforms(uniforms)

    def numpy(self) -> NumpyRandomness:
        """Seed NumPy from the stream, for draws that cannot follow R's."""
        return NumpyRandomness([int(u * 2**32) for u in self.main.uniforms(4)])


Randomness = NumpyRandomness | RRandomness


@contextmanager
def running(scheduler: Scheduler, rng: Seed | SeedWords) -> Iterator[Randomness]:
    """Start a call's workers, and give it its random numbers.

    R's stream serves one call at a time, and advances only if that call succeeds.
    """
    global _r_stream
    if rng is None and _r_stream is not None:
        with _r_lock:
            if _r_stream is not None:
                lent = RRandomness(_r_stream.copy(), scheduler.parallel, scheduler.ncpus)
                with scheduler:
                    yield lent
                _r_stream = lent.main
                return
    random = NumpyRandomness(rng if isinstance(rng, SeedWords) else read_seed(rng))
    with scheduler:
        yield random


def read_seed(rng: Seed) -> SeedWords | None:
    if rng is None:
        return None
    if isinstance(rng, bool) or not isinstance(rng, numbers.Real | np.random.Generator):
        raise TypeError(f"rng must be an int, a numpy.random.Generator or None, not {rng!r}.")
    if not isinstance(rng, np.random.Generator):
        if rng < 0 or rng % 1 != 0:
            raise InputError(f"rng must be a whole number, 0 or more, not {rng!r}.")
        rng = np.random.default_rng(int(rng))
    return SeedWords(rng.integers(2**32, size=4).tolist())
