"""Every statistic with every calibrator."""

import json
import pickle
import re

import numpy as np
import pytest

import homvar

from ..common import CALIBRATORS, RESAMPLERS, STATISTICS, TWO_GROUPS, normal

_CHI_SQUARED = {"bartlett", "lrt", "fligner", "shoemaker", "wald", "bonett"}
_ANOVA = {"levene", "obrien", "jackknife"}


def expected_calibrators(stat, sizes):
    balanced = {"hartley", "cochran"} if len(set(sizes)) == 1 else set()
    ratios = {"f", "bhandary_dai"} | balanced
    supported = {
        "asymptotic": _CHI_SQUARED | _ANOVA | ratios | {"allingham_rayner", "quasi"},
        "kurtosis": {"bartlett", "lrt", "wald"} | ratios,
        "slrt": _CHI_SQUARED,
        "exact": {"bartlett", "lrt", "f"} | (balanced & {"hartley"}),
    }
    return set(RESAMPLERS) | {name for name, stats in supported.items() if stat in stats}


@pytest.mark.parametrize("calibrate", CALIBRATORS)
@pytest.mark.parametrize("stat", STATISTICS)
@pytest.mark.parametrize(
    ("sizes", "alternative"),
    [
        ((9, 12, 14), "two-sided"),
        ((12, 12), "two-sided"),
        ((12, 12), "less"),
        ((13, 9), "greater"),
    ],
)
def test_gives_a_valid_result_or_a_clear_refusal(stat, calibrate, sizes, alternative):
    groups = [x * (1 + i) for i, x in enumerate(normal(sizes))]
    options = {"alternative": alternative, "n_resamples": 199, "rng": 0}
    working = expected_calibrators(stat, sizes)
    if stat in TWO_GROUPS and len(sizes) > 2:
        with pytest.raises(ValueError, match=r"two groups; got 3.*bartlett"):
            homvar.test(groups, stat, calibrate, **options)
    elif calibrate not in working:
        with pytest.raises(ValueError, match="These do") as refusal:
            homvar.test(groups, stat, calibrate, **options)
        assert (
            set(re.findall(r"'(\w+)'", str(refusal.value).split("These do")[1])) == working
        )
    else:
        result = homvar.test(groups, stat, calibrate, **options)
        assert np.isfinite(result.statistic)
        assert 0 < result.pvalue <= 1
        assert (result.pvalue > 0.5) == (alternative == "greater")
        low, high = result.pvalue_interval()
        assert low <= result.pvalue <= high
        assert (
            json.loads(json.dumps(result.to_dict(), allow_nan=False))["pvalue"]
            == result.pvalue
        )
        assert pickle.loads(pickle.dumps(result)) == result
        assert result.summary().replace("≤", "").isascii()


@pytest.mark.parametrize(
    ("stat", "sizes", "words"),
    [
        (None, (19, 500), "bootstrap of residuals from medians"),
        (None, (50, 50), "F reference"),
        (None, (10, 19_990), "bootstrap"),
        (None, (10, 19_991), "normal limit for groups of 1,000"),
        ("levene", (5, 5), "F reference"),
        ("hartley", (5, 5), "classical"),
        ("hartley", (5, 6), "parametric"),
        ("cochran", (5, 6), "parametric"),
        ("gokpinar", (5, 5), "parametric"),
        ("cahoy", (5, 5), "within-group"),
        ("gini", (20, 20), "smoothed bootstrap"),
        ("mad", (20, 20), "permutations of residuals from medians"),
    ],
)
def test_default_calibrator(stat, sizes, words):
    assert words in homvar.test(normal(sizes), stat, n_resamples=9, rng=0).method


def test_calibrator_alone_applies_to_brown_forsythe():
    groups = normal((8, 8))
    alone = homvar.test(groups, calibrate="permutation", rng=0)
    assert alone == homvar.test(groups, "levene", "permutation", rng=0)


def test_within_scheme_is_for_contrasts_only():
    within = homvar.Bootstrap(scheme="within")
    assert "within" in homvar.test(normal((8, 8)), "alam_cahoy", within, rng=0).method
    with pytest.raises(ValueError, match=r"within.*'cahoy'"):
        homvar.test(normal((8, 8)), "bartlett", within)
    with pytest.raises(ValueError, match="group of two"):
        homvar.test(normal((2, 2)), "cahoy")
