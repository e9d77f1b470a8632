"""A model codes new rows as it coded its own."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

from homvar._input import Policy, Roles
from homvar._input.formulas.recipes import read_new_rows
from homvar._input.observations import read_observations
from homvar._linear.model_matrix import ModelMatrix, SizeLimit


def made(seed=0, n=60):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"y": rng.normal(size=n), "x": rng.uniform(1, 9, n)})
    return frame.assign(
        a=np.resize(list("qpr"), n),
        k=np.arange(n) // 3 % 4,
        rank=pd.Categorical(rng.choice(["low", "high"], n), ["low", "high"]),
        day=pd.Timestamp("2020-03-01") + pd.to_timedelta(rng.integers(900, size=n), "D"),
    )


class Coder:
    def __init__(self, groups, **roles):
        self.observed = observed = read_observations(groups, Roles(**roles), Policy())
        self.matrix = ModelMatrix(observed.terms, len(observed.y), SizeLimit())

    def __call__(self, rows):
        return self.matrix.columns(
            self.observed.code(self.observed.terms, read_new_rows(rows))
        ).T

    def predict(self, rows):
        return (
            self(rows) @ np.linalg.lstsq(self.matrix.columns().T, self.observed.y, None)[0]
        )


def assert_codes_its_own_rows(coder, frame):
    own, rows = coder.matrix.columns().T, frame.iloc[coder.observed.positions]
    assert_allclose(coder(rows[::-1]), own[::-1], atol=1e-12)
    for i in 0, 17:
        assert_allclose(coder(rows.iloc[[i]]), own[[i]], atol=1e-12)


@pytest.mark.parametrize(
    "right",
    [
        *(
            "a * x",
            "a / C(k)",
            "0 + x",
            "rank:x + day",
            "factor(k) + log(x)",
            "a + I(x > 4)",
        ),
        *(
            "poly(x, 3)",
            "a * bs(x, df=4)",
            "ns(x, 3)",
            "cr(x, df=3)",
            "scale(x) + center(k)",
        ),
        *("I((x - mean(x)) / sd(x))", "I(x - x.median())", "cut(x, 3)", "as.numeric(rank)"),
        *(
            "C(k, [[1], [2], [4], [8]])",
            "interaction(a, k)",
            "I((day - day.min()).dt.days)",
        ),
    ],
)
def test_a_models_own_rows_one_at_a_time_or_together(right):
    frame = made()
    frame.loc[[0, 5], "y"], frame.loc[9, "x"] = np.nan, np.nan
    coder = pickle.loads(pickle.dumps(Coder(f"y ~ {right}", data=frame)))
    assert_codes_its_own_rows(coder, frame)


def test_keywords_keep_a_recipe_too():
    frame = made()
    coder = Coder(frame, values="y", by=["a", "k"], covariates=["x", "rank", "day"])
    assert_codes_its_own_rows(coder, frame)


@pytest.mark.parametrize(
    "right", ["a * x + C(k, Sum)", "bs(x, df=5) + a", "standardize(x) * np.log(x)"]
)
def test_predictions_are_those_of_statsmodels(right):
    frame, new = made(), made(1, 9).assign(x=np.linspace(2, 8, 9))
    fit = smf.ols(f"y ~ {right}", frame).fit()
    for coder in Coder(fit), Coder(f"y ~ {right}", data=frame):
        assert_allclose(coder.predict(new), fit.predict(new))
        assert_allclose(
            coder.predict(pl.DataFrame(new[["a", "x", "k"]].to_dict("list"))),
            fit.predict(new),
        )


def test_a_natural_spline_goes_on_in_a_straight_line():
    x = np.arange(1.0, 21)
    coder = Coder("y ~ ns(x, 3)", data={"x": x, "y": np.sin(x / 3)})
    # From predict(lm(y ~ splines::ns(x, 3)), data.frame(x = c(-5, 7.5, 30))).
    assert_allclose(
        coder.predict({"x": [-5, 7.5, 30]}),
        [-0.37398112, 0.64591360, 4.30473031],
        rtol=1e-6,
    )


def test_later_changes_to_the_frame_or_to_a_constant_change_nothing(monkeypatch):
    frame = made()
    monkeypatch.setitem(globals(), "power", 2)
    coder = Coder("y ~ scale(x^power)", data=frame)
    expected = coder({"x": [3]})
    frame["x"] = 1.0
    monkeypatch.setitem(globals(), "power", 3)
    assert_allclose(coder({"x": [3]}), expected)


def test_labels_and_dates_as_people_type_them():
    coder = Coder("y ~ a + day", data=made())
    typed = coder({"a": [" p ", "q", ""], "day": ["2019-01-01", None, "2021-01-01"]})
    assert_allclose(typed[:1], coder({"a": ["p"], "day": [pd.Timestamp("2019-01-01")]}))
    assert np.isnan(typed).any(axis=1).tolist() == [False, True, True]
    ends = coder({"a": ["p", "p"], "day": [made().day.min(), pd.Timestamp("2019-01-01")]})
    assert ends[1, -1] < ends[0, -1] == coder.matrix.columns()[-1].min()


def test_a_cell_that_the_model_never_saw_has_no_row():
    coder = Coder("y ~ a * C(k)", data=made().query("a != 'p' or k != 2"))
    assert np.isnan(coder({"a": ["p", "p"], "k": [2, 1]})).any(axis=1).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("right", "rows", "words"),
    [
        ("a", {"a": ["s"]}, "no level 's' of a. Its levels are"),
        ("as.numeric(rank)", {"rank": ["middle"]}, "no level 'middle' of rank"),
        ("a + log(x)", {"a": ["p"], "X": [1]}, "needs 'x', which the new rows lack"),
        ("day", {"day": [3]}, "has dates in day"),
        ("a + x", {"a": ["p"], "x": [1, 2]}, "length|rows|values"),
        ("x", [1, 2], "a data frame, or a mapping"),
    ],
)
def test_rows_that_cannot_be_coded(right, rows, words):
    with pytest.raises((ValueError, TypeError), match=words):
        Coder(f"y ~ {right}", data=made())(rows)


@pytest.mark.parametrize("code", ["x.rank()", "x.cumsum()", "I(x.rank() > 30)"])
def test_code_that_looks_at_the_other_rows_must_be_a_column(code):
    frame = made()
    with pytest.raises(ValueError, match="Compute it as a column"):
        Coder(f"y ~ {code}", data=frame)(frame[:3])
    frame["own"] = eval(code, {"x": frame.x, "I": lambda x: x})
    assert_codes_its_own_rows(Coder("y ~ own", data=frame), frame)
