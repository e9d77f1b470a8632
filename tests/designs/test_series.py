"""Series in time, and the check for an order that was not declared."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import fft, stats

import homvar
from benchmarks.studies import dependent

from ..common import P, Q, R, mc_tolerance, normal, notes, report
from .common import RootLevene, z


def series(process="AR 0.8", sizes=(80, 60), runs=1):
    found = dependent.draw_series(np.random.default_rng(1), process, "normal", sizes, runs)
    return [x[:, 0] for x in found] if runs == 1 else found


def lowest(x, count):
    return fft.dct(x, norm="ortho")[1 : count + 1]


A, B = series()
EXPECTED = homvar.test([A, B], serial=True).pvalue
DAYS = pd.date_range("2026-01-01", periods=80, tz="Europe/Oslo")
LONG = pd.DataFrame(
    {"y": [*A, *B], "g": ["a"] * 80 + ["b"] * 60, "t": [*range(80), *range(60)]}
)
SHUFFLED = LONG.sample(frac=1, random_state=0).reset_index(drop=True)
BY = {"values": "y", "by": "g"}


@pytest.mark.parametrize("sizes", [(30, 70), (4_096, 9_001), (8_192, 40, 5)])
@pytest.mark.parametrize(("stat", "power"), [("levene", 1), (RootLevene(), 0.5)])
def test_against_scipys_cosine_transform(sizes, stat, power):
    groups = series(sizes=sizes)
    scores = [np.abs(x - np.median(x)) ** power for x in groups]
    c = np.concatenate([lowest(s, max(2, round(len(s) ** (1 / 3)))) for s in scores])
    grand, n = np.concatenate(scores).mean(), np.array(sizes)
    means = np.array([s.mean() for s in scores])
    result = homvar.test(groups, stat, serial=True)
    assert_allclose(
        result.statistic, n @ (means - grand) ** 2 / (len(n) - 1) / np.mean(c**2)
    )
    assert result.df == (len(n) - 1, len(c))
    levels = np.arange(len(n)) - np.average(np.arange(len(n)), weights=n)
    t = n * levels @ means / np.sqrt(n @ levels**2 * np.mean(c**2))
    rising = homvar.test(groups, stat, serial=True, trend=True, alternative="increasing")
    assert_allclose(rising.pvalue, stats.t.sf(t, len(c)))


def test_paired_series_and_their_interval():
    a, b = series(sizes=(64, 64))
    first, second = (np.abs(x - np.median(x)) for x in (a, b))
    t = 8 * np.mean(first - second) / np.sqrt(np.mean(lowest(first - second, 4) ** 2))
    result = homvar.test([a, b], "levene", paired=True, serial=True, alternative="greater")
    assert_allclose(tuple(result), (t, stats.t.sf(t, 4)))
    error = (
        np.sqrt(np.mean(lowest(first / first.mean() - second / second.mean(), 4) ** 2)) / 8
    )
    low = (first.mean() / second.mean()) ** 2 * np.exp(-2 * stats.t.isf(0.05, 4) * error)
    assert_allclose(result.confidence_interval(), (low, np.inf))
    long = pd.DataFrame(
        {"y": [*a, *b], "g": np.repeat([0, 1], 64), "day": [*DAYS[:64]] * 2}
    )
    long = pd.concat([long[:1], long[1:].sample(frac=1, random_state=0)], ignore_index=True)
    for roles in ({"subject": "day", "serial": True}, {"paired": True, "serial": "day"}):
        same = homvar.test(long, "levene", **BY, **roles, alternative="greater")
        assert_allclose(same.pvalue, result.pvalue)


@pytest.mark.parametrize(
    "times",
    [
        SHUFFLED.t,
        DAYS[SHUFFLED.t],
        DAYS.date[SHUFFLED.t],
        DAYS.tz_localize(None).to_period("D")[SHUFFLED.t],
        DAYS.strftime("%Y-%m-%d")[SHUFFLED.t],
        pd.to_timedelta(SHUFFLED.t, "h"),
        pd.Categorical.from_codes(SHUFFLED.t, [f"run {i}" for i in range(80)]),
        [SHUFFLED.t // 7, SHUFFLED.t % 7],
    ],
)
def test_a_column_gives_the_order(times):
    assert_allclose(homvar.test(SHUFFLED, **BY, serial=times).pvalue, EXPECTED)


def test_times_in_the_other_forms():
    parts = [part for _, part in SHUFFLED.groupby("g")]
    wide = (
        SHUFFLED.pivot(index="t", columns="g", values="y")
        .reset_index()
        .sample(frac=1, random_state=0)
    )
    lost = pd.concat([SHUFFLED, pd.DataFrame({"y": [99], "g": "a", "t": np.nan})])
    two = pd.concat([SHUFFLED.assign(f=0), SHUFFLED.assign(f=1)])
    for result in [
        homvar.test([p.y for p in parts], serial=[p.t for p in parts]),
        homvar.test(wide, serial="t"),
        homvar.test(pl.from_pandas(SHUFFLED), **BY, serial="t"),
        homvar.test(lost, **BY, serial="t"),
        homvar.test(two, **BY, serial="t", each="f"),
    ]:
        assert_allclose(result.pvalue, EXPECTED)


def test_an_index_that_is_out_of_order():
    dated = SHUFFLED.set_index(DAYS[SHUFFLED.t])
    for result in (
        homvar.test(dated, **BY, serial=True),
        homvar.test([part.y for _, part in dated.groupby("g")], serial=True),
        homvar.test(dated.set_index("g", append=True), **BY, serial=True),
    ):
        assert_allclose(result.pvalue, EXPECTED)
        assert "put in the order of their dates" in notes(result)
    numbered = SHUFFLED.set_index("t")
    assert_allclose(homvar.test(numbered.sort_index(), **BY, serial=True).pvalue, EXPECTED)
    assert_allclose(homvar.test(numbered, **BY, serial="t").pvalue, EXPECTED)
    assert "out of order" in notes(homvar.test(LONG.sort_values("y"), **BY, serial=True))


def test_what_is_refused():
    for options, message in [
        ({"serial": LONG.t.astype(str)}, "needs numbers, dates"),
        ({"serial": True, "stat": "f"}, "serial= needs a score"),
        ({"serial": True, "calibrate": "bootstrap"}, "These do: 'asymptotic'."),
        ({"serial": True, "cluster": "t"}, "pass cluster= alone"),
    ]:
        with pytest.raises(ValueError, match=message):
            homvar.test(LONG, **BY, **options)
    with pytest.raises(ValueError, match=r"at least 4 values.*group 1"):
        homvar.test([A, B[:3]], serial=True)


def test_the_report_gives_the_cost_of_dependence():
    slow = homvar.test(series("AR 0.95", (100, 100)), "levene", serial=True)
    assert "Effective n: about" in report(slow)
    assert "short for such strong dependence" in notes(slow)
    assert "memory" not in notes(homvar.test(series("AR 0.5", (1_000, 1_000)), serial=True))


@pytest.mark.parametrize("paired", [False, True])
def test_level_and_coverage(paired):
    result = homvar.test(series(sizes=(200, 200), runs=2_000), serial=True, paired=paired)
    level, coverage = dependent.level_and_coverage([result])
    assert abs(level - 0.05) < mc_tolerance(0.05, 2_000)
    assert abs(coverage - 0.95) < mc_tolerance(0.05, 2_000)


# The order check


@pytest.mark.parametrize(
    "options",
    [{}, {"paired": True}, {"covariates": normal((80, 80))}, {"alternative": "less"}],
)
def test_the_note_gives_the_serial_pvalue(options):
    groups = series(sizes=(80, 80))
    result, serial = (
        homvar.test(groups, "levene", serial=s, **options) for s in (False, True)
    )
    assert result.diagnostics.checks["order"] < 1e-10
    assert (
        f"serial=True, which allows for time order, gives p = {serial.pvalue:.4f}"
        in notes(result)
    )
    assert "cluster=" in notes(result)
    assert "order" not in serial.diagnostics.checks


def test_the_note_says_what_to_leave_out():
    assert (
        f"(without stat=), which allows for time order, gives p = {EXPECTED:.4f}"
        in notes(homvar.test([A, B], "f"))
    )
    assert "(without calibrate=)" in notes(
        homvar.test([A, B], "levene", "cat", n_resamples=99, rng=0)
    )


def test_every_function_makes_the_check():
    for result in [
        homvar.describe([A, B]),
        homvar.compare([A, B], tests=["f"], n_simulations=10),
    ]:
        assert (
            "homvar.test with serial=True, which allows for time order, gives p = "
            f"{EXPECTED:.4f}" in notes(result)
        )
    for result in homvar.chart([A, B], n_resamples=99, rng=0), homvar.pairwise([A, B]):
        assert f"p = {EXPECTED:.4f} if so" in report(result)
        assert "serial=True gives the other p-value" in report(result)
    assert "order check" in notes(homvar.describe(A))
    serial = homvar.equivalence([A, B], margin=2, serial=True).pvalue
    assert f"not change the conclusion (serial=True gives p = {serial:.4f})" in report(
        homvar.equivalence([A, B], margin=2)
    )


@pytest.mark.parametrize(
    "groups",
    [
        [A[:19], B],
        [z(60), z(40)[::-1]],
        [z(60).repeat([2] + [1] * 59), B],
        [z(60).repeat([2] + [1] * 59)[::-1], B],
        [np.repeat([3, 1, 2], [30, 20, 10]), np.repeat([2, 3, 1], 20)],
    ],
)
def test_no_check_of_short_sorted_or_tabled_values(groups):
    assert "order" not in homvar.test(groups, "bartlett").diagnostics.checks


def test_volatility_and_adjacent_clusters_are_found():
    assert "order check" in report(homvar.test(series("GARCH 0.98", (1_000, 1_000))))
    y = dependent.clustered(
        np.random.default_rng(0), np.arange(500) // 50, "normal", (0.3, 0), 1
    )
    assert "order check" in report(homvar.test(np.split(y[:, 0], 2)))


@pytest.mark.parametrize("paired", [False, True])
def test_independent_data_seldom_fail(paired):
    rng = np.random.default_rng(0)

    def pvalues():
        groups = rng.exponential(size=(3, 60, 32)) + paired * rng.normal(0, 2, (60, 32))
        return homvar.test(list(groups), "levene", paired=paired).diagnostics.checks[
            "order"
        ]

    assert np.mean([pvalues() < 0.01 for _ in range(150)]) < 0.01 + mc_tolerance(
        0.01, 4_800
    )


@pytest.mark.parametrize("missing", [0, 0.05])
def test_many_features_get_one_note(missing):
    holes = np.where(np.random.default_rng(0).random((80, 320)) < missing, np.nan, 0)
    result = homvar.test([x + holes for x in series(sizes=(80, 80), runs=320)], "levene")
    checked = np.count_nonzero(~np.isnan(result.table()["order_pvalue"]))
    assert f"failed by 100% of the {checked} features that were checked" in notes(result)
    assert "order check" not in notes(
        homvar.test([x + holes for x in normal((80, 80), 320)], "levene")
    )


# Advice that leads to clusters


def test_repeats_of_a_subject_lead_to_the_spread_within():
    rng, rows = np.random.default_rng(0), np.arange(1_200)
    y = rng.normal(0, 10, 200)[rows // 6] + rng.normal(size=1_200) * np.where(
        rows % 2, 1, 3
    )
    with pytest.raises(ValueError, match="cluster= instead: with within=True"):
        homvar.test(y, by=rows % 2, subject=rows // 6)
    low, high = homvar.test(
        y, by=rows % 2, cluster=rows // 6, within=True
    ).confidence_interval()
    assert 6 < low < 9 < high < 13


@pytest.mark.parametrize("repeats", [1, 3])
def test_subjects_that_are_in_one_group(repeats):
    roles = {"by": np.arange(30) // 15, "subject": np.arange(30) // repeats}
    with pytest.raises(ValueError, match=r"in only one of groups 0, 1.*cluster="):
        homvar.test([*P, *Q, *R], **roles)


def test_many_dropped_subjects_lead_to_clusters():
    groups = normal((30, 30, 30))
    groups[2][6:] = np.nan
    assert "80% of the subjects were dropped" in notes(homvar.pairwise(groups, paired=True))
    assert_allclose(
        homvar.pairwise(groups, cluster=range(30)).unadjusted_pvalues[0],
        homvar.test(groups[:2], paired=True).pvalue,
    )
