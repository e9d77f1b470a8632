"""Each check's p-value and its rule for failing, against slow and obvious formulas."""

import math
import re

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import fft, linalg, optimize, signal, stats
from statsmodels.stats.oneway import anova_generic

import homvar
from homvar._designs import choose_design
from homvar._input import Batch, Structure
from homvar._procedure.request import Request
from homvar._procedure.run_batch import run_test
from homvar.resampling._run import Run

from ...common import normal, report


def checks(groups, stat="levene", **options):
    return homvar.test(groups, stat, **options).diagnostics.checks


def fails(name, groups, stat="levene", **options):
    return f"({name} check" in report(homvar.test(groups, stat, **options))


def centred(x):
    return x - x.mean()


def distances(x):
    return np.abs(x - np.median(x))


def relative(z):
    return z / z.mean() - 1


def autoregressive(sizes, r, seed):
    return [signal.lfilter([1], [1, -r], x) for x in normal(sizes, seed=seed)]


def order_pvalue(residuals, scores):
    total = sum(map(len, residuals))
    lagged = sum(len(e) * (e[1:] @ e[:-1]) / (e @ e) + 1 for e in residuals)
    between = within = dof = mean = variance = 0
    for z in scores:
        n, b = len(z), math.isqrt(len(z)) + 1
        blocks = np.split(z, np.arange(1, b) * n // b)
        sums = np.array([x.sum() / len(x) ** 0.5 for x in blocks])
        form, centring = (
            np.eye(b) + (np.eye(b, k=1) + np.eye(b, k=-1)) / 2,
            np.eye(b) - 1 / b,
        )
        between += sums @ form @ sums
        within, dof = within + z @ z - sums @ sums, dof + n - b
        mean += np.trace(form @ centring)
        variance += 1.1 * 2 * np.trace(form @ centring @ form @ centring)
    in_spread = stats.f.sf(between / mean / (within / dof), 2 * mean**2 / variance, dof)
    return min(1, 2 * stats.norm.sf(lagged / total**0.5), 2 * in_spread)


def bursts(sizes, seed):
    return [x * np.exp(np.sin(np.arange(len(x)) / 5) / 2) for x in normal(sizes, seed=seed)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("draw", [bursts, lambda n, seed: autoregressive(n, 0.2, seed)])
def test_order(draw, seed):
    groups = draw((20, 47, 47, 64), seed)
    e = list(map(centred, groups))
    expected = order_pvalue(e, [relative(np.abs(x)) for x in e])
    assert_allclose(checks(groups)["order"], expected)
    assert fails("order", groups) == (expected < 0.01)

    e = np.array([centred(x) * (i + 1) for i, x in enumerate(draw((50,) * 3, seed))])
    e /= np.abs(e).mean(axis=1, keepdims=True)
    expected = order_pvalue(linalg.helmert(3) @ e, linalg.helmert(3) @ (np.abs(e) - 1))
    assert_allclose(checks(list(e * [[1], [2], [5]] + 7), paired=True)["order"], expected)


def test_a_table_of_frequencies_is_no_series():
    labels, (other,) = np.arange(12) * 5 % 12, normal((30,))
    other += np.arange(30) / 5  # So that the check would fail.
    assert "order" not in checks([labels.repeat(2), other])
    assert "order" in checks([labels.repeat([2] * 10 + [1] * 2), other])  # Runs of under 2.
    assert "order" in checks([np.repeat([3, 1, 2, 1], 8), other])  # A value comes back.


@pytest.mark.parametrize("seed", range(3))
def test_turns(seed):
    by = np.arange(120) % 3
    y = autoregressive((120,), 0.2, seed)[0] * (1 + by) + by
    e = np.choose(by, [(y - y[by == g].mean()) / y[by == g].std(ddof=1) for g in range(3)])
    expected = order_pvalue([e], [relative(np.abs(e))])
    assert_allclose(checks(y, by=by, serial=True)["turns"], expected)
    assert "turns" not in checks(y, by=by)


@pytest.mark.parametrize(("n", "changes"), [(100, 20), (400, 40)])
def test_groups_take_turns_from_so_many_changes(n, changes):
    for count in changes - 1, changes:
        by = np.arange(n) * (count + 1) // n % 2
        assert ("turns" in checks(normal((n,))[0], by=by, serial=True)) == (
            count == changes
        )


def cosines(x):
    return fft.dct(x, norm="ortho")[1:]


@pytest.mark.parametrize("seed", range(4))
def test_drift(seed):
    groups = normal((30, 55, 80), seed=seed)
    groups[1] += np.linspace(0, 1 + seed, 55)
    ratios = [np.mean(c[:2] ** 2) / np.mean(c[2:10] ** 2) for c in map(cosines, groups)]
    expected = min(1, 3 * stats.f.sf(max(ratios), 2, 8))
    assert_allclose(checks(groups, serial=True)["drift"], expected)
    if expected < 0.01:
        assert "mean of group 1 seems" in report(homvar.test(groups, serial=True))
    assert "drift" not in checks([groups[0][:11], groups[1]], serial=True)
    assert "drift" in checks([groups[0][:12], groups[1]], serial=True)


def own_errors(scores):
    """Return each series' long-run variance, and its degrees of freedom."""
    dof = np.array([round(len(z) ** (1 / 3)) for z in scores])
    return np.array(
        [np.mean(cosines(z)[:d] ** 2) for z, d in zip(scores, dof, strict=True)]
    ), dof


@pytest.mark.parametrize("what_wanders", ["mean", "spread"])
def test_dependence_is_bartletts_test_on_the_errors(what_wanders):
    def bartlett(scores):
        made = [
            stats.zscore(np.arange(d + 1), ddof=1) * v**0.5
            for v, d in zip(*own_errors(scores), strict=True)
        ]
        return stats.bartlett(*made).pvalue

    (slow,), groups = autoregressive((60,), 0.9, 0), normal((60, 200, 500), seed=1)
    groups[0] = slow if what_wanders == "mean" else groups[0] * np.exp(slow / 2)
    of_values = bartlett([stats.zscore(x, ddof=1) for x in groups])
    of_distances = bartlett([relative(distances(x)) for x in groups])
    assert (of_values < of_distances) == (what_wanders == "mean")
    assert_allclose(
        checks(groups, serial=True)["dependence"], 2 * min(of_values, of_distances)
    )
    assert "dependence" not in checks(groups)
    for x in normal([200] * 12):  # Rounding may leave the statistic just under zero.
        assert checks([x, 3 * x, 7 * x], serial=True)["dependence"] > 0.999


@pytest.mark.parametrize(
    ("k", "alternative"), [(2, "two-sided"), (2, "less"), (2, "greater"), (3, "two-sided")]
)
@pytest.mark.parametrize("wider", [0.6, 1.6])
def test_separate_errors_are_welchs_test(k, alternative, wider):
    groups = [autoregressive((64,), 0.8, 0)[0] * 0.6 * wider, *normal((216, 343), seed=1)][
        :k
    ]
    scores, n = list(map(distances, groups)), np.array(list(map(len, groups)))
    means, (errors, dof) = np.array([z.mean() for z in scores]), own_errors(scores)
    statistics = []
    for variances in errors * (means.max() / means) ** 2 / n, errors @ dof / dof.sum() / n:
        gaps = means - np.average(means, weights=1 / variances)
        statistics.append(np.sum(gaps**2 / variances) / (k - 1))
    # Welch's degrees of freedom, for means whose variances are 1 / n.
    df = anova_generic(means, (dof + 1) / n, dof + 1).df_denom
    expected = stats.f.sf(min(statistics), k - 1, df)
    if alternative != "two-sided":
        is_that_way = (means[0] < means[1]) == (alternative == "less")
        expected = expected / 2 if is_that_way else 1 - expected / 2
    design = choose_design(Structure(serial=True, separate_errors=True))
    request = attrs.evolve(Request.of("levene", None, alternative), design=design)
    batch = Batch.of_arrays([x[None] for x in groups])
    assert_allclose(run_test(request, batch, Run(0))[1].pvalue, expected)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("distance", [4.99, 5.01, 49])
@pytest.mark.parametrize("n", [4, 9])
def test_a_wild_value_lies_over_five_sds_from_the_rest(n, distance, sign):
    rest = stats.zscore(np.arange(n - 1), ddof=1)
    groups = [np.array([0, 0.1, 0.3, 0.2, 0.5]), np.append(sign * distance, rest) + 3]
    expected = 2 * (n + 5) * stats.t.sf(distance / (1 + 1 / (n - 1)) ** 0.5, n - 2)
    assert_allclose(checks(groups)["wild"], min(1, expected))
    assert fails("wild", groups) == (distance > 5)


def test_no_value_is_wild_in_a_group_of_three():
    assert "wild" not in checks([[1, 2, 900], [1, 2, 4]])
    assert not fails("wild", [[1, 2, 900], [1, 2, 4, 6, 7]])


@pytest.mark.parametrize("n", [10, 60, 400])
def test_tails(n):
    """Only a rejection is in doubt, and a normal-theory one is so from a lower kurtosis."""
    rng, seen = np.random.default_rng(n), set()
    for _ in range(40):
        groups = [rng.standard_t(7, n), rng.standard_t(7, n) * (1 + 15 / n)]
        kurtosis = stats.kurtosis(np.concatenate(list(map(centred, groups))), fisher=False)
        skewness = stats.skew(stats.zscore(groups, axis=1), axis=None)
        z = (kurtosis - 3) / (12 / n) ** 0.5, abs(skewness) / (3 / n) ** 0.5
        expected = min(1, 2 * stats.norm.sf(z[0]), 4 * stats.norm.sf(z[1]))
        limit = 3 + min(1.5, max(0.5, 1.65 * (12 / n) ** 0.5))
        for stat, most in ("bartlett", limit), ("obrien", 6):
            result = homvar.test(groups, stat, n_resamples=19, rng=0)
            assert_allclose(result.diagnostics.checks["tails"], expected)
            is_failed = result.pvalue <= 0.05 and (kurtosis > most or z[1] > 2)
            assert ("(tails check" in report(result)) == is_failed
            seen.add(bool(is_failed))
    assert seen == {True, False}
    assert "tails" not in checks(groups)


def f_test(y, narrow, wide, weights=1.0, inflation=1.0):
    fits = [
        np.linalg.lstsq((x.T * weights).T, y * weights, rcond=None) for x in (narrow, wide)
    ]
    (before, few), (after, many) = ((fit[1][0], fit[2]) for fit in fits)
    f = (before - after) / (many - few) / (after / (len(y) - many))
    return stats.f.sf(f / inflation, many - few, len(y) - many)


def residuals(y, x):
    return y - x @ np.linalg.lstsq(x, y, rcond=None)[0]


BY = np.repeat([0, 1], [20, 60])
GROUPS = np.eye(2)[BY]


def test_slopes_fail_only_if_a_weighted_fit_agrees():
    rng, seen = np.random.default_rng(0), set()
    for _ in range(60):
        x = rng.standard_normal(80)
        y = 1.3 * x * BY + rng.standard_normal(80) * (3 - 2 * BY)
        common, separate = np.c_[GROUPS, x], np.c_[GROUPS, GROUPS * x[:, None]]
        variances = np.bincount(BY, residuals(y, separate) ** 2) / [18, 58]
        plain = f_test(y, common, separate)
        weighted = f_test(y, common, separate, variances[BY] ** -0.5)
        result = homvar.test(y, "levene", by=BY, covariates=x)
        assert_allclose(result.diagnostics.checks["slopes"], plain)
        assert ("(slopes check" in report(result)) == (max(plain, weighted) < 0.01)
        seen.add((bool(plain < 0.01), bool(weighted < 0.01)))
    assert seen >= {(True, True), (True, False), (False, False)}


def test_spread_fails_only_if_relative_scores_agree_or_a_rejection_falls():
    rng, seen = np.random.default_rng(0), set()

    def by_group(function, x):
        return np.concatenate([function(x[g == BY]) for g in (0, 1)])

    for _ in range(80):
        x = rng.standard_normal(80) - 0.5 * BY
        y = rng.standard_normal(80) * np.exp(0.3 * x) * (1.5 - 0.5 * BY)
        model = np.c_[GROUPS, x]
        e, leverages = residuals(y, model), np.diag(model @ np.linalg.pinv(model))
        plain = f_test(by_group(distances, e), GROUPS, model)
        scores = by_group(lambda x: relative(distances(x)), e / np.sqrt(1 - leverages))
        is_failed = max(plain, f_test(scores, GROUPS, model, inflation=1 + 30 / 77)) < 0.01
        result, adjusted = (
            homvar.test(y, "levene", by=BY, covariates=x, adjust_spread=adjust)
            for adjust in (False, True)
        )
        falls = plain < 0.2 and result.pvalue <= 0.05 < adjusted.pvalue
        assert_allclose(result.diagnostics.checks["spread"], plain)
        assert ("(spread check" in report(result)) == (is_failed or falls)
        is_noted = any("(spread check" in note for note in result.diagnostics.notes)
        changes = (result.pvalue <= 0.05) != (adjusted.pvalue <= 0.05)
        assert is_noted == ((is_failed and changes) or falls)
        seen.add((bool(plain < 0.01), bool(is_failed), bool(falls)))
    assert seen >= {(True, True, False), (True, False, False), (False, False, True)}


@pytest.mark.parametrize(
    ("degree", "names", "words"),
    [
        (2, ["x"], "the square of x to"),
        (2, ["x", "w"], "the square of x to"),
        (3, ["w", "v", "x"], "the powers 2 to 3 of x to"),
        (6, ["x"], "the powers 2 to 6 of x to"),
    ],
)
def test_curvature(degree, names, words):
    frame = dict(
        zip("xwvue", np.random.default_rng(1).uniform(-1, 1, (5, 80)), strict=True)
    )
    y = 5 * frame["x"] ** 2 + 20 * frame["x"] ** degree + frame["e"] / 5
    result = homvar.test(frame | {"y": y}, "levene", values="y", by=BY, covariates=names)
    x = np.transpose([frame[name] for name in names])
    expected = f_test(y, np.c_[GROUPS, x], np.c_[GROUPS, x, x**2, x**3])
    assert_allclose(result.diagnostics.checks["curvature"], expected)
    assert f"adding {words} covariates=" in report(result).lower()


def test_the_checks_of_the_model_are_made_only_where_they_hold():
    y, x = normal((80, 80))
    made = {
        "slopes spread curvature": {},
        "spread curvature": {"slopes": "separate"},
        "slopes curvature": {"adjust_spread": True},
        "curvature slopes": {"cluster": np.arange(80) // 4},
        "slopes spread": {"covariates": (x > 0).astype(str)},
        "": {"covariates": None},
    }
    for names, options in made.items():
        found = checks(y, by=BY, **{"covariates": x} | options)
        assert found.keys() & {"slopes", "spread", "curvature"} == {*names.split()}
    assert "spread" not in checks(y, by=BY, covariates=x, serial=True)


def test_the_spread_follows_the_mean():
    rng = np.random.default_rng(0)
    groups = [
        rng.gamma(9, scale * rng.lognormal(0, 0.3, 12), (100, 12)) for scale in (1, 3, 5)
    ]
    groups[0][0, :2] = -0.1, 0  # A feature with a negative value takes no part.
    logs = np.log([[x.mean(axis=0), x.var(axis=0)] for x in groups])[..., 1:]
    x, y = (logs - logs.mean(axis=0)).swapaxes(0, 1).reshape(2, -1)
    r, dof = np.corrcoef(x, y)[0, 1], 2 * 11 - 1
    expected = stats.t.sf(r * (dof / (1 - r * r)) ** 0.5, dof)
    assert_allclose(checks(groups)["mean"], [np.nan, *[expected] * 11])
    assert "mean" in checks([x[:, :6] for x in groups])
    assert "mean" not in checks([x[:, :5] for x in groups])
    assert "mean" not in checks([x / x.std(axis=0) for x in groups])


@pytest.mark.parametrize("kurtosis", [5.99, 6.01])
def test_a_robust_test_is_in_doubt_from_a_kurtosis_of_six(kurtosis):
    x = stats.norm.ppf((np.arange(400) + 0.5) / 400)
    x = np.random.default_rng(0).permutation(x)

    def groups(c):
        return [x + c * x**3, 1.5 * (x + c * x**3)]

    def excess(c):
        return stats.kurtosis(np.concatenate(groups(c)), fisher=False) - kurtosis

    assert fails("tails", groups(optimize.brentq(excess, 0, 1)), "obrien") == (kurtosis > 6)


def test_slopes_fail_if_one_group_lies_exactly_on_a_line_of_its_own():
    x = np.arange(32.0) % 4
    (noise,) = normal((32,))
    for exact in (0.1 + 0 * x, 8.1 * x):
        assert fails("slopes", [exact, noise + 4 * x], covariates=[x, x])


def test_a_wild_value_is_found_beside_a_group_of_two():
    assert fails("wild", [[1, 2], [1, 2, 3, 4, 900], [1, 3, 4]])


def test_the_remedy_for_a_drift_labels_the_rows_as_they_were_given():
    (y,), row = normal((240,)), np.arange(240)
    y += (row % 2) * row / 30
    options = {"stat": "levene", "by": row % 2, "serial": True}
    text = report(homvar.test(y, **options))
    labels, shown = re.search(r"covariates=(\(np.*?str\)).*?p = ([\d.]*\d)", text).groups()
    mended = homvar.test(y, covariates=eval(labels), slopes="separate", **options)
    assert mended.pvalue == pytest.approx(float(shown), abs=5e-5)
