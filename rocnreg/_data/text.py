"""What a piece of text in a cell looks like, and how to read the file so that it goes away."""

from __future__ import annotations

import re
from collections.abc import Sequence

from rocnreg._errors import listing

# Stricter than float(), which also takes "1_0" and the digits of other scripts.
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf|infinity|nan)", re.I | re.A)
_WITH_COMMA = re.compile(r"[+-]?(\d+|\d{1,3}([. \xa0\u202f]\d{3})+)?,\d+([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,' \xa0\u202f\u2019]\d{3})+(\.\d+)?")
_CENSORED = re.compile(r"[<>\u2264\u2265]=?\s*[+-]?[\d.,]+")
_DECORATED = re.compile(r"[^\w\s]{0,2}\s*[\d.,]*\d[^a-zA-Z]*(\s*[^\d]{0,12})")
_MISSING = re.compile(
    r"\.+|\.[a-z]|\?+|[-\u2013\u2014]+|#?n[/.]?a\.?|<na>|nan|null|\\n|#[a-z/0]+[!?]", re.I
)


def parse_number(text: str) -> float | None:
    """Return the number that a text spells out in full, if it does."""
    text = text.strip().replace("\u2212", "-")
    if not _NUMBER.fullmatch(text):
        return None
    # Long integers stay exact, so that rounding them can be noticed.
    return int(text) if 15 < len(text) < 300 and text.lstrip("+-").isdigit() else float(text)


def are_codes(texts: Sequence[str]) -> bool:
    """Tell whether some have a leading zero that a number would lose, and none has decimals."""
    padded = any(re.fullmatch(r"0\d+", text) for text in texts)
    return padded and not any(re.search(r"\d[.,]\d", text) for text in texts)


def is_numeral(text: str) -> bool:
    """Tell whether a text is a number in some country's spelling."""
    return parse_number(text) is not None or any(p.fullmatch(text) for p in (_WITH_COMMA, _GROUPED))


def is_measurement(text: str) -> bool:
    """Tell whether a text is a number with something attached, such as a unit, or is a date."""
    return len(text) < 40 and _DECORATED.fullmatch(text) is not None


def missing_codes(texts: Sequence[str]) -> list[str]:
    """Return the texts that people and programs write for a missing value."""
    signs = any(text.startswith("+") and not text.strip("+") for text in texts)
    # Beside "+", a "-" is a test result.
    return [text for text in texts if _MISSING.fullmatch(text) and not (signs and text[0] == "-")]


def missing_advice(codes: Sequence[str]) -> str:
    """Say how to have these texts read as missing."""
    return (
        f"If {listing(codes)} means missing, read the file with na_values={list(codes[:5])!r} "
        "(null_values= in polars)."
    )


def advice(texts: Sequence[str], column: str) -> str:
    """Say what the texts in a column of numbers look like, and what to do about them."""
    sentences = []
    if codes := missing_codes(texts):
        sentences.append(missing_advice(codes))
    commas = [text for text in texts if _WITH_COMMA.fullmatch(text)]
    grouped = [text for text in texts if _GROUPED.fullmatch(text)]
    if set(commas) - set(grouped):
        sentences.append("These look like decimal commas: read the file with decimal=','.")
    elif grouped:
        mark = re.sub(r"[\d.+-]", "", grouped[0])[0]
        other = ", or with decimal=',' if the comma is a decimal mark" if commas else ""
        sentences.append(
            f"These look like thousands separators: read the file with thousands={mark!r}{other}."
        )
    if any(_CENSORED.fullmatch(text) for text in texts):
        sentences.append(
            "Values with < or > look like results beyond a detection limit: decide what number "
            "each stands for and replace it, since dropping them would bias the curve."
        )
    if column in texts:
        sentences.append("The header seems to be repeated among the rows: drop those rows.")
    return " ".join(sentences) or (
        "Correct these values (remove any units), or read the file with na_values=[...] if they "
        "mean missing."
    )
