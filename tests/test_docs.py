"""The manual's examples and the quick start run."""

import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
OUTPUT = re.compile(r"^```\n\n```text\n(.*?)^```", re.DOTALL | re.MULTILINE)
TEXTS = {
    page.name: page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}
PAGES = {name: BLOCK.findall(text) for name, text in TEXTS.items()}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", [name for name, blocks in PAGES.items() if blocks])
def test_examples_run_without_a_warning_and_print_what_is_shown(page, capsys):
    namespace = {"__name__": "__main__"}
    for block in PAGES[page]:
        exec(compile(block, page, "exec"), namespace)
        plt.close("all")
    assert {"rocnreg", "set_seed"} & set(namespace)
    printed = capsys.readouterr().out
    assert [shown for shown in OUTPUT.findall(TEXTS[page]) if shown not in printed] == []


def test_the_quick_start(tmp_path, capsys):
    runpy.run_path(str(ROOT / "vignettes" / "quickstart.py"))
    assert "Area under the pooled ROC curve: 0.767" in capsys.readouterr().out
    assert (tmp_path / "quickstart.png").read_bytes().startswith(b"\x89PNG")
