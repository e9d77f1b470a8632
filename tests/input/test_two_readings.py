"""Input with two readings is an error, and each call that it offers gives its answer."""

import functools

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import homvar

from ..common import normal, offered

GROUPS = [x * sd for x, sd in zip(normal((20, 20, 20)), (1, 2, 4), strict=True)]
Y, CODES = np.concatenate(GROUPS), np.repeat([1, 2, 3], 20)
BY = np.repeat(["a", "b", "c"], 20)
levene = functools.partial(homvar.test, stat="levene")


def assert_compares(result, *groups):
    assert_allclose(result.variances, [np.var(x, ddof=1) for x in groups])


# Things that are not groups


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, dict])
@pytest.mark.parametrize("y", [Y, np.rint(100 + 9 * Y)])
def test_a_column_of_labels_with_no_by(make, y):
    table, name = make({"y": y, "lot": CODES}), "groups" if make is dict else "frame"
    long, wide = offered(
        lambda: homvar.test(table),
        f"test({name}, values='y', by='lot')",
        f"test({name}, values=['y', 'lot'])",
        **{name: table},
    )
    assert_compares(long, *np.split(y, 3))
    assert_compares(wide, y, CODES)


@pytest.mark.parametrize(
    ("name", "labels", "y"),
    [
        ("x", np.arange(60) % 7 == 0, Y),
        ("x", np.repeat([0, 5, 10], [5, 15, 40]), Y),
        ("x", np.arange(60) % 3, np.rint(9 * Y)),
        ("x", np.random.default_rng(0).permutation(CODES), np.rint(9 * Y)),
        ("x", np.repeat([1, 2, 3], [18, 20, 22]), np.rint(9 * Y)),
        ("x", [1, 1, 1, 2, 2, 2], [12, 15, 9, 20, 5, 14]),
        ("x", np.arange(60) % 7 // 3 + 1, np.rint(90 + 9 * Y)),
        ("x", np.arange(60) % 7 == 0, np.rint(3_000 + 90 * Y)),
        ("dose", np.repeat([0.5, 1, 2], 20), Y),
        ("Group", np.arange(60) % 7 // 3, np.arange(60) % 5),
    ],
)
def test_the_layouts_of_labels(name, labels, y):
    with pytest.raises(ValueError, match=f"by='{name}'"):
        homvar.describe(pd.DataFrame({name: labels, "y": y}))


def test_labels_as_the_second_of_two_groups():
    groups = [Y, CODES]
    long, apart = offered(
        lambda: homvar.test(groups),
        "test(groups[0], by=groups[1])",
        "test(dict(enumerate(groups)), values=[0, 1])",
        groups=groups,
    )
    assert_compares(long, *GROUPS)
    assert_compares(apart, Y, CODES)


@pytest.mark.parametrize("name", ["id", "Unnamed: 0", "animal"])
def test_a_column_that_counts_up(name):
    frame = pd.DataFrame({name: range(20), "a": GROUPS[0], "b": GROUPS[1]})
    without, with_it = offered(
        lambda: homvar.test(frame),
        "test(frame, values=['a', 'b'])",
        f"test(frame, values={list(frame)})",
        frame=frame,
    )
    assert_compares(without, *GROUPS[:2])
    assert_compares(with_it, range(20), *GROUPS[:2])


def test_in_a_mapping_only_its_name_makes_a_group_row_numbers():
    assert_compares(levene({"a": range(20), "b": GROUPS[1]}), range(20), GROUPS[1])
    with pytest.raises(ValueError, match="'id' counts up"):
        levene({"id": range(20), "a": GROUPS[0], "b": GROUPS[1]})


@pytest.mark.parametrize(
    ("spread", "advice"),
    [
        ("std", "table['std']"),
        ("var", "variances=table['var']"),
        ("sem", "table['sem'] * table['count'] ** 0.5"),
    ],
)
def test_a_table_of_summaries(spread, advice):
    table = pd.Series(Y).groupby(BY).agg(["count", "mean", spread])
    summaries, columns = offered(
        lambda: homvar.test(table),
        f"homvar.test_from_stats(table['count'], {advice})",
        f"test(table, values={list(table)})",
        table=table,
    )
    assert_compares(summaries, *GROUPS)
    assert_compares(columns, *table.to_numpy().T)
    with pytest.raises(ValueError, match="summaries"):
        homvar.test(table.to_dict("list"))


def test_summaries_in_the_rows():
    table = pd.DataFrame(np.transpose(GROUPS)).describe()
    advice = "homvar.test_from_stats(table.loc['count'], table.loc['std'])"
    assert_compares(*offered(lambda: homvar.test(table), advice, table=table), *GROUPS)


@pytest.mark.parametrize("attribute", ["groups", "indices"])
def test_the_row_numbers_of_a_groupby(attribute):
    frame = pd.DataFrame({"column": Y, "labels": BY})
    groups = getattr(frame.groupby("labels"), attribute)
    values, numbers = offered(
        lambda: homvar.test(groups),
        "test(frame.groupby('labels')['column'])",
        "test({key: list(x) for key, x in groups.items()})",
        frame=frame,
        groups=groups,
    )
    assert_compares(values, *GROUPS)
    assert_compares(numbers, *np.split(np.arange(60), 3))


@pytest.mark.parametrize("make", [np.array, xr.DataArray])
def test_an_array_with_more_rows_than_columns(make):
    array = make(np.transpose(GROUPS))
    columns, rows = offered(
        lambda: homvar.test(array), "test(array.T)", "test(list(array))", array=array
    )
    assert_compares(columns, *GROUPS)
    assert_compares(rows, *np.transpose(GROUPS))
    assert_compares(levene(array[:3]), *np.transpose(GROUPS)[:3])


def ordinary_data(rng, kind):
    n, k = rng.choice([6, 8, 12, 20, 30, 100]), rng.integers(2, 5)
    if kind == "ratings":
        chances = rng.dirichlet(np.ones(rng.choice([3, 5, 7, 11])), k)
        return [rng.choice(len(p), n, p=p) for p in chances]
    if kind == "counts":
        return [rng.poisson(rate, n) for rate in rng.choice([0.3, 0.7, 2, 5, 20], k)]
    return [np.sort(rng.poisson(rate, n)) for rate in rng.choice([0.7, 2, 5, 20], k)]


@pytest.mark.parametrize("kind", ["ratings", "counts", "frequency tables"])
def test_ratings_and_counts_pass(kind):
    """Only by a rare chance is a small group laid out exactly as labels are."""
    rng, refused = np.random.default_rng(0), 0
    for _ in range(500):
        try:
            homvar.describe(dict(zip("pqrs", ordinary_data(rng, kind), strict=False)))
        except ValueError:
            refused += 1
    assert refused <= 2


def test_many_subgroups_in_a_list_pass():
    subgroups = np.random.default_rng(0).normal(size=(100, 5))
    for given in list(subgroups), subgroups.tolist():
        assert_allclose(levene(given).pvalue, stats.levene(*subgroups).pvalue)


# Numbers stored as text


@pytest.mark.parametrize("call", ["test", "anova", "describe", "variance_model"])
def test_digits_in_covariates(call):
    age = np.append(np.arange(44) % 11, np.arange(11, 27)) + 20
    frame = pd.DataFrame({"y": Y + age, "g": BY, "age": age.astype(str)})
    with pytest.raises(ValueError, match="age holds numbers as text"):
        getattr(homvar, call)(frame, values="y", by="g", covariates="age")
    run = "test(frame.assign(age={}), 'levene', values='y', by='g', covariates='age')"
    levels, slope = offered(
        lambda: levene(frame, values="y", by="g", covariates="age"),
        ("frame['age'].astype('category')", run),
        ("pd.to_numeric(frame['age'], errors='coerce')", run),
        frame=frame,
    )
    assert sum(levels.sizes) == 44
    assert_allclose(slope.pvalue, levene(Y + age, by=BY, covariates=age).pvalue)


def test_digits_in_a_formula():
    age = np.append(np.arange(59) % 11, 15)
    frame = pd.DataFrame({"y": Y, "g": BY, "age": age.astype(str)})
    levels, slope = offered(
        lambda: homvar.anova("y ~ g + age", frame),
        ("C(age)", "anova('y ~ g + {}', frame)"),
        (
            "pd.to_numeric(frame['age'], errors='coerce')",
            "anova('y ~ g + age', frame.assign(age={}))",
        ),
        frame=frame,
    )
    for found, term in (levels, "C(age)"), (slope, "age"):
        expected = homvar.anova(f"y ~ g + {term}", frame.assign(age=age))
        assert_allclose(found.pvalue, expected.pvalue)


# Order

DOSES = np.repeat(["low", "medium", "high"], 20)


@pytest.mark.parametrize("form", ["categorical", "pivot"])
def test_a_trend_in_alphabetical_order(form):
    frame = pd.DataFrame({"y": Y, "dose": pd.Categorical(DOSES)})
    run = functools.partial(levene, frame, values="y", by="dose")
    if form == "pivot":
        run = functools.partial(levene, frame.pivot(columns="dose", values="y"))
    (as_it_is,) = offered(
        lambda: run(trend=True),
        ("trend={'high': 1, 'low': 2, 'medium': 3}", "run({})"),
        run=run,
    )
    low, medium, high = GROUPS
    assert_allclose(as_it_is.pvalue, levene([high, low, medium], trend=True).pvalue)
    meant = run(trend={"high": 3, "low": 1, "medium": 2})
    assert_allclose(meant.pvalue, levene(GROUPS, trend=True).pvalue)
    with pytest.raises(ValueError, match=r"\{'high': 0, 'low': 5, 'medium': 10\}"):
        run(trend=np.array([0, 5, 10]))


def test_an_order_that_is_meant_may_be_alphabetical():
    grades, expected = ["mild", "moderate", "severe"], levene(GROUPS, trend=True).pvalue
    frame = pd.DataFrame({"y": Y, "text": np.repeat(grades, 20)})
    frame["grade"] = pd.Categorical(frame.text, grades, ordered=True)
    for found in (
        levene(frame, values="y", by="grade", trend=True),
        levene(frame.groupby("grade", observed=True).y, trend=True),
        levene("y ~ grade", data=frame, trend=True),
        levene(f"y ~ factor(text, levels={grades})", data=frame, trend=True),
        levene(dict(zip(["week 1", "week 2", "week 3"], GROUPS, strict=True)), trend=True),
    ):
        assert_allclose(found.pvalue, expected)


def test_times_in_alphabetical_order():
    days = pd.date_range("2026-01-20", periods=60)
    column = pd.Series(days.strftime("%d/%m/%Y"), dtype="category")
    (as_it_is,) = offered(
        lambda: levene(Y, by=BY, serial=column),
        ("serial=column.cat.as_ordered()", "test(Y, 'levene', by=BY, {})"),
        column=column,
        Y=Y,
        BY=BY,
    )
    assert_allclose(as_it_is.pvalue, levene(Y, by=BY, serial=column.cat.codes).pvalue)
    dates = pd.to_datetime(column.astype(str), dayfirst=True)
    assert_allclose(
        levene(Y, by=BY, serial=dates).pvalue, levene(GROUPS, serial=True).pvalue
    )


@pytest.mark.parametrize(
    ("serial", "times"),
    [("day", "'day'"), (True, "frame.index"), (np.arange(60) // 2, "times")],
)
def test_several_values_at_one_time(serial, times):
    day = np.arange(60) // 2
    frame = pd.DataFrame({"y": Y, "g": BY, "day": day}, pd.to_datetime(day, unit="D"))
    run = functools.partial(levene, frame, values="y", by="g")
    in_order, clusters = offered(
        lambda: run(serial=serial),
        (f"serial=[{times}, np.arange(60)]", "run({})"),
        (f"cluster={times}", "run({})"),
        run=run,
        frame=frame,
        times=day,
    )
    assert_allclose(in_order.pvalue, levene(GROUPS, serial=True).pvalue)
    assert_allclose(clusters.pvalue, levene(Y, by=BY, cluster=day).pvalue)


def test_a_numbered_index_that_is_out_of_order():
    frame = pd.DataFrame({"y": Y, "g": BY}, 1950 + np.arange(60)).sample(
        frac=1, random_state=0
    )
    run = functools.partial(levene, values="y", by="g", serial=True)
    by_number, by_row = offered(
        lambda: run(frame),
        ("sort_index()", "run(frame.{})"),
        ("reset_index(drop=True)", "run(frame.{})"),
        run=run,
        frame=frame,
    )
    assert_allclose(by_number.pvalue, levene(GROUPS, serial=True).pvalue)
    as_they_lie = levene(frame.y.to_numpy(), by=frame.g.to_numpy(), serial=True)
    assert_allclose(by_row.pvalue, as_they_lie.pvalue)


# Matching rows

NAMES = [f"s{i}" for i in range(60)]


@pytest.mark.parametrize("role", ["by", "covariates", "cluster", "serial", "formula"])
@pytest.mark.parametrize("extra", [["stranger"], []])
def test_indexes_that_share_most_names_are_matched_by_name(role, extra):
    columns = {"by": BY, "covariates": np.sin(CODES + Y), "cluster": np.arange(60) // 4}
    column = pd.Series(columns.get(role, np.arange(60.0) * 7 % 61), NAMES)
    other = column.drop("s7").sample(frac=1, random_state=0)
    other = pd.concat([other, pd.Series(column.iloc[0], extra, column.dtype)])
    frame = pd.DataFrame({"y": Y, "g": BY}, NAMES)

    def run(frame, x):
        if role == "formula":
            return homvar.test("y ~ g + x + log(1 + x)", frame, "levene")
        return levene(frame.y, **{"by": frame.g, role: x})

    found, expected = run(frame, other), run(frame.drop("s7"), column.drop("s7"))
    assert_allclose(
        [found.pvalue, *found.variances], [expected.pvalue, *expected.variances]
    )
    assert found.diagnostics.n_missing == 1


@pytest.mark.parametrize("first", [0, 31])
def test_indexes_that_may_be_mere_positions(first):
    """One is 0, 1, 2, ..., or they share no more than half of their names."""
    values, labels = pd.Series(Y, np.arange(60) + 1), pd.Series(BY, np.arange(60) + first)
    by_position, by_name = offered(
        lambda: levene(values, by=labels),
        ("labels.to_numpy()", "describe(values, by={})"),
        ("labels.reindex(values.index)", "describe(values, by={})"),
        values=values,
        labels=labels,
    )
    assert_compares(by_position, *GROUPS)
    assert_allclose(by_name.variances, values.groupby(labels).var().dropna())


def test_a_covariate_whose_index_repeats_for_each_group():
    groups, (first, second) = list(map(pd.Series, GROUPS[:2])), normal((20, 20), seed=1)
    covariates = pd.concat([pd.Series(first), pd.Series(second)])
    run = functools.partial(levene, groups)
    found = offered(
        lambda: run(covariates=covariates),
        ("covariates.to_numpy()", "run(covariates={})"),
        ("covariates=[first, second]", "run({})"),
        **locals(),
    )
    expected = levene(Y[:40], by=BY[:40], covariates=np.append(first, second))
    assert_allclose([result.pvalue for result in found], expected.pvalue)


def test_labels_along_another_dimension():
    values, labels = xr.DataArray(Y, dims="obs"), xr.DataArray(BY, dims="row")
    found = offered(
        lambda: levene(values, by=labels),
        (".to_numpy()", "test(values, by=labels{})"),
        ("'obs'", "test(values, by=labels.rename(row={}))"),
        **locals(),
    )
    for result in found:
        assert_compares(result, *GROUPS)


def test_features_with_no_name_in_common():
    first, second = (pd.DataFrame(x) for x in normal((9, 9), 3))
    second.columns += 3
    (found,) = offered(
        lambda: levene([first, second]),
        (".to_numpy()", "test([first{}, second{}], 'levene')"),
        **locals(),
    )
    assert_allclose(
        found.pvalue, [stats.levene(first[i], second[i + 3]).pvalue for i in range(3)]
    )


def test_letters_are_a_sequence_only_if_they_follow_each_other():
    assert levene(dict(zip("BCD", GROUPS, strict=True)), trend=True).pvalue < 0.01
    with pytest.raises(ValueError, match="merely alphabetical"):
        levene(dict(zip("HLM", GROUPS, strict=True)), trend=True)


def test_an_array_of_one_column_is_one_group():
    assert_compares(homvar.describe(Y[:, None]), Y)


def test_labels_that_are_not_all_text_were_not_sorted_as_text():
    groups = dict(zip([0, "high", "low"], GROUPS, strict=True))
    assert_allclose(levene(groups, trend=True).pvalue, levene(GROUPS, trend=True).pvalue)
