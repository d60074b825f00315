import numpy as np
import pandas as pd
import pytest
from fits import CHAINS, EVERY, area, quick_fit, thresholds
from numpy.testing import assert_allclose

import rocnreg

RESAMPLED = [name for name in EVERY if name not in CHAINS]


def fixed(name):
    widths = {"pooledROC_kernel": [1, 1], "cROC_kernel": [6, 20, 6, 20], "AROC_kernel": [6, 20]}
    return {"B": 300} | ({"bandwidths": widths[name]} if name in widths else {})


@pytest.mark.parametrize("name", RESAMPLED)
def test_copies_of_a_row_add_no_information(name, sim):
    once = sim.assign(id=sim.index)
    copies = pd.concat([once] * 4)
    single, clustered = (quick_fit(name, d, cluster="id", **fixed(name)) for d in (once, copies))
    plain = quick_fit(name, copies, **fixed(name))
    assert_allclose(area(clustered), area(single), atol=0.003)
    assert_allclose(np.ptp(area(plain), axis=1) / np.ptp(area(clustered), axis=1), 0.5, atol=0.2)
    assert "Subjects (cluster 'id'): 420" in str(clustered.summary())


def test_thresholds_and_comparisons_resample_subjects_too(sim):
    once = sim.assign(id=sim.index)
    found = []
    for data in (once, pd.concat([once] * 4)):
        fits = [quick_fit("pooledROC_emp", data, y, cluster="id") for y in ("y", "y.alt")]
        cut = thresholds(fits[0], "FPF", FPF=0.13, B=100, rng=1).thresholds
        found.append([*cut.iloc[0], *rocnreg.compare(*fits, B=100, rng=1).to_frame()["se"]])
    assert_allclose(*found)


def test_a_subject_seen_in_both_groups_has_one_weight():
    data = {"y": [1, 2, 4, 3, 5, 6], "status": [0, 0, 0, 1, 1, 1], "id": list("abcabc")}
    weights = quick_fit("pooledROC_BB", data, cluster="id", check=False).weights
    assert_allclose(weights.h, weights.d)
    assert_allclose(weights.h.sum(axis=0), 1)


def test_a_resample_that_loses_a_level_is_drawn_again(sim):
    rare = sim.index.isin(sim.index[sim.status == 0][:1])
    data = sim.assign(id=sim.index, rare=rare)
    with pytest.warns(rocnreg.RocnregWarning, match="'rare = TRUE' rests on the subjects 0 alone"):
        fit = quick_fit("AROC_sp", data, formula_h="y ~ rare", cluster="id")
    assert np.isfinite(fit.coeff.est).all()
    assert fit.coeff.loc["rareTRUE"].tolist()[1:] == [-np.inf, np.inf]
