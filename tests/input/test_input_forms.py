import datetime
import json
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import homvar

from ..common import A, B, C

VALUES = A + B + C
LABELS = ["z"] * 6 + ["x"] * 7 + ["y"] * 5
CODES = [3] * 6 + [1] * 7 + [2] * 5
# Shuffled, but with the labels first appearing in the same order.
ORDER = [
    0,
    6,
    13,
    *np.random.default_rng(0).permutation([*range(1, 6), *range(7, 13), *range(14, 18)]),
]
LONG = {
    "v": [VALUES[i] for i in ORDER],
    "g": [LABELS[i] for i in ORDER],
    "other": [None] * 18,
}
WIDE = {"z": [*A, None], "x": B, "y": [*C, None, None]}
HOLES = {"v": [*LONG["v"], None, 99], "g": [*LONG["g"], "x", None]}
NAMED, NUMBERED = ("z", "x", "y"), (0, 1, 2)
BY = {"values": "v", "by": "g"}


def categorical(table, categories):
    return pd.DataFrame(table).astype({"g": pd.CategoricalDtype(categories)})


FORMS = {
    "lists": lambda: ([A, B, C], {}, NUMBERED, 0),
    "tuples": lambda: ((tuple(A), tuple(B), tuple(C)), {}, NUMBERED, 0),
    "generators": lambda: ((iter(x) for x in (A, B, C)), {}, NUMBERED, 0),
    "mapping": lambda: ({"z": A, "x": B, "y": C}, {}, NAMED, 0),
    "dict values": lambda: ({"z": A, "x": B, "y": C}.values(), {}, NUMBERED, 0),
    "masked": lambda: ([np.ma.masked_equal([*A, -1], -1), B, C], {}, NUMBERED, 1),
    "masked inf": lambda: ([np.ma.masked_invalid([*A, np.inf]), B, C], {}, NUMBERED, 1),
    "masked rows": lambda: (
        np.ma.masked_equal([[*A, 0], B, [*C, 0, 0]], 0),
        {},
        NUMBERED,
        3,
    ),
    "None and NA": lambda: ([[*A, None], [pd.NA, *B], [*C, np.nan]], {}, NUMBERED, 3),
    "Decimal": lambda: (
        [[Decimal(v) for v in A], [Fraction(v) for v in B], C],
        {},
        NUMBERED,
        0,
    ),
    "pandas series": lambda: ([pd.Series(x) for x in (A, B, C)], {}, NUMBERED, 0),
    "nullable": lambda: (
        [pd.Series(x, dtype="Int64", name=k) for k, x in WIDE.items()],
        {},
        NAMED,
        3,
    ),
    "polars series": lambda: ([pl.Series(k, x) for k, x in WIDE.items()], {}, NAMED, 3),
    "polars decimal": lambda: (
        [pl.Series(x).cast(pl.Decimal(9, 2)) for x in WIDE.values()],
        {},
        NUMBERED,
        3,
    ),
    "series of lists": lambda: (pd.Series({"z": A, "x": B, "y": C}), {}, NAMED, 0),
    "2-D rows": lambda: (np.array(list(WIDE.values()), dtype=float), {}, NUMBERED, 3),
    "wide pandas": lambda: (pd.DataFrame(WIDE), {}, NAMED, 3),
    "wide polars": lambda: (pl.DataFrame(WIDE), {}, NAMED, 3),
    "wide, chosen": lambda: (
        pd.DataFrame(WIDE).assign(t="a"),
        {"values": list(NAMED)},
        NAMED,
        3,
    ),
    "long pandas": lambda: (pd.DataFrame(LONG), BY, NAMED, 0),
    "long polars": lambda: (pl.DataFrame(LONG), BY, NAMED, 0),
    "long dict": lambda: (LONG, BY, NAMED, 0),
    "one other column": lambda: (pd.DataFrame(HOLES), {"by": "g"}, NAMED, 2),
    "holes, pandas": lambda: (pd.DataFrame(HOLES).convert_dtypes(), BY, NAMED, 2),
    "holes, polars": lambda: (pl.DataFrame(HOLES), BY, NAMED, 2),
    "unused category": lambda: (categorical(HOLES, ["z", "w", "x", "y"]), BY, NAMED, 2),
    "polars categorical": lambda: (
        pl.DataFrame(HOLES).cast({"g": pl.Categorical}),
        BY,
        NAMED,
        2,
    ),
    "groupby": lambda: (pd.DataFrame(HOLES).groupby("g")["v"], {}, NAMED, 2),
    "groupby, keeping NaN": lambda: (
        pd.DataFrame(HOLES).groupby("g", dropna=False)["v"],
        {},
        NAMED,
        2,
    ),
    "groupby a list": lambda: (
        pd.DataFrame(LONG).groupby(["g"], sort=False)["v"],
        {},
        NAMED,
        0,
    ),
    "groupby a frame": lambda: (
        pd.DataFrame(LONG).groupby("g", as_index=False),
        {"values": "v"},
        NAMED,
        0,
    ),
    "groupby, unused": lambda: (
        categorical(HOLES, list("zwxy")).groupby("g", observed=False)["v"],
        {},
        NAMED,
        2,
    ),
    "two lists": lambda: (VALUES, {"by": LABELS}, NAMED, 0),
    "two arrays": lambda: (np.array(VALUES), {"by": np.array(CODES)}, (3, 1, 2), 0),
    "NaN label": lambda: ([*VALUES, 4], {"by": np.array([*CODES, np.nan])}, (3, 1, 2), 1),
    "two series": lambda: (pd.Series(HOLES["v"]), {"by": pd.Series(HOLES["g"])}, NAMED, 2),
    "two polars series": lambda: (
        pl.Series(HOLES["v"]),
        {"by": pl.Series(HOLES["g"])},
        NAMED,
        2,
    ),
    "frame and labels": lambda: (
        pl.DataFrame(LONG),
        {"values": "v", "by": pl.Series(LONG["g"])},
        NAMED,
        0,
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(form):
    for stat, expected in {
        "bartlett": (10.203183873, 0.006087049),
        "levene": (5.738232682, 0.014100496),
    }.items():
        groups, options, labels, n_missing = FORMS[form]()
        result = homvar.test(groups, stat, **options)
        assert_allclose(tuple(result), expected, atol=1e-9, rtol=0)
        assert (result.labels, result.sizes) == (labels, (6, 7, 5))
        assert result.diagnostics.n_missing == n_missing
        assert (f"{n_missing} missing" in result.summary()) == bool(n_missing)
    assert result.df == (2, 15)


@pytest.mark.parametrize(
    "function",
    [
        lambda *a, **k: homvar.chart(*a, **k, n_resamples=99),
        lambda *a, **k: homvar.pairwise(*a, **k, n_resamples=99),
        lambda *a, **k: homvar.compare(*a, **k, tests=["levene"], n_simulations=20),
    ],
)
def test_the_other_functions_share_the_input_layer(function):
    def rounded(result):
        return json.loads(
            json.dumps(result.to_dict()), parse_float=lambda x: f"{float(x):.9g}"
        )

    expected = rounded(function({"z": A, "x": B, "y": C}, rng=0))
    for form in ("wide polars", "holes, pandas", "groupby", "two lists"):
        groups, options, _, n_missing = FORMS[form]()
        assert rounded(function(groups, **options, rng=0)) == expected | {
            "n_missing": n_missing
        }
    with pytest.raises(ValueError, match="one feature at a time"):
        function([np.ones((5, 2))] * 2)


def test_a_categorical_decides_the_order_and_the_hypothesis():
    table = {"v": A + B, "g": ["old"] * 6 + ["new"] * 7}
    pandas = categorical(table, ["new", "old"])
    polars = pl.DataFrame(table).cast({"g": pl.Enum(["new", "old"])})
    grouped = pandas.groupby("g", observed=True, sort=False)["v"]
    for groups, options in ((pandas, BY), (polars, BY), (grouped, {})):
        result = homvar.test(groups, "f", alternative="greater", **options)
        assert round(result.pvalue, 6) == 0.004901
        assert "of group new is greater than that of group old" in " ".join(
            str(result).split()
        )


def test_several_grouping_columns():
    table = {
        "v": [1, 2, 3, 0, 5, 10, 0, 5, 10, 1, 2, 3],
        "a": list("qqqqqqpppppp"),
        "b": [2, 2, 2, 1, 1, 1] * 2,
    }
    frame = pd.DataFrame(table)
    for groups, options in [
        (frame, {"values": "v", "by": ["a", "b"]}),
        (pl.DataFrame(table), {"values": "v", "by": ["a", "b"]}),
        (frame.groupby(["a", "b"])["v"], {}),
        (table["v"], {"by": [table["a"], table["b"]]}),
        (table["v"], {"by": list(zip(table["a"], table["b"], strict=True))}),
        (frame["v"], {"by": frame[["a", "b"]]}),
        (frame, {"values": "v", "by": [frame["a"], frame["b"]]}),
    ]:
        result = homvar.test(groups, "bartlett", **options)
        assert round(result.statistic, 6) == 6.326145
        assert result.labels == (("q", 2), ("q", 1), ("p", 2), ("p", 1))


@pytest.mark.parametrize(
    ("groups", "options", "message"),
    [
        (
            pd.DataFrame({"v": VALUES, "g": LABELS}),
            {},
            r"'g' holds 'z'.*values='v', by='g'",
        ),
        (pl.DataFrame({"v": VALUES, "g": LABELS}), {}, "by='g'"),
        ([VALUES, LABELS], {}, "by=labels"),
        (pd.DataFrame(LONG), {"values": "v"}, "by="),
        (pd.DataFrame(LONG), {"by": "g"}, "values="),
        (pd.DataFrame(LONG), {"values": "vv", "by": "g"}, "got 'vv'. Did you mean 'v'"),
        (pd.DataFrame(LONG), {"values": "v", "by": ["g", "h"]}, "got 'h'"),
        (pl.DataFrame(LONG).lazy(), BY, "collect"),
        (pl.DataFrame(LONG).group_by("g"), {}, "frame itself"),
        ({"a": A, "b": [1, "1,5", 2]}, {}, "Group 'b' holds '1,5'"),
        ({"a": A, "b": np.array(["1.5", "n/a"])}, {}, "Group 'b' holds 'n/a'"),
        ({"a": A, "b": ["1.5", "2"]}, {}, "Group 'b' holds '1.5'"),
        (pd.DataFrame({"v": [1, 2, "n/a", 4], "g": list("aabb")}), BY, "'v'.*'b'.*'n/a'"),
        ({"a": A, "b": np.array([1, 2j])}, {}, "Group 'b' holds 2j"),
        ({"a": A, "b": [datetime.date(2020, 1, 2)] * 2}, {}, "Group 'b' holds 2020-01-02"),
        ({"a": A, "b": pd.date_range("2020", periods=3)}, {}, "Group 'b' holds 2020-01-01"),
        ({"a": A, "b": np.array([1, 2], "m8[s]")}, {}, "Group 'b' holds 1 seconds"),
        ({"a": A, "b": [1, np.inf]}, {}, "Group 'b' holds an infinite"),
        ({"a": A, "b": [1, 10**400]}, {}, "Group 'b' holds a number too large"),
        ({"a": A, "b": [1]}, {}, "one value in group 'b'"),
        ({"a": A, "b": []}, {}, "no values in group 'b'"),
        ({"a": A, "b": [None, np.nan]}, {}, "no values in group 'b' once missing"),
        ({"a": A, "b": 3}, {}, "Group 'b' must be a sequence"),
        ({"a": A}, {}, "two groups; got only group 'a'"),
        (A, {}, "single group"),
        ([], {}, "two groups; got none"),
        (None, {}, "groups must be"),
        ([np.ones((5, 3)), np.ones((5, 1))], {}, r"\(5, 3\).*\(5, 1\)"),
        ([np.ones((5, 3)), A], {}, r"\(5, 3\).*\(6,\)"),
        (VALUES, {"by": LABELS[1:]}, "18 observations; got 17"),
        (VALUES, {"by": "g"}, "needs a data frame"),
        (pd.Series(VALUES), {"by": pd.Series(LABELS)[::-1]}, "reindex"),
        (WIDE, {"nan_policy": "raise"}, "missing values.*'z', 'y'"),
    ],
)
def test_bad_input_is_named(groups, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        homvar.test(groups, "bartlett", **options)


@pytest.mark.parametrize("groups", [(A, B), (A, B, C), (np.array(A), B, C, A)])
@pytest.mark.parametrize(
    "function", [homvar.test, homvar.chart, homvar.pairwise, homvar.compare]
)
def test_a_call_in_scipys_style_is_explained(function, groups):
    with pytest.raises(TypeError, match=rf"{function.__name__}\(\[a, b"):
        function(*groups)


def test_propagate_gives_nan():
    result = homvar.test(WIDE, nan_policy="propagate")
    assert np.isnan(tuple(result)).all()
    assert "propagate" in result.summary()


def test_scales_and_counts_are_not_taken_for_labels():
    rng = np.random.default_rng(0)
    for _ in range(100):
        for groups in (rng.integers(1, 6, (2, 30)), rng.poisson([[2], [9]], (2, 40))):
            assert 0 <= homvar.test(list(groups), "levene").pvalue <= 1
