"""One small data set with every kind of column, and shortcuts from text to a design."""

import numpy as np
import pandas as pd
import pytest

from rocnreg._formula.columns import Factor
from rocnreg._formula.formula import parse_formula


def _columns(frame):
    columns = {}
    for name, series in frame.items():
        if series.dtype == bool:
            columns[name] = Factor(series.to_numpy(int), ("FALSE", "TRUE"), logical=True)
        elif pd.api.types.is_numeric_dtype(series):
            columns[name] = series.to_numpy(float)
        else:
            coded = pd.Categorical(series)
            columns[name] = Factor(coded.codes, tuple(coded.categories), bool(coded.ordered))
    return columns


@pytest.fixture(scope="session")
def as_columns():
    """Turn a data frame, or a dict of lists, into checked columns."""
    return lambda table: _columns(pd.DataFrame(table))


@pytest.fixture(scope="session")
def frame():
    """Made by arithmetic, so that the same rows can be typed into R."""
    i = np.arange(60)
    return pd.DataFrame(
        {
            "y": 2 + np.cos(i),
            "status": i % 2,
            "x": 1 + (i * 37 % 61) / 10,
            "z": (i * 23 % 67) / 20 - 1.5,
            "k": np.array([1, 2.5, 10])[i // 7 % 3],
            "a": np.array(["p", "q"])[i // 3 % 2],
            "b": np.array(["u", "v", "w"])[i % 3],
            "flag": i % 7 < 3,
            "o": pd.Categorical.from_codes(i % 5, ["none", "low", "mid", "high", "top"], True),
        }
    )


@pytest.fixture(scope="session")
def parse(frame):
    def parse(text, columns=tuple(frame), **options):
        return parse_formula(text, argument="formula_h", columns=columns, group="status", **options)

    return parse


@pytest.fixture(scope="session")
def design(frame, parse):
    def design(text, table=frame, **options):
        table = pd.DataFrame(table)
        formula = parse(text, ["y", *table.columns.drop("y", errors="ignore")])
        return formula.design(_columns(table), len(table), where="the healthy group", **options)

    return design


@pytest.fixture(scope="session")
def at():
    def at(design, table):
        table = pd.DataFrame(table)
        return design.at(_columns(table), len(table), where="newdata")

    return at
