"""Awkward numbers and degenerate data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import homvar

from .. import obvious
from ..calibrators.test_pairs import expected_calibrators
from ..common import (
    CALIBRATORS,
    LEVENES,
    RESAMPLERS,
    STATISTICS,
    A,
    B,
    C,
    RangeRatio,
    cut_for,
    normal,
)

ABC = [np.array(x) for x in (A, B, C)]
PAIRS = [
    (s, c) for s in STATISTICS for c in CALIBRATORS if c in expected_calibrators(s, (6, 7))
]
PAIRS += [(s, c) for s in (*LEVENES, RangeRatio()) for c in RESAMPLERS]


@pytest.mark.parametrize(("stat", "calibrate"), PAIRS)
def test_units_shifts_and_types_change_nothing(stat, calibrate):
    def run(groups):
        return tuple(
            homvar.test(cut_for(stat, groups), stat, calibrate, n_resamples=199, rng=0)
        )

    expected = run(ABC)
    for groups in (
        [x * 1e-170 for x in ABC],
        [x * 1e160 for x in ABC],
        [x * 0.7 for x in ABC],
        [x + shift for x, shift in zip(ABC, (1e9, -3e8, 17), strict=True)],
        [x + 4 * 10**15 for x in ABC],
        [(x + 100).astype(np.int8) for x in ABC],
        [(x * 10**17).astype(np.uint64) for x in ABC],
        [(x + 1e7).astype(np.float32) for x in ABC],
    ):
        assert_allclose(run(groups), expected, rtol=1e-9)
    # Here the data themselves are rounded, to 1e-7.
    assert_allclose(
        run([x / 10 + 1e9 / (i + 1) for i, x in enumerate(ABC)]), expected, rtol=1e-4
    )


def test_equal_variances_give_no_negative_statistic():
    x = np.array([0.1, 0.2, 0.4, 0.8])
    for calibrate in CALIBRATORS:
        result = homvar.test(
            [x, x + 1, x + 2], "bartlett", calibrate, n_resamples=999, rng=0
        )
        assert 0 <= result.diagnostics.raw_statistic < 1e-20
        assert result.pvalue > (0.95 if calibrate == "slrt" else 1 - 1e-12)


@pytest.mark.parametrize("unit", [1, 0.1, 0.7])
def test_fligner_keeps_its_ties(unit):
    assert round(homvar.test([x * unit for x in ABC], "fligner").statistic, 4) == 6.4953


def test_fligner_does_not_chain_dense_values_into_one_tie():
    groups = [
        x * scale for x, scale in zip(normal((50_001, 50_001)), (1, 1.02), strict=True)
    ]
    shifted = homvar.test([x + 1e11 for x in groups], "fligner")
    assert_allclose(shifted.statistic, stats.fligner(*groups).statistic, rtol=1e-3)


@pytest.mark.parametrize(
    "stat", ["jackknife", "fligner", "gini", "levene", "mad", "bhandary_dai"]
)
@pytest.mark.parametrize("outlier", [1e8, 1e17])
def test_an_outlier_costs_the_other_values_no_digits(stat, outlier):
    groups = normal((9, 11))
    groups[0][0] = outlier
    result = homvar.test(groups, stat, "cat", n_resamples=1)
    assert_allclose(result.statistic, getattr(obvious, stat)(groups), rtol=1e-9)


def test_small_tails_are_not_zero():
    x = np.arange(30.0)
    assert f"{homvar.test([10 * x, x], 'f', alternative='greater').pvalue:.1e}" == "3.0e-22"
    assert f"{homvar.test([x, 10 * x], 'f', alternative='less').pvalue:.1e}" == "3.0e-22"


@pytest.mark.parametrize(
    ("alternative", "p"),
    [("less", 0.004901), ("greater", 0.995099), ("two-sided", 0.009802)],
)
def test_f_directions(alternative, p):
    assert_allclose(
        tuple(homvar.test([A, B], "f", alternative=alternative)), (0.068303, p), atol=5e-7
    )


@pytest.mark.parametrize("stat", [*STATISTICS, *LEVENES, RangeRatio()])
def test_constant_groups_are_an_error(stat):
    for groups in ([[0.1] * 6, [0.7] * 6], [[0.1 + 0.2, 0.3] * 3, [0.7] * 6]):
        with pytest.raises(ValueError, match="Every group is constant"):
            homvar.test(groups, stat)


@pytest.mark.parametrize(
    "stat",
    sorted(set(STATISTICS) - {"levene", "obrien", "fligner", "wald", "allingham_rayner"}),
)
@pytest.mark.parametrize("order", [1, -1])
def test_one_constant_group_is_named(stat, order):
    groups = dict([("flat", [5] * 5), ("b", [1, 4, 6, 9, 3])][::order])
    with pytest.raises(ValueError, match=r"'flat'.*constant.*levene"):
        homvar.test(groups, stat)


def test_brown_forsythe_allows_a_constant_group():
    result = homvar.test([[5, 5, 5, 5], [1, 4, 6, 9]], "levene")
    assert_allclose(tuple(result), (8.3333, 0.0278), atol=5e-5)
    assert "constant" in result.diagnostics.notes[-1]


@pytest.mark.parametrize(
    "stat", [None, "levene", "fligner", "obrien", "jackknife", *LEVENES]
)
def test_groups_of_two(stat):
    groups = [[0.1, 0.2], [0.3, 0.7], [0, 0.9]]
    assert round(homvar.test(groups, "bartlett").statistic, 4) == 2.2791
    with pytest.raises(ValueError, match=r"(pair are equal|at least 3).*bartlett"):
        homvar.test(groups, stat)


@pytest.mark.parametrize("stat", ["levene", "obrien", "jackknife", *LEVENES[:4]])
@pytest.mark.parametrize("shift", [0, 1e6])
def test_equal_deviations_do_not_become_a_tiny_pvalue(stat, shift):
    groups = np.array([[0.1, 0.2, 0.1, 0.2], [0.3, 0.7, 0.7, 0.3]]) + shift
    with pytest.raises(ValueError, match="equally far from the centre"):
        homvar.test(groups, stat)


@pytest.mark.parametrize("unit", [1, 0.1])
def test_jackknife_without_variance(unit):
    with pytest.raises(ValueError, match="leaving one value out of group 'a' gives zero"):
        homvar.test({"a": np.array([3, 3, 3, 9]) * unit, "b": B}, "jackknife")


def test_kurtosis_of_one():
    with pytest.raises(ValueError, match="kurtosis is 1"):
        homvar.test([[0.1, 0.2] * 3, [0.6, 0.7] * 3], "bartlett", "kurtosis")


def test_gini_limits():
    with pytest.raises(ValueError, match=r"2,000 values.*group 1.*levene"):
        homvar.test(normal((5, 2_001)), "gini")
    with pytest.raises(ValueError, match="pairs in group 0 are tied"):
        homvar.test([[0, 0, 0, 0, 1], B], "gini")


@pytest.mark.parametrize("calibrate", [*RESAMPLERS, homvar.Bootstrap(smooth=False)])
@pytest.mark.parametrize("stat", sorted(set(STATISTICS) - {"gini"}))
@pytest.mark.parametrize("kind", ["five-point", "counts", "binary"])
def test_heavily_tied_data(stat, calibrate, kind):
    rng = np.random.default_rng(2)
    draw = {"five-point": rng.integers(1, 6, (3, 12)), "counts": rng.poisson(1, (3, 12))}
    groups = cut_for(stat, list(draw.get(kind, np.arange(12) < np.array([[2], [3], [4]]))))
    whole, tenths = (
        homvar.test([x * unit for x in groups], stat, calibrate, n_resamples=199, rng=0)
        for unit in (1, 0.1)
    )
    assert 0 < whole.pvalue == tenths.pvalue <= 1
    assert whole.diagnostics.n_degenerate == tenths.diagnostics.n_degenerate


@pytest.mark.parametrize("calibrate", CALIBRATORS)
def test_input_and_error_state_are_left_alone(calibrate):
    groups = normal((8, 9), 3)
    copies = [x.copy() for x in groups]
    with np.errstate(all="raise"):
        homvar.test(groups, "bartlett", calibrate, n_resamples=99)
        assert np.geterr()["under"] == "raise"
    for x, copy in zip(groups, copies, strict=True):
        assert_array_equal(x, copy)
        assert x.flags.writeable
