"""Record what each step runs, prints, draws and finds."""

import ast
import base64
import inspect
import io
import sys
import textwrap
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import FrameType
from typing import Literal

import matplotlib.pyplot as plt
import pandas as pd

from .verdicts import Row, Rule, judge, tally


@dataclass(frozen=True)
class Text:
    style: Literal["prose", "note", "code", "output", "warning"]
    text: str


@dataclass(frozen=True)
class Image:
    caption: str
    png: str  # base64
    width: int


@dataclass
class Step:
    part: str
    title: str
    blocks: list[Text | Image | pd.DataFrame | list[Row]] = field(default_factory=list)
    seconds: float = 0.0

    @property
    def rows(self) -> list[Row]:
        return [row for block in self.blocks if isinstance(block, list) for row in block]

    def say(self, text: str) -> None:
        self.blocks.append(Text("prose", text))

    def note(self, text: str) -> None:
        """Point out a place where we depart from the paper."""
        self.blocks.append(Text("note", text))

    def show(self, result: object) -> None:
        is_table = isinstance(result, pd.DataFrame)
        self.blocks.append(result if is_table else Text("output", str(result)))

    def compare(
        self,
        printed: Mapping[str, str],
        ours: Mapping[str, Sequence[float]],
        rule: Rule,
        exceptions: Mapping[str, Rule] | None = None,
    ) -> None:
        self.blocks.append(judge(printed, ours, rule, exceptions or {}))

    @contextmanager
    def listing(self, *captions: str) -> Iterator[None]:
        """Record the body of the `with` block, its warnings, and a figure for each caption.

        The code is read from the caller's file, so the report shows exactly what ran. A block
        with no figures counts towards the step's `seconds`.
        """
        # Frame 1 is contextlib's.
        self.blocks.append(Text("code", _body(inspect.stack(0)[2].frame)))
        start = time.perf_counter()
        with warnings.catch_warnings(record=True) as caught:
            yield
        if not captions:
            self.seconds += time.perf_counter() - start
        self.blocks += [Text("warning", f"{w.category.__name__}: {w.message}") for w in caught]
        for number, caption in zip(plt.get_fignums(), captions, strict=True):
            self.blocks.append(_image(number, caption))


@dataclass
class Report:
    steps: list[Step] = field(default_factory=list)
    part: str = ""
    started: float = field(default_factory=time.perf_counter)

    def step(self, title: str, text: str) -> Step:
        """Begin a step of the current part, and say so on stderr."""
        self.progress(f"{self.part}: {title}")
        self.steps.append(Step(self.part, title, [Text("prose", text)]))
        return self.steps[-1]

    def progress(self, message: str) -> None:
        print(f"[{self.elapsed:4.0f} s] {message}", file=sys.stderr, flush=True)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def rows(self) -> list[Row]:
        return [row for step in self.steps for row in step.rows]

    @property
    def passed(self) -> bool:
        agree, compared = tally(self.rows)
        return agree == compared > 0

    @property
    def headline(self) -> str:
        agree, compared = tally(self.rows)
        return f"{agree} of {compared} printed figures agree within their tolerances."


def _body(frame: FrameType) -> str:
    """Return the body of the `with` statement that `frame` is entering."""
    source = Path(frame.f_code.co_filename).read_text(encoding="utf-8")
    block = next(
        node
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.With) and node.lineno <= frame.f_lineno < node.body[0].lineno
    )
    lines = source.splitlines()[block.body[0].lineno - 1 : block.end_lineno]
    return textwrap.dedent("\n".join(lines))


def _image(number: int, caption: str) -> Image:
    figure, buffer = plt.figure(number), io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, bbox_inches="tight", pad_inches=0.15)
    plt.close(figure)
    width = round(90 * figure.get_figwidth())
    return Image(caption, base64.b64encode(buffer.getvalue()).decode(), width)
