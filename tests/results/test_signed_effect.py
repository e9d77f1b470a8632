"""`log_sd_ratio` and its standard error; and the sentence for a paper."""

import numpy as np
import pytest
from scipy import stats

import homvar

from ..common import A, B, C, P, Q, mc_tolerance, normal, real, report
from ..designs.common import MADE


@pytest.mark.parametrize(
    "design",
    [{"cluster": "litter"}, {"serial": True}, {"covariates": "x", "adjust_spread": True}],
    ids=str,
)
def test_it_gives_the_designs_interval(design):
    result = homvar.test(MADE, "levene", values="y", by="sex", **design)
    reach = stats.t.isf(0.025, result.df[1]) * result.log_sd_ratio_se
    limits = np.exp(2 * (result.log_sd_ratio + np.array([-reach, reach])))
    assert limits == pytest.approx(result.confidence_interval())


@pytest.mark.parametrize(("stat", "paired"), [("f", False), ("f", True), ("levene", False)])
def test_the_standard_error_is_the_estimates_spread(stat, paired):
    runs = 4_000
    first, second, shared = normal([40] * 3, runs)
    groups = [2 * (first + paired * shared), second + paired * shared]
    result = homvar.test(groups, stat, paired=paired)
    z = (result.log_sd_ratio - np.log(2)) / result.log_sd_ratio_se
    assert np.mean(np.abs(z) < 1.96) == pytest.approx(0.95, abs=mc_tolerance(0.05, runs))


def test_a_screen_shows_which_way_each_feature_goes():
    a, b = normal([30, 30], 4)
    a, b = a * [8, 1, 1, 1], b * [1, 5, 1, 0]
    result = homvar.test({"a": a, "b": b}, "levene")
    table, sds = result.table(), a.std(axis=0, ddof=1)[:3] / b.std(axis=0, ddof=1)[:3]
    assert table["log_sd_ratio"][:3] == pytest.approx(np.log(sds))
    limits = np.exp(2 * np.array([table[f"log_sd_ratio_{x}"] for x in ("low", "high")]))
    assert limits == pytest.approx(np.array(result.confidence_interval()), nan_ok=True)
    assert result.to_dict()["log_sd_ratio_se"] == [*table["log_sd_ratio_se"][:3], None]
    assert "SD ratio: group a over group b" in report(result)
    low, high = limits[:, 1] ** 0.5
    assert f"{sds[1]:.4g} {low:.3g} to {high:.3g}" in report(result)
    three = homvar.test([A, B, C], "levene")
    assert np.isnan([three.log_sd_ratio, three.log_sd_ratio_se]).all()


def test_the_sentence_can_go_into_a_paper():
    cells = homvar.test("len ~ supp * C(dose)", real("datasets::ToothGrowth"), rng=1)
    assert "F = 1.71, p = " in cells.sentence()
    assert "2.75 in (VC, 0.5), 2.52 in (VC, 1.0), " in cells.sentence()
    assert cells.sentence().endswith(" and 2.66 in (OJ, 2.0).")
    for symbol, stat, side in [
        ("χ²(1)", "bartlett", "two-sided"),
        ("z", "bartlett", "less"),
        ("t(18)", "levene", "less"),
        ("F(9, 9)", "f", "less"),
        ("T", "cochran", "two-sided"),
    ]:
        assert f": {symbol} = " in homvar.test([P, Q], stat, alternative=side).sentence()
