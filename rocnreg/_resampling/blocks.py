"""A fit's draws, bootstrap or posterior, in blocks that can be replayed at any time.

Only each block's random stream is stored. So a fit stays small, yet every later call sees the same
draws.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Generic, Protocol, TypeVar, runtime_checkable

import numpy as np

from rocnreg._arrays import Floats, draws_last
from rocnreg._metrics.fitted import Reduce, Values
from rocnreg._parallel.scheduler import Series, current_scheduler
from rocnreg._parallel.tasks import checkpoint
from rocnreg._random.randomness import NumpyRandomness, Randomness, Substream
from rocnreg._random.streams import RStream, Stream

T = TypeVar("T", covariant=True)

# NumPy's streams follow the blocks, so changing these changes what a seed gives.
_BLOCK_VALUES, MOST_IN_BLOCK, _FEWEST_BLOCKS = 2**17, 250, 8
_JOINED_VALUES, _MOST_JOINED = 2**22, 4

# A measure at fixed covariate rows.
DrawStatistic = Callable[[T], Values]
# Each group's bandwidths in the replicates of a kernel bootstrap, kept so that a replay is quick.
KnownBandwidths = Sequence[Floats | None]
_BlockResult = tuple[Values, KnownBandwidths, Stream]


@dataclass(frozen=True, eq=False)
class Block:
    replicates: range
    stream: Stream  # as it was before the block's first number
    known: KnownBandwidths = ()


class DrawSource(Protocol[T]):
    """A bootstrap scheme, or a posterior."""

    @property
    def cost(self) -> int:
        """About how many values one draw handles."""

    def draw(self, stream: Stream, count: int) -> object:
        """Take the random numbers of so many replicates, without fitting them."""

    def realise(self, block: Block, stream: Stream) -> tuple[T, KnownBandwidths]:
        """Take the block's random numbers, and fit its models."""


@runtime_checkable
class _FixedRefits(Protocol):
    """A source with a fixed number of refits, from which it makes any number of draws."""

    @property
    def refits(self) -> int: ...

    def as_draws(self, refits: Values, total: int) -> Values: ...


@runtime_checkable
class _Joining(Protocol):
    @property
    def joins(self) -> bool:
        """Whether it draws only indices, so that replicates can share one pass over the data."""


def block_size(source: DrawSource[object], total: int) -> int:
    """Return a number of draws that fits the cache, and leaves every worker a share."""
    fitting = (
        min(_JOINED_VALUES // source.cost, _MOST_JOINED)
        if _is_joined(source)
        else _BLOCK_VALUES // source.cost
    )
    return max(min(fitting, MOST_IN_BLOCK, -(-total // _FEWEST_BLOCKS)), 1)


def _is_joined(source: DrawSource[object]) -> bool:
    """Whether replicates are too large for the cache, and gain from sharing a pass.

    Each still has its own random stream, so joining them changes no draw.
    """
    return _BLOCK_VALUES // source.cost < 2 and isinstance(source, _Joining) and source.joins


@dataclass(frozen=True, eq=False)
class Draws(Generic[T]):
    """Draws whose random streams are known, so that they can be replayed."""

    source: DrawSource[T]
    total: int
    blocks: Sequence[Block]

    def read(self, statistic: DrawStatistic[T]) -> tuple[Draws[T], Values]:
        """Return these draws, and the statistic of each, with the draws on the last axis."""
        done = current_scheduler().map(
            partial(_replay, self.source, statistic), self.blocks, "Curves"
        )
        return self, _as_draws(self, done)

    def intervals(self, statistics: Sequence[DrawStatistic[T]], reduce: Reduce) -> list[Values]:
        """Reduce each statistic in the worker that computes it, so that no draws are sent back."""
        if len(statistics) == 1:  # then the workers share its blocks instead
            return [reduce(self.read(statistics[0])[1])]
        return current_scheduler().map(
            partial(_replay_and_reduce, self, reduce),
            statistics,
            "Curves",
            warm_up=lambda: _read_block(self.source, statistics[0], self.blocks[0]),
        )


@dataclass(frozen=True, eq=False)
class PendingDraws(Generic[T]):
    """Draws that have not been made yet. The first `read` takes their random numbers."""

    source: DrawSource[T]
    total: int
    random: Randomness

    def read(self, statistic: DrawStatistic[T]) -> tuple[Draws[T], Values]:
        """Make the draws. Return them for replay, and the statistic of each."""
        refits = _refit_count(self.source, self.total)
        size = block_size(self.source, refits)
        # Fixed refits need no random numbers, and R's parallel streams could reorder them.
        random = NumpyRandomness(None) if isinstance(self.source, _FixedRefits) else self.random
        substreams: Sequence[Substream[Stream]] = random.substreams(
            refits, size, _is_joined(self.source)
        )
        steps = sum(len(_into_blocks(substream.replicates, size)) for substream in substreams)
        done: dict[int, tuple[Block, Values]] = {}

        def run(substream: Substream[Stream]) -> Series[Block, _BlockResult]:
            for replicates in _into_blocks(substream.replicates, size):
                block = Block(replicates, substream.stream.copy())
                values, known, after = yield block
                done[replicates.start] = replace(block, known=known), values
                if isinstance(substream.stream, RStream) and isinstance(after, RStream):
                    substream.stream.state[:] = after.state

        must_split = len(substreams) == 1 and not current_scheduler().serial
        tasks = self._split(substreams[0], size) if must_split else substreams
        current_scheduler().run_series(
            partial(_read_block, self.source, statistic), map(run, tasks), steps, "Draws"
        )
        blocks, values = zip(*(done[start] for start in sorted(done)), strict=True)
        draws = Draws(self.source, self.total, blocks)
        return draws, _as_draws(draws, values)

    def _split(self, substream: Substream[Stream], size: int) -> Iterator[Substream[Stream]]:
        """Find where each block starts in R's one stream, so that blocks can run side by side."""
        for replicates in _into_blocks(substream.replicates, size):
            start = substream.stream.copy()
            self.source.draw(substream.stream, len(replicates))
            yield Substream(replicates, start)


def _into_blocks(replicates: range, size: int) -> list[range]:
    return [replicates[start : start + size] for start in range(0, len(replicates), size)]


def _read_block(source: DrawSource[T], statistic: DrawStatistic[T], block: Block) -> _BlockResult:
    _keep_freed_memory()
    stream = block.stream.copy()
    fitted, known = source.realise(block, stream)
    return statistic(fitted), known, stream


@cache
def _keep_freed_memory() -> None:
    """Keep glibc from returning each block's memory to the system.

    It stops doing so once it has freed an array this large. Fetching the pages again can take as
    long as the block's own work.
    """
    np.empty(4 * 10**6)


def _replay(source: DrawSource[T], statistic: DrawStatistic[T], block: Block) -> Values:
    checkpoint()
    return _read_block(source, statistic, block)[0]


def _replay_and_reduce(draws: Draws[T], reduce: Reduce, statistic: DrawStatistic[T]) -> Values:
    return reduce(_as_draws(draws, map(partial(_replay, draws.source, statistic), draws.blocks)))


def _refit_count(source: DrawSource[object], total: int) -> int:
    return source.refits if isinstance(source, _FixedRefits) else total


def _as_draws(draws: Draws[T], parts: Iterable[Values]) -> Values:
    source = draws.source
    values = _concatenate(parts, _refit_count(source, draws.total))
    return source.as_draws(values, draws.total) if isinstance(source, _FixedRefits) else values


def _concatenate(parts: Iterable[Values], total: int) -> Values:
    """Join the blocks, with the draws last. Each is copied while it is still in the cache."""
    out: Values = {}
    filled: Counter[str] = Counter()
    for part in parts:
        for name, values in part.items():
            if name not in out:
                out[name] = np.empty((*values.shape[1:], total))
            out[name][..., filled[name] : filled[name] + len(values)] = draws_last(values)
            filled[name] += len(values)
    return {name: values[..., : filled[name]] for name, values in out.items()}
