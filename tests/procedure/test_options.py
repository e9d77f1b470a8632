import pytest
from scipy import stats

import homvar

from ..common import A, B, C

GROUPS = [A, B, C]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_resamples": 0}, "n_resamples must be an integer of at least 1; got 0"),
        ({"n_resamples": 1.5}, "n_resamples .* got 1.5"),
        ({"n_resamples": True}, "n_resamples .* got True"),
        ({"n_resamples": 10**12}, "at most 100,000,000.*Use fewer"),
        ({"stat": "bartlet"}, "'bartlet'. Did you mean 'bartlett'"),
        ({"stat": "bootstrap"}, "Did you mean calibrate='bootstrap'"),
        ({"calibrate": "bootsrap"}, "Did you mean 'bootstrap'"),
        ({"stat": homvar.Bartlett}, r"the class Bartlett. Pass Bartlett\(\)"),
        ({"calibrate": homvar.Bootstrap}, r"Pass Bootstrap\(\)"),
        ({"stat": len}, "instance of homvar.Statistic"),
        ({"alternative": "two_sided"}, "got 'two_sided'. Did you mean 'two-sided'"),
        ({"alternative": "less"}, "needs two groups; got 3"),
        ({"nan_policy": "drop"}, "nan_policy must be one of .* got 'drop'"),
        ({"axis": 1}, "axis must be an axis .* got 1"),
        ({"axis": None}, "axis must be an integer; got None"),
        ({"rng": -1}, "rng must be .* got -1"),
        ({"rng": "seed"}, "rng must be .* got 'seed'"),
        ({"workers": 0}, "workers must be .* got 0"),
        ({"workers": 1.5}, "workers must be .* got 1.5"),
        ({"progress": "yes"}, "progress must be one of .* got 'yes'"),
        ({"calibrate": homvar.Bootstrap(n_resamples=9), "n_resamples": 99}, "given twice"),
    ],
)
def test_wrong_arguments(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        homvar.test(GROUPS, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: homvar.Levene(center="mode"), "center must be one of .* got 'mode'"),
        (lambda: homvar.Levene(proportiontocut=0.5), "under 0.5; got 0.5"),
        (lambda: homvar.Levene(center="mean", correction="hines"), "needs center='median'"),
        (lambda: homvar.Bootstrap(n_resamples=-1), "got -1"),
        (lambda: homvar.Bootstrap(smooth="yes"), "smooth must be one of"),
        (
            lambda: homvar.Bootstrap(scheme="within", smooth=True),
            "neither centres nor smooths",
        ),
        (lambda: homvar.Permutation(early_stop=0), "early_stop .* got 0"),
        (lambda: homvar.ParametricCAT(distribution="gauss"), "got 'gauss'"),
        (lambda: homvar.ParametricCAT(distribution=lambda size: size), r"\(rng, size\)"),
        (lambda: homvar.test(GROUPS).critical_value(5), "alpha .* between 0 and 1; got 5"),
        (lambda: homvar.test(GROUPS).pvalue_interval(95), "confidence_level .* got 95"),
        (lambda: homvar.test(GROUPS).adjusted_pvalue("fdr"), "method must be one of"),
        (lambda: homvar.test(GROUPS).confidence_interval(), "two groups; got 3.*pairwise"),
        (lambda: homvar.test(GROUPS).contrast_box(), "cahoy"),
        (lambda: homvar.simulate([9, 9], distribution=stats.gamma), "a frozen SciPy"),
        (lambda: homvar.simulate(10), "at least two groups"),
        (lambda: homvar.simulate([10, 1]), "sizes .* at least 2; got 1"),
        (lambda: homvar.simulate([9, 9], variances=[1, 0]), r"positive.*\[1, 0\]"),
        (lambda: homvar.simulate([9, 9], variances=[1, 2, 3]), "each of 2"),
        (lambda: homvar.simulate([9, 9], alpha=5), "got 5"),
        (lambda: homvar.simulate([9, 9], n_simulations=10**12), "at most"),
        (
            lambda: homvar.simulate([9, 9], distribution=lambda rng, size: 1.0),
            "size asked for",
        ),
        (lambda: homvar.simulate([9] * 3, "f"), "two groups"),
        (lambda: homvar.sample_size([2, 2]), "must differ"),
        (lambda: homvar.sample_size([1, 2], power=80), "power .* got 80"),
        (lambda: homvar.sample_size([1, 2], "f", alternative="greater"), "points away"),
        (lambda: homvar.sample_size([1, 1.001], "f"), "Raise max_n"),
        (lambda: homvar.chart(GROUPS, method="anom"), "got 'anom'"),
        (lambda: homvar.chart(GROUPS, alpha=5), "got 5"),
        (lambda: homvar.pairwise(GROUPS, control="a"), r"\[0, 1, 2\]; got 'a'"),
        (lambda: homvar.equivalence([A, B], margin=0.5), "greater than 1.* got 0.5"),
        (lambda: homvar.equivalence(GROUPS, margin=2), "two groups; got 3"),
    ],
)
def test_wrong_options(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize(
    ("alias", "name"),
    [("Kurtosis-Adjusted", "kurtosis"), ("PARAMETRIC", "cat"), ("standardized", "slrt")],
)
def test_aliases(alias, name):
    assert homvar.test(GROUPS, "LRT", alias, rng=0) == homvar.test(
        GROUPS, "lrt", name, rng=0
    )
