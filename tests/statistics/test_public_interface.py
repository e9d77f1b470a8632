"""What a user can write with the public interface: all that the built-in classes do."""

import ast
import functools
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import homvar
from benchmarks.copies import COPIES, OwnBartlett

from ..common import CALCIUM, LEVENES, PAIR, STATISTICS, mc_tolerance, normal, notes


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize(
    ("name", "calibrate"),
    [
        (n, c)
        for n in COPIES
        for c in ("bootstrap", "permutation", "cat", "asymptotic", "kurtosis")
        if (n, c) != ("levene", "kurtosis")
    ],
)
def test_copies_give_the_built_in_results(name, calibrate, alternative):
    own, ours = (
        homvar.test(PAIR, stat, calibrate, alternative=alternative, n_resamples=999, rng=0)
        for stat in (COPIES[name], name)
    )
    assert_allclose(
        [*own, *own.confidence_interval()], [*ours, *ours.confidence_interval()]
    )
    assert_allclose(own.critical_value(), ours.critical_value())


def test_the_built_in_statistics_use_only_public_members_of_samples():
    public = {name for name in dir(homvar.Samples) if not name.startswith("_")}
    for path in Path(homvar.statistics.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in (
                "samples",
                "scores",
            ):
                assert node.attr in public, path.name
            if isinstance(node, ast.ImportFrom) and "_samples" in (node.module or ""):
                assert [name.name for name in node.names] == ["Samples"], path.name


@pytest.mark.parametrize("shift", [0, 1e6])
def test_members_of_samples(shift):
    groups = [np.round(x.T, 1) + shift for x in normal((7, 10, 7), 3)]
    samples = homvar.Samples(groups)
    ranks = np.split(stats.rankdata(np.hstack(groups), axis=1), [7, 17], axis=1)
    assert_array_equal([samples.n, samples.dof], [[7, 10, 7], [6, 9, 6]])
    for i, x in enumerate(groups):
        n = x.shape[1]
        without = [np.delete(x, j, 1).var(1, ddof=1) for j in range(x.shape[1])]
        for got, expected in [
            (samples.sums_of_squares[:, i], n * x.var(1)),
            (samples.fourth_moments[:, i], stats.moment(x, 4, axis=1)),
            (
                samples.residuals("trimmed", 0.3)[i],
                x - stats.trim_mean(x, 0.3, axis=1)[:, None],
            ),
            (samples.distances()[i], np.abs(x - np.median(x, 1)[:, None])),
            (samples.sorted()[i], np.sort(x)),
            (samples.ranks()[i], ranks[i]),
            (samples.leave_one_out_variances()[i], np.transpose(without)),
            (samples.map(np.multiply, samples.n).variances[:, i], n * n * x.var(1, ddof=1)),
            (samples.map(lambda v: v[..., :5])[i], x[:, :5]),
            (samples.reduce(lambda v: v.max(axis=-1))[:, i], x.max(1)),
        ]:
            assert_allclose(got, expected, atol=1e-8, rtol=1e-8)
    with pytest.raises(ValueError, match="keep the last axis"):
        samples.map(lambda v: v.sum(axis=-1))


class MaxMin(homvar.Bartlett):
    def compute(self, samples):
        return samples.variances.max(axis=-1) / samples.variances.min(axis=-1)


class Shifty(homvar.Levene):
    def compute(self, samples):
        return super().compute(samples) * samples.means[..., 0] ** 2


class Roots(homvar.Levene):
    def scores(self, samples):
        return super().scores(samples).map(np.sqrt)


def test_a_new_formula_loses_the_old_ones_claims():
    with pytest.raises(ValueError, match="'exact' does not work with 'MaxMin'"):
        homvar.test(CALCIUM, MaxMin(), "exact")
    result = homvar.test(CALCIUM, MaxMin())
    assert result.method == "MaxMin test, chi-squared reference"
    assert "reference distribution of Bartlett" in notes(result)
    assert (
        "simulated moments" in homvar.test(CALCIUM, MaxMin(), "slrt", n_resamples=99).method
    )
    assert "changes when the groups are centred" in notes(
        homvar.test(CALCIUM, Shifty(), "bootstrap", n_resamples=9)
    )
    with pytest.raises(ValueError, match="'Shifty' has none"):
        homvar.test(CALCIUM, Shifty(), trend=True)
    assert (
        homvar.test(CALCIUM, Roots(), trend=True).method
        == "Roots test for a trend, F reference"
    )


class Wrapped(homvar.Bartlett):
    def compute(self, samples):
        return super().compute(samples)


class DeclaredAgain(Wrapped):
    traits = homvar.Bartlett.traits
    reference = homvar.Bartlett.reference
    exact_reference_for = homvar.Bartlett.exact_reference_for


class WrappedScores(homvar.Levene):
    traits = homvar.Levene.traits

    def scores(self, samples):
        return super().scores(samples)


def test_an_override_that_only_wraps_the_formula_loses_its_claims_too():
    result = homvar.test(CALCIUM, Wrapped())
    assert result.pvalue == homvar.test(CALCIUM, "bartlett").pvalue
    assert result.method == "Wrapped test, chi-squared reference"
    with pytest.raises(ValueError, match="'exact' does not work with 'Wrapped'"):
        homvar.test(CALCIUM, Wrapped(), "exact")


@pytest.mark.parametrize("calibrate", ["exact", "asymptotic"])
def test_claims_can_be_declared_again(calibrate):
    result = homvar.test(CALCIUM, DeclaredAgain(), calibrate)
    assert result == homvar.test(CALCIUM, "bartlett", calibrate)
    assert "formula of its own" not in notes(result)


@pytest.mark.parametrize("design", [{"trend": True}, {"paired": True}, {"serial": True}])
def test_wrapped_scores_keep_their_designs(design):
    groups = normal((30, 30, 30))
    own, ours = (homvar.test(groups, x, **design) for x in (WrappedScores(), "levene"))
    assert (own.pvalue, own.method) == (ours.pvalue, ours.method)


def test_traits_in_a_cached_property_stay_the_parents():
    class Parent(homvar.Statistic):
        @functools.cached_property
        def traits(self):
            return homvar.Traits(title="Parent's test", invariant=True, calibrator="cat")

        def compute(self, samples):
            return np.ptp(np.log(samples.variances), axis=-1)

    class Child(Parent):
        def compute(self, samples):
            return np.ptp(samples.variances, axis=-1)

    child = Child()
    first, second = (homvar.test(CALCIUM, child, n_resamples=999, rng=0) for _ in range(2))
    assert first == second
    assert first.method.startswith("Child test")
    assert first.pvalue > 0.01  # In units of 1, its null would never reach the data.


class Hooked(OwnBartlett):
    traits = homvar.Traits(title="Hooked test", min_size=4)

    def exact_reference_for(self, sizes):
        return stats.gamma(len(sizes))

    def refusal_for(self, sizes, labels):
        return f"{labels[0]} is too large" if sizes[0] > 9 else None

    def notes_for(self, sizes, calibrator):
        return [f"{len(sizes)} groups under {calibrator}"]


def test_hooks():
    result = homvar.test(CALCIUM, Hooked(), "exact")
    assert result.pvalue == pytest.approx(stats.gamma.sf(result.statistic, 5))
    assert (result.method[:11], result.diagnostics.notes) == (
        "Hooked test",
        ("5 groups under exact",),
    )
    for sizes, message in (
        ((10, 5), "0 is too large"),
        ((5, 3), "at least 4 values.*group 1"),
    ):
        with pytest.raises(ValueError, match=message):
            homvar.test(normal(sizes), Hooked())


class Undeclared(homvar.Statistic):
    compute, reference = type(COPIES["f"]).compute, type(COPIES["f"]).reference


class WrongDof(OwnBartlett):
    def reference(self, sizes):
        return stats.chi2(len(sizes))


class IgnoresPadding(homvar.Statistic):
    traits = homvar.Traits(uneven=True)

    def compute(self, samples):
        widths = samples.reduce(lambda x: np.ptp(x, axis=-1))
        return widths.max(axis=-1) / widths.min(axis=-1)


@pytest.mark.parametrize(
    ("statistic", "fault"),
    [
        (Undeclared(), "wider"),
        (WrongDof(), "reference"),
        (MaxMin(), "reference"),
        (IgnoresPadding(), "uneven"),
    ],
)
def test_the_checker_finds(statistic, fault):
    with pytest.raises(AssertionError, match=f"is not ready:\n- {fault}:"):
        homvar.check_statistic(statistic, sizes=[11, 14])


def test_a_ratio_without_its_own_adjustment_is_refused_one():
    class Declared(Undeclared):
        traits = homvar.Traits(ratio=True, normal_theory=True)

    with pytest.raises(ValueError, match="no adjust_for_kurtosis"):
        homvar.test(PAIR, Declared(), "kurtosis")


@pytest.mark.parametrize("statistic", [*STATISTICS, *LEVENES, *COPIES.values()])
def test_the_checker_passes(statistic):
    assert homvar.check_statistic(statistic) is None


class UniformNull(homvar.Resampler):
    def resample(self, samples, count, rng):
        shape = (count, *samples.batch_shape)
        return homvar.Samples(rng.random((*shape, n)) for n in samples.sizes)


@pytest.mark.parametrize(
    ("stat", "alternative"), [("f", "two-sided"), ("levene", "greater")]
)
def test_a_resampler_gets_a_full_result(stat, alternative):
    own, ours = (
        homvar.test(PAIR, stat, way, alternative=alternative, n_resamples=29_999, rng=0)
        for way in (UniformNull(), homvar.ParametricCAT(distribution="uniform"))
    )
    assert abs(own.pvalue - ours.pvalue) < 2 * mc_tolerance(ours.pvalue, 29_999, 29_999)
    assert own.null_distribution.shape == (29_999,)
    assert own.diagnostics.mc_error > 0
    assert (own.statistic > np.max(own.critical_value())) == (own.pvalue <= 0.05)


def test_a_resampler_among_features_and_when_broken():
    groups = normal((6, 8), 3)
    many = homvar.test(groups, "bartlett", UniformNull(), n_resamples=99, rng=0)
    assert (
        many.pvalue[2]
        == homvar.test(
            [x[:, 2] for x in groups], "bartlett", UniformNull(), n_resamples=99, rng=0
        ).pvalue
    )

    class Lazy(homvar.Resampler):
        def resample(self, samples, count, rng):
            return samples

    with pytest.raises(ValueError, match=r"Lazy.resample must return.*\(99, 1\)"):
        homvar.test(PAIR, "f", Lazy(), n_resamples=99)
