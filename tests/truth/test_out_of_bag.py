"""Rates out of bag are counts of the subjects whom a resample left out."""

import counting
import numpy as np
import pandas as pd
import pytest
from awkward import said
from fits import AGES, BAYESIAN, FREQUENTIST, quick_fit, simulated_fit, thresholds
from numpy.testing import assert_allclose

import rocnreg

NORMAL = {"est_cdf": "normal", "B": 0}
RULE = {"at_least": {"sensitivity": 0.8}}


@pytest.mark.parametrize("step", [0, 0.5])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pooledROC_emp", {}),
        ("pooledROC_emp", {"cluster": "id", "direction": "lower"}),
        ("pooledROC_kernel", {"transform": "boxcox"}),
        ("AROC_sp", {}),
        ("AROC_sp", {"est_cdf": "empirical", "ties": "half", "transform": "log"}),
        ("AROC_sp", {"formula_h": "y ~ 1", "strata": "site", "est_cdf": "empirical"}),
    ],
)
def test_against_a_loop_of_fits(name, options, step, drawn):
    data = counting.study(3, step).sort_values("status", kind="stable").eval("y = y + 5")
    sign = -1 if "direction" in options else 1
    data = data.assign(y=sign * data.y).reset_index(drop=True)

    def cut(rows, newdata, **more):
        fit = said(quick_fit, name, rows, B=0, **options)[0]
        more |= {"newdata": newdata} if name[0] == "A" else {}
        return said(thresholds, fit, "specificity", **RULE, **more)[0]

    found, rates = cut(data, data, B=6, out_of_bag=True, rng=1).out_of_bag, []
    for counts in drawn[-6:]:
        out = data[counts == 0]
        cuts = cut(data.loc[data.index.repeat(counts.astype(int))], out).thresholds
        rates.append((sign * out.y > sign * cuts).groupby(out.status).mean())
    fpf, tpf = np.mean(rates, axis=0)
    assert_allclose([found.FPF, found.TPF, found.YI], [fpf, tpf, tpf - fpf], atol=1e-12)


def test_specific_cut_offs_count_standardised_residuals(drawn):
    data = counting.study(4).sort_values("status", kind="stable").reset_index(drop=True)
    fit = quick_fit("cROC_sp", data, **NORMAL)
    found, rates = thresholds(fit, "product", B=5, out_of_bag=True, rng=1).out_of_bag, []
    for counts in drawn[-5:]:
        refit = quick_fit("cROC_sp", data.loc[data.index.repeat(counts.astype(int))], **NORMAL)
        cuts = thresholds(refit, "product").thresholds
        for status, model in enumerate([refit.fit.h, refit.fit.d]):
            out = data[(counts == 0) & (data.status == status)]
            residuals = (out.y - model.predict(out)).to_numpy()[:, None]
            rates.append((residuals > (cuts - model.predict(AGES)).to_numpy()).mean(axis=0))
    assert_allclose([found.FPF, found.TPF], np.reshape(rates, (5, 2, 3)).mean(axis=0), atol=1e-12)


def test_a_useless_marker_gains_nothing_out_of_bag():
    generator, found = np.random.default_rng(1), []
    for _ in range(40):
        data = {"y": generator.normal(size=60), "status": [0, 1] * 30}
        fit = said(rocnreg.pooledROC_emp, "y", "status", 0, data, B=0)[0]
        one = said(thresholds, fit, "YI", B=50, out_of_bag=True, rng=1)[0]
        found.append([one.YI["est"], one.out_of_bag.YI])
    seen, unseen = np.mean(found, axis=0)
    assert seen > 0.1
    assert abs(unseen) < 0.04


@pytest.mark.parametrize("name", FREQUENTIST)
@pytest.mark.parametrize(("criterion", "options"), [("YI", {}), ("FPF", {"FPF": [0.1, 0.2]})])
def test_it_changes_nothing_else(name, criterion, options):
    fit = simulated_fit(name, B=0)
    plain, judged = (
        said(thresholds, fit, criterion, B=10, rng=1, out_of_bag=flag, **options)[0]
        for flag in (False, True)
    )
    assert plain.out_of_bag is None
    pd.testing.assert_frame_equal(judged.to_frame().iloc[:, :-3], plain.to_frame())
    assert_allclose(judged.to_frame()["out_of_bag_FPF"], plain.to_frame()["FPF"], atol=0.2)
    assert "Out of bag" in str(judged)


@pytest.mark.parametrize("name", [*BAYESIAN, "cROC_glm"])
def test_fits_that_cannot_tell_refuse(name):
    with pytest.raises(rocnreg.InputError, match="out_of_bag"):
        thresholds(simulated_fit(name), "product", B=10, out_of_bag=True)
