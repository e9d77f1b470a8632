"""Both sides of the shared limits, the letters, and the method's name."""

import itertools

import numpy as np
import pytest

import homvar
from homvar._input import Policy, Roles
from homvar._input.observations import read_observations
from homvar._linear import absorbing
from homvar._linear.model_matrix import SizeLimit
from homvar._linear.spread import log_gamma_fit
from homvar._procedure.pairs import choose_pairs, compact_letters

from .test_anova import made


def test_a_model_may_be_as_large_as_its_limit():
    limit = SizeLimit("this", 200)
    limit.require(200, 500_000)
    for size in (201, 10), (200, 500_001):
        with pytest.raises(ValueError, match="limits for this are 200 columns"):
            limit.require(*size)


def test_slopes_by_group_may_fill_the_limit_on_entries(monkeypatch):
    terms = read_observations("y ~ a:x", Roles(data=made()), Policy("omit", "raise")).terms
    monkeypatch.setattr(absorbing, "MOST_ENTRIES", 3 * 70)
    assert absorbing.covariates_of(terms, 70).numeric.shape == (70, 3)
    monkeypatch.setattr(absorbing, "MOST_ENTRIES", 3 * 70 - 1)
    with pytest.raises(ValueError, match="3 columns of 70 rows"):
        absorbing.covariates_of(terms, 70)


def test_the_limit_on_pairs_counts_them():
    assert len(choose_pairs(tuple(range(5)), None, 5)) == 10
    with pytest.raises(ValueError, match="7 groups make 21 pairs, and the limit is 15,"):
        choose_pairs(tuple(range(7)), None, 6)


def test_letters_are_right_and_none_is_needless():
    def alike(letters):
        return [[bool(set(x) & set(y)) for x in letters] for y in letters]

    rng = np.random.default_rng(0)
    for k in itertools.islice(itertools.cycle(range(5, 13)), 1_000):
        differ = np.triu(rng.random((k, k)) < 0.25, 1)
        differ |= differ.T
        letters = compact_letters(differ, rng.permutation(k))
        assert alike(letters) == (~differ).tolist()
        for letter in set("".join(letters)):
            assert alike([x.replace(letter, "") for x in letters]) != alike(letters)


@pytest.mark.parametrize(
    ("formula", "ending"),
    [
        ("y ~ x", "unequal variances"),
        ("y ~ a + x", "unequal variances (type 2 sums of squares)"),
        ("y ~ a + (1 | unit)", "unequal variances, with clusters as units"),
    ],
)
def test_the_method_names_the_units_and_the_sums_of_squares(formula, ending):
    assert homvar.anova(formula, made()).method.endswith(ending)


def test_two_zeros_are_constant_by_chance_too():
    groups = {"few": [0, 0], "a": [0] * 8 + [1] * 4, "b": [0] * 7 + [1] * 5}
    pairs = homvar.anova(groups).pairs("group")
    assert np.isnan(pairs.pvalue).tolist() == [True, True, False]


def test_beyond_the_alphabet_the_letters_are_numbered():
    letters = compact_letters(~np.eye(60, dtype=bool), np.arange(60))
    assert letters == [f"a{i}" for i in range(1, 61)]


def test_a_gamma_fit_of_zeros_is_finite_and_spoils_no_other():
    def project(y):
        return np.broadcast_to(y.mean(axis=1, keepdims=True), y.shape).copy()

    with np.errstate(invalid="ignore"):  # As in every public function.
        logs = log_gamma_fit(project, np.array([[0.0, 0, 0], [1, 2, 6]]))
    assert np.isfinite(logs).all()
    assert logs[1] == pytest.approx(np.log([3, 3, 3]))
