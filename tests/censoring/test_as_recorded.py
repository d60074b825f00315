"""What riskRegression, timeROC, scikit-survival and survival gave on the simulated cohort."""

import re

import numpy as np
import pytest
from followed import along, assert_recorded, at_cutoff

import rocnreg

DATA = rocnreg.datasets.load_followup()
ANY, FREE = {"cause": [1, 2]}, {"controls": "event-free"}
BY_AGE = {"censoring": "~ age"}


def fitted(marker="m1", horizon=5, data=DATA, call=None, **options):
    outcome = rocnreg.Surv("time", "event", horizon, **{"cause": 1} | options)
    return rocnreg.pooledROC_emp(marker, outcome, 0, data, **call or {"B": 0})


def coefficients(fit):
    text = str(fit.summary()).partition("log hazard ratios: ")[2].partition("\n")[0]
    return [float(number) for number in re.findall(r" (-?[\d.]+)", text)]


AREAS = [
    ("F.any.m1", "m1", ANY),
    ("F.any.m2", "m2", ANY),
    ("F.noncases.m1", "m1", {}),
    ("F.noncases.m2", "m2", {}),
    ("F.eventfree.m1", "m1", FREE),
    ("F.cox.age", "m1", BY_AGE),
]


@pytest.mark.parametrize(("case", "marker", "options"), AREAS)
def test_areas_along_time(case, marker, options):
    fit = fitted(marker, **options)
    assert_recorded(case, lambda times: along(fit, times) | {"coef": [*coefficients(fit), 0][0]})


@pytest.mark.parametrize("call", [{"B": 2}, {"ci_method": "delong"}, {"ci_method": "logit"}])
@pytest.mark.parametrize(("case", "marker", "options"), AREAS[:-1])
def test_a_fit_at_each_horizon(case, marker, options, call):
    def found(times):
        areas = [fitted(marker, time, call=call, **options).AUC for time in times]
        return {"auc": [a["est"] for a in areas], "auc_se": [a.attrs["se"] for a in areas]}

    assert_recorded(case, found)


@pytest.mark.parametrize(
    ("case", "options"),
    [("F.diff.noncases", {}), ("F.diff.eventfree", FREE), ("F.cox.age.diff", BY_AGE)],
)
def test_differences_of_markers(case, options):
    def compared(times):
        pairs = ([fitted(marker, time, **options) for marker in ("m1", "m2")] for time in times)
        lines = [rocnreg.compare(*pair, method="delong").to_frame().iloc[0] for pair in pairs]
        names = {"diff": "est", "diff_se": "se", "p": "p_value"}
        return {name: [line[column] for line in lines] for name, column in names.items()}

    assert_recorded(case, compared)
    first, second = (fitted(marker, **options) for marker in ("m1", "m2"))
    assert_recorded(case, lambda times: along(first, times, versus=second))


def test_a_difference_of_horizons():
    found = rocnreg.compare(fitted(horizon=8, **ANY), fitted(horizon=2, **ANY), method="delong")
    line = found.to_frame().iloc[0]
    assert_recorded("F.diff.horizons", lambda _: {"diff": line.est, "diff_se": line.se})
    assert (line["first"], line["second"]) == ("m1 (horizon 8)", "m1 (horizon 2)")


def test_counts():
    def found(times):
        table = (
            fitted(**FREE).over_time(times).to_frame().rename(columns={"controls": "event_free"})
        )
        return dict(table) | at_cutoff([fitted(horizon=time) for time in times], 5.5)

    assert_recorded("F.counts", found)


def test_a_cox_model_that_has_the_marker():
    def found(times):
        fits = (fitted(censoring="~ age + m1", **options) for options in ({}, FREE))
        areas = (along(fit, times)["auc"] for fit in fits)
        return dict(zip(["auc_noncases", "auc_eventfree"], areas, strict=True))

    assert_recorded("F.cox.age+m1", found)


@pytest.mark.filterwarnings("ignore::rocnreg.ModelWarning")
def test_score_tests():
    checks = {
        name: fitted(name, censoring="~ 1").check().to_frame().set_index("check")
        for name in ("age", "m1")
    }
    assert_recorded(
        "F.censoring.score",
        lambda _: {name: one.value["censoring"] for name, one in checks.items()},
    )


@pytest.mark.parametrize(
    ("case", "options"), [("F.cut.noncases", {}), ("F.cut.eventfree", FREE), ("F.cut.any", ANY)]
)
def test_rates_at_a_cutoff(case, options):
    assert_recorded(
        case, lambda times: at_cutoff([fitted(horizon=t, **options) for t in times], 5.5)
    )


@pytest.mark.parametrize(
    ("weights", "expected", "area"),
    [
        (None, [0.058609186, -0.010794497], 0.7597794299),
        ("w", [0.053799889, -0.0095741736], 0.7467027091),
    ],
)
def test_efrons_rule_at_yearly_visits(weights, expected, area):
    """By survival 3.5-3, with the events moved to just before the censorings of their year."""
    data = DATA.assign(time=np.ceil(DATA.time), w=1 + DATA.index % 3)
    fit = fitted(data=data, censoring="~ age + sex", call={"B": 0, "weights": weights})
    assert coefficients(fit) == pytest.approx(expected, rel=1e-5)
    assert fit.AUC["est"] == pytest.approx(area, abs=1e-8)
