"""Formulas, fitted models and AnnData give what the keywords give."""

import sys

import anndata
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

import homvar

from ...common import report

SEEDED = {"n_resamples": 99, "rng": 1}


def made(seed=0, missing=0.05):
    rng, row = np.random.default_rng(seed), np.arange(96)
    frame = pd.DataFrame({"arm": np.array(["b", "a"])[row // 48], "mouse": row // 6})
    frame = frame.assign(site=rng.choice(list("xyz"), 96), age=rng.uniform(1, 5, 96))
    frame = frame.assign(dose=row % 3, y=rng.lognormal(size=96) + frame.age)
    for name in ("y", "age", "site"):
        frame[name] = frame[name].mask(rng.random(96) < missing)
    return frame.iloc[rng.permutation(96)]


SPELLINGS = [
    ("y ~ arm", {}, {"by": "arm"}),
    ("np.log(y) ~ arm * site", {}, {"values": "log", "by": ["arm", "site"]}),
    ("y ~ arm + C(dose)", {}, {"by": ["arm", "dose"]}),
    ("y ~ arm + age + I(age**2)", {}, {"by": "arm", "covariates": ["age", "square"]}),
    (
        "y ~ arm + C(dose) + site",
        {"by": "arm"},
        {"by": "arm", "covariates": ["text", "site"]},
    ),
    ("y ~ arm * age", {}, {"by": "arm", "covariates": "age", "slopes": "separate"}),
]


def by_keywords(frame, keywords, function=homvar.test):
    frame = frame.assign(
        log=np.log(frame.y), square=frame.age**2, text=frame.dose.astype(str)
    )
    return function(frame, **({"values": "y"} | keywords))


def assert_same(found, expected):
    assert (found.labels, found.sizes) == (expected.labels, expected.sizes)
    assert_allclose([*found, *found.variances], [*expected, *expected.variances])


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 999), st.sampled_from([0, 0.08]), st.sampled_from(SPELLINGS))
def test_formula_fit_and_keywords_agree(seed, missing, spelling):
    frame, (formula, options, keywords) = made(seed, missing), spelling
    expected, model = by_keywords(frame, keywords | SEEDED), smf.ols(formula, frame)
    for given_as in [
        (formula, frame),
        (formula, pl.from_pandas(frame)),
        (model,),
        (model.fit(),),
    ]:
        assert_same(homvar.test(*given_as, **options, **SEEDED), expected)


def test_clusters_splines_and_the_report():
    frame = made(missing=0)
    expected = by_keywords(frame, {"by": "arm", "cluster": "mouse", "covariates": "age"})
    for given_as in [
        ("y ~ arm + age + (1 | mouse)", frame),
        (smf.mixedlm("y ~ arm + age", frame, groups="mouse"),),
    ]:
        assert_same(result := homvar.test(*given_as), expected)
        assert "groups arm; covariates age; clusters mouse" in report(result)
    curved = by_keywords(made(), {"by": "arm", "covariates": ["age", "square"], **SEEDED})
    assert_same(homvar.test("y ~ arm + poly(age, 2)", data=made(), **SEEDED), curved)


def test_a_model_from_arrays():
    frame = made().dropna(subset="site")
    fit = sm.OLS(frame.y, sm.add_constant(frame[["age"]]), missing="drop").fit()
    expected = by_keywords(frame, {"by": "arm", "covariates": "age", **SEEDED})
    assert_same(homvar.test(fit, by=frame.arm.to_numpy(), **SEEDED), expected)
    with pytest.raises(ValueError, match="by=labels"):
        homvar.test(fit)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (homvar.describe, {}),
        (homvar.chart, SEEDED),
        (homvar.pairwise, SEEDED),
        (homvar.diagnose, SEEDED),
        (homvar.equivalence, {"margin": 3}),
        (homvar.compare, {"tests": ["levene"], "n_simulations": 20, "rng": 1}),
    ],
)
def test_every_function_takes_a_formula(function, options):
    expected = by_keywords(made(), {"by": "arm", **options}, function)
    assert function("y ~ arm", made(), **options) == expected


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ amr", "Did you mean 'arm'"),
        ("y ~ arm + log(aeg)", "Did you mean 'age'"),
        ("~ arm", "no left side"),
        ("y ~ dose", r"C\(dose\).*qcut.*variance_model"),
        ("y ~ C(mouse) + C(age)", "by='mouse'"),
        ("y ~ arm + (1 | mouse) + (1 | site)", "more than one random factor"),
    ],
)
def test_bad_formulas(formula, words):
    with pytest.raises(ValueError, match=words):
        homvar.test(formula, data=made())


def test_a_missing_extra_gives_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "formulaic", None)
    with pytest.raises(ImportError, match="pip install formulaic"):
        homvar.test("y ~ arm", made())


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_anndata(kind):
    obs = made().rename(index=str)
    counts = np.random.default_rng(0).poisson(2, (96, 4)).astype(np.float32)
    var = pd.DataFrame(index=list("pqrs"))
    adata = anndata.AnnData(kind(counts), obs, var, layers={"root": kind(counts**0.5)})
    roles = {"by": "arm", "cluster": "mouse"}
    plain = {name: obs[column].to_numpy() for name, column in roles.items()}
    for values, matrix in [(None, counts), ("root", counts**0.5), ("q", counts[:, 1])]:
        found = homvar.test(adata, values=values, **roles)
        assert_allclose(found.pvalue, homvar.test(matrix, **plain).pvalue)
    assert homvar.test(adata, **roles).features == tuple("pqrs")
    with pytest.raises(ValueError, match="Did you mean 'arm'"):
        homvar.test(adata, by="amr")
