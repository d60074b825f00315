"""Run the examples in the README and the manual, and write their output and figures beside them.

    python docs/refresh.py [PAGE ...]

What a block of Python prints, its warnings included, goes in a block of text right after it. Its
last figure is saved as the image that follows, if one does. A test fails if any text is stale.
"""

import contextlib
import io
import re
import sys
import tempfile
import textwrap
import warnings
from pathlib import Path

import matplotlib.pyplot as plt

import rocnreg

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
EXAMPLE = re.compile(
    r"^(?P<block>```python\n(?P<code>.*?)^```\n)"
    r"(?:\n```text\n.*?^```\n)?"
    r"(?=\n!\[[^]]*\]\((?P<image>[^)]+)\))?",
    re.DOTALL | re.MULTILINE,
)


def refreshed(page: Path, draw: bool = False) -> str:
    """The page's text, with the output that its examples give now."""
    names: dict[str, object] = {"__name__": "__main__"}

    def run(example: re.Match[str]) -> str:
        output = printed(example["code"], page.name, names)
        if example["image"]:
            assert plt.get_fignums(), f"nothing draws {example['image']}"
            if draw:
                plt.savefig(page.parent / example["image"], dpi=110, pil_kwargs={"optimize": True})
        plt.close("all")
        return example["block"] + f"\n```text\n{output}\n```\n" * bool(output)

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        try:
            return EXAMPLE.sub(run, page.read_text(encoding="utf-8"))
        finally:
            rocnreg.set_seed(None)


def printed(code: str, name: str, names: dict[str, object]) -> str:
    usual = warnings.showwarning

    def show(message: object, category: type[Warning], *where: object) -> None:
        if issubclass(category, rocnreg.RocnregWarning):
            print(textwrap.fill(f"{category.__name__}: {message}", 100, break_on_hyphens=False))
        else:
            usual(message, category, *where)

    with contextlib.redirect_stdout(io.StringIO()) as output, warnings.catch_warnings():
        warnings.simplefilter("always", rocnreg.RocnregWarning)
        warnings.showwarning = show
        exec(compile(code, name, "exec"), names)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines()).strip("\n")


if __name__ == "__main__":
    plt.switch_backend("Agg")
    for one in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        one.write_text(refreshed(one, draw=True), encoding="utf-8")
