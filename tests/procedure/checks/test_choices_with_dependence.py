"""The default's cures where a fault of the model meets clusters or series."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, signal

import homvar
from homvar._linear.drift_lines import _COEFFICIENTS, _expected

from ...common import mc_tolerance, real, report


def autoregressive(rng, n, r):
    """Its variance is 1."""
    return signal.lfilter([np.sqrt(1 - r * r)], [1, -r], rng.standard_normal(n + 50))[50:]


def noisy_batch(rng, wider=1):
    """Four fifths of the second group are in the batch with three times the SD."""
    unit = np.arange(240) // 8
    is_noisy = np.where(rng.random(240) < 0.8, unit % 2, 1 - unit % 2)
    y = rng.standard_normal(240) + 0.5 * rng.standard_normal(30)[unit]
    y *= np.where(is_noisy, 3, 1) * np.where(unit % 2, wider, 1)
    return {"y": y, "g": unit % 2, "batch": is_noisy.astype(str), "unit": unit}


@pytest.mark.parametrize(
    "design", [{"cluster": "unit"}, {"cluster": "unit", "within": True}, {"serial": True}]
)
def test_a_noisy_batch_is_divided_out(design):
    rng, runs = np.random.default_rng(0), 40
    options = {"values": "y", "by": "g", "covariates": "batch", **design}
    results = [homvar.test(noisy_batch(rng), **options) for _ in range(runs)]
    assert np.mean([x.pvalue <= 0.05 for x in results]) < 0.06 + mc_tolerance(0.06, runs)
    assert abs(np.mean([np.log(x.variance_ratio) for x in results])) < 0.2
    assert "with that divided out too" in report(results[0])
    assert homvar.test(noisy_batch(rng), "levene", **options).pvalue < 0.05
    wider = homvar.test(noisy_batch(rng, 2), **options)
    assert wider.confidence_interval().low < 0.25 < wider.confidence_interval().high < 1


def test_dates_do_not_turn_off_the_cure_for_a_noisy_batch():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(noisy_batch(rng), pd.date_range("2020", periods=240))
    frame["y"] = autoregressive(rng, 240, 0.7) * np.where(frame.batch == "1", 3, 1)
    result = homvar.test(frame, values="y", by="g", covariates="batch")
    assert "taken as time series" in report(result)
    assert result.pvalue > 0.05


@pytest.mark.parametrize("length", [4, 25])
def test_what_lines_leave_of_an_autoregression(length):
    time = np.arange(length)
    m = np.eye(length) - np.vander(time, 2) @ np.linalg.pinv(np.vander(time, 2))
    covariances = [m @ linalg.toeplitz(r**time) @ m for r in _COEFFICIENTS]
    correlations = [np.trace(x, 1) / np.trace(x) for x in covariances]
    shares = [np.trace(x) / (length - 2) for x in covariances]
    assert_allclose(_expected(length), [correlations, shares])
    assert (np.diff(correlations) > 0).all()


@pytest.mark.parametrize("in_a_model", [False, True])
def test_taking_out_a_drift_does_not_make_a_dependent_series_the_narrower(in_a_model):
    rng, runs, n = np.random.default_rng(0), 30, 150
    frame = {"g": np.repeat(list("ppqq"), n), "h": np.repeat(list("uvuv"), n)}
    frame["t"], found = np.tile(np.arange(n), 4), []
    for _ in range(runs):
        y = np.concatenate([autoregressive(rng, n, r) for r in (0.8, 0.8, 0, 0)])
        frame["y"] = y + frame["t"] / 25
        if in_a_model:
            model = homvar.variance_model("y ~ g * h", frame, serial="t")
            found.append([model.pvalue[0], model.fitted_sd[0]])
        else:
            result = homvar.test(list(frame["y"].reshape(4, n)[1:3]), serial=True)
            found.append([result.pvalue, result.variances[0] ** 0.5])
    pvalues, sd = np.transpose(found)
    assert np.mean(pvalues <= 0.05) < 0.06 + mc_tolerance(0.06, runs)
    assert_allclose(sd.mean(), 1, atol=4 * sd.std() / runs**0.5)


def test_a_step_in_a_short_series_is_taken_out():
    first, second = np.random.default_rng(0).standard_normal((2, 20))
    groups = [first + 4 * (np.arange(20) >= 10), second]
    assert homvar.test(groups, "levene", serial=True).pvalue < 0.05
    assert homvar.test(groups, serial=True).pvalue > 0.05


def test_a_widened_error_does_not_hide_a_hundredfold_variance():
    rng = np.random.default_rng(6)
    result = homvar.test([10 * rng.normal(size=60), rng.normal(size=60)], serial=True)
    assert "multiplied by 12" in report(result)
    assert result.pvalue < 0.05
    assert result.confidence_interval().low > 1


def test_curves_that_bend_opposite_ways_are_fitted():
    rng, g = np.random.default_rng(0), np.repeat(["a", "b"], 60)
    frame = {"g": g, "x": rng.uniform(-2, 2, 120), "h": np.resize(["u", "v"], 120)}
    frame["y"] = rng.normal(size=120) + np.where(g == "a", 2, -1) * frame["x"] ** 2
    result = homvar.test("y ~ g + x", frame)
    assert min(result.diagnostics.checks[x] for x in ("curvature", "slopes")) > 0.01
    assert_allclose(result.variances, homvar.test("y ~ g * (x + I(x^2))", frame).variances)
    assert "curve differently in the groups (curves check" in report(result)
    options = {"variance": "~ g + h", "calibrate": "asymptotic"}
    model = homvar.variance_model("y ~ g + h + x", frame, **options)
    assert_allclose(model.fitted_sd, 1, rtol=0.35)
    assert_allclose(model.predict({"g": "a", "h": "u", "x": 2}).mean, 8, atol=1.5)


def test_pairs_that_several_tests_decide_name_the_rule_once():
    pairs = homvar.pairwise(
        real("datasets::morley"), values="Speed", by="Expt", n_resamples=999, rng=1
    )
    assert pairs.sentence().count("default rule") == 1
    assert "whose p-value" not in pairs.sentence()


@pytest.mark.parametrize("design", ["clusters", "series", "drifting series"])
def test_a_screen_takes_these_cures_too(design):
    rng = np.random.default_rng(0)
    frame = noisy_batch(rng)
    y = rng.standard_normal((240, 60)) * np.where(frame["batch"] == "1", 3, 1)[:, None]
    y[frame["g"] == 1, :10] *= 3
    y += np.linspace(0, 40, 240)[:, None] * (design == "drifting series")
    y[:, -1], y[5, -2] = 7, np.nan
    roles = {"cluster": frame["unit"]} if design == "clusters" else {"serial": True}
    with pytest.warns(homvar.HomvarWarning, match="constant"):
        result = homvar.test(y, by=frame["g"], covariates=frame["batch"], **roles)
    assert np.mean(result.pvalue[:10] <= 0.05) > 0.7
    assert np.mean(result.pvalue[10:-1] <= 0.05) < 0.05 + mc_tolerance(0.05, 49)
    assert np.isnan(result.pvalue[-1])
    assert ("a line was fitted" in report(result)) == (design == "drifting series")
