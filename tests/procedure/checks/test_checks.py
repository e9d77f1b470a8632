"""Each check's words, and that following them gives the p-value that they quote."""

import pickle
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import homvar
from benchmarks.studies import checks, dependent

from ...common import normal, notes, report


def quoted(result):
    return f"p = {result.pvalue:.4f}"


def test_a_curved_covariate():
    groups, options = checks.curved(np.random.default_rng(0))
    x = np.concatenate(options["covariates"])
    mended = homvar.test(groups, covariates=np.column_stack([x, x * x]))
    assert f"fits the curve, gives {quoted(mended)}" in notes(
        homvar.test(groups, **options)
    )


def test_a_steep_curve_gets_a_remedy_that_fits_it():
    groups, options = checks.steep(np.random.default_rng(0))
    result, x = homvar.test(groups, **options), np.concatenate(options["covariates"])
    degree = int(re.search(r"powers 2 to (\d)", notes(result))[1])
    mended = homvar.test(groups, covariates=np.vander(x, degree + 1)[:, :-1])
    assert result.pvalue < 1e-6 < 0.05 < mended.pvalue
    assert f"gives {quoted(mended)}" in notes(result)


def test_a_feature_with_no_test_has_no_checks():
    rng = np.random.default_rng(0)
    x, values = np.sort(rng.exponential(size=120)), rng.normal(size=(120, 5))
    values[:, 0] = x
    with pytest.warns(homvar.HomvarWarning, match="undefined for 1 of 5"):
        found = homvar.test(values, by=np.arange(120) % 2, covariates=x).diagnostics
    assert np.isnan([pvalues[0] for pvalues in found.checks.values()]).all()
    assert found.notes == ()


def test_a_step_in_a_series():
    groups, options = checks.step(np.random.default_rng(0))
    note = notes(homvar.test(groups, **options))
    assert "covariates=(np.arange(400) // 25).astype(str) and slopes='separate'" in note
    stretches = (np.arange(400) // 25).astype(str)
    assert (
        quoted(homvar.test(groups, covariates=stretches, slopes="separate", **options))
        in note
    )


def test_a_wild_value_is_named_and_kept():
    (a,) = normal((60,))
    result = homvar.test({"a": [*a, 5555], "b": a + 1}, "quasi")
    assert "The value 5555 lies far from the rest of group 'a'" in notes(result)
    assert "the same test without it gives p = 1.0000" in notes(result).lower()
    assert result.sizes == (61, 60)


def test_heavy_tails_point_to_the_default():
    groups = homvar.datasets.calcium_edetate()
    assert quoted(homvar.test(groups, rng=3)) in notes(
        homvar.test(groups, "bartlett", rng=3)
    )


def test_groups_that_take_turns_get_stretches_and_only_a_line():
    rng, by = np.random.default_rng(0), np.arange(600) % 2
    y = np.repeat([0, 3, 6], 200) + rng.standard_normal(600) * (1 + 3 * by)
    result = homvar.test(y, by=by)
    count = int(re.search(r"cluster=np.arange\(600\) \* (\d+) // 600", report(result))[1])
    assert "Checks:" in report(result)
    assert "order check" not in notes(result)
    assert homvar.test(y, by=by, cluster=np.arange(600) * count // 600).pvalue < 0.05


def test_a_screen_of_counts_whose_means_differ():
    rng = np.random.default_rng(0)
    assert "np.sqrt(values)" in notes(
        homvar.test([rng.poisson(m, (100, 40)) for m in (5, 20)])
    )


def test_small_clusters_against_large_ones_hold_the_level(monkeypatch):
    monkeypatch.setattr(dependent, "RUNS", 2_000)
    level, inside, _ = dependent.unequal_cell((dependent.UNEQUAL[0], "normal", (0, 0)))
    assert max(level, inside) < 0.05 + 4 * (0.05 * 0.95 / 2_000) ** 0.5


def test_the_interval_follows_the_guard():
    rng = np.random.default_rng(0)
    groups = [rng.standard_normal(2_000), rng.standard_exponential(2_000)]
    result = homvar.test([x / x.std() for x in groups], serial=True)
    assert result.diagnostics.stat_used == "squares"
    assert result.variance_ratio == pytest.approx(1)


def test_diagnostics_that_wait_are_those_of_the_data_as_they_were():
    groups = normal((25, 25))
    expected, result = (
        homvar.test(groups, "levene").to_dict(),
        homvar.test(groups, "levene"),
    )
    groups[0][:] = np.arange(25) ** 4
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(lambda _: id(result.diagnostics), range(8)))) == 1
    assert pickle.loads(pickle.dumps(result)).to_dict() == expected


@pytest.mark.parametrize("unit", [1, 0.1, 0.3, 7e-9])
@pytest.mark.parametrize(("far", "is_wild"), [(1, False), (1.01, True)])
def test_a_wild_value_has_over_half_of_the_squared_distances(far, is_wild, unit):
    groups = (np.array([[0, far, 0, 0], [0, 1, 0, 1]]) + 10.1) * unit
    text = " ".join(homvar.test(list(groups), "levene").summary().split())
    assert ("wild check" in text) == is_wild
