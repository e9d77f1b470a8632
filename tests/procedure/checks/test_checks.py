"""Each check's words, and that following them gives the p-value that they quote."""

import pickle
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import homvar
from benchmarks.studies import checks, dependent
from benchmarks.studies._cells import DRAW
from homvar._procedure.checks.doubts import Doubt

from ...common import normal, notes, report


def at_fault(name, size):
    """Return some data whose model is false, and the options of a named test."""
    groups, options = checks.FAULTS[name](size, np.random.default_rng(0), DRAW["normal"])
    return groups, options | {"stat": "levene"}


def quoted(result):
    return f"p = {result.pvalue:.4f}"


def test_a_curved_covariate():
    groups, options = at_fault("a parabola", 1)
    x = np.concatenate(options["covariates"])
    mended = homvar.test(groups, "levene", covariates=np.column_stack([x, x * x]))
    assert f"fits the curve, gives {quoted(mended)}" in notes(
        homvar.test(groups, **options)
    )


def test_a_steep_curve_gets_a_remedy_that_fits_it():
    groups, options = at_fault("an exponential curve", 4)
    result, x = homvar.test(groups, **options), np.concatenate(options["covariates"])
    degree = int(re.search(r"powers 2 to (\d)", notes(result))[1])
    mended = homvar.test(groups, "levene", covariates=np.vander(x, degree + 1)[:, :-1])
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
    groups, options = at_fault("a step in mid-series", 0.5)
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


def spell_out_every_remedy(monkeypatch):
    """Give each failed check its note, which has the call, even if nothing hangs on it."""
    weigh = Doubt.weigh
    monkeypatch.setattr(
        Doubt, "weigh", lambda *x: weigh(*x)._replace(changes_conclusion=True)
    )


def test_groups_that_take_turns_get_stretches_and_only_a_line(monkeypatch):
    rng, by = np.random.default_rng(0), np.arange(600) % 2
    y = np.repeat([0, 3, 6], 200) + rng.standard_normal(600) * (1 + 3 * by)
    result = homvar.test(y, by=by)
    assert "Checks:" in report(result)
    assert "order check" not in notes(result)
    assert "np.arange" not in report(result)
    spell_out_every_remedy(monkeypatch)
    told = notes(homvar.test(y, by=by))
    count = int(re.search(r"cluster=np.arange\(600\) \* (\d+) // 600", told)[1])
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


def test_a_wild_pair_is_left_out_whole():
    before, after = normal((30, 30))
    after[7] = -400
    rest = homvar.test([np.delete(x, 7) for x in (before, after)], "f", paired=True)
    note = notes(homvar.test([before, after], "f", paired=True))
    assert "The value -400 lies far from the rest of group 1" in note
    assert f"without it gives {quoted(rest)}" in note


def test_a_wild_value_in_a_later_group_is_the_one_left_out():
    groups = normal((12, 15, 9))
    rest = homvar.test(groups, "bartlett")
    groups[2] = np.insert(groups[2], 4, 300)
    assert f"without it gives {quoted(rest)}" in notes(homvar.test(groups, "bartlett"))


@pytest.mark.parametrize(("k", "n", "count"), [(2, 600, 17), (12, 300, 16)])
@pytest.mark.parametrize(
    ("options", "instead"), [({}, ""), ({"serial": True}, " in place of serial=")]
)
def test_stretches_of_rows_give_the_quoted_pvalue(
    k, n, count, options, instead, monkeypatch
):
    spell_out_every_remedy(monkeypatch)
    by = np.arange(n) % k
    y = 3 * np.sin(np.arange(n) / 30) + normal((n,))[0] * (1 + by % 2 / 4)
    mended = homvar.test(y, "levene", by=by, cluster=np.arange(n) * count // n)
    call = f"cluster=np.arange({n}) * {count} // {n}{instead}"
    text = report(homvar.test(y, "levene", by=by, **options))
    assert quoted(mended) in text.partition(call)[2][:100]
    many = homvar.test(np.c_[y, y], "levene", by=by, **options)
    assert f"each of {count} equal stretches of time{instead}" in report(many)


def test_a_drift_beside_covariates_in_pairs_and_in_a_screen(monkeypatch):
    spell_out_every_remedy(monkeypatch)
    groups, options = at_fault("a step in mid-series", 0.5)
    x, stretches = np.sin(np.arange(400)), (np.arange(400) // 25).astype(str)
    both = {"x": x, "stretch": stretches}
    mended = homvar.test(groups, covariates=both, slopes="separate", **options)
    text = report(homvar.test(groups, covariates=x, **options))
    call = "// 25).astype(str) added to covariates= and slopes='separate'"
    assert quoted(mended) in text.partition(call)[2][:80]
    paired = report(homvar.test(groups, paired=True, **options)).lower()
    assert "each stretch of 25 values less its own mean" in paired
    many = report(homvar.test([np.c_[y, y] for y in groups], **options)).lower()
    assert "mean of a series drifts" in many
    assert "a label for each stretch of 25 values added to covariates=" in many


def test_an_index_of_dates_orders_the_remedy():
    y = signal.lfilter([1], [1, -0.9], normal((200,))[0])
    dates = pd.date_range("2020", periods=200)
    moved = np.roll(np.arange(200), 70)
    groups = [pd.Series(y, dates).iloc[moved], pd.Series(y[::-1] * 1.3, dates)]
    text = report(homvar.test(groups, "levene"))
    assert (
        quoted(homvar.test(groups, "levene", serial=True)) in text.partition("serial=")[2]
    )


@pytest.mark.parametrize(
    ("options", "problem", "more"),
    [
        ({"serial": True}, "neighbouring values", "longer series"),
        ({"cluster": np.arange(1_100) // 20}, "a cluster's values", "more clusters"),
    ],
)
def test_unlike_dependence_unsettles_a_rejection(options, problem, more):
    found = []
    for seed in range(30):
        groups, _ = checks.unlike_series(np.random.default_rng(seed), 1)
        result = homvar.test(groups, "levene", **options)
        if "dependence check" in notes(result):
            found.append(result.diagnostics.checks["dependence"])
            assert f"In some groups {problem} seem" in notes(result)
            assert (
                f"changes the conclusion. Treat the result as unsettled: it takes {more}"
                in notes(result)
            )
            assert result.pvalue <= 0.05 or found[-1] < 0.01
    assert 0.01 < max(found) < 0.4


def test_a_remedy_that_is_random_gives_its_seed():
    groups = homvar.datasets.calcium_edetate()
    mended = quoted(homvar.test(groups, rng=0))
    assert (
        f"(with rng=0), which keeps its false-positive rate on such data, gives {mended}"
        in notes(homvar.test(groups, "bartlett"))
    )
    assert "rng=" not in notes(homvar.test(groups, "bartlett", rng=3))


@pytest.mark.parametrize(
    ("draw", "call"),
    [
        (lambda rng, m: rng.negative_binomial(5, 5 / (5 + 9 * m), (100, 40)), "np.log1p"),
        (lambda rng, m: rng.gamma(9, m, (100, 40)), "np.log"),
        (lambda rng, m: rng.poisson(3, (100, 40)) * m / 7, "np.log1p"),
    ],
)
def test_the_transform_suits_the_values(draw, call):
    rng = np.random.default_rng(0)
    groups = [draw(rng, m) for m in (5, 20)]
    assert f"{call}(values) in place of the values" in report(homvar.test(groups, "levene"))


@pytest.mark.parametrize(("count", "is_reported"), [(3, False), (4, True)])
def test_a_screen_reports_a_check_that_a_tenth_of_its_sample_fail(count, is_reported):
    groups = normal((60, 60), 96, seed=1)
    groups[0][:, : 3 * count : 3] += np.linspace(0, 5, 60)[:, None]
    result = homvar.test(groups, "levene")
    pvalues = result.diagnostics.checks["order"]
    assert np.flatnonzero(~np.isnan(pvalues)).tolist() == list(range(0, 96, 3))
    assert np.sum(pvalues < 0.01) == count
    assert ("order check" in report(result)) == is_reported
    if is_reported:
        assert "failed by 12% of the 32 features" in notes(result)
        assert "changes the conclusion for some" in notes(result)


@pytest.mark.parametrize("count", [1, 2])
def test_a_few_features_must_fail_more_often_than_chance_would_have_it(count):
    """Of ten features, one fails at .01 in 10% of screens, and two in 0.4%."""
    pool = normal((60, 60), 1_200, seed=2)
    pvalues = [
        homvar.test([x[:, j : j + 30] for x in pool], "levene").diagnostics.checks["order"]
        for j in range(0, 1_200, 30)
    ]
    pvalues = np.concatenate(pvalues)
    barely = np.flatnonzero((pvalues > 0.002) & (pvalues < 0.01))[:count]
    chosen = [*barely, *np.flatnonzero(pvalues > 0.1)][:10]
    result = homvar.test([x[:, chosen] for x in pool], "levene")
    assert ("order check" in report(result)) == (count == 2)


@pytest.mark.parametrize("wider", [1, 9])
def test_a_description_weighs_a_remedy_against_the_default_test(wider):
    x = signal.lfilter([1], [1, -0.5], normal((300,))[0])
    told = report(homvar.describe([x, wider * x[::-1]]))
    assert "Checks: neighbouring" in told
    assert "the order of the rows does not change the conclusion" in told


def test_a_named_test_is_noted_where_shapes_are_in_doubt_and_the_default_disagrees():
    rng, seen = np.random.default_rng(0), set()
    for _ in range(120):
        groups = [rng.uniform(-1.7, 1.7, 50), rng.exponential(rng.uniform(0.7, 2), 50)]
        result, default = homvar.test(groups, "levene"), homvar.test(groups)
        shape = result.diagnostics.checks["shape"]
        is_doubted = shape < 0.2 or result.diagnostics.kurtosis > 6
        is_noted = is_doubted and (default.pvalue <= 0.05) != (result.pvalue <= 0.05)
        assert ("shape check" in notes(result)) == is_noted
        assert ("shape check" in report(result)) == (is_noted or shape < 0.05)
        assert "shape check" not in report(default)
        assert default.diagnostics.shape_pvalue == shape
        if is_noted:
            seen.add(bool(shape < 0.05))
            assert f"needs no common shape, gives {quoted(default)}" in notes(result)
            assert ("groups differ in shape (" in notes(result)) == (
                shape < 0.05
            ) or shape >= 0.2
    assert seen == {False, True}
