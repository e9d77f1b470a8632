"""Labels with stray spaces, in either case, or that spell a gap."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import homvar

from ..common import normal, offered

GROUPS = normal((12, 12, 12))
Y, CLEAN = np.concatenate(GROUPS), np.repeat(["a", "b", "c"], 12).astype(object)
FORMS = {
    "list": lambda d: {"groups": d.y.tolist(), "by": d.g.tolist()},
    "frame": lambda d: {"groups": d, "values": "y", "by": "g"},
    "categories": lambda d: {"groups": d.y, "by": pd.Categorical(d.g, d.g.unique())},
    "polars": lambda d: {
        "groups": pl.DataFrame(d.to_dict("list")),
        "values": "y",
        "by": "g",
    },
    "groupby": lambda d: {"groups": d.groupby("g").y},
    "mapping": lambda d: {"groups": dict(iter(d.groupby("g", sort=False).y))},
    "formula": lambda d: {"groups": "y ~ g", "data": d},
    "code": lambda d: {"groups": "y ~ C(g)", "data": d},
    "fit": lambda d: {"groups": smf.ols("y ~ g", d).fit()},
}


def frame_with(*changes):
    labels = CLEAN.copy()
    for rows, label in changes:
        labels[rows] = label
    return pd.DataFrame({"y": Y, "g": labels})


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("blank", ["", " ", "nan"])
def test_spaces_are_ignored_and_blanks_are_missing(form, blank):
    frame = frame_with(([12, 15], "b "), ([16], "\xa0b"), ([3, 4, 30], blank))
    kept = np.delete(GROUPS[0], [3, 4]), GROUPS[1], np.delete(GROUPS[2], 6)
    given = FORMS[form](frame)
    found, means = homvar.test(**given, stat="levene"), homvar.anova(**given)
    assert (found.labels, found.diagnostics.n_missing) == (("a", "b", "c"), 3)
    assert_allclose(found.pvalue, stats.levene(*kept).pvalue)
    assert (means.n_missing, means.pvalue[0]) == (
        3,
        pytest.approx(homvar.anova(kept).pvalue[0]),
    )
    for call in homvar.test, homvar.anova:
        with pytest.raises(ValueError, match="missing values"):
            call(**given, nan_policy="raise")


def test_a_label_with_one_spelling_keeps_it():
    frame = frame_with((slice(12), " a"), ([12], "b "), (slice(24, 36), "NA"))
    assert homvar.describe(frame.y, by=frame.g).labels == (" a", "b", "NA")


@pytest.mark.parametrize("role", ["cluster", "covariates", "each", "subject"])
def test_every_column_of_labels_is_read_alike(role):
    clean = np.array(
        [f"m{i % (12 if role == 'subject' else 3)}" for i in range(36)], object
    )
    typed, shouted = clean.copy(), clean.copy()
    typed[5], shouted[5] = f"{clean[5]} ", clean[5].upper()
    found, expected = (
        homvar.test(Y, "levene", by=CLEAN, **{role: x}) for x in (typed, clean)
    )
    assert_allclose(found.pvalue, expected.pvalue)
    with pytest.raises(ValueError, match="differ only in case"):
        homvar.test(Y, by=CLEAN, **{role: shouted})


def test_cells_and_random_terms_are_tidied():
    frame = frame_with(([13], "b ")).assign(k=np.arange(36) % 2)
    cells = homvar.describe(Y, by=list(zip(frame.g, frame.k, strict=True)))
    assert cells.sizes == (6,) * 6
    parts = [homvar.variance_components("y ~ (1 | g)", x) for x in (frame, frame_with())]
    assert parts[0] == parts[1]


def test_separate_groups_with_a_design_are_not_merged():
    groups = dict(zip(["a", "b", "b "], GROUPS, strict=True))
    with pytest.raises(ValueError, match=r"outer spaces.*rename them.*long data"):
        homvar.test(groups, paired=True)
    renamed = homvar.test(dict(zip("abc", GROUPS, strict=True)), paired=True, rng=1)
    assert renamed.pvalue == homvar.test(list(GROUPS), paired=True, rng=1).pvalue
    subject, by = np.tile(np.arange(12), 3), np.repeat(list(groups), 12)
    joined = homvar.describe(np.concatenate(GROUPS), by=by, cluster=subject)
    assert (joined.labels, joined.sizes) == (("a", "b"), (12, 24))


@pytest.mark.parametrize(
    "form", sorted(FORMS.keys() - {"categories", "mapping", "list", "polars"})
)
def test_labels_that_differ_in_case(form):
    frame = frame_with((slice(12), "Control"), ([1, 2, 3], "control "))
    run = "describe(**given(frame.assign(g={})))"
    if form == "groupby":
        run = "describe(frame.y.groupby({}, observed=True))"
    merged, apart = offered(
        lambda: homvar.describe(**FORMS[form](frame)),
        ("frame['g'].str.strip().str.lower()", run),
        ("frame['g'].astype('category')", run),
        frame=frame,
        given=FORMS[form],
    )
    assert_allclose(merged.variances, np.var(GROUPS, axis=1, ddof=1))
    assert sorted(apart.sizes) == [3, 9, 12, 12]


def test_unnamed_labels_that_differ_in_case():
    labels = ["M", "m", "f"] * 12
    merged, apart = offered(
        lambda: homvar.describe(Y, by=labels),
        ("pd.Series(labels).str.strip().str.lower()", "describe(Y, by={})"),
        ("pd.Series(labels).astype('category')", "describe(Y, by={})"),
        labels=labels,
        Y=Y,
    )
    assert (merged.sizes, apart.sizes) == ((24, 12), (12, 12, 12))


def test_keys_and_categories_may_differ_in_case():
    labels = ["Control", "control", "CONTROL"]
    assert homvar.describe(dict(zip(labels, GROUPS, strict=True))).labels == tuple(labels)
    column = pl.Series(labels * 12, dtype=pl.Categorical)
    assert homvar.describe(Y, by=column).labels == tuple(labels)
    assert homvar.describe("y ~ g", {"y": Y, "g": column}).labels == tuple(labels)


@pytest.mark.parametrize(
    "labels",
    [
        ["AA", "Aa", "aa"],
        ["AaBb", "AABB", "aabb"],
        ["Rht/Rht", "Rht/rht", "rht/rht"],
        ["AB", "Ab", "aB", "ab"],
        [("RR", 1), ("Rr", 1), ("rr", 1)],
    ],
)
def test_genotypes_pass(labels):
    assert homvar.describe(Y, by=labels * (36 // len(labels))).labels == tuple(labels)


@pytest.mark.parametrize(
    "labels",
    [["WT", "wt"], ["I", "II", "ii"], ["no", "No", "NO"], [("AA", "m"), ("Aa", "M")]],
)
def test_other_short_labels_are_no_genotypes(labels):
    with pytest.raises(ValueError, match="differ only in case"):
        homvar.describe(Y, by=labels * (36 // len(labels)))


@pytest.mark.parametrize(
    "term", ["relevel(g, 'c')", "factor(g, levels=c('a', 'b', 'c'))", "I(g == 'b')"]
)
def test_a_formulas_code_sees_tidy_labels(term):
    found = homvar.describe(f"y ~ {term}", frame_with(([13, 14], "b "), ([3], "")))
    expected = homvar.describe(f"y ~ {term}", frame_with().drop(3))
    assert (found.sizes, found.n_missing) == (expected.sizes, 1)
    with pytest.raises(ValueError, match="differ only in case"):
        homvar.describe(f"y ~ {term}", frame_with(([13], "B")))


def test_code_that_deals_with_the_spelling_sees_it():
    frame = frame_with(([13], "B"), ([3, 4], ""))
    assert homvar.describe("y ~ g.str.lower()", frame).sizes == (10, 12, 12)
    assert homvar.describe("y ~ I(g == '')", frame).sizes == (34, 2)


def test_a_number_and_its_text_are_one_label():
    assert homvar.describe(Y, by=[1, "1", " 2", 2] * 9).labels == (1, 2)
