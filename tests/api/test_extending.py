import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import homvar

from ..common import (
    CALCIUM,
    PAIR,
    RESAMPLERS,
    QuantileRatio,
    RangeRatio,
    mc_tolerance,
    normal,
)


class Formula(homvar.Statistic):
    def __init__(self, function):
        self.function = function

    def compute(self, samples):
        return self.function(samples)


class OwnBartlett(homvar.Statistic):
    def compute(self, samples):
        d = np.array(samples.sizes) - 1
        value = -np.log(samples.variances / samples.pooled_variance[..., None]) @ d
        return value / (1 + (sum(1 / d) - 1 / d.sum()) / (3 * len(d) - 3))

    def reference(self, sizes):
        return stats.chi2(len(sizes) - 1)


@pytest.mark.parametrize("calibrate", [None, *RESAMPLERS])
@pytest.mark.parametrize("statistic", [RangeRatio(), QuantileRatio(0)])
def test_a_subclass_needs_only_compute(statistic, calibrate):
    result = homvar.test(CALCIUM, statistic, calibrate, n_resamples=499, rng=0)
    assert_allclose(result.statistic, (15.65 - 1.92) / (19.14 - 16.42))
    assert result.pvalue == (1 + np.sum(result.null_distribution >= result.statistic)) / 500
    assert type(statistic).__name__ in result.method
    homvar.check_statistic(statistic)


@pytest.mark.parametrize("calibrate", ["asymptotic", *RESAMPLERS])
@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_a_users_bartlett_is_treated_like_ours(calibrate, alternative):
    own, ours = (
        homvar.test(PAIR, stat, calibrate, alternative=alternative, rng=0)
        for stat in (OwnBartlett(), "bartlett")
    )
    assert_allclose([*own, own.critical_value()], [*ours, ours.critical_value()])
    assert own.df == ours.df


def test_slrt_takes_a_users_chi_squared_reference():
    own, ours = (
        homvar.test(CALCIUM, stat, "slrt", rng=0) for stat in (OwnBartlett(), "bartlett")
    )
    assert abs(own.pvalue - ours.pvalue) < 4 * own.diagnostics.mc_error


@pytest.mark.parametrize("calibrate", RESAMPLERS)
def test_a_statistic_with_units_keeps_them(calibrate):
    difference = Formula(lambda s: np.ptp(s.variances, axis=-1))
    big, small = (
        homvar.test([x * unit for x in PAIR], difference, calibrate, rng=0)
        for unit in (1, 1e-9)
    )
    assert_allclose(small.statistic, 1e-18 * (PAIR[0].var(ddof=1) - PAIR[1].var(ddof=1)))
    assert big.pvalue == small.pvalue < 0.5


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda s: s.variances, r"one value per data set.*\(1,\); got shape \(1, 2\)"),
        (lambda s: s.variances.max(), r"one value per data set.*got shape \(\)"),
        (
            lambda s: s.kurtosis * np.nan,
            "Formula.compute returned NaN for the observed data",
        ),
        (lambda s: s.kurtosis / 0, "returned inf"),
        (lambda s: None, "real numbers; got NoneType"),
    ],
)
def test_a_broken_statistic_is_explained(function, message):
    with pytest.raises((ValueError, TypeError), match=message):
        homvar.test(PAIR, Formula(function))


def test_no_reference_lists_what_works():
    with pytest.raises(ValueError, match="'bootstrap', 'cat', 'permutation'"):
        homvar.test(CALCIUM, RangeRatio(), "asymptotic")


def sorts_in_place(samples):
    for x in samples:
        x.sort()
    return samples.kurtosis


def overwrites_a_summary(samples):
    samples.variances[...] = 1
    return samples.kurtosis


def mixes_the_batch(samples):
    return samples.kurtosis / samples.kurtosis.max()


def uses_the_mean(samples):
    return samples.kurtosis * samples.means[..., 0] / samples.means[..., 1]


def has_units(samples):
    return samples.pooled_variance


def is_undefined(samples):
    return samples.kurtosis * np.nan


def drops_the_batch(samples):
    return samples.kurtosis.max()


class WrongReference(RangeRatio):
    def reference(self, sizes):
        return "chi2"


@pytest.mark.parametrize(
    ("statistic", "fault"),
    [
        (Formula(sorts_in_place), "input"),
        (Formula(overwrites_a_summary), "input"),
        (Formula(mixes_the_batch), "batch"),
        (Formula(drops_the_batch), "batch"),
        (Formula(uses_the_mean), "shift"),
        (Formula(has_units), "scale"),
        (Formula(is_undefined), "finite"),
        (Formula(lambda samples: samples.kurtosis), "pickle"),
        (WrongReference(), "reference"),
    ],
)
def test_checker_names_the_one_fault(statistic, fault):
    with pytest.raises(AssertionError) as caught:
        homvar.check_statistic(statistic)
    assert [line.split(":")[0] for line in str(caught.value).split("\n- ")[1:]] == [fault]


def test_a_statistic_cannot_reach_the_callers_data():
    groups = normal((8, 8))
    homvar.test(groups, Formula(sorts_in_place), n_resamples=9)
    assert_array_equal(groups, normal((8, 8)))


@pytest.mark.parametrize("calibrate", ["bootstrap", "permutation", "cat"])
def test_a_statistic_that_depends_on_location_gets_a_note(calibrate):
    notes = homvar.test(
        CALCIUM, Formula(uses_the_mean), calibrate, n_resamples=9
    ).diagnostics.notes
    assert any("check_statistic" in note for note in notes)


class NormalNull(homvar.Calibrator):
    def __init__(self, count):
        self.count = count

    def calibrate(self, statistic, samples, rng):
        null = homvar.Samples(rng.normal(size=(self.count, 1, n)) for n in samples.sizes)
        return (statistic.compute(null) >= statistic.compute(samples)).mean(axis=0)


@pytest.mark.parametrize("stat", ["f", "bartlett"])
@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_a_calibrator_needs_only_calibrate(stat, alternative):
    groups = normal((8, 8), 3)
    result = homvar.test(groups, stat, NormalNull(20_000), alternative=alternative, rng=0)
    expected = homvar.test(groups, "f", alternative=alternative).pvalue
    assert_allclose(result.pvalue, expected, atol=2 * mc_tolerance(0.5, 20_000))


def test_a_calibrator_can_build_on_ours():
    class Cautious(homvar.Calibrator):
        def calibrate(self, statistic, samples, rng):
            ways = (homvar.Asymptotic(), homvar.KurtosisAdjusted())
            return np.max([way.calibrate(statistic, samples, rng) for way in ways], axis=0)

    assert round(homvar.test(CALCIUM, "bartlett", Cautious()).pvalue, 6) == 0.121648
