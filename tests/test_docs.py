"""The manual says what the package does."""

import inspect
import re
import runpy
from pathlib import Path

import pytest

import rocnreg

ROOT = Path(__file__).parents[1]
REFRESH = runpy.run_path(str(ROOT / "docs" / "refresh.py"))
PAGES = {page.name: page for page in REFRESH["PAGES"]}
TEXTS = {name: page.read_text(encoding="utf-8") for name, page in PAGES.items()}
LINK = re.compile(r"\]\((?!https:)([^)#]*)#?([^)]*)\)")


@pytest.mark.parametrize("page", [name for name, text in TEXTS.items() if "```python" in text])
def test_examples_run_without_a_warning_and_print_what_is_shown(page):
    """Or with the warning that is shown. If this fails, `python docs/refresh.py` updates it."""
    assert REFRESH["refreshed"](PAGES[page]) == TEXTS[page]


def test_a_stale_output_is_noticed(tmp_path):
    page, block = tmp_path / "page.md", "```python\nprint(1 + 1)\n```\n"
    for stale in block, f"{block}\n```text\n3\n```\n":
        page.write_text(f"{stale}\nMore.\n")
        assert REFRESH["refreshed"](page) == f"{block}\n```text\n2\n```\n\nMore.\n"


def test_every_output_and_figure_has_its_example_and_one_home():
    examples = [one for text in TEXTS.values() for one in REFRESH["EXAMPLE"].finditer(text)]
    drawn = [Path(one["image"]).name for one in examples if one["image"]]
    assert sorted(drawn) == sorted(image.name for image in (ROOT / "docs" / "images").iterdir())
    assert sum("```text" in one[0] for one in examples) == "".join(TEXTS.values()).count("```text")


def test_the_quick_start(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "vignettes" / "quickstart.py"))
    assert "Area under the pooled ROC curve: 0.767" in capsys.readouterr().out
    assert (tmp_path / "quickstart.png").read_bytes().startswith(b"\x89PNG")


def test_the_study_from_a_csv_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["study.py"])
    legends = [
        [text.get_text() for text in ax.get_legend().get_texts()]
        for ax in runpy.run_path(str(ROOT / "vignettes" / "study.py"))["figure"].axes
    ]
    assert [len(set(one)) for one in legends] == [len(one) for one in legends] == [2, 2, 2]
    shown = re.findall(r"^Rows used: .*", TEXTS["studies.md"], re.MULTILINE)
    assert set() < set(shown) <= set(capsys.readouterr().out.splitlines())
    assert (tmp_path / "study" / "table.csv").read_text().startswith("label,method,measure,est")


@pytest.mark.parametrize("name", ["README.md", "CHANGELOG.md"])
def test_links_outside_the_site_lead_somewhere(name):
    links = LINK.findall((ROOT / name).read_text(encoding="utf-8"))
    assert links
    for path, anchor in links:
        assert (ROOT / path).is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (ROOT / path).read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    "origin", ["git@github.com:lab/roc.git", "https://name:secret@github.com/lab/roc", "/a/b", ""]
)
def test_a_package_index_gets_no_relative_link(origin):
    text = runpy.run_path(str(ROOT / "hatch_build.py"))["linked"](
        TEXTS["README.md"], origin, "c0de"
    )
    assert LINK.findall(text) == []
    assert "secret" not in text
    for address in (
        "(https://github.com/lab/roc/blob/c0de/docs/choosing.md#what-each-one-has)",
        "(https://raw.githubusercontent.com/lab/roc/c0de/docs/images/readme.png)",
    ):
        assert (address in text) == ("github" in origin)


def test_every_public_name_is_in_the_reference():
    entries = re.findall(
        r"^::: rocnreg\.(\w+)$(?:\n.*members: \[(.*)\])?", TEXTS["reference.md"], re.MULTILINE
    )
    assert {name for name, _ in entries} == set(rocnreg.__all__) - {"datasets"}
    listed = {
        getattr(getattr(rocnreg, n), m) for n, own in entries for m in re.findall(r"\w+", own)
    }
    for name, _ in entries:
        for label, method in inspect.getmembers(getattr(rocnreg, name), inspect.isfunction):
            if label[0] != "_" and method.__module__.startswith("rocnreg"):
                assert method in listed or method.__qualname__ == "Report.summary", (name, label)


def test_the_version_is_the_same_everywhere():
    assert f"\nversion: {rocnreg.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {rocnreg.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")
