"""Formulas with missing values, levels left out and unusual algebra, against R's lm()."""

import functools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import homvar
from homvar._analyses.means.analysis import analyse
from homvar._input import Policy, Roles
from homvar._input.observations import read_observations

from ...common import notes, real, report

FROM_R = pd.read_csv(Path(__file__).parents[2] / "data/gaps.csv")
i = np.arange(60)
D = pd.DataFrame(
    {
        "y": 5 + np.sin(i * i),
        "x": 1.0 + i % 7,
        "k": 1 + i // 2 % 3,
        "g": i // 5,
        "a": np.where(i % 2, "p", "q"),
        "b": np.where(i % 5 < 2, "u", "v"),
        "c": np.where(i % 11 < 5, "s", "t"),
    }
)
D["m"], D["w"], D["u"] = (
    D.x.where(i % 4 > 0),
    D.x.where(i % 5 > 0),
    0.1 * D.k + 0.1 * (i % 7),
)


def observed(formula, frame=D):
    return read_observations(formula, Roles(data=frame), Policy())


def column(code):
    return observed(f"y ~ {code}").terms.variables[0].numbers[0]


@pytest.mark.parametrize("row", list(FROM_R.itertuples()), ids=list(FROM_R.formula))
def test_the_rows_terms_and_residuals_are_those_of_lm(row):
    model = analyse(observed(row.formula))
    residuals = model.residuals * model.scale.unit
    assert (len(residuals), len(model.observed.terms.terms)) == (row.n, row.terms)
    assert_allclose(residuals @ residuals, row.rss, rtol=1e-9)


@pytest.mark.parametrize("name", ["mean", "median", "min", "max", "sum", "sd", "var"])
def test_a_summary_skips_missing_values(name):
    summary = D.m.agg("std" if name == "sd" else name)
    assert_allclose(column(f"ifelse(is.na(m), {name}(m), m)"), D.m.fillna(summary))


def test_scale_and_replace_keep_the_rows_that_they_fill():
    scaled = (D.m - D.m.mean()) / D.m.std()
    assert_allclose(column("ifelse(is.na(m), 0, scale(m))"), scaled.fillna(0))
    assert_allclose(column("m.replace(np.nan, 0)"), D.m.fillna(0))


def test_a_function_that_cannot_skip_a_gap_runs_on_the_complete_rows():
    known = D.m.dropna()
    found = column("I(1 * (m > np.median(m) & x > 1))")
    assert_allclose(found, (known > known.median()) & (known > 1))


def test_a_random_term_leaves_the_intercept_out_and_is_read_on_its_left():
    through_zero = homvar.anova("y ~ 0 + x", D, cluster="g")
    assert homvar.anova("y ~ 0 + x + (1 | g)", D).statistic == through_zero.statistic
    assert through_zero.statistic != homvar.anova("y ~ x + (1 | g)", D).statistic
    assert homvar.anova("y ~ a + (m | g)", D).n_missing == 15
    assert sum(homvar.test("y ~ a + (m | g)", D).sizes) == 45
    with pytest.raises(ValueError, match="'nosuch', which is not in the data"):
        homvar.test("y ~ a + (nosuch | g)", D)


def test_a_number_is_not_ordered_against_text():
    with pytest.raises(ValueError, match="orders a number against text"):
        homvar.anova("y ~ I(k > '2')", D)


@pytest.mark.parametrize("name", ["DNA", "NA_count", "z"])
def test_a_logarithm_is_refused_whatever_its_column_is_called(name):
    frame = D.assign(**{name: D.y - 4.5})
    with pytest.raises(ValueError, match="logarithm needs values above zero"):
        homvar.test(f"ifelse(x > -9, log({name}), 0) ~ a", frame, "levene")
    asked = homvar.test(f"ifelse({name} > 0, log({name}), NA) ~ a", frame, "levene")
    assert sum(asked.sizes) == np.sum(D.y > 4.5)


@pytest.mark.parametrize("matrix", ["[[0,0],[1,0],[0,1]]", "[[1,1],[-1,1],[0,-2]]"])
def test_a_fits_own_contrasts_keep_the_labels(matrix, engine):
    result = homvar.test(smf.ols(f"y ~ C(k, {matrix})", D).fit(), "levene")
    assert_allclose(result.variances, D.groupby("k").y.var()[list(result.labels)])


@pytest.mark.parametrize("right", ["{}", "{} + x", "{} * a"])
def test_too_few_contrasts_are_their_columns(right, engine):
    formula, frame = "y ~ " + right.format("C(k, [[-1],[0],[2]])"), D[::-1]
    coded = frame.assign(z=frame.k.map({1: -1, 2: 0, 3: 2}))
    expected = homvar.anova("y ~ " + right.format("z"), coded).pvalue
    for table in (
        homvar.anova(formula, frame),
        homvar.anova(smf.ols(formula, frame).fit()),
    ):
        assert_allclose(np.sort(table.pvalue), np.sort(expected))


def test_too_few_contrasts_as_a_covariate_and_as_the_groups():
    formula = "y ~ a + C(k, [[-1],[0],[1]])"
    as_covariate = homvar.test(formula, D, "levene", by="a")
    assert_allclose(as_covariate.pvalue, homvar.test("y ~ a + k", D, "levene").pvalue)
    assert homvar.test(formula, D, "levene", by="k").labels == (1, 2, 3)
    assert (
        round(homvar.anova("y ~ C(k, [[-1],[0],[1]])", D).ordinary_pvalue[0], 4) == 0.7915
    )
    with pytest.raises(ValueError, match="a row for each of the 3 levels"):
        homvar.anova("y ~ C(k, [[-1],[1]])", D)


def test_a_factor_with_no_intercept_is_said_to_test_equal_means():
    table = homvar.anova("y ~ 0 + a", D)
    assert "tests whether its means are equal, and not whether they are zero" in notes(
        table
    )
    assert (table.pairs("a").means_low > 0).all()
    assert homvar.anova("y ~ a", D).notes == homvar.anova("y ~ 0 + x", D).notes == ()


@pytest.mark.parametrize("count", [300, 5_000])
def test_a_long_sum_meets_a_stated_limit(count):
    assert_allclose(column(f"I({' + '.join('x' * 240)})"), 240 * D.x)
    with pytest.raises(ValueError, match=r"the limit is 250.*Compute it as a column"):
        homvar.test(f"I({' + '.join('y' * count)}) ~ a", D)


@pytest.mark.parametrize(
    "right", ["a +", "a b", "(a", "a^x", "a^0", "2:a", "a * * b", "a)"]
)
def test_terms_that_do_not_fit_together(right):
    with pytest.raises(ValueError, match="cannot be read"):
        homvar.anova(f"y ~ {right}", D)


def test_too_many_terms_are_refused_before_they_are_fitted():
    frame = {f"f{j}": (i >> j % 6) % 2 for j in range(16)} | {"y": D.y.to_numpy()}
    with pytest.raises(ValueError, match="65,535 terms, and the limit is 1,000"):
        homvar.anova(frame, values="y", by=list(frame)[:16])
    with pytest.raises(ValueError, match="over 20,000 terms"):
        homvar.anova("y ~ " + " * ".join(list(frame)[:16]), frame)


@pytest.mark.parametrize(
    "function", [functools.partial(homvar.test, stat="levene"), homvar.describe]
)
def test_a_column_that_by_names_is_a_factor_in_every_term(function):
    frame = real("palmerpenguins::penguins").dropna()
    frame = frame.assign(male=1 * (frame.sex == "male"))
    numeric, declared = (
        function(
            f"body_mass_g ~ {male} * flipper_length_mm",
            frame,
            by="male",
            adjust_spread=True,
        )
        for male in ("male", "C(male)")
    )
    assert_allclose(numeric.variances, declared.variances)
    assert getattr(numeric, "pvalue", 0.00101788) == pytest.approx(0.00101788, rel=1e-5)


TEXTS = {
    "point": lambda x: [f"{v:.2f}" for v in x],
    "comma": lambda x: [f"{v:.2f}".replace(".", ",") for v in x],
    "unit": lambda x: [f"{v:.2f} kg" for v in x],
    "currency": lambda x: [f"${v:.2f}" for v in x],
    "thousands": lambda x: [f"{1_000 * v:,.0f}" for v in x],
    "currency and thousands": lambda x: [f"${1_000 * v:,.0f}" for v in x],
    "comma and unit": lambda x: [f"{v:.2f} kg".replace(".", ",") for v in x],
    "integers and a query": lambda x: [*(round(100 * v) for v in x[:-1]), "?"],
}
CALLS = {
    "formula": lambda frame: homvar.anova("y ~ a + z", frame),
    "by": lambda frame: homvar.test("y ~ a + z", frame, "levene", by="a"),
    "keyword": lambda frame: homvar.anova(frame, values="y", by="a", covariates="z"),
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("kind", TEXTS)
def test_numbers_stored_as_text_get_a_remedy_that_works(kind, call):
    z = np.append(1 + np.arange(59) % 13 * 0.35, 9.5)
    frame = D.assign(z=TEXTS[kind](z))
    if (kind, call) == ("integers and a query", "keyword"):
        with pytest.raises(ValueError, match=r"'z' holds '\?', which is not a real number"):
            CALLS[call](frame)
        return
    with pytest.raises(ValueError, match="z holds numbers as text") as caught:
        CALLS[call](frame)
    exec(
        re.search(r"frame\['z'\] = pd.*'coerce'\)", str(caught.value))[0],
        {"frame": frame, "pd": pd},
    )
    clean = D.assign(z=z)[frame.z.notna()]
    assert len(clean) >= 59
    assert_allclose(CALLS[call](frame).pvalue, CALLS[call](clean).pvalue)


def test_labels_that_only_hold_numbers_are_levels():
    rare = np.append(np.arange(59) % 7, 7)
    for labels in (
        [f"lot {x}" for x in rare],
        [f"{x} {'kg' if x % 2 else 'g'}" for x in rare],
    ):
        assert "z" in homvar.anova("y ~ a + z", D.assign(z=labels)).terms
    for z in [f"{x:02}" for x in rare], pd.Categorical(rare.astype(str)):
        for call in "keyword", "formula":
            assert "z" in CALLS[call](D.assign(z=z)).terms
    assert "z" in CALLS["formula"](D.assign(z=[f"{x} mg" for x in i % 6])).terms


@pytest.mark.parametrize("empty", [np.nan, None])
@pytest.mark.parametrize(
    "call", [*CALLS.values(), lambda d: homvar.test(d, values="y", by="a", covariates="z")]
)
def test_a_column_that_is_all_missing_is_named(call, empty):
    with pytest.raises(ValueError, match="No row has a value of z"):
        call(D.assign(z=empty))


def test_clusters_that_are_all_missing_are_named():
    with pytest.raises(ValueError, match="No row has a cluster"):
        homvar.test(D.assign(g=None), values="y", by="a", cluster="g")


def test_a_numeric_term_with_few_values_is_called_a_slope():
    table = homvar.anova("y ~ k", D)
    for text in report(table), report(homvar.diagnose("y ~ k", D, by="k", n_resamples=9)):
        assert re.search(r"Model: .*a slope in k\. .*only 3 values.*write C\(k\)", text)
    with pytest.raises(ValueError, match=r"a slope in k.*write C\(k\)"):
        table.pairs("k")
    assert len(homvar.anova("y ~ C(k)", D).pairs("k").pvalue) == 3
    frame = D.assign(two=i % 2, ten=i % 10, eleven=i % 11)
    told = [
        "C(" in report(homvar.anova(f"y ~ {x}", frame))
        for x in ("two", "ten", "eleven", "log(k)")
    ]
    assert told == [False, True, False, False]
