"""The paper vignette's verdicts, report and exit status, with no real data."""

import base64
import importlib
import math
import sys
import warnings
from html.parser import HTMLParser
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

sys.path.insert(0, str(Path(__file__).parents[1] / "vignettes"))
paper = importlib.import_module("paper")
page, printed, reports, tolerances, verdicts = (
    importlib.import_module(f"replication.{name}")
    for name in ("page", "printed", "report", "tolerances", "verdicts")
)
sys.path.pop(0)


class Page(HTMLParser):
    def __init__(self, report, title="Title"):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(page.render(report, title, [title]))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def report():
    return reports.Report(part="Part")


@pytest.mark.parametrize(
    ("text", "ours", "agrees"),
    [
        ("0.740", 0.7404, True),
        ("0.740", 0.7406, False),
        ("0.740", 0.7394, False),
        ("0.74", 0.744, True),
        ("50.84", 50.835, True),
        ("-2.5", 2.5, False),
        ("691", 691, True),
        ("691", 692, False),
        ("0.740", math.nan, False),
    ],
)
def test_digits_allow_half_a_unit(text, ours, agrees):
    (row,) = verdicts.judge({"x": text}, {"x": [ours]}, tolerances.DIGITS, {})
    assert row.agrees is agrees


def test_an_allowance_applies_to_its_own_row_and_position():
    loose = verdicts.Rule("Loose", "", lambda label, position, value: position * value)
    ours = {"a": [1.5, 1.5], "b": [1.5, 1.5]}
    rows = verdicts.judge(dict.fromkeys(ours, "1.0 1.0"), ours, tolerances.DIGITS, {"b": loose})
    assert [check.agrees for row in rows for check in row.checks] == [False, False, False, True]
    assert verdicts.tally(rows) == (1, 4)
    assert not rows[1].checks[1].to_the_digit


@pytest.mark.parametrize(("ours", "error"), [({}, KeyError), ({"x": [1]}, ValueError)])
def test_no_printed_figure_is_skipped(ours, error):
    with pytest.raises(error):
        verdicts.judge({"x": "1 2"}, ours, tolerances.DIGITS, {})


@pytest.mark.parametrize(
    ("model", "figures"),
    [
        ("linear", printed.SPECIFIC_LINEAR),
        ("splines", printed.SPECIFIC_SPLINES),
        ("adjusted", printed.ADJUSTED_BNP),
    ],
)
def test_every_monte_carlo_figure_has_a_measured_spread(model, figures):
    needed = {key: len(row.split()) for key, row in figures.items() if key not in tolerances.COUNTS}
    assert {key: len(row) for key, row in tolerances.SPREAD[model].items()} == needed


def test_a_listing_shows_the_code_that_ran_and_its_warnings(report):
    step = report.step("Step", "Text")
    with step.listing():
        for word in ["careful"]:
            warnings.warn(word, stacklevel=1)
    code, warning = step.blocks[1:]
    assert code.text == 'for word in ["careful"]:\n    warnings.warn(word, stacklevel=1)'
    assert warning.text == "UserWarning: careful"
    assert step.seconds > 0


def test_figures_are_embedded_and_closed(report):
    step = report.step("Step", "Text")
    with step.listing(
        "First",
        "Second",
    ):
        plt.figure(figsize=(1, 1))
        plt.figure(figsize=(2, 1))
    assert not plt.get_fignums()
    assert step.seconds == 0
    tags = Page(report).tags
    images = [attrs for tag, attrs in tags if tag == "img"]
    assert [image["alt"] for image in images] == ["First", "Second"]
    for image in images:
        data = image["src"].removeprefix("data:image/png;base64,")
        assert base64.b64decode(data).startswith(b"\x89PNG")
    anchors = {f"#{attrs['id']}" for _, attrs in tags if "id" in attrs}
    assert {attrs["href"] for _, attrs in tags if "href" in attrs} == anchors


def test_all_text_is_escaped():
    text = '"><script>a & b</script>'
    report = reports.Report(part=text)
    step = report.step(text, text)
    step.note(text)
    step.show(text)
    step.show(pd.DataFrame({text: [text]}, index=pd.Index([text], name=text)))
    step.compare({text: "1"}, {text: [1]}, verdicts.Rule(text, text))
    with step.listing(text):
        plt.figure("<script>", figsize=(1, 1))
    parsed = Page(report, text)
    assert "script" not in [tag for tag, _ in parsed.tags]
    assert text in parsed.text


@pytest.mark.parametrize(("ours", "status"), [(0.7591, 0), (0.7601, 1)])
def test_the_verdict_sets_the_exit_status(ours, status, monkeypatch, tmp_path, capsys):
    def replicate(report, data):
        report.step("Fit", "").compare({"AUC": "0.759 1"}, {"AUC": [ours, 1]}, tolerances.DIGITS)

    monkeypatch.setattr(paper.rocnreg.datasets, "load_endosyn", pd.DataFrame)
    monkeypatch.setattr(paper, "replicate", replicate)
    output = tmp_path / "report.html"
    assert paper.main(["--output", str(output)]) == status
    html, streams = output.read_text(encoding="utf-8"), capsys.readouterr()
    assert html.index(f"{2 - status} of 2 printed figures agree") < html.index("<section")
    assert str(ours) in html
    assert ('class="differs"' in html) == ("Differs: Fit: AUC" in streams.out) == bool(status)
    assert "Fit" in streams.err


def test_a_report_that_compared_nothing_does_not_pass(report):
    assert not report.passed


@pytest.mark.parametrize(
    ("name", "message"),
    [("report.html", "Put the file here."), ("absent/report.html", "--output"), ("", "--output")],
)
def test_a_run_that_cannot_start_says_why(name, message, monkeypatch, tmp_path, capsys):
    def offline():
        raise OSError("Put the file here.")

    monkeypatch.setattr(paper.rocnreg.datasets, "load_endosyn", offline)
    with pytest.raises(SystemExit, match="2"):
        paper.main(["--output", str(tmp_path / name)])
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert not list(tmp_path.iterdir())
