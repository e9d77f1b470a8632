"""Thresholds, fallbacks and lines of the report that ordinary models do not reach."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import homvar
from homvar._analyses.variance import fit, one_factor
from homvar._analyses.variance.analysis import VarianceAnalysis
from homvar._analyses.variance.curves import are_spanned
from homvar._analyses.variance.effects import _says_something
from homvar._analyses.variance.ratios import LogRatio
from homvar.resampling._run import Run

from ...common import A, B, normal, notes, report


def test_one_factor_says_what_is_independent():
    (y,), g = normal([60]), np.arange(60) // 30
    assert "Independent: 60 values" in report(homvar.variance_model(y, by=g, rng=0))
    clustered = report(homvar.variance_model(y, by=g, cluster=np.arange(60) // 5))
    assert "Clusters: 12" in clustered
    assert "Independent:" not in clustered


def test_a_refusal_becomes_a_clause_of_the_note():
    model = homvar.variance_model([A, B], cluster=[[0] * 6, [1, 1, 1, 2, 2, 2, 2]])
    assert "no test of group: there are" in notes(model)
    model = homvar.variance_model([[1, 2], [3, 5], [1, 7]])
    assert "no test of group: 'levene' is undefined" in notes(model)


def test_a_remedy_for_named_scores_keeps_the_slopes_that_were_fitted():
    rng, g, h = np.random.default_rng(0), np.arange(600) // 300, np.arange(600) % 2
    errors = np.r_[rng.uniform(-1, 1, 300), rng.laplace(size=300) ** 3]
    errors /= np.repeat([errors[:300].std(), errors[300:].std()], 300)
    rows, cluster = {"y": errors + 30 * g * h, "g": g, "h": h}, np.arange(600) // 5
    model = homvar.variance_model(
        "y ~ C(g) + C(h)", rows, variance="~ C(g)", transform="abs", cluster=cluster
    )
    assert "homvar.test with by='g', slopes='separate' and" in notes(model)
    typed = homvar.test("y ~ C(g) + C(h)", rows, by="g", slopes="separate", cluster=cluster)
    assert f"gives p = {typed.pvalue:.4f}" in notes(model)


def test_a_value_that_rules_only_the_squares_is_checked_where_those_are_tested():
    (y,), g, h = normal([400]), np.arange(400) // 200, np.arange(400) % 2
    y[0] = 9
    model = homvar.variance_model("y ~ C(g) + C(h)", {"y": y, "g": g, "h": h})
    assert model.transform == "square"
    assert "(wild check" in report(model)


def test_the_tests_share_the_progress_bar(monkeypatch):
    model = homvar.variance_model(
        "y ~ a + b", dict(zip("yab", normal([40] * 3), strict=True))
    )
    shares = []
    monkeypatch.setattr(VarianceAnalysis, "test_together", lambda *_: None)
    model._analysis.test_terms(SimpleNamespace(part=shares.append))
    assert_allclose(shares, [1 / 3, 1 / 3])


def test_a_fit_that_is_slow_to_settle_takes_half_steps():
    tried, found = (list(np.arange(200.0)[:, None] * x) for x in (1, 3))
    assert fit._next_state(tried, found, None) == (199 + 597) / 2


def test_an_sd_counts_as_zero_within_a_hundred_times_the_rounding_error():
    model = homvar.variance_model([A, B], calibrate="asymptotic")
    noise, is_zero = model._analysis.design.scale.noise, model._analysis.fit.is_zero
    assert is_zero(noise * np.array([99.5, 100.5])).tolist() == [True, False]


@pytest.mark.parametrize(("width", "is_told"), [(999.5, True), (1_000.5, False)])
def test_an_effect_is_not_put_in_words_if_its_limits_are_a_thousandfold_apart(
    width, is_told
):
    assert _says_something((), LogRatio(0, -1, np.log(width) - 1)) == is_told


@pytest.mark.parametrize(("error", "is_spanned"), [(2e-5, True), (2e-4, False)])
def test_a_square_may_have_been_rounded(error, is_spanned):
    x = np.linspace(0, 1, 1_000)
    rounded = x**2 + error * (-1) ** np.arange(1_000)
    assert are_spanned(rounded[None], np.array([x, x**2])).item() == is_spanned


def test_a_ratio_at_which_the_groups_cannot_be_fitted_is_not_rejected(monkeypatch):
    model = homvar.variance_model([A, B], calibrate="asymptotic")
    test = model._analysis.one_factor.test(Run(0)).test
    monkeypatch.setattr(one_factor, "unless_refused", lambda *_: None)
    assert test._samples_at(1.0) is None


def test_the_remedy_for_a_wild_value_names_the_factor_to_compare():
    rng, g, h = np.random.default_rng(0), np.arange(200) // 100, np.arange(200) % 2
    rows = pd.DataFrame({"y": rng.normal(size=200) * (1 + g), "g": g, "h": h})
    rows.loc[0, "y"], formula = 200, "y ~ C(g) + C(h)"
    rows["lot"] = np.arange(200) // 4
    options = {"variance": "~ C(g)", "transform": "abs", "cluster": "lot"}
    model = homvar.variance_model(formula, rows, **options)
    without = homvar.test(formula, data=rows[1:], by="g", stat="levene", cluster="lot")
    assert f"with by='g', without it gives p = {without.pvalue:.1e}" in notes(model)
