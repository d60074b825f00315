"""Resamples that could not vary, and cross-validation among repeated measurements."""

import numpy as np
import pandas as pd
import pytest
from awkward import rated, said, two_groups
from fits import ALL, area, quick_fit, thresholds
from numpy.testing import assert_allclose
from scipy.stats import norm

import rocnreg
from rocnreg import RocnregWarning
from rocnreg._models.smoother import LeaveSubjectOut, Smoother

RARE = {"formula_h": "y ~ level", "formula_d": "y ~ level", "newdata": {"level": "rare"}}


def with_rare_level(seed, rows):
    healthy, diseased = np.random.default_rng(seed).normal([[0], [1]], 1, (2, 60))
    levels = np.tile(np.where(np.arange(60) < rows, "rare", "usual"), 2)
    return two_groups(healthy, diseased, level=levels, id=np.arange(120))


def test_a_level_of_few_subjects_warns_wherever_they_are_resampled():
    data = with_rare_level(1, 4).eval("id = id // 4")
    message = "healthy group, the level 'level = rare' rests on the subjects 0 alone.*Merge"
    with pytest.warns(RocnregWarning, match=message):
        quick_fit("cROC_sp", data, cluster="id", **RARE)
    fit = quick_fit("cROC_sp", data, cluster="id", B=0, **RARE)
    with pytest.warns(RocnregWarning, match=message):
        thresholds(fit, "FPF", FPF=0.1, newdata=RARE["newdata"], B=20, rng=1)
    with pytest.warns(RocnregWarning, match=message):
        rocnreg.compare(fit, fit, B=20, rng=1)


@pytest.mark.parametrize("name", ["pooledROC_emp", "pooledROC_kernel", "cROC_sp", "AROC_sp"])
def test_a_subject_alone_in_its_stratum_is_resampled(name):
    """Half of the diseased rows are those of the one subject who is also seen healthy."""
    generator = np.random.default_rng(0)
    diseased = np.r_[generator.normal(3, 1, 20), generator.normal(-1, 0.1, 20)]
    ids = np.r_[np.arange(40), 40 + np.arange(20), [0] * 20]
    data = two_groups(
        generator.normal(size=40), diseased, id=ids, age=generator.uniform(30, 70, 80)
    )
    options = {"method": "coutcome"} if "pooled" in name else {}
    assert (area(quick_fit(name, data, cluster="id", B=200, **options))[:, 2] > 0.9).all()


@pytest.mark.parametrize("name", ALL)
def test_an_area_with_no_width_warns(name, sim, in_r):
    data = sim.assign(y=sim.y + 1e4 * sim.status)
    with pytest.warns(RocnregWarning, match="No width in the intervals of 'AUC'"):
        fit = quick_fit(name, data)
    if isinstance(fit, rocnreg.ConditionalFit):
        with pytest.warns(RocnregWarning, match="No width"):
            fit.predict({"age": 50})


@pytest.mark.usefixtures("percentiles")
def test_other_intervals_with_no_width_warn(sim):
    with pytest.warns(RocnregWarning, match="No width.*'AUC'"):
        quick_fit("pooledROC_emp", two_groups(range(4), range(4, 8)), ci_method="delong")
    fit = quick_fit("pooledROC_emp", sim)
    with pytest.warns(RocnregWarning, match="No width.*'specificity'"):
        rocnreg.operating_points(fit, sim.y[sim.status == 0].max())
    with pytest.warns(RocnregWarning, match="No width.*'thresholds'"):
        thresholds(quick_fit("pooledROC_emp", rated()), "FPF", FPF=0.25, B=100, rng=1)


@pytest.mark.usefixtures("percentiles")
def test_an_undefined_value_hides_no_other_interval_with_no_width():
    data = two_groups([1, 1, 1, 2, 2, 2, 3, 3, 4, 9], [2, 3, 3, 4, 4, 4, 5, 9, 30, 200])
    fit = quick_fit("pooledROC_emp", data, B=200)
    _, both = said(rocnreg.operating_points, fit, [1.5, 3.5, 500])
    assert "0 / 0" in both
    assert "No width in some of the intervals of 'sensitivity':" in both
    assert "No width" not in said(rocnreg.operating_points, fit, [3.5, 500])[1]


@pytest.mark.usefixtures("percentiles")
def test_an_infinite_threshold_hides_no_other_interval_with_no_width():
    y, sex = np.tile(np.linspace(-1, 1, 20), 2), np.repeat(["f", "m"], 20)
    data = two_groups(y, y + np.where(sex == "f", 100, -100), sex=np.tile(sex, 2))
    options = {"formula_h": "y ~ sex", "formula_d": "y ~ sex", "est_cdf": "empirical", "B": 0}
    fit, _ = said(quick_fit, "cROC_sp", data, newdata=None, **options)

    def warnings_at(*rows):
        return said(thresholds, fit, "YI", cost_ratio=2, newdata={"sex": rows}, B=40, rng=1)[1]

    assert "not finite" in warnings_at("f", "m")
    assert "No width" in warnings_at("f", "m")
    assert "No width" not in warnings_at("m")


def visits(seed, subjects=60, rows=4):
    generator = np.random.default_rng(seed)
    age, own = (
        np.repeat(draw(size=2 * subjects), rows) for draw in (generator.uniform, generator.normal)
    )
    status = np.repeat([0, 1], subjects * rows)
    y = age + status + 0.7**0.5 * own + 0.3**0.5 * generator.normal(size=len(age))
    return pd.DataFrame({"y": y, "age": age, "status": status, "id": np.arange(len(y)) // rows})


@pytest.mark.parametrize("bw", ["LS", "AIC"])
@pytest.mark.filterwarnings("ignore:Some rows of")
def test_a_kernel_threshold_keeps_its_fpf_among_repeated_measurements(bw):
    at, rates = np.linspace(0.05, 0.95, 30), []
    for seed in range(6):
        fit = quick_fit("AROC_kernel", visits(seed), cluster="id", B=0, bw=bw)
        cuts = thresholds(fit, "FPF", FPF=0.1, newdata={"age": at}).to_frame().thresholds
        rates.append(norm.sf(cuts - at).mean())
    assert np.mean(rates) < 0.14


@pytest.mark.parametrize("regtype", ["LC", "LL"])
@pytest.mark.parametrize("bw", ["LS", "AIC"])
def test_copies_of_a_row_leave_a_regressions_bandwidth(bw, regtype, sim):
    once, options = sim.assign(id=sim.index), {"bw": bw, "regtype": regtype, "B": 0}
    single, copies = (
        quick_fit("AROC_kernel", d, cluster="id", **options).fit
        for d in (once, pd.concat([once] * 3))
    )
    assert_allclose(copies.bw_mean.bw, single.bw_mean.bw, rtol=1e-3)
    assert_allclose(copies.fit_var.mean[:271], single.fit_var.mean, rtol=1e-3)


def test_copies_of_a_row_leave_a_densitys_bandwidth(sim):
    once = sim.assign(id=sim.index)
    plain = quick_fit("pooledROC_kernel", once, bw="UCV")
    single, copies = (
        quick_fit("pooledROC_kernel", d, bw="UCV", cluster="id")
        for d in (once, pd.concat([once] * 3))
    )
    assert_allclose([single.bws.h, single.bws.d], [plain.bws.h, plain.bws.d], rtol=1e-9)
    assert_allclose([copies.bws.h, copies.bws.d], [plain.bws.h, plain.bws.d], rtol=0.01)


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("h", [0.01, 0.05, 0.4, 30, np.inf])
@pytest.mark.parametrize("subjects", [3, 25])
def test_the_criterion_is_the_error_on_each_subject_left_out(subjects, h, linear):
    generator = np.random.default_rng(subjects)
    owners = generator.integers(0, subjects, 200)
    x = (generator.uniform(size=subjects)[owners] + generator.normal(0, 0.05, 200)).round(3)
    y, errors = np.sin(4 * x) + generator.normal(size=200), []

    def smoother(rows):
        values, places = np.unique(x[rows], return_inverse=True)
        mass = np.bincount(places).astype(float)
        return Smoother(values, mass, np.bincount(places, y[rows]) / mass, linear), places

    for own in (owners == subject for subject in np.unique(owners)):
        targets, places = np.unique(x[own], return_inverse=True)
        errors += [*(y[own] - smoother(~own)[0].predict(targets, h)[places])]
    score = LeaveSubjectOut(*smoother(slice(None)), y, owners).score("LS", h)
    assert score == pytest.approx(np.log(np.square(errors).sum()), abs=1e-6)
