"""Follow the advice of each error and note that names a test, and check what it gives."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import homvar

from ... import obvious
from ...common import A, B, C, P, Q, normal, notes

PAIRS = [[1, 3], [2, 7], [0, 9]]
TWO_VALUED = [[0, 0, 2, 2], [0, 0, 6, 6]]


def advised(text):
    """Return the statistics that a message names after its diagnosis."""
    return re.findall(r"stat='(\w+)'", text)


@pytest.mark.parametrize(
    ("groups", "stat", "options"),
    [
        ([A, B, C], "f", {}),
        ([A, [1, 4]], "obrien", {}),
        (PAIRS, "levene", {}),
        (PAIRS, "fligner", {}),
        (TWO_VALUED, "levene", {}),
        ([[0, 0, 2, 2], [1, 1, 3, 3]], "fligner", {}),
        ([A, [5, 5, 5]], "bartlett", {}),
        ([A, [5, 5, 5]], "cochran", {}),
        ([A, [3, 3, 3, 9]], "jackknife", {}),
        ([A, [1] * 9 + [2]], "gini", {}),
        (normal((2_001, 9)), "gini", {}),
        (TWO_VALUED, "allingham_rayner", {}),
        ([P, np.add(P, 1)], "levene", {"paired": True}),
        (normal((3,) * 4), "levene", {"paired": True}),
    ],
)
def test_every_statistic_that_an_error_advises_works(groups, stat, options):
    with pytest.raises(ValueError, match="stat='") as error:
        homvar.test(groups, stat, **options)
    for name in advised(str(error.value)):
        expected = getattr(obvious, name)([np.array(x, float) for x in groups])
        result = homvar.test(groups, name, rng=0, **options)
        assert_allclose(result.statistic, expected, atol=1e-12)


@pytest.mark.parametrize(
    "options", [{}, {"paired": True}, {"covariates": normal((10, 10))}]
)
@pytest.mark.parametrize("stat", ["f", "cahoy", "allingham_rayner", "levene"])
def test_the_calibrators_that_an_error_lists_work(stat, options):
    with pytest.raises(ValueError, match="These do") as error:
        homvar.test([P, Q], stat, "slrt", **options)
    for name in re.findall(r"'(\w+)'", str(error.value).partition("These do")[2]):
        result = homvar.test([P, Q], stat, name, n_resamples=99, rng=0, **options)
        assert 0 < result.pvalue <= 1
        assert not (options.get("paired") and "calibrate='bootstrap'" in notes(result))


@pytest.mark.parametrize("fault", ["order", "drift", "wild"])
def test_the_advice_on_a_lone_group_is_for_describe_and_works(fault):
    y, options = np.random.default_rng(0).normal(size=400), {}
    if fault == "order":
        y = signal.lfilter([0.6], [1, -0.8], y)
    elif fault == "drift":
        y, options = y + np.linspace(0, 9, 400), {"serial": True}
    else:
        y[3] = 40
    given = homvar.describe(y, **options)
    (call,) = re.findall(r"Compare homvar\.describe (with.*?)(?:, which|\. )", notes(given))
    if call == "without it":
        advised = homvar.describe(np.delete(y, 3))
    else:
        keywords = call.removeprefix("with ").replace(" and ", ", ")
        advised = homvar.describe(y, **options, **eval(f"dict({keywords})"))
    assert advised.low < 1 < advised.high
    assert advised.high / advised.low != pytest.approx(given.high / given.low, rel=0.1)
    assert "cannot test" not in notes(given)
