"""Variance components against their check values, n-by-n formulas, and MixedLM."""

import json
import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import homvar
from benchmarks.studies import components as study

from ...common import mc_tolerance, normal, notes, real, report

matplotlib.use("agg")
MACHINES = "score ~ (1 | Worker) + (1 | Machine) + (1 | Worker:Machine)"
PASTES = "strength ~ 1 + (1 | batch/cask)"


def pastes(**options):
    return homvar.variance_components(PASTES, real("lme4::Pastes"), **options)


def limits(x):
    return np.transpose([x.sd, x.low, x.high])


def f_tests(parts):
    return np.column_stack([parts.statistic, parts.df])


def test_the_check_values_of_nested_factors():
    parts = pastes(method="normal")
    assert parts.names == ("batch", "batch:cask", "residual")
    assert_allclose(
        limits(parts),
        [[1.28736, 0, 3.50775], [2.90408, 2.18851, 4.2368], [0.823408, 0.657995, 1.10063]],
        rtol=1e-5,
    )
    assert_allclose(
        f_tests(parts), [[1.56675, 9, 20], [25.8781, 20, 30], [np.nan] * 3], rtol=1e-5
    )
    assert_allclose(parts.pvalue[:2], stats.f.sf(*f_tests(parts)[:2].T))
    assert_allclose(limits(parts.combined()), [3.28161, 2.71016, 4.81691], rtol=1e-5)
    oxide = homvar.variance_components(
        "Thickness ~ C(Source) + (1 | Lot/Wafer)", real("nlme::Oxide"), method="normal"
    )
    assert_allclose(
        limits(oxide)[:2],
        [[10.9495, 6.34454, 25.1406], [5.9888, 4.22474, 9.40901]],
        rtol=1e-5,
    )
    assert_allclose(f_tests(oxide)[:2], [[9.97947, 6, 16], [9.56022, 16, 48]], rtol=1e-5)
    assert parts.notes == ()


def test_the_check_values_of_crossed_factors():
    parts = homvar.variance_components(MACHINES, real("nlme::Machines"), method="normal")
    assert_allclose(
        limits(parts)[:2],
        [[4.78105, 1.94231, 12.6858], [6.81085, 3.2545, 43.8534]],
        rtol=1e-5,
    )
    assert_allclose(f_tests(parts)[:2], [[5.82325, 5, 10], [20.5761, 2, 10]], rtol=1e-5)
    gauge = parts.combined(["Machine", ("Machine", "Worker"), "residual", "residual"])
    assert_allclose(limits(gauge), [7.82444, 5.01674, 44.0277], rtol=1e-5)
    assert "Machine has only 3" in notes(parts)
    lost = homvar.variance_components(
        MACHINES, real("nlme::Machines").query("rownames % 5 > 0"), method="normal"
    )
    assert_allclose(
        limits(lost)[[0, 2]],
        [[4.56902, 1.73071, 12.1823], [3.60209, 2.4622, 6.40264]],
        rtol=1e-5,
    )
    assert_allclose(
        f_tests(lost)[[0, 2]], [[5.52002, 5, 9.96778], [26.7325, 10, 26]], rtol=1e-5
    )
    assert_allclose(limits(lost.combined()), [9.09306, 6.55486, 44.8192], rtol=1e-5)


def test_a_negative_estimate_is_zero_with_a_note():
    random = ["wafer", "probe", ("wafer", "probe")]
    parts = homvar.variance_components(
        homvar.datasets.resistivity(), values="resistivity", random=random, method="normal"
    )
    # Its upper limit is that of two equal mean squares, with 12 readings in each cell.
    stretch, shrink = (
        16 / stats.chi2.ppf(0.025, 16) - 1,
        1 - 275 / stats.chi2.isf(0.025, 275),
    )
    f = stats.f.ppf(0.025, 16, 275)
    cross = ((f - 1) ** 2 - (stretch * f) ** 2 - shrink**2) / f
    high = parts.variances[3] / 12 * np.sqrt(stretch**2 + shrink**2 + cross)
    assert_allclose(limits(parts)[2], [0, 0, np.sqrt(high)])
    # A sum that includes it has the limits of the sum without it, which are higher.
    gauge = limits(parts.combined(parts.names[1:]))
    assert_allclose(gauge, limits(parts.combined(["probe", "residual"])))
    assert_allclose(gauge[0], 0.0588647, rtol=1e-5)
    assert "For wafer:probe, the estimate is negative" in notes(parts)
    assert "has only" not in notes(parts)  # Five levels are enough.


def test_a_sum_has_its_share_its_cv_and_satterthwaites_degrees_of_freedom():
    frame, parts = real("lme4::Pastes"), pastes(confidence_level=0.9, method="normal")
    squares = sm.stats.anova_lm(
        smf.ols("strength ~ batch / cask", frame).fit()
    ).mean_sq.to_numpy()
    terms, both = squares[1:] / 2, parts.combined(["batch:cask", "residual"])
    assert_allclose(
        [both.variance, both.df],
        [terms.sum(), terms.sum() ** 2 / (terms**2 @ [1 / 20, 1 / 30])],
    )
    assert_allclose(
        [both.share, both.cv], [parts.share[1:].sum(), both.sd / frame.strength.mean()]
    )
    assert_allclose(parts.share, parts.variances / parts.combined().variance)
    exact = np.sqrt(30 * squares[2] / stats.chi2.isf([0.05, 0.95], 30))
    assert_allclose(limits(parts.combined("residual"))[1:], exact)
    negative = homvar.variance_components(
        PASTES, frame.assign(strength=frame.strength - 60)
    )
    assert np.isnan(negative.combined().cv)


def test_balanced_data_agree_with_mixedlm():
    frame = real("nlme::Oxide")
    fit = smf.mixedlm(
        "Thickness ~ C(Source)",
        frame,
        groups="Lot",
        re_formula="1",
        vc_formula={"w": "0 + C(Wafer)"},
    ).fit()
    parts = homvar.variance_components(fit)
    assert_allclose(
        parts.variances, [fit.cov_re.iloc[0, 0], *fit.vcomp, fit.scale], rtol=2e-3
    )


def layout(seed, n=90):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "a": rng.integers(6, size=n),
            "b": rng.integers(3, size=n),
            "c": rng.integers(5, size=n),
        }
    )
    frame = frame.assign(x=rng.random(n), f=rng.choice(["p", "q"], n))
    return frame.assign(
        y=rng.normal(size=n)
        + 2 * np.sin(frame.a)
        + np.cos(frame.a * frame.b)
        + np.cos(2 * frame.c)
        + frame.x
    )


FORMULA = "y ~ x * f + (1 | a/b) + (1 | c)"


@pytest.mark.parametrize("seed", range(3))
def test_against_n_by_n_matrices(seed):
    frame = layout(seed)
    x = smf.ols("y ~ x * f", frame).exog
    z = [
        pd.get_dummies(codes).to_numpy(float)
        for codes in (frame.a, 9 * frame.a + frame.b, frame.c)
    ]
    z.append(np.eye(len(x)))

    def hat(members):
        columns = np.hstack([x, *(z[i] for i in members)])
        return columns @ np.linalg.pinv(columns, 1e-10)

    bases = [[2], [0, 2], [0, 1], [0, 1, 2]]
    added = [hat([*base, j]) - hat(base) for j, base in enumerate(bases)]
    expected = np.linalg.solve(
        [[np.trace(k.T @ a @ k) for k in z] for a in added],
        [frame.y @ a @ frame.y for a in added],
    )
    parts = homvar.variance_components(FORMULA, frame, method="normal")
    assert_allclose(parts.variances, np.maximum(expected, 0))
    assert_allclose(parts.df[:3, 0], [np.trace(a) for a in added[:3]])

    def dof_for_tails(a, k, y):
        shares = np.diag(k.T @ a @ k)
        e = (k.T @ a @ y)[shares > 1e-8] / np.sqrt(shares[shares > 1e-8])
        dof, m = np.trace(a), len(e)
        if m < 6:
            return dof
        centre = stats.trim_mean(e, 1 / (2 * np.sqrt(m - 4)))
        kurtosis = np.mean((e - centre) ** 4) / np.mean(e**2) ** 2
        excess = max(0, kurtosis - 3 * dof / (dof + 2)) * (dof + 4) / dof
        return max(2 * dof / (2 + excess), min(dof, 4))

    y = np.exp(frame.y.to_numpy())
    robust = homvar.variance_components(FORMULA, frame.assign(y=y))
    expected = [dof_for_tails(a, k, y) for a, k in zip(added, z, strict=True)]
    for j, (a, k) in enumerate(zip(added[:3], z, strict=False)):  # Levels are unequal.
        d = np.diag(k.T @ a @ k)
        own = max(
            1 - (y @ added[3] @ y / np.trace(added[3])) / (y @ a @ y / np.trace(a)), 0
        )
        excess = np.sum(d > 1e-8) * (d @ d) / d.sum() ** 2 - 1
        expected[j] = min(expected[j], np.trace(a) / (1 + excess * own**2))
    squares, shares, dof = (added[3] @ y) ** 2, added[3].diagonal(), expected[3]
    for levels in z[:3]:  # Some may be noisier than others.
        s, w = squares @ levels / squares.sum(), shares @ levels / shares.sum()
        v, d = np.sum((s - w) ** 2 / (1 - w)), 1 / (w @ w) - 1
        if d > 3.5 and stats.chi2.sf(d * v * dof / 2, d) < 0.1:
            cut = 2 / v * (stats.norm.isf(0.025) / stats.t.isf(0.025, d)) ** 2
            expected[3] = max(min(expected[3], cut), 4)
    assert_allclose([*robust.df[:3, 0], robust.combined("residual").df], expected)
    assert expected[-1] < np.trace(added[-1])


@pytest.mark.parametrize("seed", range(5))
def test_nothing_depends_on_labels_order_numbering_or_unit(seed):
    frame, rng = layout(seed), np.random.default_rng(seed)
    first = homvar.variance_components("y ~ x + f + (1 | a/b) + (1 | c)", frame)
    unit = 10.0 ** rng.integers(-140, 140)
    other = frame.iloc[rng.permutation(len(frame))]
    other = other.assign(
        y=unit * (1e3 - other.y),
        a="lot " + (-other.a).astype(str),
        own=(7 * other.a + other.b) % 43,
        c=other.c + 10,
    )
    keywords = {"values": "y", "covariates": ["f", "x"]}
    for parts in [
        homvar.variance_components("y ~ (1 | c) + f + (1 | b:a) + x + (1 | a)", other),
        homvar.variance_components("y ~ x + f + (1 | c) + (1 | own) + (1 | a)", other),
        homvar.variance_components(other, random=["c", ("a", "b"), "a"], **keywords),
        homvar.variance_components(
            other.y, random=other[["c", "own", "a"]], covariates=other[["x", "f"]]
        ),
        homvar.variance_components("y ~ x + f", other, random=["c", "own", "a"]),
    ]:
        order = [2, 1, 0, 3]
        assert_allclose(limits(parts)[order] / unit, limits(first), rtol=1e-7)
        assert_allclose(f_tests(parts)[order], f_tests(first), rtol=1e-7)


def test_one_factor_may_be_a_name_or_its_labels():
    frame = layout(0)
    expected = homvar.variance_components("y ~ (1 | a)", frame).sd
    for random in "a", ["a"], frame.a, frame.a.tolist(), frame.a.to_numpy():
        assert_allclose(
            homvar.variance_components(frame, values="y", random=random).sd, expected
        )


def test_missing_values_and_labels_drop_their_rows():
    frame = layout(0).astype({"b": float})
    frame.loc[[1, 2], "y"], frame.loc[5, "b"] = np.nan, np.nan
    parts = homvar.variance_components(FORMULA, frame)
    assert_allclose(parts.sd, homvar.variance_components(FORMULA, frame.dropna()).sd)
    assert parts.n_missing == 3


@pytest.mark.parametrize(
    ("right", "words"),
    [
        ("x", "no random factor"),
        ("(1 | a) + (1 | twin)", "a and twin have the same levels"),
        ("(1 | a) + (1 | one)", "one has only one level"),
        ("(1 | a/row)", "Each level of a:row has only one value.*Leave it out"),
        ("(x | a)", r"random slope in x for a.*\(1 \| a\)"),
        ("C(a) + (1 | a)", "tell all the levels of a apart"),
        ("C(half) + (1 | other_half)", "leaves no residual"),
        ("y2 + (1 | a)", "fit the values exactly"),
    ],
)
def test_what_the_data_cannot_separate(right, words):
    row = np.arange(90)
    frame = layout(0).assign(
        twin=lambda d: -d.a,
        one=1,
        row=row,
        half=row // 2,
        other_half=(row + 1) // 2,
        y2=lambda d: 2 * d.y,
    )
    with pytest.raises(ValueError, match=words):
        homvar.variance_components(f"y ~ {right}", frame)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda d: homvar.variance_components(d, values="y"), "Say which are the random"),
        (lambda d: homvar.variance_components(FORMULA, d, random="a"), "Leave out random="),
        (lambda d: homvar.variance_components(d, values="y", random=[]), "at least one"),
        (lambda d: homvar.variance_components(FORMULA, d.assign(y=2)), "constant"),
        (
            lambda d: homvar.variance_components("y + x ~ (1 | a)", d),
            "one feature at a time",
        ),
        (lambda d: pastes().combined(["drum"]), "among the components.*'drum'"),
        (lambda d: pastes().combined("batch", of="cask"), r"add \['batch'\] to of="),
        (lambda d: pastes(method="reml"), "method must be"),
        (lambda d: pastes().combined([]), "got none"),
    ],
)
def test_wrong_calls(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call(layout(0))


def test_the_limit_on_crossed_factors_does_not_bind_nested_ones():
    row = np.arange(12_012)
    y = normal([len(row)])[0]
    with pytest.raises(ValueError, match="need 1,001 columns of 12,012 rows"):
        homvar.variance_components(y, random=[row % 1_001, row // 4])
    with pytest.raises(ValueError, match="need 500 columns of 72,072 rows"):
        homvar.variance_components(
            np.tile(y, 6), random=[np.arange(72_072) % 500, np.arange(72_072) // 4]
        )
    nested = homvar.variance_components(y, random=[row // 6, row // 2], method="normal")
    assert nested.df[1].tolist() == [4_004, 6_006]


def test_replicates_that_agree_exactly_leave_a_residual_of_zero_and_no_test():
    lot = np.arange(24) // 3
    parts = homvar.variance_components(np.sin(lot), random=lot)
    assert_allclose(parts.sd, [np.sin(np.arange(8)).std(ddof=1), 0])
    assert "no test of factor 1" in notes(parts)


def test_the_check_values_with_heavy_tails():
    formula = "distance ~ age + (1 | Subject)"
    parts = homvar.variance_components(formula, real("nlme::Orthodont"))
    expected = [[2.11472, 1.4924, 3.29084], [1.43159, 1.10343, 2.03888]]
    assert_allclose(limits(parts), expected, rtol=1e-5)
    assert_allclose(limits(parts.combined()), [2.55373, 2.05879, 3.6165], rtol=2e-5)
    assert_allclose(parts.df[0], [16.5568, 21.3446], rtol=1e-5)
    assert_allclose(limits(pastes())[0], [1.28736, 0, 3.68873], rtol=1e-5)


def test_levels_that_differ_in_their_noise_are_the_sample_behind_the_repeatability():
    lot = np.arange(200) // 20
    noise = np.tile(stats.zscore(stats.norm.ppf((np.arange(20) + 0.5) / 20), ddof=1), 10)
    variances = np.linspace(0.4, 2, 10)
    y = lot + noise * np.sqrt(variances)[lot]
    error = variances.var(ddof=1) / 10 / variances.mean() ** 2
    expected = 2 / error * (stats.norm.isf(0.025) / stats.t.isf(0.025, 9)) ** 2
    assert_allclose(homvar.variance_components(y, random=lot).df[0, 1], expected)
    assert homvar.variance_components(lot + noise, random=lot).df[0, 1] == 190


def test_one_stray_block_in_six_gives_no_absurd_limit():
    oats = real("nlme::Oats").rename(columns={"yield": "y"})
    parts = homvar.variance_components("y ~ nitro + Variety + (1 | Block/Variety)", oats)
    assert parts.df[0, 0] == 4
    assert parts.combined().high < oats.y.max() - oats.y.min()


def test_a_components_limits_leave_out_zero_exactly_when_its_test_rejects():
    pvalue = pastes().pvalue[0]
    for tail in pvalue - 1e-4, pvalue + 1e-4:
        assert (pastes(confidence_level=1 - 2 * tail).low[0] > 0) == (tail > pvalue)


@pytest.mark.parametrize("design", study.DESIGNS)
def test_coverage_and_false_positives_with_a_third_lost(design):
    rng, runs = np.random.default_rng(0), 60
    layout, default = (design, rng.standard_normal, rng, 1 / 3), {"methods": ["robust"]}
    covered = study.coverage_rates(*layout, runs, **default)[0]
    assert covered.min() > 0.95 - mc_tolerance(0.05, runs)
    rates = study.rejection_rates(*layout, runs // 5, **default)
    assert np.mean(rates) < 0.05 + mc_tolerance(0.05, len(rates) * runs // 5)


def test_the_result_prints_stores_and_draws():
    assert "they and the tests allow for heavy tails" in report(pastes())
    assert "intervals that allow for heavy tails" in pastes().sentence()
    parts = pastes(method="normal")
    assert "78% (36% to 97%), comes from batch:cask. The total SD is 3.282" in report(parts)
    assert "batch:cask 2.904 2.189 4.237 78.3% 36.1% 97.3% 25.88 20 30 9.8e-14" in report(
        parts
    )
    assert "assume normal data" in report(parts)
    assert (
        "2.9 for batch:cask (2.19 to 4.24; 78% of the variance, 36% to 97%)"
        in parts.sentence()
    )
    assert "and 3.28 in total (2.71 to 4.82)." in parts.sentence()
    assert pd.DataFrame(parts.table()).variance.tolist() == parts.variances.tolist()
    assert json.loads(json.dumps(parts.to_dict()))["sd"] == parts.sd.tolist()
    total = pickle.loads(pickle.dumps(parts)).combined()
    assert total == parts.combined()
    assert "CV: 5.46% of the mean" in report(total)
    assert total.table()["components"] == ["batch + batch:cask + residual"]
    ax = parts.plot()
    drawn = [x[:, 0] for x in ax.collections[0].get_segments()]
    assert_allclose(drawn, np.vstack([limits(parts), limits(total)])[:, 1:])
    assert_allclose(
        [bar.get_width() for bar in ax.figure.axes[1].patches], 100 * parts.share
    )
    wide = homvar.variance_components(
        MACHINES, real("nlme::Machines"), method="normal"
    ).plot()
    assert [text.get_text() for text in wide.texts] == ["to 43.9", "to 44.3"]
    pyplot.close("all")


def test_four_names_are_four_factors_and_repeats_are_labels():
    rng = np.random.default_rng(0)
    frame = dict(zip("abcd", 10 + np.indices([3] * 4).reshape(4, -1), strict=True))
    y = rng.standard_normal(81)
    parts = homvar.variance_components(frame | {"y": y}, values="y", random=list("abcd"))
    assert parts.names == (*"abcd", "residual")
    assert len(homvar.variance_components(y[:4], random=list("ppqq")).names) == 2


def test_a_share_is_never_rounded_to_all_or_none():
    parts = homvar.variance_components(
        homvar.datasets.resistivity(), values="resistivity", random=["wafer", "probe"]
    )
    assert "99.96% (99.86% to >99.99%), comes from wafer" in report(parts)
    assert f"{parts.share[1]:.2%} of the variance" in parts.sentence()


def test_a_few_large_levels_leave_few_degrees_of_freedom():
    n = np.array([2] * 10 + [40, 40])
    level, effects = np.repeat(np.arange(12), n), np.resize([3.0, -3.0], 12)
    y = effects[level] / np.sqrt(n)[level] + np.resize([0.3, -0.3], 100)
    parts, plain = (
        homvar.variance_components(y, random=level, method=x) for x in ("robust", "normal")
    )
    shares = n - n * n / 100
    excess = 12 * np.sum(shares**2) / shares.sum() ** 2 - 1
    assert_allclose(parts.df[0, 0], 11 / (1 + excess * (1 - 1 / parts.statistic[0]) ** 2))
    assert plain.df[0, 0] == 11

    rng, runs = np.random.default_rng(0), 200
    drawn = (rng.normal(0, 2, 12)[level] + rng.standard_normal(100) for _ in range(runs))
    missed = [homvar.variance_components(y, random=level).high[0] < 2 for y in drawn]
    assert np.mean(missed) < 0.025 + mc_tolerance(0.025, runs)
