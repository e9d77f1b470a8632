"""Limits for shares and CVs, and what must hold of every interval of the components."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import homvar

from ...common import real, report

ORTHODONT = "distance ~ age + (1 | Subject)"
#: Four judges' ratings of six subjects, from Table 2 of Shrout and Fleiss (1979).
RATINGS = [
    [9, 2, 5, 8],
    [6, 1, 3, 2],
    [8, 4, 6, 8],
    [7, 1, 2, 6],
    [10, 5, 6, 9],
    [6, 2, 4, 7],
]


def shares(x):
    return np.transpose([x.share, x.share_low, x.share_high])


@pytest.mark.parametrize(
    ("formula", "name", "method", "expected"),
    [
        (ORTHODONT, "nlme::Orthodont", "robust", [0.685739, 0.422074, 0.859714]),
        (ORTHODONT, "nlme::Orthodont", "normal", [0.685739, 0.524967, 0.821155]),
        ("strength ~ (1 | batch/cask)", "lme4::Pastes", "robust", [0.153897, 0, 0.622501]),
    ],
)
def test_the_check_values(formula, name, method, expected):
    parts = homvar.variance_components(formula, real(name), method=method)
    assert_allclose(shares(parts)[0], expected, rtol=3e-6)


def test_the_check_value_of_a_negative_estimate():
    rows = real("lme4::Dyestuff2")
    parts = homvar.variance_components("Yield ~ (1 | Batch)", rows, method="normal")
    assert_allclose([parts.sd[0], parts.low[0], parts.high[0]], [0, 0, 3.85746], rtol=1e-6)
    f = stats.f.isf(0.025, 24, 5)
    assert_allclose(shares(parts)[0], [0, 0, (f - 1) / (f + 4)])


@pytest.mark.parametrize(
    ("count", "size", "level"), [(3, 2, 0.95), (8, 5, 0.9), (60, 3, 0.999)]
)
def test_one_balanced_factor_has_the_exact_limits_from_f(count, size, level):
    rng = np.random.default_rng(count)
    y = rng.normal(size=(count, size)) + 2 * rng.normal(size=(count, 1))
    parts = homvar.variance_components(
        y.ravel(), random=np.arange(y.size) // size, method="normal", confidence_level=level
    )
    tails = (1 - level) / 2, (1 + level) / 2
    f = stats.f_oneway(*y).statistic / stats.f.isf(tails, count - 1, y.size - count)
    exact = np.maximum((f - 1) / (f + size - 1), 0)
    assert_allclose(shares(parts)[:, 1:], [exact, 1 - exact[::-1]], atol=1e-10)


def test_the_forms_of_the_icc_in_shrout_and_fleiss():
    subject, judge = np.indices((6, 4)).reshape(2, -1)
    rows = {"y": np.ravel(RATINGS), "subject": subject, "judge": judge}

    def parts(right):
        return homvar.variance_components(f"y ~ {right}", rows, method="normal")

    both = parts("(1 | subject) + (1 | judge)")
    one_way, agreement = (
        parts("(1 | subject)").combined("subject"),
        both.combined("subject"),
    )
    consistency = both.combined("subject", of=["subject", "residual"])
    single = np.array([shares(x) for x in (one_way, agreement, consistency)])
    assert single[:, 0].round(2).tolist() == [0.17, 0.29, 0.71]
    average = 4 * single / (1 + 3 * single)
    assert average[:, 0].round(2).tolist() == [0.44, 0.62, 0.91]
    f = both.statistic[0] / stats.f.isf([0.025, 0.975], 5, 15)
    assert_allclose(single[2, 1:], (f - 1) / (f + 3))
    assert_allclose(single[2], shares(parts("C(judge) + (1 | subject)"))[0])
    assert "71% (34% to 95%) of the variance from subject and residual" in report(
        consistency
    )
    assert consistency.of == ("subject", "residual")


def test_a_factor_that_is_only_nested_goes_by_its_own_name():
    parts = homvar.variance_components("strength ~ (1 | batch/cask)", real("lme4::Pastes"))
    assert parts.combined("cask") == parts.combined("batch:cask")
    assert parts.combined("total") == parts.combined()
    assert parts.combined(of="cask").share == 1


def test_the_limits_of_a_cv_allow_for_the_error_of_the_mean():
    rows = real("lme4::Dyestuff").assign(Yield=lambda d: d.Yield - 1400)
    total = homvar.variance_components("Yield ~ (1 | Batch)", rows).combined()
    means = rows.groupby("Batch").Yield.mean()
    of_mean = stats.t.isf(0.025, 5) * means.sem() / means.mean()
    logs = np.hypot(np.log([total.low / total.sd, total.high / total.sd]), of_mean)
    assert_allclose([total.cv_low, total.cv_high], total.cv * np.exp(logs * [-1, 1]))
    described = homvar.describe(rows, values="Yield", cluster="Batch")
    assert_allclose(
        [described.cv_low, described.cv_high], [[total.cv_low], [total.cv_high]]
    )


def test_the_cv_of_a_logarithm_has_the_limits_of_its_sd():
    total = homvar.variance_components("log(Yield) ~ (1 | Batch)", real("lme4::Dyestuff"))
    total = total.combined()
    expected = np.sqrt(np.expm1(np.square([total.low, total.high])))
    assert_allclose([total.cv_low, total.cv_high], expected)


def test_a_coarse_gauge_leaves_the_shares_unbounded():
    lot = np.arange(24) // 3
    parts = homvar.variance_components(np.sin(lot), random=lot)
    assert shares(parts).tolist() == [[1, 0, 1], [0, 0, 1]]


@st.composite
def studies(draw):
    """Small layouts, which may have gaps, components of zero, and heavy tails."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = [draw(st.integers(2, 6)), draw(st.integers(2, 4)), draw(st.integers(2, 3))]
    g, a, b, _ = np.indices([3, *shape]).reshape(4, -1)
    tails, y = draw(st.sampled_from([2, 30])), 0
    for codes in np.arange(len(a)), a + 6 * g, b + 4 * g, a + 6 * b + 24 * g:
        size = draw(st.sampled_from([0, 0.3, 1, 20])) if np.any(y) else 1
        y = y + size * rng.standard_t(tails, codes.max() + 1)[codes]
    rows = pd.DataFrame({"y": y - y.min() + 1, "g": g, "a": a, "b": b})
    rows = rows.drop(rows.index[1 :: draw(st.sampled_from([7, 1_000]))])
    right = draw(st.sampled_from(["(1 | a)", "(1 | a/b)", "(1 | a) + (1 | b) + (1 | a:b)"]))
    return homvar.variance_components(
        f"y ~ {right}",
        rows,
        by="g",
        method=draw(st.sampled_from(["robust", "normal"])),
        confidence_level=draw(st.sampled_from([0.8, 0.95, 0.99])),
    )


@given(studies())
@settings(max_examples=25, deadline=None, derandomize=True, database=None)
def test_limits_hold_their_estimate_and_grow_with_the_sum(groups):
    parts, figures = groups[0], {}
    for size in range(1, len(parts.names) + 1):
        for names in itertools.combinations(parts.names, size):
            x = parts.combined(names)
            own = [x.low, x.sd, x.high], [x.cv_low, x.cv, x.cv_high], shares(x)[[1, 0, 2]]
            figures[frozenset(names)] = own = np.array(own)
            assert (np.diff(own) >= 0).all()
            assert (own[:, 0] < own[:, 2]).tolist() == [True, True, names != parts.names]
    for part, whole in itertools.permutations(figures, 2):
        if part < whole:
            assert (figures[part] <= figures[whole] * (1 + 1e-9)).all()


@given(studies(), st.sampled_from(["a", "residual", "total"]))
@settings(max_examples=25, deadline=None, derandomize=True, database=None)
def test_a_pairs_limits_leave_out_one_exactly_when_its_pvalue_is_small(groups, name):
    pairs = groups.pairs(name)
    differ = pairs.pvalue <= 1 - groups.confidence_level
    assert ((pairs.low > 1) | (pairs.high < 1)).tolist() == differ.tolist()
    assert (pairs.low < pairs.high).all()
    assert not ((pairs.sd_ratio < pairs.low) | (pairs.sd_ratio > pairs.high)).any()
