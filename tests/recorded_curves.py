"""The values of data/curves.json, and our results under the names that it uses."""

import json
from pathlib import Path

import pytest

RECORDED = json.loads((Path(__file__).parents[1] / "data" / "curves.json").read_text())


def assert_recorded(case, found):
    expected, tolerance = RECORDED[case]["expect"], RECORDED[case]["atol"]
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=tolerance)


def coefficients(fit, column="est"):
    return fit.coeff[column].rename({"(Intercept)": "intercept"}).to_dict()


def of_glm(fit):
    return coefficients(fit) | {"AUC": fit.AUC["AUC"].iloc[0]}
