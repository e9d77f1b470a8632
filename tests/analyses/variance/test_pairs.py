"""Ratios of the SD between pairs of levels."""

import json

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests

import homvar

from ...common import normal, notes, real, report
from ..means.test_anova import made
from .test_table import BY_REFERENCE, figures, warpbreaks

matplotlib.use("agg")


@pytest.mark.parametrize(
    "options", [BY_REFERENCE, {"rng": 1, "n_resamples": 199}, {"cluster": "unit"}]
)
def test_the_one_pair_of_a_factor_with_no_interaction_is_its_term(options):
    model = homvar.variance_model("y ~ b + x", made(), **options)
    assert_allclose(figures(model.pairs("b")), figures(model)[:1], rtol=1e-4)


def test_a_pair_of_cells_is_the_ratio_of_their_sds():
    frame = real("datasets::warpbreaks")
    sd = frame.groupby(["wool", "tension"]).breaks.std()
    pairs = warpbreaks(**BY_REFERENCE).pairs("tension", by="wool", confidence_level=0.9)
    rows = zip(pairs.by, pairs.first, pairs.second, strict=True)
    assert_allclose(pairs.sd_ratio, [sd[w, a] / sd[w, b] for w, a, b in rows], rtol=1e-5)
    own = stats.f.sf(pairs.statistic, *pairs.df.T).reshape(2, 3)
    assert_allclose(
        pairs.pvalue.reshape(2, 3), [multipletests(x, method="holm")[1] for x in own]
    )
    assert_allclose(
        pairs.sd, frame.groupby(["wool", "tension"]).breaks.std()[list(pairs.levels)]
    )
    # At a limit, the pair's own p-value is Bonferroni's share of alpha.
    scaled = frame.assign(
        breaks=frame.breaks
        / np.where((frame.wool == "A") & (frame.tension == "L"), pairs.low[0], 1)
    )
    again = homvar.variance_model("breaks ~ wool * tension", scaled, **BY_REFERENCE).pairs(
        "tension", by="wool"
    )
    assert_allclose(stats.f.sf(again.statistic[0], *again.df[0]), 0.1 / 3, rtol=1e-4)


def test_multiplying_a_level_multiplies_its_ratios():
    frame = made()
    wider = frame.assign(y=frame.y * np.where(frame.a == "q", 30, 1))
    before, after = (
        homvar.variance_model("y ~ a * b", x, **BY_REFERENCE).pairs("a", control="r")
        for x in (frame, wider)
    )
    assert (after.first, after.letters) == (("p", "q"), None)
    assert_allclose(figures(after)[:, 3:], figures(before)[:, 3:] * [[1], [30]], rtol=1e-4)


def test_letters_words_and_the_plot():
    groups = dict(zip("pqr", np.multiply(normal((40,) * 3), [[1], [5], [1]]), strict=True))
    pairs = homvar.variance_model(groups, rng=1, n_resamples=999).pairs("group")
    assert pairs.letters == {"p": "b", "q": "a", "r": "b"}
    assert (
        f"p over q was {pairs.sd_ratio[0]:.3g} ({pairs.low[0]:.3g} to " in pairs.sentence()
    )
    assert "2 of the 3 pairs differ in SD" in report(pairs)
    assert (
        json.loads(json.dumps(pairs.to_dict()))["sd_ratio"]
        == pairs.table()["sd_ratio"].tolist()
    )
    ax = pairs.plot()
    assert ax.get_xscale() == "log"
    assert_allclose(
        [x[:, 0] for x in ax.collections[0].get_segments()],
        np.transpose([pairs.low, pairs.high]),
    )
    pyplot.close("all")
    assert pairs.notes == ()


def test_a_pair_that_needs_an_empty_or_tiny_cell_has_no_test():
    frame = made()
    cell = frame.index[(frame.a == "p") & (frame.b == "u")]
    empty = homvar.variance_model("y ~ a * b", frame.drop(cell), **BY_REFERENCE).pairs("a")
    assert np.isnan([empty.pvalue, empty.sd_ratio, empty.sd]).tolist() == [
        [1, 1, 0],
        [1, 1, 0],
        [1, 0, 0],
    ]
    assert "no test for 2 of the pairs" in notes(empty)
    tiny = homvar.variance_model("y ~ a * b", frame.drop(cell[2:]), **BY_REFERENCE).pairs(
        "a", by="b"
    )
    assert [x for x, p in zip(tiny.by, tiny.pvalue, strict=True) if np.isnan(p)] == [
        "u",
        "u",
    ]


def test_an_interaction_and_too_few_resamples_get_notes():
    frame = made(n=280)
    frame["y"] = normal((280,))[0] * np.where((frame.a == "p") & (frame.b == "u"), 9, 1)
    model = homvar.variance_model("y ~ a * b", frame, n_resamples=39, rng=1)
    assert "a:b is significant" in notes(model.pairs("a"))
    assert "too few resamples" in notes(model.pairs("a"))
    assert model.pairs("b", by="a").notes == ()


def test_the_limits_on_pairs():
    cell = np.arange(126) % 42
    frame = {
        "y": normal((126,))[0],
        "a": cell % 21,
        "b": cell // 21,
        "c": cell % 14,
        "d": cell // 14,
    }
    with pytest.raises(ValueError, match=r"limit is 190.*control="):
        homvar.variance_model("y ~ C(a)", frame, **BY_REFERENCE).pairs("a")
    model = homvar.variance_model("y ~ C(c) * C(d)", frame, **BY_REFERENCE)
    with pytest.raises(ValueError, match="273 pairs, and the limit is 200"):
        model.pairs("c", by="d")
    assert len(model.pairs("c", by="d", control=0).pvalue) == 39


def test_in_a_large_model_only_the_pairs_with_a_small_cell_are_bootstrapped():
    model = homvar.variance_model(normal((200, 200, 49)), n_resamples=99, rng=1)
    pairs = model.pairs("group")
    assert "F reference, but bootstrap for the pairs with a small cell" in pairs.method
    by_reference = homvar.variance_model(normal((200, 200, 49)), calibrate="asymptotic")
    assert_allclose(pairs.statistic, by_reference.pairs("group").statistic)
    assert (pairs.low == by_reference.pairs("group").low).tolist() == [True, False, False]
