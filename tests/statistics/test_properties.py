"""Properties that hold for every statistic, on data that Hypothesis makes up."""

import warnings

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

import homvar
from homvar._common.errors import Refusal

from ..common import CALIBRATORS, LEVENES, RATIOS, RESAMPLERS, STATISTICS, cut_for

pytestmark = [
    pytest.mark.parametrize("stat", STATISTICS + LEVENES),
    # Made-up integers can look like labels.
    pytest.mark.filterwarnings("ignore::homvar.HomvarWarning"),
]
quick = settings(max_examples=20, derandomize=True, deadline=None, database=None)

whole = st.integers(-300, 300)
tenths = whole.map(lambda i: i / 10)
datasets = st.lists(
    st.lists(tenths, min_size=5, max_size=12).map(np.array), min_size=2, max_size=4
)
alternatives = st.sampled_from(["two-sided", "less", "greater"])


ANSWERS = []


@pytest.fixture(autouse=True)
def _some_inputs_get_an_answer():
    """A property that held only because every input was refused would show nothing."""
    ANSWERS.clear()
    yield
    assert ANSWERS, "homvar.test refused every input"


def attempt(groups, stat, calibrate="cat", **options):
    """Return the result, or None after checking that the error is homvar's own."""
    try:
        options = {"n_resamples": 1, "rng": 0} | options
        ANSWERS.append(homvar.test(groups, stat, calibrate, **options))
        return ANSWERS[-1]
    except ValueError as error:
        if not isinstance(error.__context__, Refusal):
            raise
    return None


def assert_same(result, expected):
    assert (result is None) == (expected is None)
    if result is not None:
        assert_allclose(result.statistic, expected.statistic, rtol=1e-6, atol=1e-7)


@quick
@given(
    datasets,
    st.lists(st.floats(-1e4, 1e4), min_size=4, max_size=4),
    st.floats(1e-100, 1e100),
)
def test_shift_and_scale(stat, groups, shifts, scale):
    groups = cut_for(stat, groups)
    moved = [(x + shift) * scale for x, shift in zip(groups, shifts, strict=False)]
    assert_same(attempt(moved, stat), attempt(groups, stat))


@quick
@given(datasets, st.integers(0, 999))
def test_order_of_values_and_groups(stat, groups, seed):
    groups = cut_for(stat, groups)
    expected = attempt(groups, stat)
    shuffled = list(map(np.random.default_rng(seed).permutation, groups))
    assert_same(attempt(shuffled, stat), expected)
    reverse = attempt(shuffled[::-1], stat)
    if stat in RATIOS and expected is not None:
        assert_allclose(reverse.statistic, 1 / expected.statistic)
    else:
        assert_same(reverse, expected)
    one, other = (attempt(g, stat, alternative="less") for g in (groups[:2], groups[1::-1]))
    if stat not in RATIOS and one is not None:
        assert_allclose(one.statistic, -other.statistic, rtol=1e-6, atol=1e-6)


@quick
@given(
    datasets,
    st.sampled_from(CALIBRATORS),
    alternatives,
    st.sampled_from([0.01, 0.05, 0.29, 0.6]),
)
def test_pvalue_and_critical_value_agree(stat, groups, calibrate, alternative, alpha):
    groups = cut_for(stat, groups) if alternative == "two-sided" else groups[:2]
    result = attempt(groups, stat, calibrate, alternative=alternative, n_resamples=99)
    if result is None:
        return
    assert 0 <= result.pvalue <= 1
    assert result.pvalue > 0 or calibrate not in RESAMPLERS
    critical = result.critical_value(alpha)
    if alternative != "two-sided" or stat not in RATIOS:
        critical = (critical, np.inf) if alternative == "less" else (-np.inf, critical)
    assert (result.pvalue <= alpha) == (not critical[0] < result.statistic < critical[1])


@quick
@given(arrays(np.int16, st.tuples(st.just(13), st.integers(1, 5)), elements=whole))
def test_batch_equals_loop(stat, features):
    matrix = features / 10
    many = homvar.test([matrix[:6], matrix[6:]], stat, "cat", n_resamples=19, rng=0)
    each = [attempt([x[:6], x[6:]], stat, n_resamples=19) for x in matrix.T]
    expected = [(np.nan, np.nan) if one is None else tuple(one) for one in each]
    assert_allclose(np.transpose(tuple(many)), expected, rtol=1e-9, atol=1e-12)


anything = st.floats(allow_nan=False, allow_infinity=False)


@quick
@given(
    st.lists(st.lists(anything, min_size=2, max_size=7), min_size=2, max_size=3),
    st.sampled_from(CALIBRATORS),
)
@example([[1e200, 3, -4, 9, 0], [2e199, 1, 5, 7, -8]], "permutation")
@example([[1, 3, -4, 9, 0], [2, 1, 5, 7, -8]], "cat")
def test_any_finite_input_gives_a_result_or_our_message(stat, groups, calibrate):
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        result = attempt(cut_for(stat, groups), stat, calibrate, n_resamples=19)
        if result is not None:
            assert np.isfinite(result.statistic)
            assert 0 <= result.pvalue <= 1
            assert result.method.split()[0] in result.summary()
