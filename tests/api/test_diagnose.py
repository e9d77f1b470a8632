"""`diagnose`, against R's Welch test, SciPy, and simulated analyses of variance."""

import collections
import json
import pickle
import textwrap

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import homvar

from ..common import CALCIUM, A, B, mc_tolerance, normal, report

matplotlib.use("agg")


def with_sds(sizes, sds):
    return [x / x.std(ddof=1) * sd for x, sd in zip(normal(sizes), sds, strict=True)]


def level(sizes, sds):
    return homvar.diagnose(with_sds(sizes, sds), n_resamples=9, rng=0).anova_level


@pytest.mark.parametrize(
    ("sizes", "sds", "expected"),
    [
        ((24, 31, 18), (3, 3, 7), 0.10982),
        ((30, 30, 10), (1, 1, 3), 0.23297),
        ((10, 40), (1, 2), 0.00515),
        ((10, 40), (2, 1), 0.18251),
        ((12,) * 6, (1, 1, 1, 1, 1, 3), 0.10040),
        ((50_000, 50_000), (1, 1), 0.05),
    ],
)
def test_the_level_of_the_pooled_test(sizes, sds, expected):
    assert level(sizes, sds) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("k", [2, 3, 4, 5, 6, 8, 12, 20, 100, 101])
def test_the_level_against_simulation(k, request):
    rng, runs = np.random.default_rng(list(request.node.name.encode())), 10_000
    sizes, sds = rng.integers(3, 12, k), rng.uniform(1, 3, k)
    groups = [sd * rng.standard_normal((n, runs)) for n, sd in zip(sizes, sds, strict=True)]
    expected = level(sizes, sds)
    rate = np.mean(stats.f_oneway(*groups).pvalue <= 0.05)
    assert abs(rate - expected) < mc_tolerance(expected, runs)


def test_the_tests_of_means():
    found = homvar.diagnose(CALCIUM, rng=1)
    assert_allclose(found.welch_pvalue, 2.11095079e-7, rtol=1e-6)  # R's oneway.test
    assert_allclose(found.anova_pvalue, stats.f_oneway(*CALCIUM.values()).pvalue)
    welch = stats.ttest_ind(A, B, equal_var=False).pvalue
    assert_allclose(homvar.diagnose([A, B]).welch_pvalue, welch)
    assert found.test == homvar.test(CALCIUM, rng=1)
    assert pickle.loads(pickle.dumps(found)) == found
    assert json.loads(json.dumps(found.to_dict()))["test"]["pvalue"] == found.test.pvalue


@pytest.mark.parametrize(
    ("power", "name"), [(0, None), (0.5, "sqrt"), (1, "log"), (2, "reciprocal")]
)
def test_the_matching_transform_is_the_commonest(power, name):
    rng, means, runs = np.random.default_rng(0), np.linspace(10, 50, 6), 200
    draws = (
        [rng.normal(m, 4 * (m / 50) ** power if power else 2, 20) for m in means]
        for _ in range(runs)
    )
    counts = collections.Counter(
        homvar.diagnose(x, n_resamples=99, rng=0).transform for x in draws
    )
    assert counts.most_common(1)[0][0] == name
    assert power or 1 - counts[None] / runs <= 0.03


@pytest.mark.parametrize(
    "design", [{}, {"cluster": "mouse"}, {"covariates": "age"}, {"serial": True}]
)
def test_the_next_steps_run(design):
    rng, row = np.random.default_rng(0), np.arange(120)
    frame = pd.DataFrame({"arm": row // 40, "mouse": row // 5, "age": rng.random(120)})
    frame["dry mass"] = rng.lognormal(frame.arm, 0.3)
    frame.loc[3, "dry mass"] = np.nan
    found = homvar.diagnose(frame, values="dry mass", by="arm", rng=1, **design)
    assert found.transform == "log"
    assert np.isnan(found.anova_level) == bool(design)
    first, second = textwrap.dedent(
        found.summary()[found.summary().index("    import") :]
    ).split("\n\n")
    names, (*before, last) = {"frame": frame}, first.splitlines()
    exec("\n".join(before), names)
    means = eval(last, names)
    assert design or means.pvalue == pytest.approx(found.welch_pvalue)
    exec(second, names)
    assert_allclose(names["model"].endog, np.log(frame["dry mass"].dropna()))
    axes = found.plot().figure.axes
    assert (len(axes), axes[0].get_xlabel(), axes[0].get_ylabel()) == (3, "dry mass", "arm")
    pyplot.close("all")


def test_effect_sizes_and_the_sentence():
    result, ratio = (
        homvar.test({"a": A, "b": B}, "f"),
        np.var(A, ddof=1) / np.var(B, ddof=1),
    )
    assert_allclose([*result.means, result.variance_ratio], [np.mean(A), np.mean(B), ratio])
    assert_allclose(result.sd_ratio, ratio**-0.5)
    assert list(result.table())[-3:] == ["mean[a]", "mean[b]", "sd_ratio"]
    assert (
        "df = 5 and 6, p = 0.0098; the variance of a was 0.0683 times" in result.sentence()
    )
    many = homvar.test(groups := normal((9, 9, 9), 4), "levene")
    assert_allclose(many.means, np.mean(groups, axis=1).T)
    assert np.isnan(many.variance_ratio).all()
    assert many.sentence()[2].startswith("For 2, the variances were compared by the Brown")
    assert "Welch" in report(homvar.diagnose(CALCIUM))


def test_summaries_may_be_variances():
    assert homvar.test_from_stats([6, 7], variances=[4, 9]) == homvar.test_from_stats(
        [6, 7], [2, 3]
    )
    with pytest.raises(TypeError, match="once"):
        homvar.test_from_stats([6, 7], [2, 3], variances=[4, 9])
