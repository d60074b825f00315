"""A fit's draws, bootstrap or posterior, as blocks that can be realised again at any time.

Only each block's random stream is kept, so a fit stays small, yet later calls see its very draws.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Generic, Protocol, TypeVar, runtime_checkable

import numpy as np

from rocnreg._arrays import Floats, draws_last
from rocnreg._metrics.fitted import Values
from rocnreg._parallel.scheduler import Series, current_scheduler
from rocnreg._parallel.tasks import checkpoint
from rocnreg._random.randomness import NumpyRandomness, Randomness, Substream
from rocnreg._random.streams import RStream, Stream

T = TypeVar("T", covariant=True)

# NumPy's streams follow the blocks, so changing these changes what a seed gives.
_BLOCK_VALUES, MOST_IN_BLOCK, _FEWEST_BLOCKS = 2**17, 250, 8
_JOINED_VALUES, _MOST_JOINED = 2**22, 4

# A measure with its rows filled in.
DrawStatistic = Callable[[T], Values]
# From every draw's values, with the draws on the last axis, to what is kept of them.
Reduce = Callable[[Values], Values]
# The bandwidths that a kernel bootstrap found, per group, which a replay need not find again.
KnownBandwidths = Sequence[Floats | None]
_Read = tuple[Values, KnownBandwidths, Stream]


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
        """Take the numbers of so many replicates."""

    def realise(self, block: Block, stream: Stream) -> tuple[T, KnownBandwidths]:
        """Take the block's numbers, and fit its models."""


@runtime_checkable
class _Fixed(Protocol):
    """A source with so many refits, whatever the total, from which it makes its draws."""

    @property
    def refits(self) -> int: ...

    def as_draws(self, refits: Values, total: int) -> Values: ...


def block_size(source: DrawSource[object], total: int) -> int:
    """Small enough for the cache, and for every worker to get a share."""
    fitting = (
        min(_JOINED_VALUES // source.cost, _MOST_JOINED)
        if _is_joined(source)
        else _BLOCK_VALUES // source.cost
    )
    return max(min(fitting, MOST_IN_BLOCK, -(-total // _FEWEST_BLOCKS)), 1)


@runtime_checkable
class _Joining(Protocol):
    @property
    def joins(self) -> bool:
        """Whether it draws only indices, and replicates gain by sharing a pass over the data."""


def _is_joined(source: DrawSource[object]) -> bool:
    """Where no cache holds two replicates, memory sets the pace. Their streams stay their own."""
    return _BLOCK_VALUES // source.cost < 2 and isinstance(source, _Joining) and source.joins


@dataclass(frozen=True, eq=False)
class Draws(Generic[T]):
    source: DrawSource[T]
    total: int
    blocks: Sequence[Block]

    def read(self, statistic: DrawStatistic[T]) -> tuple[Draws[T], Values]:
        """Every draw's values, with the draws on the last axis."""
        done = current_scheduler().map(
            partial(_replay, self.source, statistic), self.blocks, "Curves"
        )
        return self, _as_draws(self, done)

    def intervals(self, statistics: Sequence[DrawStatistic[T]], reduce: Reduce) -> list[Values]:
        """Each reading is reduced where it is made, so its draws neither travel nor pile up."""
        if len(statistics) == 1:  # which only its blocks can share out
            return [reduce(self.read(statistics[0])[1])]
        return current_scheduler().map(
            partial(_interval, self, reduce),
            statistics,
            "Curves",
            warm_up=lambda: _read_block(self.source, statistics[0], self.blocks[0]),
        )


@dataclass(frozen=True, eq=False)
class PendingDraws(Generic[T]):
    """Draws before their first reading, which takes their random numbers."""

    source: DrawSource[T]
    total: int
    random: Randomness

    def read(self, statistic: DrawStatistic[T]) -> tuple[Draws[T], Values]:
        refits = _refits(self.source, self.total)
        size = block_size(self.source, refits)
        # It takes no random numbers, and its refits keep their order, which R's lanes may not.
        random = NumpyRandomness(None) if isinstance(self.source, _Fixed) else self.random
        substreams: Sequence[Substream[Stream]] = random.substreams(
            refits, size, _is_joined(self.source)
        )
        steps = sum(len(_cut(substream.replicates, size)) for substream in substreams)
        done: dict[int, tuple[Block, Values]] = {}

        def run(substream: Substream[Stream]) -> Series[Block, _Read]:
            for replicates in _cut(substream.replicates, size):
                block = Block(replicates, substream.stream.copy())
                values, known, after = yield block
                done[replicates.start] = replace(block, known=known), values
                if isinstance(substream.stream, RStream) and isinstance(after, RStream):
                    substream.stream.state[:] = after.state

        alone = len(substreams) == 1 and not current_scheduler().serial
        shares = self._split(substreams[0], size) if alone else substreams
        current_scheduler().run_series(
            partial(_read_block, self.source, statistic), map(run, shares), steps, "Draws"
        )
        blocks, values = zip(*(done[start] for start in sorted(done)), strict=True)
        draws = Draws(self.source, self.total, blocks)
        return draws, _as_draws(draws, values)

    def _split(self, substream: Substream[Stream], size: int) -> Iterator[Substream[Stream]]:
        """Find where each block starts in R's one stream, so that blocks can run side by side."""
        for replicates in _cut(substream.replicates, size):
            start = substream.stream.copy()
            self.source.draw(substream.stream, len(replicates))
            yield Substream(replicates, start)


def _cut(replicates: range, size: int) -> list[range]:
    return [replicates[start : start + size] for start in range(0, len(replicates), size)]


def _read_block(source: DrawSource[T], statistic: DrawStatistic[T], block: Block) -> _Read:
    _keep_freed_memory()
    stream = block.stream.copy()
    fitted, known = source.realise(block, stream)
    return statistic(fitted), known, stream


@cache
def _keep_freed_memory() -> None:
    """Once glibc has freed so large an array, it stops returning each block's pages to the system.

    Fetching them again can take as long as the block's own work.
    """
    np.empty(4 * 10**6)


def _replay(source: DrawSource[T], statistic: DrawStatistic[T], block: Block) -> Values:
    checkpoint()
    return _read_block(source, statistic, block)[0]


def _interval(draws: Draws[T], reduce: Reduce, statistic: DrawStatistic[T]) -> Values:
    return reduce(_as_draws(draws, map(partial(_replay, draws.source, statistic), draws.blocks)))


def _refits(source: DrawSource[object], total: int) -> int:
    return source.refits if isinstance(source, _Fixed) else total


def _as_draws(draws: Draws[T], parts: Iterable[Values]) -> Values:
    source = draws.source
    values = _joined(parts, _refits(source, draws.total))
    return source.as_draws(values, draws.total) if isinstance(source, _Fixed) else values


def _joined(parts: Iterable[Values], total: int) -> Values:
    """With the draws moved to the last axis. Each block is copied while the cache still has it."""
    out: Values = {}
    filled: Counter[str] = Counter()
    for part in parts:
        for name, values in part.items():
            if name not in out:
                out[name] = np.empty((*values.shape[1:], total))
            out[name][..., filled[name] : filled[name] + len(values)] = draws_last(values)
            filled[name] += len(values)
    return {name: values[..., : filled[name]] for name, values in out.items()}
