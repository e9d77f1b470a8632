"""The corners of a formula's code, of a fit's rows, and of what each error advises."""

import math  # noqa: F401 (formulas use it)
import re

import anndata
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import sparse, stats
from statsmodels.stats.anova import AnovaRM

import homvar

from ...common import report
from .common import levene, made

# These tests change a fit's frame in place, as users do; pandas 3.1 warns of that.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")

D = made()
W, K, AGE = D.w, D.k.astype(float), D.age.astype(float)


def values_of(code, frame=D):
    """Return what some code gives on the left side, as the means of groups of two rows."""
    found = homvar.describe(f"{code} ~ 1", frame, by=np.arange(len(frame)) // 2)
    return found.means


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("log(w, 2)", np.log2(W)),
        ("log(w)", np.log(W)),
        ("exp(k * 3)", np.exp(K * 3)),
        ("np.square(age)", AGE**2),
        ("-age * 100L", -AGE * 100),
        ("asin(w / 4) - acos(w / 4)", np.arcsin(W / 4) - np.arccos(W / 4)),
        ("atan(w) * atanh(w / 4)", np.arctan(W) * np.arctanh(W / 4)),
        ("pmin(w, k) - ceiling(pmax(w, pi))", np.minimum(W, K) - 4),
        ("w / sd(w)", W / W.std()),
        ("rank(k)", stats.rankdata(K)),
        ("age %% 7 - age %/% 7", AGE % 7 - AGE // 7),
        ("w * (old & !big)", W * (D.old & ~D.big)),
        ("I(w * (old || ~big))", W * (D.old | ~D.big)),
        ("w * (k != 2 && k < Inf)", W * (K != 2)),
        ("w * (k %in% c(1, 3))", W * K.isin([1, 3])),
        ("w * (old == TRUE) - 2 * (big == T)", W * D.old - 2 * D.big),
        ("w * (old == FALSE) - 2 * (big == F)", W * ~D.old - 2 * ~D.big),
        ("w + 1", W + 1),
        ("w + 2 * pre", W + 2 * D.pre),
        ("I(w + pre)", W + D.pre),
        ("as.numeric(factor(age))", stats.rankdata(AGE, "dense")),
        ("as.numeric(old)", 1.0 * D.old),
        ("ifelse(is.na(gappy), 9, gappy)", D.gappy.fillna(9)),
        ("as.numeric(cut(w, c(0, 2, 4)))", 1 + (W > 2)),
        ("as.numeric(cut(k, c(0, 2, 5), right=FALSE))", 1 + (K >= 2)),
        ("as.numeric(cut(k, c(-1, 2, 5)))", 1 + (K > 2)),
        ("Q('weight gain') * math.e", D["weight gain"] * np.e),
        ("Sepal.Length.cumsum()", D["Sepal.Length"].cumsum()),
    ],
)
def test_code_has_its_meaning_in_r(code, expected):
    assert_allclose(values_of(code), np.reshape(np.asarray(expected), (-1, 2)).mean(axis=1))


def test_the_callers_names_come_first_unless_a_call_needs_a_function():
    from math import sqrt  # noqa: F401 (it takes no column, so R's is used)

    def rank(x):
        return 2 * x

    pi, log, C, lag = 3, 5, 7, [2.0] * 72  # noqa: F841
    found = homvar.describe("rank(w) * pi - log(sqrt(w)) * lag ~ 1", D)
    assert_allclose(found.means, np.mean(6 * W - np.log(W)))
    assert homvar.test("y ~ C(k)", D, "levene").labels == (2, 4, 1, 3, 0)


def test_a_column_of_the_callers_may_be_longer_if_its_index_matches():
    longer, short = pd.concat([W, pd.Series([0.0], [99])])[::-1], W.to_numpy()[1:]  # noqa: F841
    assert_allclose(homvar.describe("y * longer ~ 1", D).means, np.mean(D.y * W))
    with pytest.raises(ValueError, match="'short', which is not in the data"):
        homvar.test("y ~ arm + short", D)


def test_spaces_do_not_matter():
    expected = levene("y ~ arm + I(w * 2)", D)
    assert levene("y~arm+I(w*2) + I(w * 2)", D) == expected
    assert homvar.anova("y~arm+I(w*2) + I(w * 2)", D).terms == ("arm", "I(w*2)")
    text = report(homvar.test("y ~  arm+log(`weight gain`+1)", D, "levene"))
    assert (
        "y ~ arm+log(`weight gain`+1), with groups arm; covariates log(`weight gain` + 1)"
        in text
    )


@pytest.mark.parametrize(
    ("right", "labels"),
    [
        ("relevel(arm, 'c')", ("c", "b", "a")),
        ("ordered(arm)", ("b", "a", "c")),
        ("C(arm, Treatment('c'), ['c', 'a', 'b'])", ("c", "a", "b")),
        ("factor(factor(arm, c('c', 'a', 'b')))", ("c", "a", "b")),
        ("interaction(old, site)", ((False, "u"), (False, "v"), (True, "u"), (True, "v"))),
        ("factor(k %/% 3)", (0, 1)),
        ("factor(k / 8 * (k < 2))", (0.0, 0.125)),
        ("factor(round(w) * (w > 2))", (3.0, 2.0, 0.0)),
        ("I(gappy > 0)", (True, False)),
    ],
)
def test_the_levels_of_a_factor(right, labels):
    assert repr(homvar.test(f"y ~ {right}", D, "levene").labels) == repr(labels)


def test_na_by_choice_is_no_error():
    assert homvar.test("ifelse(k > 0, y, NA) ~ arm", D, "levene").sizes == (20, 19, 19)
    with pytest.raises(ValueError, match=r"value in 1 row\. Dropping"):
        homvar.test("sqrt(size - 52) ~ arm", D, "levene")


def test_the_model_line_says_what_was_taken_as_what():
    def line(*given, **options):
        return re.search(
            "Model: (.*?) (Cov|Clu|Var|Res|Che)", report(homvar.test(*given, **options))
        )[1]

    assert line("y ~ arm + w", D, "levene", covariates="pre").endswith("covariates w, pre")
    assert line("y ~ arm + w", D, "levene", covariates=["pre", "k"]).endswith("w, pre, k")
    assert line("y ~ w", D, "levene", by=D.arm.tolist()).endswith("as given; covariates w")
    assert line("y ~ arm + poly(w, 2)", D, "levene").endswith(
        "poly(w, 2)[1], poly(w, 2)[2]"
    )
    assert line("y ~ C(k) + arm", D, "levene", by="k").endswith("groups k; covariates arm")
    fit = sm.OLS(D.y, sm.add_constant(W))
    assert line(fit, "levene", by=D.arm) == "OLS, with groups as given; covariates w"
    people = D.assign(person=np.arange(72) % 24)
    assert line(AnovaRM(people, "y", "person", ["arm"]), "levene").endswith(
        "subjects person"
    )


def test_each_response_of_a_sum_is_named_as_written():
    found = homvar.test("log(y) + w + sqrt(`yield`) ~ arm", D, "levene")
    assert found.features == ("log(y)", "w", "sqrt(`yield`)")
    assert_allclose(found.pvalue[2], levene(D["yield"] ** 0.5, by=D.arm)[1])


def test_a_dot_stands_for_the_other_columns():
    few = D[["y", "arm", "w", "pre"]]
    assert levene("log(y) ~ .", few) == levene("log(y) ~ arm + w + pre", few)
    assert levene("y ~ . - w", few) == levene("y ~ arm + pre", few)


def test_dates_are_slopes_and_may_order_a_series():
    frame = D.assign(day=pd.date_range("2026-01-01", periods=72)[np.argsort(W)])
    frame["days"] = (frame.day - frame.day.min()).dt.days
    assert_allclose(levene("y ~ arm + day", frame), levene("y ~ arm + days", frame))
    by_k = levene(frame, values="y", by="arm", covariates="site", serial="size")
    assert_allclose(
        levene("y ~ arm + site", frame[::-1], by="arm", serial="size")[:2], by_k[:2]
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: homvar.test("y ~ arm"), "needs a frame"),
        (lambda: homvar.test("y ~ arm", D, values="y"), "Leave out values="),
        (lambda: homvar.test(smf.ols("y ~ arm", D), values="y"), "Leave out values="),
        (lambda: homvar.test("y ~ arm + (1 | k)", D, cluster="k"), "Leave out cluster="),
        (lambda: homvar.test("y ~ offset(w)", D), r"'y - \(w\) ~ 1'"),
        (lambda: homvar.test("y ~ w", D), r"If w has .*'y ~ C\(w\)'"),
        (lambda: homvar.test("y ~ C(size) * arm", D), "size and arm, .* by='size'"),
        (lambda: homvar.test("y ~ arm + I(w.nothing)", D), "cannot be evaluated"),
        (lambda: homvar.test("y ~ arm + I(w[:5])", D), "one value for each row"),
        (lambda: homvar.test("y ~ `arm", D), "cannot be read"),
        (lambda: homvar.test(smf.glm("y ~ arm", D)), "and not GLM. For a linear"),
        (lambda: homvar.test(smf.glm("y ~ arm", D).fit()), "fit.resid_pearson"),
        (
            lambda: homvar.test(type("Tree", (), {"predict": 0})()),
            "not Tree. That keeps no",
        ),
        (
            lambda: homvar.test(
                smf.mixedlm(
                    "y ~ arm", D, groups="k", vc_formula={"s": "0 + site", "o": "0 + old"}
                )
            ),
            "more than one random factor",
        ),
    ],
)
def test_errors(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()


@pytest.mark.parametrize(("numbers", "is_text"), [(8, True), (7, False)])
def test_a_factor_is_numbers_as_text_if_most_of_its_labels_are(numbers, is_text):
    labels = [*map(str, range(numbers)), *"xyz"][:10]
    frame = D.assign(dose=[labels[0], *np.resize(labels[1:], 71)])
    with pytest.raises(ValueError, match="as text" if is_text else "at least|needs"):
        homvar.test("y ~ dose", frame)
    assert len(homvar.test("y ~ dose", frame, "levene", small_groups="omit").labels) == 9


def test_columns_beside_a_fit_may_have_all_its_rows_or_those_that_it_used(engine):
    kept, fit = D.dropna(), smf.ols("y ~ gappy", D)
    expected = levene("y ~ arm + gappy + w", D)
    arrays = sm.OLS(D.y, sm.add_constant(D.gappy), missing="drop")
    plain = sm.OLS(D.y.to_numpy(), sm.add_constant(D.gappy.to_numpy()), missing="drop")
    for rows in D, kept:
        for model in fit, arrays, plain:
            for by, w in [
                (rows.arm.to_numpy(), {"w": rows.w.to_numpy()}),
                (rows.arm, rows.w),
            ]:
                assert_allclose(levene(model, by=by, covariates=w), expected)
    assert homvar.test(fit, "levene", by="arm").diagnostics.n_missing == 8
    both = [D.arm.to_numpy(), D.site.to_numpy()]
    assert_allclose(levene(fit, by=both), levene("y ~ arm * site + gappy", D))


@pytest.mark.parametrize(
    ("formula", "change", "options", "words"),
    [
        ("y ~ arm + site:w", lambda d: d.pop("w"), {}, "w is gone"),
        (
            "y ~ arm + site:w",
            lambda d: d.drop(index=3, inplace=True),
            {},
            "its rows are gone",
        ),
        ("y ~ arm + site:w", lambda d: d.update(d.w**2), {}, "site:w is not what it was"),
        ("y ~ arm + site:w", lambda d: d.update(d.site + "!"), {}, "site has other levels"),
        (
            "y ~ arm",
            lambda d: d.drop(index=3, inplace=True),
            {"cluster": "k"},
            "rows are gone",
        ),
        ("y ~ arm", lambda d: d.update(d.y * 1.001), {"cluster": "k"}, "y is not what"),
        (
            "y ~ arm",
            lambda d: d.update(d.arm[::-1].set_axis(d.index)),
            {"cluster": "k"},
            "arm is",
        ),
        (
            "y ~ arm:site",
            lambda d: d.update(d.site[::-1].set_axis(d.index)),
            {},
            "arm:site is",
        ),
    ],
)
def test_an_error_says_what_changed(formula, change, options, words, engine):
    frame = made()
    fit = smf.ols(formula, frame)
    change(frame)
    with pytest.raises(ValueError, match=f"changed since the fit: .*{words}"):
        homvar.test(fit, by="arm", **options)


@pytest.mark.parametrize(
    "formula", ["y ~ w + arm * site", "y ~ 0 + arm + w:pre", "y ~ site:w + C(arm, Sum) + w"]
)
def test_a_fit_has_the_terms_of_its_formula_in_their_order(formula, engine):
    found, expected = homvar.anova(smf.ols(formula, D)), homvar.anova(formula, D)
    assert found.terms == expected.terms
    assert_allclose(found.pvalue, expected.pvalue)


def test_a_fit_keeps_a_declared_order_and_its_own_labels(engine):
    frame = D.assign(arm=pd.Categorical(D.arm, ["c", "a", "b"]))
    fit = smf.ols("y ~ arm", frame)
    expected = homvar.test(frame, "levene", values="y", by="arm")
    frame["arm"] = frame.arm[::-1].array
    assert homvar.test(fit, "levene") == expected


def test_a_fit_on_a_polars_frame():
    try:
        fit = smf.ols("y ~ arm + gappy", pl.from_pandas(D))
    except Exception:
        pytest.skip("this statsmodels takes no polars frame")
    assert_allclose(levene(fit, cluster="k"), levene("y ~ arm + gappy + (1 | k)", D))


def test_arrays_without_a_constant_and_two_factors_of_repeated_measures():
    for x in W.to_frame(), sm.add_constant(W):
        expected = sm.OLS(D.y, x).fit().pvalues["w"]
        assert_allclose(homvar.anova(sm.OLS(D.y, x)).ordinary_pvalue, [expected])
    model = AnovaRM(
        D.assign(person=np.arange(72) % 24 // 2), "y", "person", ["arm", "site"]
    )
    table = homvar.anova(model)
    assert table.terms == ("arm", "site", "arm:site")
    assert_allclose(table.statistic, model.fit().anova_table["F Value"])


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_matrix])
def test_anndata_in_every_spelling(kind):
    obs, counts = D.rename(index=str), np.random.default_rng(0).poisson(4.0, (72, 3)) * 1.0
    adata = anndata.AnnData(kind(counts), obs, pd.DataFrame(index=list("pqr")))
    assert_allclose(levene(adata, values="y", by="arm"), levene("y ~ arm", D))
    some = homvar.test(adata, "levene", values=["r", "p"], by=["arm", "site"])
    expected = homvar.test(counts[:, [2, 0]], "levene", by=[D.arm, D.site])
    assert_allclose(some.pvalue, expected.pvalue)
    assert "spread of q by" in report(
        homvar.diagnose(adata, values="q", by="arm", n_resamples=9)
    )
    assert levene(adata, values="q", by=D.arm.tolist()) == levene(counts[:, 1], by=D.arm)
    for options, words in [
        ({}, "needs by=.*'arm'"),
        ({"by": ["arm", "sight"]}, "'sight' is not a column of obs"),
        ({"by": "arm", "values": ["p", "s", "t"]}, "'s' is not a layer or a gene"),
    ]:
        with pytest.raises(ValueError, match=words):
            homvar.test(adata, **options)
    for values in None, "p":
        with pytest.raises(ValueError, match="no matrix in memory"):
            homvar.test(anndata.AnnData(None, obs, adata.var), values=values, by="arm")


def test_one_factor_of_single_values_is_not_called_cells():
    with pytest.raises(ValueError, match="at least two values") as error:
        homvar.test("y ~ C(size)", D)
    assert "cells" not in str(error.value)


@pytest.mark.parametrize("size", [1, 2])
def test_diagnose_compares_cells_of_two(size):
    frame = D.groupby(["arm", "site"]).head(4).drop(index=[0, 2, 4][: 4 - size])
    found = homvar.diagnose("y ~ arm * site", frame, n_resamples=9)
    assert len(found.test.labels) == (6 if size == 2 else 3)


def test_a_fit_from_arrays_names_no_covariates_that_the_user_added():
    fit = sm.OLS(D.y, sm.add_constant(D[["w"]])).fit()
    told = report(homvar.test(fit, "levene", by=D.arm, covariates=D.pre))
    assert "covariates as given" in told


@pytest.mark.parametrize("gone", [[], [5]])
def test_a_shuffled_frame_that_lacks_only_rows_that_the_fit_dropped(gone):
    frame = D.assign(y=D.y.mask(D.index == 5))
    fit = smf.ols("y ~ arm", frame).fit()
    expected = levene("y ~ arm", frame, covariates="w")
    frame.drop(index=gone, inplace=True)
    frame.sort_values("pre", inplace=True)
    assert_allclose(levene(fit, covariates="w"), expected)


def test_cells_of_one_or_two_values_are_not_said_to_have_one_each():
    frame = D.assign(plot=np.arange(72) // 2, side=np.arange(72) == 0)
    with pytest.raises(ValueError, match="small_groups='omit'"):
        homvar.test("y ~ C(plot) + side", frame)


def test_a_title_names_a_formulas_covariates_but_no_made_up_ones():
    assert "residuals from w," in homvar.test("y ~ arm + w", D, "levene").method
    fit = sm.OLS(D.y.to_numpy(), sm.add_constant(D.w.to_numpy()))
    assert "from the covariates," in homvar.test(fit, "levene", by=D.arm).method
