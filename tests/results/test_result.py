import datetime
import json
import pickle
import re
import subprocess
import sys

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import homvar
from homvar import TestResult, test  # Neither may be collected.

from ..common import CALCIUM, PAIR, normal


def test_is_frozen_unpackable_and_picklable():
    result = pickle.loads(pickle.dumps(test(CALCIUM, rng=0)))
    assert isinstance(result, TestResult)
    statistic, pvalue = result
    assert (type(statistic), type(pvalue)) == (float, float)
    assert (statistic, pvalue) == (result[0], result.pvalue)
    assert "\n" not in repr(result)
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        result.pvalue = 0
    with pytest.raises(ValueError, match="read-only"):
        result.null_distribution[0] = 0


def test_a_classical_result_has_nothing_random():
    result = test(CALCIUM, "bartlett")
    assert (result.null_distribution, result.n_resamples, result.seed) == (None, 0, None)
    assert result.pvalue_interval() == (result.pvalue, result.pvalue)
    assert_allclose(result.critical_value(0.01), stats.chi2.isf(0.01, 4))


def test_dictionary_keys_are_stable():
    one, many = test(CALCIUM).to_dict(), test(normal((5, 5), 2), "f").to_dict()
    shared = {"statistic", "pvalue", "df", "method", "alternative", "labels", "sizes"}
    shared |= {"variances", "n_resamples", "seed"}
    diagnostics = {"kurtosis", "skewness", "n_missing", "n_degenerate", "mc_error"}
    diagnostics |= {"raw_statistic", "notes"}
    assert set(one) >= shared | {"diagnostics", "features"}
    assert set(one["diagnostics"]) >= diagnostics
    assert set(many) >= shared | diagnostics | {"feature"}


def test_any_label_goes_into_json():
    labels = [np.int8(1), datetime.date(2020, 1, 2), ("a", 1)]
    result = test(dict(zip(labels, normal((5, 5, 5)), strict=True)), "bartlett")
    assert json.loads(json.dumps(result.to_dict()))["labels"] == [1, "2020-01-02", ["a", 1]]


def test_pvalue_interval_is_clopper_pearson():
    result = test(CALCIUM, n_resamples=999, rng=0)
    hits = int((result.null_distribution >= result.statistic).sum())
    assert_allclose(
        result.pvalue_interval(0.9), stats.binomtest(hits, 999).proportion_ci(0.9)
    )
    assert_allclose(
        result.diagnostics.mc_error, np.sqrt(result.pvalue * (1 - result.pvalue) / 999)
    )


def test_critical_value_is_an_order_statistic():
    result = test(CALCIUM, n_resamples=999, rng=0)
    assert_allclose(result.critical_value(0.05), np.sort(result.null_distribution)[-50])
    assert result.critical_value(0.0001) == np.inf


@pytest.mark.parametrize(
    ("groups", "stat", "calibrate", "words"),
    [
        (CALCIUM, "bartlett", None, "kurtosis is 4.78.*default test"),
        (CALCIUM, "gokpinar", None, "kurtosis is 4.78"),
        (normal((5, 5, 5)), "levene", None, "odd size.*calibrate='bootstrap'"),
        (normal((3, 3)), "levene", None, "cannot reject at 5%.*0.116"),
        (normal((2, 9)), "levene", None, "pair are equal"),
        (normal((24, 30)), "allingham_rayner", None, "at least 25.*levene"),
        (normal((6, 9)), "cahoy", None, "under 7.*levene"),
        (
            normal((9, 9)),
            "cahoy",
            homvar.Bootstrap(early_stop=5),
            "early_stop was not used",
        ),
        (CALCIUM, "levene", homvar.Permutation(center=None), "equal locations"),
    ],
)
def test_notes_appear_when_they_matter(groups, stat, calibrate, words):
    result = test(groups, stat, calibrate, rng=1)
    assert re.search(words, " ".join(result.diagnostics.notes))
    assert "Note: " in result.summary()


def test_note_on_a_pvalue_within_monte_carlo_error_of_five_percent():
    results = [
        test(CALCIUM, "bartlett", "bootstrap", n_resamples=999, rng=i) for i in range(20)
    ]
    noted = ["Monte Carlo error of 0.05" in " ".join(r.diagnostics.notes) for r in results]
    assert noted == [abs(r.pvalue - 0.05) < 2 * r.diagnostics.mc_error for r in results]
    assert set(noted) == {True, False}


@pytest.mark.parametrize("stat", [None, "bartlett", "levene", "cahoy", "allingham_rayner"])
def test_no_notes_on_ordinary_data(stat):
    result = test(normal((30, 30)), stat, rng=0)
    assert result.diagnostics.notes == ()
    assert "lack of evidence" in " ".join(result.summary().split())


def test_report_names_the_interval():
    assert "F interval" in " ".join(test(PAIR, "f").summary().split())
    assert "Bonett's robust" in " ".join(test(PAIR, "f", "kurtosis").summary().split())
    assert "interval" not in test(normal((4, 9)), "levene").summary()


def test_every_public_name_is_found():
    assert all(name in getattr(homvar, name).__name__ for name in homvar.__all__)


def test_import_is_light():
    heavy = {"scipy.stats", "scipy.special", "pandas", "polars", "matplotlib", "tqdm"}
    script = (
        f"import sys, homvar; print({heavy} & set(sys.modules));"
        "homvar.test([[1, 2, 4, 8, 9], [1, 3, 9, 20, 4]], 'levene').summary();"
        f"print({heavy} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == ["set()", "{'scipy.special'}"]
