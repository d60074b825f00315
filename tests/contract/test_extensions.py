"""The contributing page's new metric and new model work as it says, with no other change."""

import re
from pathlib import Path

import numpy as np
import pytest
from classes import ORDER
from estimator_table import ESTIMATORS, call, is_surface, sample
from numpy.testing import assert_allclose
from scipy import special, stats

import rocnreg
from rocnreg._api.estimate import estimate
from rocnreg._metrics.summaries import METRICS, Metric
from rocnreg._models.distributions import Parametric
from rocnreg._models.linear import ERRORS, LeastSquares
from rocnreg._pipeline.method import Bootstrapped
from rocnreg._pipeline.run import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")
PAGE = Path(__file__).parents[2] / "docs" / "contributing.md"
DATA = sample(6, [90, 45, 45])


@pytest.fixture(scope="module", autouse=True)
def page():
    """Run the page's code, and take its entries out again afterwards."""
    tables = {"METRICS": METRICS, "ERRORS": ERRORS, "METHODS": METHODS}
    used = Metric, Parametric, LeastSquares, Bootstrapped, rocnreg.PooledFit, estimate
    used += special.expit, special.logit, special.log_expit
    names = {one.__name__: one for one in used} | tables | {"np": np, "__name__": __name__}
    before = {name: set(table) for name, table in tables.items()}
    exec("\n".join(re.findall(r"```py\n(.*?)```", PAGE.read_text("utf-8"), re.S)), names)
    yield names
    for name, table in tables.items():
        for key in table.keys() - before[name]:
            del table[key]


def logistic(marker):
    return stats.logistic(marker.mean(), marker.std() * 3**0.5 / np.pi)


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.usefixtures("percentiles")
def test_every_fit_has_the_new_metric(name):
    fit = call(name, DATA, **{"ci_method": "bootstrap"} if name.endswith("_emp") else {})
    expected = (6 * fit.VUS - 1) / 5 if is_surface(name) else 2 * fit.AUC - 1
    assert_allclose(fit.Gini, expected, atol=1e-12)
    assert "Gini" in str(fit)
    assert "Gini" in fit.to_frame()


def test_the_new_metric_is_compared():
    fits = (call("AROC_sp", DATA, marker) for marker in ("y", "other"))
    table = rocnreg.compare(*fits, B=20, rng=1).to_frame().set_index("measure")[["est", "ql", "qh"]]
    assert_allclose(table.loc["Gini"], 2 * table.loc["AUC"], atol=1e-12)


def test_the_new_model_gives_each_kind_of_curve(page):
    healthy, diseased = (logistic(DATA.y[DATA.status == status]) for status in (0, 1))
    given = {"group": "status", "tag_h": 0, "data": DATA, "B": 0}
    pooled = page["pooledROC_logistic"]("y", **given)
    specific = rocnreg.cROC_sp("y ~ 1", "y ~ 1", est_cdf="logistic", **given)
    # Within the error of Simpson's rule on 101 points.
    assert_allclose([pooled.AUC.est, specific.AUC.AUC[0]], diseased.expect(healthy.cdf), atol=1e-3)
    first, middle, last = (logistic(DATA.y[DATA.stage == stage]) for stage in ORDER)
    surface = rocnreg.surface_sp("y ~ 1", "stage", ORDER, DATA, est_cdf="logistic", B=0)
    assert_allclose(surface.VUS.est, middle.expect(lambda y: first.cdf(y) * last.sf(y)), atol=3e-5)
    assert_allclose(surface.pairwise.est.iloc[1], last.expect(first.cdf), atol=3e-5)


@pytest.mark.parametrize("size", [45, 10_000])  # many subjects take another route
def test_the_new_model_places_the_diseased(size):
    data = sample(6, [90, size, size])
    fit = rocnreg.AROC_sp("y ~ 1", "status", 0, data, "logistic", B=0)
    placed = logistic(data.y[data.status == 0]).sf(data.y[data.status == 1])
    assert_allclose(fit.AUC.est, 1 - placed.mean(), atol=1e-12)
