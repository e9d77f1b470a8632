"""Predictions of the SD and of a new value, against textbook limits and statsmodels."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import homvar

from ...common import mc_tolerance, normal, notes, real, report
from ..means.test_anova import made

QUICK = {"calibrate": "asymptotic"}
FIGURES = "sd", "sd_low", "sd_high", "mean", "low", "high"


def figures(predicted):
    return np.column_stack([getattr(predicted, name) for name in FIGURES])


def rows(seed=0, n=140):
    frame = made(seed, n=n)
    frame["day"] = pd.date_range("2021-03-01", periods=n)[np.arange(n) * 37 % n]
    frame["w"] = 2 + np.sin(frame.index**2)
    frame.loc[3, "x"] = np.nan
    return frame


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ a * b + x", {}),
        ("y ~ 0 + C(a) + scale(x) + log(w)", {}),
        ("y ~ b * bs(w, df=4) + x", {}),
        ("y ~ ns(x, 3) + poly(w, 2)", {"variance": "~ ns(x, 3)"}),
        ("y ~ day + cut(w, 3) + I(x - mean(x))", {}),
        ("I(y + 9 * w^3) ~ a + w + x", {}),
        ("I(y + 9 * w^3) ~ a + w", {"variance": "~ a"}),
        ("I(y + 9 * log(w)^2) ~ b + log(w)", {}),
        ("y ~ b + x + (1 | unit)", {}),
        ("y ~ b + x", {"serial": "day"}),
    ],
)
def test_predictions_for_the_fits_own_rows_are_its_fitted_sds(formula, options):
    frame = rows()
    model = homvar.variance_model(formula, frame, **options, **QUICK)
    own = figures(model.predict())
    assert_allclose(own[:, 0], model.fitted_sd)
    assert np.isfinite(np.delete(own, 3, axis=0)).all()
    assert_allclose(figures(model.predict(frame)), own, rtol=1e-6)
    for row in 0, 77, 139:
        assert_allclose(figures(model.predict(frame.iloc[[row]]))[0], own[row], rtol=1e-6)
    assert not model.predict(frame).is_outside.any()


@pytest.mark.parametrize("seed", range(3))
def test_no_prediction_depends_on_the_coding_or_the_units(seed):
    frame, rng = rows(seed), np.random.default_rng(seed)
    expected = figures(
        homvar.variance_model("y ~ a + x + I(x^2)", frame, **QUICK).predict(frame)
    )
    unit, order = 10.0 ** rng.integers(-100, 100), rng.permutation(140)
    other = frame.assign(y=unit * frame.y, x=50 + 1e3 * frame.x).replace({"p": "z"})
    fit = smf.ols("y ~ C(a, Helmert) + x + I(x**2)", other.iloc[order])
    for given in (fit,), ("y ~ poly(x, 2) + factor(a)", other.iloc[order]):
        model = homvar.variance_model(*given, **QUICK)
        assert_allclose(figures(model.predict(other)) / unit, expected, rtol=1e-4)


def test_any_container_gives_the_same():
    frame = rows().dropna()
    model = homvar.variance_model("y ~ a + x + day", frame, **QUICK)
    new = frame[["a", "x", "day"]].iloc[:3]
    expected = figures(model.predict(new))
    typed = {
        "a": [f" {a}" for a in new.a],
        "x": list(new.x),
        "day": list(map(str, new.day)),
    }
    for given in pl.from_pandas(new), pa.table(new), new.to_dict("records"), typed:
        assert_allclose(figures(model.predict(given)), expected)
    for given in new.iloc[0], new.iloc[0].to_dict(), {**new.iloc[0], "x": new.x.iloc[:1]}:
        assert_allclose(figures(model.predict(given)), expected[:1])


def test_keywords_and_arrays_predict_too():
    cars = real("datasets::cars")
    expected = homvar.variance_model("dist ~ speed", cars, **QUICK).predict(
        {"speed": [10, 20]}
    )
    by_keywords = homvar.variance_model(cars, values="dist", covariates="speed", **QUICK)
    assert_allclose(figures(by_keywords.predict({"speed": [10, 20]})), figures(expected))
    fit = sm.OLS(cars.dist.to_numpy(), sm.add_constant(cars.speed.to_numpy()))
    of_arrays = homvar.variance_model(fit, **QUICK)
    assert_allclose(
        figures(of_arrays.predict(np.array([[1, 10], [1, 20]]))), figures(expected)
    )
    with pytest.raises(TypeError, match="or an array of 2 columns"):
        of_arrays.predict([10, 20])


def test_a_group_with_light_tails_gets_the_textbook_limits():
    groups = {"a": np.linspace(0, 1, 8), "b": np.linspace(0, 9, 12)}
    predicted = homvar.variance_model(groups, **QUICK).predict({"group": ["a", "b"]})
    n, sd = np.array([8, 12]), np.array([x.std(ddof=1) for x in groups.values()])
    assert_allclose([predicted.sd, predicted.mean], [sd, [0.5, 4.5]])
    assert_allclose(
        predicted.sd_low, sd * np.sqrt((n - 1) / stats.chi2.isf(0.025, n - 1)), 1e-4
    )
    assert (predicted.sd_high > sd * np.sqrt((n - 1) / stats.chi2.ppf(0.025, n - 1))).all()
    margins = stats.t.isf(0.025, n - 1) * sd * np.sqrt(1 + 1 / n)
    assert_allclose(predicted.low, predicted.mean - margins, rtol=1e-4)
    assert_allclose(predicted.high, predicted.mean + margins, rtol=1e-4)


def test_the_mean_is_that_of_weighted_least_squares():
    cats = real("MASS::cats")
    model = homvar.variance_model("Hwt ~ Sex + Bwt", cats, **QUICK)
    fit = smf.wls(model.mean_formula, cats, weights=model.fitted_sd**-2).fit()
    assert_allclose(model.predict().mean, fit.fittedvalues, rtol=1e-5)


@pytest.mark.parametrize(("n", "is_skewed"), [(78, False), (79, True)])
def test_with_enough_rows_the_limits_for_a_new_value_follow_the_residuals(n, is_skewed):
    rng = np.random.default_rng(0)
    frame = {"x": rng.random(n), "y": rng.exponential(size=n)}
    predicted = homvar.variance_model("y ~ x", frame, **QUICK).predict({"x": 0.5})
    below, above = predicted.mean - predicted.low, predicted.high - predicted.mean
    assert (above > 2 * below) == is_skewed
    assert ("the quantiles of the residuals" in report(predicted)) == is_skewed


@pytest.mark.parametrize("errors", ["standard_normal", "standard_exponential"])
def test_coverage(errors):
    rng, runs, x = np.random.default_rng(0), 60, np.linspace(0, 2, 150)
    draw, new, covered = getattr(rng, errors), np.array([0.2, 1, 1.8]), []
    for _ in range(runs):
        frame = {"x": x, "y": np.exp(x / 2) * (draw(150) - (errors != "standard_normal"))}
        found = homvar.variance_model("y ~ x", frame).predict({"x": new})
        values = np.exp(new / 2) * (draw((200, 3)) - (errors != "standard_normal"))
        holds_sd = (found.sd_low < np.exp(new / 2)) & (np.exp(new / 2) < found.sd_high)
        covered.append(
            [holds_sd.mean(), np.mean(values < found.low), np.mean(values > found.high)]
        )
    of_sd, *tails = np.mean(covered, axis=0)
    assert of_sd > 0.92 - mc_tolerance(0.92, runs)
    assert_allclose(tails, 0.025, atol=0.02)


def test_with_clusters_the_prediction_is_for_a_new_cluster():
    rng, unit = np.random.default_rng(0), np.arange(400) // 20
    frame = {"unit": unit, "x": rng.random(400), "b": unit % 2 == 0}
    frame["y"] = 3 * rng.standard_normal(20)[unit] + rng.standard_normal(400)
    new = {"x": 0.5, "b": True}
    clustered, plain, within = (
        homvar.variance_model(formula, frame, within=x, **QUICK).predict(new)
        for formula, x in [
            ("y ~ b + x + (1 | unit)", False),
            ("y ~ b + x", False),
            ("y ~ b + x + (1 | unit)", True),
        ]
    )
    assert clustered.sd_low < 10**0.5 < clustered.sd_high
    assert clustered.sd_high / clustered.sd_low > 1.5 * plain.sd_high / plain.sd_low
    assert "of a new cluster" in report(clustered)
    assert within.sd_low < 1 < within.sd_high < 1.3
    assert np.isnan([within.mean, within.low, within.high]).all()
    assert "mean" not in report(within)


def test_a_row_far_outside_the_data_is_marked():
    x, z = normal((200, 200))
    frame = {"x": x, "z": x + z / 10, "y": normal((200,), seed=1)[0] * np.exp(x / 2)}
    model = homvar.variance_model("y ~ x + z", frame)
    predicted = model.predict({"x": [0, 1, 5, 40, np.nan], "z": [0, -1, 5, 40, 0]})
    assert predicted.is_outside.tolist() == [False, True, True, True, False]
    assert np.isnan(predicted.sd).tolist() == [False, False, False, True, True]
    assert "3 rows far from the data" in report(predicted)
    assert "no SD for 1 row" in notes(predicted)
    assert "no prediction for 1 row with a missing value" in notes(predicted)
    skewed = homvar.variance_model("y ~ x", frame | {"x": np.exp(x)}, transform="abs")
    assert skewed.predict({"x": [0, -4]}).is_outside.tolist() == [False, True]


def test_rows_with_only_the_terms_of_the_variance_get_only_the_sd():
    model = homvar.variance_model("y ~ a + x", made(), variance="~ x", **QUICK)
    predicted = model.predict({"x": [0.1]})
    assert_allclose(predicted.sd, model.predict({"x": 0.1, "a": "p"}).sd)
    assert np.isnan(predicted.mean[0])
    assert "There is no mean" in notes(predicted)
    assert "needs 'a'" in notes(predicted)
    for given, words in [
        ({"a": "p"}, "needs 'x'"),
        ({"x": 1, "a": "pp"}, "no level 'pp' of a"),
        ({"x": []}, "no new rows"),
    ]:
        with pytest.raises(ValueError, match=words):
            model.predict(given)


def test_a_cell_that_was_not_run_gets_the_mean_of_the_model_as_given():
    frame = made(n=140).query("not (a == 'r' and b == 'v')")
    model = homvar.variance_model("y ~ a + b", frame, **QUICK)
    new = pd.DataFrame({"a": ["r"], "b": ["v"]})
    fit = smf.wls("y ~ a + b", frame, weights=model.fitted_sd**-2).fit()
    assert_allclose(model.predict(new).mean, fit.predict(new), atol=1e-3)
    assert "The data lack the cell of 1 row" in notes(model.predict(new))
    crossed = homvar.variance_model("y ~ a * b", frame, **QUICK)
    assert np.isnan(figures(crossed.predict(new))).all()


def test_a_drifting_mean_is_not_predicted():
    y = np.linspace(0, 30, 200) + normal((200,))[0]
    model = homvar.variance_model(
        "y ~ x", {"x": np.sin(np.arange(200)), "y": y}, serial=True
    )
    assert_allclose(model.predict().mean, np.linspace(0, 30, 200), atol=1.5)
    predicted = model.predict({"x": 0})
    assert predicted.sd_low < 1 < predicted.sd_high
    assert "The mean drifts" in notes(predicted)


def test_a_prediction_prints_and_is_stored():
    model = homvar.variance_model("dist ~ speed", real("datasets::cars"), **QUICK)
    predicted = model.predict({"speed": [10, 20]}, confidence_level=0.8)
    assert "speed SD SD low SD high mean low high 10 10.45" in report(predicted)
    assert (predicted.sd_high < model.predict({"speed": [10, 20]}).sd_high).all()
    assert list(pd.DataFrame(predicted.table())) == [*FIGURES, "is_outside"]
    assert json.loads(json.dumps(predicted.to_dict()))["sd"] == predicted.sd.tolist()
    assert "(10 more)" in report(model.predict())


def test_the_limits_for_clusters_against_their_formula():
    """Each of two groups has six clusters, whose means make up most of its variance."""
    rng, unit = np.random.default_rng(0), np.arange(120) // 10
    y = 3 * rng.standard_normal(12)[unit] + rng.standard_normal(120)
    model = homvar.variance_model(y, by=unit // 6, cluster=unit, transform="abs")
    found, own = model.predict(), y[:60].reshape(6, 10)
    e = own - own.mean()
    sums = np.sum(e**2 / np.mean(e**2) - 1, axis=1) / 60
    variance = sums @ sums / (1 - 1 / 6) * (stats.t.isf(0.025, 5) / 1.959964) ** 2
    w = 2 / variance
    assert w > 2
    assert_allclose(
        found.sd_low[0] / found.sd[0], np.sqrt(w / stats.chi2.isf(0.025, w)), 1e-3
    )
    # A new value's limits hold the error of the mean of six clusters.
    u = (y - found.mean) / found.sd
    u = np.quantile(u / u.std(), 0.975, method="weibull")
    added = ((found.high[0] - found.mean[0]) / u / found.sd[0]) ** 2 - 1
    assert 0.12 < added < 0.25


def test_limits_go_on_widening_beyond_the_data():
    frame = {"x": np.linspace(0, 1, 40), "y": np.resize([1, -1, 0.5, -0.5], 40)}
    found = homvar.variance_model("y ~ x", frame, **QUICK).predict({"x": [4.5, 8.5]})
    widths = np.log(found.sd_high / found.sd_low)
    assert_allclose(widths[1] / widths[0], 2, rtol=0.01)


def test_huge_integers_keep_their_mean():
    frame = {"x": np.arange(40.0), "y": 2**60 + np.resize([1, 100_001, 200_001], 40)}
    mean = homvar.variance_model("y ~ x", frame, **QUICK).predict({"x": 20}).mean
    assert_allclose(mean, 2**60 + 100_000, rtol=0, atol=10_000)


@pytest.mark.parametrize("factor", ["a", "C(a)"])
def test_a_level_whose_rows_were_all_dropped_has_no_prediction(factor):
    frame = made().assign(y=lambda d: d.y.where(d.a != "r"))
    model = homvar.variance_model(f"y ~ {factor} + x", frame, **QUICK)
    assert_allclose(model.predict(frame).sd, model.fitted_sd)
    assert np.isnan(model.fitted_sd).tolist() == (frame.a == "r").tolist()


def test_no_cure_costs_a_level_its_residuals():
    model = homvar.variance_model(
        "RI ~ Na + Mg + Al + type", real("MASS::fgl"), n_resamples=99, rng=1
    )
    assert np.isfinite(model.fitted_sd).mean() > 0.98
    assert "each level of type was given its own slopes" in report(model)
    assert len(model.pairs("type", control="WinF").first) == 5
