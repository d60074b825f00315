"""The regression behind an sp fit, against the textbook's formulas."""

from textwrap import indent

import numpy as np
import pytest
from awkward import said
from fits import quick_fit
from numpy.testing import assert_allclose
from scipy import stats


@pytest.mark.parametrize("direction", ["higher", "lower"])
def test_a_line_is_scipys(sim, direction):
    fit = said(quick_fit, "cROC_sp", sim, "y_gaps", direction=direction)[0].fit.d
    rows = sim[sim.status == 1].dropna(subset="y_gaps")
    line = stats.linregress(rows.age, rows.y_gaps)
    assert_allclose(fit.std_errors, [line.intercept_stderr, line.stderr])
    assert_allclose(
        [fit.t_values["age"], fit.p_values["age"]], [line.slope / line.stderr, line.pvalue]
    )
    assert fit.r_squared == pytest.approx(line.rvalue**2)
    assert fit.adj_r_squared == pytest.approx(1 - fit.sigma**2 / rows.y_gaps.var())
    assert fit.index.equals(rows.index)
    assert_allclose(fit.predict() + fit.residuals, rows.y_gaps)
    assert_allclose(fit.predict({"age": [0, 1]}), line.intercept + line.slope * np.arange(2))
    margin = stats.t.ppf(0.975, len(rows) - 2) * line.stderr
    assert_allclose(
        fit.to_frame().loc["age", ["ql", "qh"]], line.slope + margin * np.array([-1, 1])
    )
    assert f"on {len(rows) - 2} degrees of freedom" in repr(fit)


def test_clustered_errors_are_the_sandwich(sim):
    data = sim.assign(id=sim.index // 5)
    fit = quick_fit("AROC_sp", data, formula_h="y ~ age + dose.mg", cluster="id").fit
    rows = data[data.status == 0]
    x = np.c_[np.ones(len(rows)), rows.age, rows["dose.mg"]]
    sums = np.array([(x * fit.residuals[:, None])[rows.id == one].sum(0) for one in set(rows.id)])
    bread, n, count = np.linalg.inv(x.T @ x), len(rows), len(sums)
    expected = count / (count - 1) * (n - 1) / (n - 3) * bread @ sums.T @ sums @ bread
    assert_allclose(fit.covariance, expected)
    assert_allclose(fit.p_values, 2 * stats.t.sf(fit.t_values.abs(), count - 1))
    assert f"allow for {count} clusters" in repr(fit)


def test_collinear_columns_and_no_intercept(sim):
    data = sim.assign(twice=2 * sim.age)
    fit = said(quick_fit, "AROC_sp", data, formula_h="y ~ 0 + age + twice", est_cdf="normal")[0].fit
    y = data.y[data.status == 0]
    assert fit.to_frame().isna().all(axis=1).tolist() == [False, True]
    assert fit.r_squared == pytest.approx(1 - (fit.residuals**2).sum() / (y**2).sum())


def test_predict_needs_only_its_own_covariates_and_keeps_labels(sim):
    fit = quick_fit("cROC_sp", sim, formula_d="y ~ sex", newdata=None).fit
    rows = sim[sim.status == 0][::-7]
    assert fit.h.predict(rows[["age"]]).equals(fit.h.predict(rows))
    assert_allclose(fit.h.predict(rows), fit.h.predict()[rows.index])
    assert repr(fit) == f"h:\n{indent(repr(fit.h), '    ')}\nd:\n{indent(repr(fit.d), '    ')}"
    males = sim.y[(sim.status == 1) & (sim.sex == "male")]
    assert fit.d.predict({"sex": "male"}).item() == pytest.approx(males.mean())
