"""What ROCnReg 1.0-9 returned on the simulated data; data/README.md describes the format."""

import functools
import json
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rocnreg

CASES = json.loads((Path(__file__).parents[2] / "data" / "sim.json").read_text())
# Some recorded calls earn a warning on purpose: a reversed tag, ties, rows out of range.
pytestmark = pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")


def as_arguments(recorded):
    def convert(pairs):
        return pairs.get("$frame") or pairs.get("$matrix") or pairs

    return json.loads(json.dumps(recorded), object_hook=convert)


def follow(result, path):
    def step(value, name):
        if name[0].isdigit():
            return value[float(name)]
        keyed = isinstance(value, Mapping | pd.DataFrame | pd.Series)
        return value[name] if keyed else getattr(value, name)

    return functools.reduce(step, path.split("/"), result)


def assert_values(result, expected):
    for path, one in expected.items():
        ours, theirs = (
            np.asarray(v, float).squeeze() for v in (follow(result, path), one["value"])
        )
        np.testing.assert_allclose(
            ours, theirs, rtol=0, atol=one["atol"], err_msg=path, strict=True
        )


def words(lines, exact):
    split = [line.split() for line in lines if line.strip()]
    return split if exact else [[re.sub(r"-?\d[\d.]*|Inf", "#", w) for w in ws] for ws in split]


@pytest.mark.parametrize("case", CASES, ids=[case["id"] for case in CASES])
def test_we_give_what_r_gave(case, sim, in_r):
    for column, level in case.get("where", {}).items():
        sim = sim[sim[column] == level]
    given = as_arguments(case["args"])
    if "seed" in case:
        rocnreg.set_seed(**case["seed"])
    fit = getattr(rocnreg, case["function"])(data=sim, rng=None if "seed" in case else 1, **given)

    assert_values(fit, case["expect"])
    for path, labels in case.get("labels", {}).items():
        assert list(follow(fit, path).axes[path.startswith("data_model")]) == labels
    exact, text = case["summary"]["compare"] == "exact", str(fit.summary())
    ours = text[text.index("Approach") :].splitlines()
    assert words(ours, exact) == words(case["summary"]["lines"], exact)
    for asked in case.get("thresholds", []):
        found = getattr(rocnreg, asked["function"])(fit, **as_arguments(asked["args"]))
        assert_values(found, asked["expect"])
