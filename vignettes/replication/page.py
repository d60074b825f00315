"""Write a report as one HTML page that needs no other file."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import groupby

import pandas as pd

from .report import Image, Report, Step, Text
from .verdicts import Check, Row, decimals, tally

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff;
       max-width: 64rem; margin: 2rem auto; padding: 0 1rem; }
h2 { border-bottom: 2px solid #ddd; margin-top: 3rem; }
h3 { margin-top: 2.2rem; }
a { color: #005a8c; }
pre { font-size: 13px; line-height: 1.35; padding: .7rem; white-space: pre-wrap; }
.code { background: #f2f5f8; }
.output { border: 1px solid #ddd; }
.note, .warning { border-left: 4px solid #e69f00; background: #fff8e8; padding: .5rem .8rem; }
.table { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: .2rem .7rem;
         border-bottom: 1px solid #e3e3e3; }
.agrees { color: #00684a; }
.differs { color: #b3261e; font-weight: bold; }
.headline { font-size: 1.3rem; }
figure { margin: 1.2rem 0; text-align: center; }
img { max-width: 100%; }
figcaption { font-size: 14px; color: #555; }
"""
LEGEND = (
    "A row of three figures is an estimate and its 95% limits. A row of two is the healthy group "
    "(H) and the diseased (D), unless its label says otherwise."
)


def render(report: Report, title: str, preface: Sequence[str]) -> str:
    body = [_tag("h1", title), *(_tag("p", text) for text in preface), *_overview(report)]
    for part, steps in groupby(enumerate(report.steps), lambda pair: pair[1].part):
        body.append(_tag("h2", part))
        body += [_step(number, step) for number, step in steps]
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{_tag('title', title)}<style>{STYLE}</style></head><body>\n"
        + "\n".join(body)
        + "\n</body></html>\n"
    )


def _overview(report: Report) -> list[str]:
    steps = [
        [escape(s.part), f'<a href="#step-{n}">{escape(s.title)}</a>', _score(s.rows)]
        for n, s in enumerate(report.steps)
    ]
    rules = []
    for name, reason in dict.fromkeys((row.rule.name, row.rule.reason) for row in report.rows):
        rows = [row for row in report.rows if row.rule.name == name]
        exact = sum(check.to_the_digit for row in rows for check in row.checks)
        rules.append([escape(name), escape(reason), _score(rows), str(exact)])
    return [
        _tag("h2", "Verdicts"),
        _tag("p", report.headline, f"headline {_verdict(report.passed)}"),
        _table(["Rule", "Tolerance", "Agree", "To the digit"], rules),
        _table(["Part", "Step", "Agree"], steps),
        _tag("p", LEGEND),
    ]


def _step(number: int, step: Step) -> str:
    blocks = "\n".join(_block(block) for block in step.blocks)
    return f'<section id="step-{number}">{_tag("h3", step.title)}\n{blocks}</section>'


def _block(block: Text | Image | pd.DataFrame | list[Row]) -> str:
    if isinstance(block, Text):
        return _tag("pre" if block.style in {"code", "output"} else "p", block.text, block.style)
    if isinstance(block, Image):
        return (
            f'<figure><img alt="{escape(block.caption)}" width="{block.width}" '
            f'src="data:image/png;base64,{block.png}">{_tag("figcaption", block.caption)}</figure>'
        )
    if isinstance(block, pd.DataFrame):
        cells = ([escape(str(cell)) for cell in row] for row in block.itertuples())
        return _table([block.index.name or "", *block.columns], cells)
    return _table(["", "Paper", "rocnreg", "Tolerance", "Rule", "Verdict"], map(_comparison, block))


def _comparison(row: Row) -> list[str]:
    tolerances = [f"{check.tolerance:.2g}" for check in row.checks]
    return [
        escape(row.label),
        escape(", ".join(check.printed for check in row.checks)),
        ", ".join(map(_ours, row.checks)),
        ", ".join(tolerances[:1] if len(set(tolerances)) == 1 else tolerances),
        escape(row.rule.name),
        _tag("span", _verdict(row.agrees), _verdict(row.agrees)),
    ]


def _ours(check: Check) -> str:
    # One more digit than the paper shows how near the rounding was; counts stay whole.
    digits = decimals(check.printed)
    text = f"{check.ours:.{digits + 1 if digits else 0}f}"
    return text if check.agrees else _tag("span", text, "differs")


def _score(rows: Sequence[Row]) -> str:
    agree, compared = tally(rows)
    if not compared:
        return "nothing to compare"
    return _tag("span", f"{agree}\xa0of\xa0{compared}", _verdict(agree == compared))


def _verdict(agrees: bool) -> str:
    return "agrees" if agrees else "differs"


def _table(header: Iterable[object], rows: Iterable[Iterable[str]]) -> str:
    """The header is text; the cells are HTML already."""
    head = "".join(_tag("th", str(name)) for name in header)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>\n" for row in rows)
    return f'<div class="table"><table><tr>{head}</tr>\n{body}</table></div>'


def _tag(name: str, text: str, style: str = "") -> str:
    attribute = f' class="{style}"' if style else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"
