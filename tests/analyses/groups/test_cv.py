"""`homvar.test_cv`, against check values, SciPy's bootstrap and simulation."""

import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import homvar
from homvar._analyses.groups.cv import RelativeQuasi

from ...common import A, B, C, mc_tolerance, notes, real, report

CATS = {"values": "Hwt", "by": "Sex"}


def obvious(*groups, axis=-1):
    n, found = np.array([x.shape[-1] for x in groups]), []
    for x in groups:
        u = x / x.mean(axis=-1, keepdims=True) - 1
        found.append([np.mean(u**power, axis=-1) for power in (2, 3, 4)])
    own = np.stack(found, axis=-1)
    pooled = np.average(own, axis=-1, weights=n)[..., None]
    r = [m4 / m2**2 - 1 - 4 * m3 / m2 + 4 * m2 for m2, m3, m4 in (own, pooled)]
    w, c2 = 2 * (n - 1) / (np.maximum(*r) + 3 / n), own[0] * n / (n - 1)
    common = np.average(c2, axis=-1, weights=w)[..., None]
    return np.sum(w * np.log(common / c2), axis=-1) / (len(groups) - 1)


def test_the_check_values():
    result = homvar.test_cv(real("MASS::cats"), **CATS, rng=1)
    assert result.cv == pytest.approx([0.147538, 0.224531], abs=1e-6)
    assert result.statistic == pytest.approx(6.984945, abs=1e-6)
    assert result.pvalue == pytest.approx(0.005, abs=mc_tolerance(0.005, 9_999))
    assert result.confidence_interval() == pytest.approx((0.488790, 0.883356), abs=1e-6)
    assert result.cv_ratio == pytest.approx(0.147538 / 0.224531, rel=1e-5)
    reach = stats.t.isf(0.025, 142) * result.log_cv_ratio_se
    assert np.exp(result.log_cv_ratio + reach) == pytest.approx(0.883356, abs=1e-6)
    normal = homvar.test_cv("Hwt ~ Sex", real("MASS::cats"), method="feltz_miller")
    assert tuple(normal) == pytest.approx((8.572338, 0.00341309), rel=2e-6)
    assert (normal.df, normal.seed, normal.n_resamples) == ((1,), None, 0)
    iris = real("datasets::iris").groupby("Species")["Sepal.Length"]
    assert homvar.test_cv(iris).statistic == pytest.approx(2.510830, abs=1e-6)
    three = homvar.test_cv(iris, method="feltz_miller")
    assert tuple(three) == pytest.approx((4.706714, 0.0950495), rel=1e-6)
    assert np.isnan([three.cv_ratio, three.log_cv_ratio, three.log_cv_ratio_se]).all()
    with pytest.raises(ValueError, match="needs two groups; got 3"):
        three.confidence_interval()


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_the_bootstrap_is_scipys(alternative):
    rng = np.random.default_rng(5)
    groups = [rng.exponential(1, 12), 10 * rng.gamma(2, size=30)]
    pool = np.concatenate([x / x.mean() for x in groups])

    def statistic(a, b, axis):
        sign = np.sign(stats.variation(a, -1, ddof=1) - stats.variation(b, -1, ddof=1))
        return obvious(a, b) if alternative == "two-sided" else sign * obvious(a, b) ** 0.5

    side = "less" if alternative == "less" else "greater"
    draws = [lambda size: rng.choice(pool, size)] * 2
    peer = stats.monte_carlo_test(groups, draws, statistic, alternative=side)
    result = homvar.test_cv(groups, alternative=alternative, rng=1)
    assert result.statistic == pytest.approx(peer.statistic)
    tolerance = mc_tolerance(peer.pvalue, 9_999, 9_999)
    assert result.pvalue == pytest.approx(peer.pvalue, abs=tolerance)
    low, high = result.confidence_interval()
    assert (low == 0, high == np.inf) == (alternative == "less", alternative == "greater")


def test_units_seeds_and_workers_change_nothing():
    first = homvar.test_cv([A, B, C], rng=None)
    scaled = [
        np.multiply(x, unit) for x, unit in zip([A, B, C], [1e-200, 3, 1e306], strict=True)
    ]
    again = homvar.test_cv(scaled, rng=first.seed, workers=map)
    assert tuple(again) == pytest.approx(tuple(first))
    assert again.means == pytest.approx(
        [1e-200 * np.mean(A), 3 * np.mean(B), 1e306 * np.mean(C)]
    )


@pytest.mark.parametrize(("n", "resamples"), [(10_000, 9_999), (10_001, 0)])
def test_large_groups_get_the_f_reference(n, resamples):
    groups = [
        x[:size]
        for x, size in zip(
            np.random.default_rng(0).gamma(3, size=(2, n)), (n, 10_000), strict=True
        )
    ]
    result = homvar.test_cv(groups, rng=1)
    assert result.n_resamples == resamples
    tolerance = mc_tolerance(0.5, resamples) if resamples else 1e-9
    expected = stats.f.sf(obvious(*groups), 1, n + 9_998)
    assert result.pvalue == pytest.approx(expected, abs=tolerance)
    assert homvar.test_cv(groups, n_resamples=19).n_resamples == 19


def test_the_level_on_skewed_data_with_unlike_means():
    rng, runs = np.random.default_rng(1), 600
    sets = ([rng.exponential(1, 8), rng.exponential(10, 25)] for _ in range(runs))
    results = [homvar.test_cv(groups, n_resamples=99, rng=rng) for groups in sets]
    assert np.mean([x.pvalue <= 0.05 for x in results]) < 0.05 + mc_tolerance(0.05, runs)
    low, high = np.transpose([x.confidence_interval() for x in results])
    assert np.mean((low < 1) & (high > 1)) > 0.95 - mc_tolerance(0.05, runs)


def test_diamond_prices_point_the_way_of_their_cvs():
    prices = real("ggplot2::diamonds").groupby("cut")["price"]
    groups = {cut: prices.get_group(cut) for cut in ("Ideal", "Premium")}
    result = homvar.test_cv(groups, alternative="greater")
    assert result.cv == pytest.approx([stats.variation(x, ddof=1) for x in groups.values()])
    assert (result.cv_ratio > 1, result.pvalue < 1e-6) == (True, True)


@pytest.mark.parametrize(
    ("groups", "options", "message"),
    [
        ({"a": A, "b": [1, -1, 3]}, {}, "below zero in group 'b'.*true zero"),
        ({"a": [0, 0, 0], "b": B}, {}, "mean of zero in group 'a'"),
        ({"a": A, "b": [0.3, 0.1 + 0.2]}, {}, "group 'b' are constant"),
        ([A, B, C], {"alternative": "less"}, "needs two groups"),
        ([A, B], {"method": "miller"}, "Did you mean 'feltz_miller'"),
        ([A, B], {"n_resamples": "auto"}, "only for the call homvar.test"),
        ([A, B], {"cluster": "day"}, "takes no cluster="),
        ([np.ones((5, 2))] * 2, {}, "one feature at a time"),
        ("Hwt ~ Sex + Bwt", {"data": "cats"}, "no covariates.*covariates Bwt"),
    ],
)
def test_refusals(groups, options, message):
    options = {"data": real("MASS::cats")} if "data" in options else options
    with pytest.raises((ValueError, TypeError), match=message):
        homvar.test_cv(groups, **options)


def test_what_the_user_is_told_when_an_assumption_fails():
    rng = np.random.default_rng(0)
    shuffled = real("MASS::cats").sample(frac=1, random_state=0)
    assert "merely sorted" in notes(homvar.test_cv(real("MASS::cats"), **CATS, rng=1))
    assert not homvar.test_cv(shuffled, **CATS, rng=1).notes
    skewed = homvar.test_cv(shuffled, **CATS, method="feltz_miller")
    assert ("Checks: the values look skewed" in report(skewed), skewed.notes) == (True, ())
    even, spiked = rng.uniform(9, 11, 15), np.append(rng.uniform(9, 11, 14), 16)
    assert "no rejection" in notes(homvar.test_cv([even, spiked], method="feltz_miller"))
    assert homvar.test_cv([even, spiked], rng=1).pvalue > 0.05
    shapes = [
        rng.permutation(np.linspace(0, 2, 200)),
        0.25 + 0.75 * rng.exponential(size=200),
    ]
    unlike = homvar.test_cv(shapes, rng=1)
    assert ("differ in shape" in notes(unlike)) == (0.001 <= unlike.pvalue <= 0.05)
    assert "differ in shape" in report(unlike)
    tied = homvar.test_cv([[10, 10, 10, 10.001], [10, 10, 10, 10, 10, 10, 10, 30]], rng=1)
    assert "constant group" in notes(tied)


def test_the_result():
    result = homvar.test_cv({"a": A, "b": [*B, None]}, method="feltz_miller")
    table = pd.DataFrame(result.table())
    assert list(table.sd) == pytest.approx([np.std(x, ddof=1) for x in (A, B)])
    assert (list(table.n), list(table.pvalue)) == ([6, 7], [result.pvalue] * 2)
    assert json.loads(json.dumps(result.to_dict()))["n_missing"] == 1
    assert pickle.loads(pickle.dumps(result)) == result
    assert f"χ²(1) = {result.statistic:.3g}, p = {result.pvalue:.2g}." in result.sentence()
    assert "The CVs were 0.19 in a and 0.667 in b, a ratio of 0.285" in result.sentence()
    assert "Dropped: 1 missing" in report(result)


def test_pytest_collects_no_imported_function(tmp_path):
    (tmp_path / "test_user.py").write_text("from homvar import *\ndef test_own(): pass\n")
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-Werror",
        "--noconftest",
        "test_user.py",
    ]
    env = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    env["PYTHONPATH"] = str(Path(homvar.__file__).parents[1])
    run = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert (run.returncode, "1 passed" in run.stdout) == (0, True), run.stdout


def test_the_shape_note_is_for_a_rejection_that_is_not_overwhelming():
    rng, seen = np.random.default_rng(0), set()
    even, skewed = rng.uniform(0, 2, 150), rng.exponential(size=150)
    for shift in np.linspace(0, 0.9, 12):
        result = homvar.test_cv([even, skewed + shift], n_resamples=1_999, rng=1)
        is_narrow = 0.001 <= result.pvalue <= 0.05
        assert "differ in shape (shape check" in report(result)
        assert ("under 0.001" in notes(result)) == is_narrow
        seen.add(np.searchsorted([0.001, 0.05], result.pvalue))
    assert len(seen) == 3
    on_the_edge = homvar.test_cv([even, skewed], n_resamples=19, rng=1)
    assert (on_the_edge.pvalue, "under 0.001" in notes(on_the_edge)) == (0.05, True)
    assert "shape" not in report(homvar.test_cv([even[:19], skewed], n_resamples=9))


def test_order_is_checked_from_twenty_values_and_noted_beside_a_rejection():
    wave = 10 + np.sin(np.arange(20) / 2)
    assert "Neighbouring values" in notes(homvar.test_cv([wave, wave + 90], rng=1))
    alike = homvar.test_cv([wave, 2 * wave], n_resamples=9)
    assert ("order check" in report(alike), alike.notes) == (True, ())
    assert "order" not in report(homvar.test_cv([wave[1:], wave + 90], n_resamples=9))


def test_zeros_are_amounts_and_more_groups_have_no_ratio():
    result = homvar.test_cv([[0, 1, 5], A, B], method="feltz_miller")
    assert result.cv[0] == pytest.approx(7**0.5 / 2)
    assert np.isnan([result.cv_ratio, result.log_cv_ratio, result.log_cv_ratio_se]).all()
    assert (result.seed, result.df, result.n_resamples) == (None, (2,), 0)
    assert result.method == "Feltz and Miller's test, chi-squared reference"
    assert homvar.test_cv([A, B], n_resamples=9, rng=5).seed == 5


def test_a_resample_is_taken_relative_to_its_own_mean():
    rng = np.random.default_rng(0)
    groups = [rng.exponential(mean, (50, n)) for mean, n in [(0.5, 6), (1.7, 9), (1, 20)]]
    found = RelativeQuasi().compute(homvar.Samples([x - 1 for x in groups]))
    assert found == pytest.approx(obvious(*groups))


def test_shapes_are_compared_from_twenty_values():
    halves, spike = np.tile([1.0, 3], 10), np.append(np.linspace(2, 2.1, 199), 9)
    told = [report(homvar.test_cv([halves[:n], spike], n_resamples=9)) for n in (19, 20)]
    assert ["shape check" in x for x in told] == [False, True]


def test_the_second_look_at_skewed_data_keeps_the_alternative():
    """The robust test rejects here on one side, and would not on two."""
    x = stats.lognorm(0.6).ppf((np.random.default_rng(0).permutation(60) + 0.5) / 60)
    for shift in np.arange(0.3, 2, 0.05):
        groups = [x, x[::-1] + shift]
        if (pvalue := homvar.test_cv(groups, alternative="greater", rng=0).pvalue) <= 0.05:
            break
    assert pvalue <= 0.05 < homvar.test_cv(groups, rng=0).pvalue
    one_sided = homvar.test_cv(groups, method="feltz_miller", alternative="greater")
    assert ("skewed" in report(one_sided), one_sided.notes) == (True, ())
