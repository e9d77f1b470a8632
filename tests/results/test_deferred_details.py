"""A result whose checks wait until they are read acts as if they had been made at once."""

import gc
import weakref

import numpy as np
import pytest

import homvar


def skewed():
    return list(np.random.default_rng(3).lognormal(size=(2, 40)) * [[1], [1.2]])


class Powered(homvar.Statistic):
    def __init__(self, power):
        self.power = power

    def compute(self, samples):
        return np.ptp(np.log(samples.variances), axis=-1) ** self.power

    def notes_for(self, sizes, calibrator):
        return [f"The power is {self.power}."]


def test_a_later_change_to_a_users_statistic_does_not_reach_the_result():
    statistic = Powered(1)
    result = homvar.test(skewed(), statistic, n_resamples=99, rng=0)
    statistic.power = 2
    assert "The power is 1." in result.diagnostics.notes


def test_the_checks_wait_for_a_statistic_with_no_state():
    asked = []

    class Asked(homvar.Bartlett):
        def notes_for(self, sizes, calibrator):
            asked.append(sizes)
            return []

    result = homvar.test(skewed(), Asked())
    assert not asked
    assert result.diagnostics.checks == homvar.test(skewed(), "bartlett").diagnostics.checks
    assert asked == [(40, 40)]


@pytest.mark.parametrize("n", [30, 5_000], ids=["checks wait", "checks run at once"])
@pytest.mark.parametrize("stat", [None, "bartlett"])
def test_a_result_keeps_no_large_input_alive(n, stat):
    large = np.random.default_rng(0).normal(size=(2, 100_000))
    alive = weakref.ref(large)
    result = homvar.test([large[0, :n], large[1, :n]], stat, n_resamples=99, rng=0)
    del large
    gc.collect()
    assert alive() is None
    assert np.isfinite(result.diagnostics.kurtosis)
