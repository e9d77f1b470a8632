"""`anova` against its check values, its published special cases, and n-by-n formulas."""

import itertools
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.oneway import anova_oneway

import homvar
from benchmarks.studies import means as study

from ...common import CALCIUM, A, B, mc_tolerance, normal, notes, real, report

MOORE = "conformity ~ fcategory * partner.status"
INTERACTION = [4.12397, 1.87224, 21.742, 0.0325101, 0.0225724]
#: F, its degrees of freedom, p, and the pooled test's p.
CHECK_VALUES = {
    ("carData::Moore", MOORE, 2): [
        [0.269091, 1.85872, 24.2595, 0.750501, 0.759564],
        [9.49593, 1, 21.4641, 0.0055613, 0.00287423],
        INTERACTION,
    ],
    ("carData::Moore", MOORE, 3): [
        [0.846436, 1.87224, 21.742, 0.435736, 0.431492],
        [11.4382, 1, 21.6209, 0.00273142, 0.00165711],
        INTERACTION,
    ],
    ("datasets::ToothGrowth", "len ~ supp + C(dose)", 2): [
        [14.0166, 1, 47.3696, 0.000490268, 0.000429279],
        [82.8109, 1.96569, 47.3696, 4.45538e-16, 1.87116e-17],
    ],
    ("MASS::cats", "Hwt ~ Sex + Bwt", 2): [
        [0.084067, 1, 77.7888, 0.772631, 0.787545],
        [121.652, 1, 47.4511, 1.08506e-14, 5.11968e-28],
    ],
    ("MASS::immer", "Y1 ~ Var + Loc", 2): [
        [4.23088, 3.19354, 15.9677, 0.0206869, 0.0121386],
        [21.8923, 3.56173, 14.2469, 8.16125e-06, 1.75054e-07],
    ],
    ("lme4::sleepstudy", "Reaction ~ C(Days) + (1 | Subject)", 2): [
        [18.7027, 3.32127, 56.4616, 5.46309e-09, np.nan]
    ],
    ("nlme::Orthodont", "distance ~ Sex * C(age) + (1 | Subject)", 2): [
        [8.80485, 1, 19.561, 0.00774221, np.nan],
        [40.3668, 2.60316, 48.9594, 1.7206e-12, np.nan],
        [3.01159, 2.64524, 57.6705, 0.0432314, np.nan],
    ],
    ("nlme::RatPupWeight", "weight ~ Treatment + sex + (1 | Litter)", 2): [
        [1.23303, 1.90657, 17.7446, 0.313421, np.nan],
        [45.9086, 1, 14.4839, 7.49638e-06, np.nan],
    ],
    ("MASS::petrol", "Y ~ EP + (1 | No)", 2): [[641.635, 1, 6.18352, 1.75542e-07, np.nan]],
    ("nlme::Oxide", "Thickness ~ C(Source) + (1 | Lot)", 2): [
        [1.52612, 1, 3.76075, 0.288256, np.nan]
    ],
}


def figures(table):
    return np.column_stack([table.statistic, table.df, table.pvalue, table.ordinary_pvalue])


def by_term(table):
    rows = np.column_stack([figures(table), table.ordinary_level])
    names = (frozenset(re.findall(r"\b[abx]\b", term)) for term in table.terms)
    return np.array(
        [row for _, row in sorted(zip(map(sorted, names), rows.tolist(), strict=True))]
    )


def made(seed=0, n=70):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"a": np.resize(list("ppqqqrr"), n), "b": np.resize(list("uvv"), n)}
    )
    frame = frame.assign(x=rng.exponential(size=n) + 3, unit=rng.integers(12, size=n))
    return frame.assign(y=rng.normal(frame.x * (frame.a == "p"), 1 + 2 * (frame.b == "u")))


@pytest.mark.parametrize("case", CHECK_VALUES)
def test_check_values(case):
    table = homvar.anova(case[1], real(case[0]), ss_type=case[2])
    assert_allclose(figures(table), CHECK_VALUES[case], rtol=1e-5)


def test_the_pooled_tests_level_against_a_million_simulations():
    found = homvar.anova(MOORE, real("carData::Moore")).ordinary_level
    assert_allclose(found, [0.0616, 0.0609, 0.0592], atol=mc_tolerance(0.06, 10**6))


@pytest.mark.parametrize("n", [70, 2_800])
def test_the_pooled_tests_level_with_a_covariate(n):
    frame, runs, rng = made(n=n), 4_000, np.random.default_rng(1)
    fit = smf.ols("y ~ a + x + b", frame).fit()
    cells, free = [frame.a, frame.b], pd.Series(1 - fit.get_influence().hat_matrix_diag)
    variances = (fit.resid**2).groupby(cells).transform("sum") / free.groupby(
        cells
    ).transform("sum")
    y = rng.standard_normal((runs, n)) * np.sqrt(variances.to_numpy())
    x = fit.model.exog
    whole, without = (
        linalg.orth(m) for m in (x, np.delete(x, fit.model.exog_names.index("b[T.v]"), 1))
    )
    explained = np.sum((y @ whole) ** 2, axis=1)
    f = (explained - np.sum((y @ without) ** 2, axis=1)) / (
        np.sum(y * y, axis=1) - explained
    )
    rate = np.mean(stats.f.sf(f * fit.df_resid, 1, fit.df_resid) <= 0.1)
    found = homvar.anova(fit, alpha=0.1).ordinary_level[2]
    assert abs(found - rate) < mc_tolerance(found, runs)


def obvious(y, whole, without, units, strata):
    """The formulas of docs/methods.md, with n-by-n matrices."""
    m = np.eye(len(y)) - whole @ np.linalg.pinv(whole)
    u = linalg.orth(whole - without @ np.linalg.pinv(without) @ whole, 1e-9)
    total, noise = 0, 0
    for stratum in np.unique(strata):
        v, v0, d = 0, 0, np.zeros_like(m)
        for unit in np.unique(units[strata == stratum]):
            block = np.ix_(*[rows := units == unit] * 2)
            w = linalg.inv(linalg.sqrtm(m[block])) @ u[rows]
            g, d[block] = w.T @ (m @ y)[rows], w @ w.T
            v, v0 = v + np.outer(g, g), v0 + w.T @ m[block] @ w
        total = total + v
        noise += np.trace(v @ v) * np.trace(d @ m @ d @ m) / np.trace(v0 @ v0)
    trace = np.trace(total)
    return (
        np.sum((u.T @ y) ** 2) / trace,
        trace**2 / np.trace(total @ total),
        trace**2 / noise,
    )


def weighting(y, whole, units):
    """The matrix that takes a share of each cluster's mean, from Henderson's variances."""
    z = 1.0 * (units[:, None] == np.unique(units))
    both = np.c_[whole, z]  # Its columns are dependent, so pinv needs a wider tolerance.
    m, inside = (np.eye(len(y)) - x @ np.linalg.pinv(x, 1e-10) for x in (whole, both))
    within = y @ inside @ y / np.trace(inside)
    between = max(0, (y @ m @ y - np.trace(m) * within) / np.trace(z.T @ m @ z))
    sizes = z.sum(axis=0)
    shares = 1 - np.sqrt(within / (within + sizes * between))
    return np.eye(len(y)) - z * (shares / sizes) @ z.T


@pytest.mark.parametrize(
    "design", ["rows", "crossed", "nested", "series", "series in turns", "paired series"]
)
def test_against_n_by_n_matrices(design):
    frame = made(n=210).assign(y=lambda d: d.y + np.sin(d.unit))
    frame = (
        frame.sort_values("a", kind="stable", ignore_index=True)
        if design == "series"
        else frame
    )
    groups, rows = pd.factorize(frame.a)[0], frame.groupby("a").cumcount().to_numpy()
    if design == "paired series":
        frame = frame.assign(day=-rows)[rows < 60]
        groups, rows = groups[rows < 60], 59 - rows[rows < 60]
    sizes = np.bincount(groups)[groups]
    stretches = rows * np.maximum(4, np.rint(np.cbrt(sizes))) // sizes
    options, units, strata = {
        "rows": ({}, np.arange(len(frame)), groups),
        "crossed": ({"cluster": "unit"}, frame.unit.to_numpy(), 0 * groups),
        "nested": ({"cluster": ["a", "unit"]}, groups * 99 + frame.unit.to_numpy(), groups),
        "series": ({"serial": True}, groups * 99 + stretches, groups),
        "series in turns": ({"serial": True}, np.arange(len(frame)) // 35, 0 * groups),
        "paired series": ({"serial": "day", "paired": True}, stretches, 0 * groups),
    }[design]
    y, whole = frame.y.to_numpy(), np.column_stack([np.eye(3)[groups], frame.x])
    w = weighting(y, whole, units) if "cluster" in options else np.eye(len(y))
    expected = [
        obvious(w @ y, w @ whole, w @ without, units, strata)
        for without in (np.column_stack([0 * groups + 1, frame.x]), whole[:, :3])
    ]
    assert_allclose(figures(homvar.anova("y ~ a + x", frame, **options))[:, :3], expected)


def test_one_factor_is_welchs_test():
    table, welch = homvar.anova(CALCIUM), anova_oneway(list(CALCIUM.values()))
    pooled = stats.f_oneway(*CALCIUM.values()).pvalue
    assert_allclose(figures(table), [[welch.statistic, *welch.df, welch.pvalue, pooled]])
    assert_allclose(
        homvar.anova([A, B]).pvalue, stats.ttest_ind(A, B, equal_var=False).pvalue
    )


def test_clusters_of_one_value_give_brown_and_forsythes_test_of_means():
    groups = list(CALCIUM.values())
    table, expected = (
        homvar.anova(groups, cluster=np.arange(40)),
        anova_oneway(groups, use_var="bf"),
    )
    assert_allclose(
        figures(table)[0, :4], [expected.statistic, *expected.df, expected.pvalue]
    )


def test_equal_clusters_give_welchs_test_of_their_means():
    groups = normal((20, 35))
    expected = stats.ttest_ind(
        *(x.reshape(-1, 5).mean(axis=1) for x in groups), equal_var=False
    )
    assert_allclose(
        homvar.anova(groups, cluster=np.arange(55) // 5).pvalue, expected.pvalue
    )


def test_repeated_measures_give_greenhouse_and_geissers_test():
    sleep = real("lme4::sleepstudy")
    model, wide = (
        AnovaRM(sleep, "Reaction", "Subject", ["Days"]),
        sleep.Reaction.to_numpy().reshape(18, 10),
    )
    s = linalg.helmert(10) @ np.cov(wide.T) @ linalg.helmert(10).T
    epsilon = np.trace(s) ** 2 / 9 / np.trace(s @ s)
    expected = [model.fit().anova_table["F Value"].item(), 9 * epsilon, 9 * 17 * epsilon]
    for table in (homvar.anova(model), homvar.anova(list(wide.T), paired=True)):
        assert_allclose(figures(table)[0, :3], expected)
        assert "18 subjects" in report(table)


def test_subjects_may_lie_within_a_factor_and_need_every_condition():
    growth, formula = real("nlme::Orthodont"), "distance ~ Sex * C(age)"
    found = homvar.anova(formula, growth[1:], subject="Subject")
    assert_allclose(
        figures(found), figures(homvar.anova(formula, growth[4:], cluster="Subject"))
    )
    assert "lacking a condition: 1" in notes(found)


@pytest.mark.parametrize("ss_type", [2, 3])
@pytest.mark.parametrize(
    "right", ["A * B + x", "A * x + B", "A + B + A:B + A:x + x + I(x**2)"]
)
def test_pooled_pvalues_are_those_of_statsmodels(right, ss_type):
    frame = made()
    formula = "y ~ " + right.replace("A", "C(a, Sum)").replace("B", "C(b, Sum)")
    centred = frame.assign(x=frame.x - frame.x.mean())
    expected = sm.stats.anova_lm(smf.ols(formula, centred).fit(), typ=ss_type)["PR(>F)"]
    table = homvar.anova(
        smf.ols(formula, centred if "**" in right else frame), ss_type=ss_type
    )
    assert_allclose(table.ordinary_pvalue, expected[list(table.terms)], rtol=1e-7)
    assert ("Centred" in report(table)) == (ss_type == 3)


@pytest.mark.parametrize(
    "formula", ["y ~ x + a:x", "y ~ 0 + x", "y ~ x:unit + a", "y ~ a / b"]
)
def test_a_model_without_its_margins_is_kept_as_it_is(formula):
    fit, table = smf.ols(formula, made()).fit(), homvar.anova(formula, made())
    last = table.terms[-1]
    names = [n for n in fit.model.exog_names if re.sub(r"\[.*?\]", "", n) == last]
    expected = fit.f_test(
        np.eye(len(fit.params))[[fit.model.exog_names.index(n) for n in names]]
    )
    assert_allclose(table.ordinary_pvalue[-1], expected.pvalue)


@pytest.mark.parametrize(("seed", "ss_type"), list(itertools.product(range(6), [2, 3])))
def test_nothing_depends_on_coding_labels_order_or_units(seed, ss_type):
    frame, rng = made(seed), np.random.default_rng(seed)
    options = {"ss_type": ss_type} | ({"cluster": "unit"} if seed % 2 else {})
    expected = by_term(homvar.anova("y ~ a * b * x", frame, **options))
    assert np.isfinite(expected[:, :4]).all()
    other = frame.iloc[rng.permutation(len(frame))].replace({"p": "z", "u": "w"})
    other = other.assign(
        y=10.0 ** rng.integers(-200, 200) * (1e4 - other.y), x=1e6 - 7 * other.x
    )
    for found in [
        homvar.anova("y ~ x * b * a", other, **options),
        homvar.anova("y ~ 0 + factor(b) * x * a", other, by="a", **options),
        homvar.anova(smf.ols("y ~ C(a, Helmert) * b * x", other), **options),
        homvar.anova(
            other, values="y", by=["b", "a"], covariates="x", slopes="separate", **options
        ),
    ]:
        assert_allclose(by_term(found), expected, rtol=1e-5)


def test_terms_are_the_users_own():
    frame = made().assign(c=np.arange(70) % 2)
    assert homvar.anova("y ~ C(c) + log(x) + a", frame).terms == ("C(c)", "log(x)", "a")
    found = homvar.anova(frame, values="y", by=["a", "c"], covariates=["b", "x"])
    assert found.terms == ("a", "c", "b", "x", "a:c")
    assert_allclose(figures(found), figures(homvar.anova("y ~ a * C(c) + b + x", frame)))
    assert found.pairs("b").first == ("u",)


def test_an_empty_cell():
    frame = made().query("a != 'p' or b != 'u'")
    table = homvar.anova("y ~ a * b", frame)
    wide, additive = (smf.ols(f, frame).fit() for f in ("y ~ 0 + C(a + b)", "y ~ a + b"))
    assert_allclose(table.df[2, 0], 1)
    assert_allclose(table.ordinary_pvalue[2], wide.compare_f_test(additive)[1])
    with pytest.raises(ValueError, match=r"a:b has an empty cell.*ss_type=2"):
        homvar.anova("y ~ a * b", frame, ss_type=3)


@pytest.mark.parametrize(
    ("formula", "untested", "reason"),
    [
        ("y ~ a + x + I(2 * x)", ["x", "I(2 * x)"], "no degrees of freedom"),
        ("y ~ a + x + (1 | lone)", ["a"], "only one of the clusters"),
        ("y ~ C(row) + b", ["C(row)", "b"], "fits the values exactly"),
        ("I(2 * x) ~ a + x", ["a", "x"], "fits the values exactly"),
        ("y ~ I(row == 0) + x", ["I(row == 0)"], "cell with one value"),
        ("y ~ I(row == 0)", ["I(row == 0)"], "Welch's test needs some spread"),
        ("y ~ I(row < 0)", ["I(row < 0)"], "only one level"),
        ("y ~ I(row < 0) + a", ["I(row < 0)"], "no degrees of freedom"),
    ],
)
def test_what_cannot_be_tested_is_nan_with_its_reason(formula, untested, reason):
    frame = made().assign(row=range(70), lone=lambda d: np.where(d.a == "p", -1, d.row))
    table = homvar.anova(formula, frame)
    assert list(itertools.compress(table.terms, np.isnan(table.pvalue))) == untested
    assert reason in notes(table)
    assert f"{untested[0]} could not be tested" in table.sentence()


def test_omitting_a_cell_of_one_value_gives_a_test():
    frame = made().query("a != 'p' or b != 'u' or index == 0")
    assert np.isnan(homvar.anova("y ~ a * b", frame).pvalue[2])
    found = homvar.anova("y ~ a * b", frame, small_groups="omit")
    assert_allclose(figures(found), figures(homvar.anova("y ~ a * b", frame[1:])))
    assert "('p', 'u')" in notes(found)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda d: homvar.anova("y ~ a", d.assign(y=0.1)), "constant"),
        (lambda d: homvar.anova("y ~ a", d.assign(y=0.0)), "constant"),
        (lambda d: homvar.anova("y + x ~ a", d), "one feature at a time"),
        (lambda d: homvar.anova(np.ones((70, 3)), by=d.a), "one feature at a time"),
        (lambda d: homvar.anova("y ~ 1", d), "no groups or terms"),
        (lambda d: homvar.anova("y ~ a + x", d.assign(x=np.inf)), "x has an infinite"),
        (lambda d: homvar.anova("y ~ a + x", d.assign(x=np.nan)), "No row has"),
        (lambda d: homvar.anova("y ~ a", d, ss_type=1), "ss_type"),
        (lambda d: homvar.anova("y ~ a + C(x)", made(n=1_100)), "limits.*1,000 columns"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call(made())


def test_missing_values_in_any_term_drop_the_row():
    frame = made()
    frame.loc[[1, 2], "x"], frame.loc[5, "b"] = np.nan, None
    table = homvar.anova("y ~ a * b + x", frame)
    assert_allclose(figures(table), figures(homvar.anova("y ~ a * b + x", frame.dropna())))
    assert table.n_missing == 3


def test_caution_and_skewness_are_mentioned_only_where_they_apply():
    def told(sizes, errors):
        y, options, _ = study.factorial(sizes, 3)(np.ones, errors, None)
        text = report(homvar.anova(y, by=list(options["by"].values())))
        return "group 1:group 2 is cautious" in text, "skewed" in text

    rng = np.random.default_rng(3)
    assert told([4] * 12, rng.standard_normal) == (True, False)
    assert told([5] * 12, rng.standard_normal) == (False, False)
    assert told([4] * 6, rng.standard_normal) == (False, False)
    assert told([29] * 6, rng.standard_exponential) == (False, True)
    assert told([30] * 6, rng.standard_exponential) == (False, False)


def test_skewness_is_a_note_only_beside_a_narrow_rejection():
    x = stats.gamma.ppf(np.linspace(0.02, 0.98, 28), 2) / 1.3
    tables = [homvar.anova([x, x + shift]) for shift in (0.1, 0.7, 5)]
    assert [t.pvalue[0] < a for t, a in zip(tables, (0.05, 0.05, 1e-3), strict=True)] == [
        0,
        1,
        1,
    ]
    assert ["skewed" in notes(table) for table in tables] == [False, True, False]


@pytest.mark.parametrize("design", study.DESIGNS)
def test_the_level_with_the_wider_group_smaller(design):
    rng, runs = np.random.default_rng(0), 130
    spread = study.SPREADS["wider where smaller"]
    levels, _, joint = study.rates(
        study.DESIGNS[design][0], spread, rng.standard_normal, rng, runs
    )
    assert max(*levels, joint) < 0.06 + mc_tolerance(0.06, runs)


def test_the_result_prints_and_stores():
    table = homvar.anova(MOORE, real("carData::Moore"))
    assert "for partner.status, F(1, 21.5) = 9.5, p = 0.0056;" in table.sentence()
    assert "partner.status 9.496 1 21.5 0.0056 0.0029 6.1%" in report(table)
    assert pd.DataFrame(table.table()).df2.tolist() == table.df[:, 1].tolist()
    assert json.loads(json.dumps(table.to_dict()))["df"] == table.df.tolist()
    assert pickle.loads(pickle.dumps(table)).pairs("fcategory") == table.pairs("fcategory")


def test_skewness_must_be_both_notable_and_beyond_chance():
    def is_told(skewness, k, n):
        x = stats.norm.ppf((np.arange(n) + 0.5) / n)
        x = (
            x
            + optimize.brentq(lambda c: stats.skew(x + c * x * x) - skewness, -1, 1) * x * x
        )
        return "skewed" in report(homvar.anova([x * (1 + i % 3) for i in range(k)]))

    # Two standard errors, for three groups of 10.
    chance = 2 * (6 * 8 / 11 / 13 / 3) ** 0.5
    assert [is_told(sign * chance * x, 3, 10) for sign, x in [(1, 0.99), (-1, 1.01)]] == [
        0,
        1,
    ]
    assert [is_told(x, 50, 20) for x in (0.29, 0.31)] == [0, 1]


@pytest.mark.parametrize(("cells", "is_tested"), [(4, False), (30, True)])
def test_a_lone_value_may_carry_a_small_share_of_a_term(cells, is_tested):
    a = np.append(np.arange(1, cells).repeat(4), 0)
    y, x = normal((len(a), len(a)))
    assert np.isfinite(homvar.anova(y, by=a, covariates=x).pvalue[0]) == is_tested


def test_the_limit_on_columns_is_exact_and_that_on_entries_is_quick():
    def table(levels, rows):
        a = np.arange(rows) % levels
        return homvar.anova(
            normal((rows,))[0], by=a, covariates=np.sin(a + np.arange(rows))
        )

    with pytest.raises(ValueError, match="has 1,001 columns of 2,000 rows"):
        table(1_000, 2_000)
    with pytest.raises(ValueError, match="has 501 columns of 200,000 rows"):
        table(500, 200_000)


def test_a_cell_that_is_fitted_exactly_adds_no_error():
    """Its two rows have a line of their own, so the slope of the others is theirs alone."""
    frame = made(seed=1).assign(z=0.0)
    more = pd.DataFrame({"y": [1.0, 5], "a": "s", "x": 0.0, "z": [1.0, 2]})
    both = homvar.anova("y ~ a + z + x", pd.concat([frame, more], ignore_index=True))
    assert_allclose(
        figures(both)[-1][:4], figures(homvar.anova("y ~ a + x", frame))[-1][:4]
    )


@pytest.mark.parametrize("fewest", [2, 3])
def test_a_cell_of_two_has_its_own_spread(fewest):
    groups = np.repeat([0, 1, 2], [fewest, 9, 14])
    y, x = normal([len(groups)] * 2)
    whole, rows = np.column_stack([np.eye(3)[groups], x]), np.arange(len(y))
    expected = obvious(y, whole, np.column_stack([0 * x + 1, x]), rows, groups)
    assert_allclose(figures(homvar.anova(y, by=groups, covariates=x))[0, :3], expected)


def test_whole_numbers_far_from_zero_keep_their_table():
    frame = made().assign(y=lambda d: (d.y * 2).round())
    near, far = (homvar.anova("y ~ a + x", frame.assign(y=frame.y + c)) for c in (0, 1e13))
    assert_allclose(figures(far), figures(near))


def test_subjects_that_all_lack_a_condition_are_refused_with_a_remedy_that_runs():
    frame = made().assign(unit=np.arange(70) // 2)
    with pytest.raises(ValueError, match=r"Under two subjects.*as cluster="):
        homvar.anova("y ~ a", frame, subject="unit")
    assert homvar.anova("y ~ a", frame, cluster="unit").pvalue[0] < 0.05


@pytest.mark.parametrize(
    "formula", ["y ~ a * b", "y ~ x", "y ~ C(index %% 10) + C(index // 10)"]
)
def test_omitting_changes_nothing_if_no_cell_or_every_cell_has_one_value(formula):
    frame = made().reset_index()
    omitted = homvar.anova(formula, frame, small_groups="omit")
    assert omitted == homvar.anova(formula, frame)


def test_separate_slopes_beside_a_formula_cross_its_terms():
    found = homvar.anova("y ~ a + x", made(), slopes="separate")
    assert_allclose(figures(found), figures(homvar.anova("y ~ a * x", made())))


def test_terms_are_named_for_their_columns_if_those_names_differ():
    frame = made()
    assert homvar.anova(frame.groupby("a").y).terms == ("a",)
    assert homvar.anova(frame.groupby(["a", "b"]).y).terms == ("a", "b", "a:b")
    alike = homvar.anova(frame.y, by=[frame.a, frame.b.rename("a")])
    assert alike.terms == ("group 1", "group 2", "group 1:group 2")
