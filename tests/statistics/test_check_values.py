"""The calcium edetate example of Boos and Brownie (1986), and R's results."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import homvar
from homvar import Bootstrap, Permutation

from ..common import CALCIUM, PAIR, mc_tolerance


def assert_printed(value, printed):
    if printed:
        assert f"{value:.{len(printed.split('.')[1])}f}" == printed


@pytest.mark.parametrize(
    ("groups", "alternative", "stat", "calibrate", "statistic", "pvalue"),
    [
        (CALCIUM, "two-sided", "bartlett", None, "13.773122", "0.00805549"),
        (CALCIUM, "two-sided", "bartlett", "kurtosis", "", "0.12164805"),
        (CALCIUM, "two-sided", "bartlett", "exact", "13.773122", "0.00788723"),
        (CALCIUM, "two-sided", "jackknife", None, "2.637572", "0.05025428"),
        (CALCIUM, "two-sided", "levene", None, "1.769705", "0.15704127"),
        (CALCIUM, "two-sided", "lrt", "exact", "17.796090", "0.00593097"),
        (CALCIUM, "two-sided", "lrt", "slrt", "14.455101", "0.00597565"),
        (CALCIUM, "two-sided", "shoemaker", None, "9.259079", "0.05494010"),
        (CALCIUM, "two-sided", "bhandary_dai", None, "", "0.05910042"),
        (CALCIUM, "two-sided", "gokpinar", None, "55.312695", ""),
        (CALCIUM, "two-sided", "liu_xu", None, "15.711612", ""),
        (CALCIUM, "two-sided", "alam_cahoy", None, "2.457448", ""),
        (CALCIUM, "two-sided", "cahoy", None, "1.862413", ""),
        (PAIR, "greater", "f", None, "4.026648", "0.07395692"),
        (PAIR, "greater", "f", "kurtosis", "4.026648", "0.03473900"),
        (PAIR, "greater", "levene", None, "", "0.08865857"),
        (PAIR, "two-sided", "wald", None, "2.111132", ""),
        (PAIR, "two-sided", "allingham_rayner", None, "13.330618", ""),
        (PAIR, "two-sided", "gini", None, "3.691852", ""),
    ],
)
def test_exact_check_values(groups, alternative, stat, calibrate, statistic, pvalue):
    result = homvar.test(groups, stat, calibrate, alternative=alternative, rng=0)
    assert_printed(result.statistic, statistic)
    assert_printed(result.pvalue, pvalue)


def test_kurtosis_and_moments():
    result = homvar.test(CALCIUM, "lrt", "slrt")
    assert_printed(result.diagnostics.kurtosis, "4.782053")
    assert_printed(result.diagnostics.raw_statistic, "17.796090")
    exact = homvar.LikelihoodRatio().exact_reference_for(result.sizes)
    mean, deviation = exact.mean(), exact.std()
    assert_printed(mean, "4.930539")
    assert_printed(deviation, "3.480528")


@pytest.mark.parametrize(
    ("groups", "stat", "calibrate", "pvalue"),
    [
        (CALCIUM, "gokpinar", None, 0.0067),
        (CALCIUM, "liu_xu", None, 0.0094),
        (CALCIUM, "alam_cahoy", None, 0.078),
        (CALCIUM, "bartlett", Bootstrap(center="mean"), 0.059),
        (CALCIUM, "bartlett", "bootstrap", 0.066),
        (CALCIUM, "bartlett", Bootstrap(center="median"), 0.069),
        (CALCIUM, "levene", "bootstrap", 0.113),
        (CALCIUM, None, None, 0.113),
        (PAIR, "f", Permutation(center="mean"), 0.033),
        (PAIR, "f", Bootstrap(center="mean"), 0.058),
        (PAIR, "gini", None, 0.024),
        (PAIR, "gini", Bootstrap(smooth=False), 0.064),
    ],
)
def test_resampled_check_values(groups, stat, calibrate, pvalue):
    alternative = "greater" if groups is PAIR else "two-sided"
    result = homvar.test(
        groups, stat, calibrate, alternative=alternative, n_resamples=99_999, rng=0
    )
    # The check values are estimates too, taken to be from 20,000 resamples or more.
    assert abs(result.pvalue - pvalue) < mc_tolerance(pvalue, 99_999, 20_000)


def test_simulated_moments_match_the_closed_form():
    simulated = homvar.StandardizedLRT(moments="simulated")
    results = [homvar.test(CALCIUM, "lrt", simulated, rng=seed) for seed in range(100)]
    pvalues, error = [r.pvalue for r in results], results[0].diagnostics.mc_error
    assert abs(np.mean(pvalues) - 0.00597565) < 4 * error / 10
    assert abs(np.std(pvalues) / error - 1) < 4 / np.sqrt(200)


def test_bonett_interval():
    """The values of ci.ratio.sd2 in Bonett's R package, statpsych."""
    a, b = (
        [32, 39, 26, 35, 43, 27, 40, 37, 34, 29],
        [36, 44, 47, 42, 49, 39, 46, 31, 33, 48],
    )
    low, high = homvar.test([a, b], "bonett").confidence_interval()
    assert_printed(low**0.5, "0.48628")
    assert_printed(high**0.5, "1.72840")


def _load(name):
    """Only one of the data sets may be distributed. See tests/data/README.md."""
    if name == "calcium_edetate":
        return CALCIUM
    if not (folder := os.environ.get("HOMVAR_REFERENCE_DATA")):
        pytest.skip("HOMVAR_REFERENCE_DATA is not set")
    groups = {}
    for row in csv.DictReader(Path(folder, f"{name}.csv").read_text().splitlines()):
        groups.setdefault(row["group"], []).append(float(row["value"]))
    return groups


_ROWS = Path(__file__).parents[1].joinpath("data", "reference_values.csv").read_text()
_LAWSTAT = {
    "correction.factor": "obrien",
    "zero.removal": "hines",
    "zero.correction": "noguchi_gel",
}


@pytest.mark.parametrize(
    "row",
    list(csv.DictReader(_ROWS.splitlines())),
    ids=lambda row: f"{row['dataset']}-{row['test']}-{row['options']}",
)
def test_matches_r(row):
    groups, stat = _load(row["dataset"]), row["test"]
    options = dict(item.split("=") for item in row["options"].split(";") if "=" in item)
    if stat == "f_test":
        groups, stat = [groups[options["x"]], groups[options["y"]]], "f"
    elif "trim" in options:
        stat = homvar.Levene(center="trimmed", proportiontocut=float(options["trim"]))
    elif stat == "levene":
        correction = _LAWSTAT.get(options.get("correction"))
        stat = homvar.Levene(center=options["center"], correction=correction)
    result = homvar.test(
        groups, stat, alternative=options.get("alternative", "two-sided"), rng=0
    )
    assert_allclose(result.statistic, float(row["statistic"]), rtol=1e-8)
    # There R uses the mean size, and homvar simulates.
    if "unbalanced" not in row["options"]:
        assert_allclose(
            result.pvalue, float(row["pvalue"]), rtol=1e-6 if stat == "hartley" else 1e-8
        )
        assert result.df == tuple(float(row[key]) for key in ("df1", "df2") if row[key])
    if row["ci_low"]:
        expected = float(row["ci_low"]), float(row["ci_high"])
        assert_allclose(result.confidence_interval(), expected, rtol=1e-8)
