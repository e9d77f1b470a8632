"""The one fit of the variance: its check values, its failures, its words and its plot."""

import itertools
import re
from types import SimpleNamespace

import matplotlib
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from matplotlib import pyplot
from numpy.testing import assert_allclose

import homvar
from homvar._analyses.variance import ratios

from ...common import mc_tolerance, notes, real, report
from ..means.test_anova import made

matplotlib.use("agg")
QUICK = {"calibrate": "asymptotic"}
CUBE = pd.DataFrame(itertools.product([-1, 1], repeat=4), columns=list("ABCD"))
RUNS = [7.8, 12, 7, 1.3, 9.2, 9.4, 8.9, 8.9, 10.8, 12.4, 11.2, 7.1, 13, 12.3, 12.7, 12.9]


@pytest.mark.parametrize("transform", [None, "abs", "square"])
def test_check_values(transform):
    """Those of the cars and the cats are also statmod's, from remlscore."""
    options = {"transform": transform, **QUICK}
    cars = homvar.variance_model("dist ~ speed", real("datasets::cars"), **options)
    assert_allclose(cars.sd_ratio, 1.06032, rtol=1e-5)
    assert_allclose(cars.predict({"speed": [10, 20]}).sd, [10.4526, 18.7751], rtol=1e-5)
    cats = homvar.variance_model("Hwt ~ Sex + Bwt", real("MASS::cats"), **options)
    assert_allclose(cats.sd_ratio, [0.917764, 1.32400], rtol=1e-5)
    cube = homvar.variance_model(
        "y ~ A + B", CUBE.assign(y=RUNS), variance="~ B + C + D", **options
    )
    assert_allclose(cube.sd_ratio, [0.407904, 1.05555, 2.57052], rtol=2e-5)


def test_a_square_that_is_a_column_is_told_as_part_of_a_curve():
    cards = sm.datasets.ccard.load_pandas().data
    model = homvar.variance_model(
        "AVGEXP ~ AGE + INCOME + INCOMESQ + OWNRENT", cards, **QUICK
    )
    assert_allclose(model.sd_ratio[2], 0.831, atol=5e-4)
    at_three = {"INCOME": 3, "INCOMESQ": 9, **cards[["AGE", "OWNRENT"]].mean()}
    assert f", {model.predict(at_three).sd[0]:.3g} at 3 and" in report(model)
    assert "of INCOMESQ" not in report(model)


def test_the_fit_solves_its_equations():
    frame = made(n=42)
    model = homvar.variance_model(
        "y ~ a + x", frame, variance="~ x", transform="abs", **QUICK
    )
    x, z, sd = (
        smf.ols("y ~ a + x", frame).exog,
        np.c_[np.ones(42), frame.x],
        model.fitted_sd,
    )
    e = frame.y.to_numpy()
    for _ in range(5):
        roots = (sd**2 + np.mean(e**2) / 38**2) ** -0.5
        m = np.eye(42) - x * roots[:, None] @ np.linalg.pinv(x * roots[:, None])
        e = m @ (frame.y * roots) / roots / np.sqrt(m.diagonal())
    assert_allclose(z.T @ (m.diagonal() * (e**2 / sd**2 - 1)), 0, atol=1e-5)


@pytest.mark.parametrize("wider", [1, 1e6])
def test_for_cell_means_each_ratio_is_that_of_the_cells_own_sds(wider):
    frame = made().query("a != 'r'").iloc[5:]
    frame = frame.assign(
        y=frame.y * np.where((frame.a == "p") & (frame.b == "u"), wider, 1)
    )
    model = homvar.variance_model("y ~ a * b", frame, **QUICK)
    sd = frame.groupby(["a", "b"]).y.std().unstack().loc[frame.a.unique(), frame.b.unique()]
    logs = np.log(sd.to_numpy())
    expected = [[1, -1] @ logs.mean(1), [1, -1] @ logs.mean(0), [1, -1] @ logs @ [1, -1]]
    assert_allclose(np.log(model.sd_ratio), expected)
    assert_allclose(model.fitted_sd, frame.groupby(["a", "b"]).y.transform("std"))
    assert_allclose(model.pairs("a").sd_ratio, model.sd_ratio[0])
    assert (model.low <= model.sd_ratio).all()
    assert (model.sd_ratio <= model.high).all()


def test_the_ratio_of_shares_of_ones_is_that_of_their_sds():
    model = homvar.variance_model(
        {"a": [1] * 4 + [0] * 36, "b": [1] * 20 + [0] * 20}, **QUICK
    )
    assert_allclose(model.sd_ratio, 0.6)


def test_with_an_empty_cell_a_ratio_is_that_of_the_cells_that_have_both_levels():
    frame = made(n=140).query("not (a == 'r' and b == 'v')")
    frame = frame.assign(y=np.resize([1, -1, 0.5, -0.5], len(frame)))
    frame["y"] = frame.groupby(["a", "b"]).y.transform(lambda y: (y - y.mean()) / y.std())
    frame["y"] *= np.where(frame.b == frame.b.iloc[0], 3, 1) * np.where(
        frame.a == "r", 5, 1
    )
    model = homvar.variance_model("y ~ a * b", frame, transform="square", **QUICK)
    assert_allclose(model.sd_ratio[1], 3)
    assert all(len(ax.collections[0].get_segments()) for ax in model.plot().figure.axes)
    pyplot.close("all")


def test_an_estimate_that_points_the_other_way_has_no_limits():
    wide = np.resize([-3, 3], 19) + np.linspace(-0.3, 0.3, 19)
    narrow = np.r_[np.linspace(-0.1, 0.1, 18), 13.8]
    model = homvar.variance_model([wide, narrow], **QUICK)
    assert model.pvalue[0] < 0.05
    assert_allclose(model.sd_ratio, np.std(wide) / np.std(narrow))
    for result in model, model.pairs("group"):
        assert np.isnan([result.low, result.high]).all()
        assert "the test and the fitted SDs point different ways" in report(result)
    assert "interval" not in model.sentence()


@pytest.mark.parametrize(
    ("estimate", "pvalue", "accepted", "expected"),
    [
        (1, 0.5, [-1, 2], [-1, 2]),
        (3, 0.5, [-1, 2], [-1, 4.5]),
        (-2, 0.5, [-1, 2], [-3.5, 2]),
        (5, 0.01, [2, 4], [2, 6]),
        (1.5, 0.01, [2, 4], [0.5, 4]),
        (-0.5, 0.01, [-4, -2], [-4, -0.25]),
        (-0.5, 0.01, [2, 4], [np.nan, np.nan]),
        (0.5, 0.01, [-1, 4], [np.nan, np.nan]),
    ],
)
def test_limits_reach_past_an_estimate_that_the_test_rejects(
    estimate, pvalue, accepted, expected, monkeypatch
):
    monkeypatch.setattr(ratios, "_accepted", lambda *_: accepted)
    tested = ratios.CalibratedTest(SimpleNamespace(pvalue=pvalue))
    assert_allclose(ratios.with_test_limits(estimate, tested, 0.05), [estimate, *expected])


def test_a_level_is_given_no_sd_far_from_its_own_covariates():
    houses = real("Stat2Data::HousesNY")
    pairs = homvar.variance_model("Price ~ C(Beds) * Size", houses, **QUICK).pairs("Beds")
    assert dict(zip(pairs.levels, np.isnan(pairs.sd), strict=True)) == {2: 1, 3: 0, 4: 0}
    assert np.isnan(pairs.sd_ratio).tolist() == [
        2 in x for x in zip(pairs.first, pairs.second, strict=True)
    ]
    assert "no SD, and so no ratio, for group 2" in notes(pairs)
    plain = homvar.variance_model(
        "Price ~ C(Beds) * Size", houses, variance="~ C(Beds) + Size", **QUICK
    )
    assert (plain.pairs("Beds").sd < np.ptp(houses.Price)).all()


def test_the_plot_stays_near_the_data_when_covariates_add_up():
    profits = real("Ecdat::USFinanceIndustry")
    formula = "CorporateProfitsAdj ~ Domestic + Financial + Nonfinancial"
    for ax in homvar.variance_model(formula, profits, **QUICK).plot().figure.axes:
        assert ax.lines[-1].get_ydata().max() < np.ptp(profits.CorporateProfitsAdj.dropna())
        assert "given the rest" in " ".join(ax.get_title().split())
        assert "averages" not in ax.get_ylabel()
    pyplot.close("all")


@pytest.mark.parametrize(
    ("wider", "verb"), [(1, "was not shown to depend"), (4, "depends")]
)
def test_two_names_for_one_factor_are_tested_together(wider, verb):
    g = np.arange(120) % 2
    y = np.random.default_rng(0).normal(size=120) * wider**g
    model = homvar.variance_model("y ~ C(g) + C(h)", {"y": y, "g": g, "h": 1 - g})
    assert np.isnan(model.pvalue).all()
    assert f"The SD of y {verb} on the terms together" in report(model)


def test_no_ratio_runs_away_in_an_unreplicated_design():
    rng, truth = np.random.default_rng(0), np.array([0.5, 1, 1.5])
    for _ in range(40):
        sd = np.prod(truth ** CUBE[["B", "C", "D"]].to_numpy(), axis=1)
        frame = CUBE.assign(y=CUBE.A + sd * rng.standard_normal(16))
        model = homvar.variance_model("y ~ A + B", frame, variance="~ B + C + D", **QUICK)
        slopes = np.log(model.fitted_sd) @ CUBE[["B", "C", "D"]] / 16
        assert np.abs(slopes - np.log(truth)).max() < np.log(10)


@pytest.mark.parametrize(
    ("name", "formula", "n_lost"),
    [
        ("wooldridge::admnrev", "daysfrst ~ C(year) * daysscnd", 2),
        ("MASS::mammals", "body ~ brain", 2),
        ("MASS::Animals", "brain ~ body", 28),
    ],
)
def test_a_fit_that_fails_is_no_result_and_names_a_form_that_fits(name, formula, n_lost):
    frame = real(name)
    model = homvar.variance_model(formula, frame, **QUICK)
    assert np.isnan([model.sd_ratio, model.low, model.high]).all()
    assert np.isnan(model.fitted_sd).sum() == n_lost
    assert_allclose(model.predict(frame).sd, model.fitted_sd)
    assert ("does not settle" in notes(model)) == (n_lost == len(frame))
    assert "Effect:" not in report(model)
    ax = model.plot()
    assert "the fit failed" in " ".join(ax.get_title().split())
    pyplot.close("all")
    variance = re.search(r"variance='(.*?)'", notes(model))[1]
    mended = homvar.variance_model(formula, frame, variance=variance, **QUICK)
    assert_allclose(mended.predict(frame.iloc[:2]).sd, mended.fitted_sd[:2])
    assert mended.fitted_sd.max() < 2 * np.ptp(frame[formula.split()[0]])


def test_a_constant_cell_that_breaks_the_fit_is_named():
    frame = real("AER::RecreationDemand")
    model = homvar.variance_model("trips ~ ski + C(quality)", frame, **QUICK)
    assert np.isnan(model.sd_ratio[0])
    assert np.isnan(model.pairs("ski").sd_ratio[0])
    assert "the values in group ('no', 0) of ski:C(quality) are constant" in notes(model)
    rest = frame.query("not (ski == 'no' and quality == 0)")
    assert (
        0.5
        < homvar.variance_model("trips ~ ski + C(quality)", rest, **QUICK).sd_ratio[0]
        < 2
    )


def test_the_model_of_the_mean_is_shown_and_goes_with_the_weights():
    rng, x, runs = np.random.default_rng(0), np.linspace(0, 3, 60), 30
    frame = pd.DataFrame({"x": x, "firm": np.resize(list("abc"), 60)})
    sd, covered = np.resize([0.2, 1, 3], 60), []
    for _ in range(runs):
        frame["y"] = x + np.resize([0, 9, 4], 60) + sd * rng.standard_normal(60)
        model = homvar.variance_model("y ~ x", frame, variance="~ firm", **QUICK)
        fit = smf.wls(model.mean_formula, frame, weights=model.fitted_sd**-2).fit()
        assert_allclose(fit.scale, 1, rtol=0.01)
        covered.append(np.abs(fit.resid) < 1.96 * model.fitted_sd)
    assert np.mean(covered) > 0.95 - mc_tolerance(0.95, runs * 60)
    assert "Fitted mean: y ~ x + firm. That adds firm, so that no shift" in report(model)


def test_the_formula_of_the_mean_has_pythons_powers_and_each_addition():
    frame = made(n=280).assign(z=np.linspace(-1, 1, 280))
    frame["y"] = 9 * frame.z**2 + np.random.default_rng(0).standard_normal(280)
    model = homvar.variance_model(
        "y ~ a + b + I(x^2) + z", frame, variance="~ a + x", **QUICK
    )
    assert model.mean_formula == "y ~ a + b + I(x**2) + z + I(z**2) + x + a:b"
    assert (
        "That adds I(z**2), to cure a failed check; and x, so that no shift in the mean "
        "passes for spread; and a:b, so that each cell has its own mean"
    ) in report(model)


def spread_along(x, sd):
    y = sd * np.resize([1, -1, 0.5, -0.5], len(x))
    return homvar.variance_model("y ~ x", {"x": x, "y": y}, transform="square", **QUICK)


@pytest.mark.parametrize(
    ("x", "slope", "words"),
    [
        (np.arange(200) % 8 // 4, 0.2, "grows by 22% as x goes from 0 to 1"),
        (np.arange(200) % 8 // 4 * 2 - 1, -0.2, "shrinks by 33% as x goes from -1 to 1"),
        (np.arange(200) // 4 * 1e-9, 1e7, "grows by 22% for each 2e-08 units of x"),
        (np.arange(200) // 4 * 1e3, 1e-4, "by 7.34 for each 20,000 units of x"),
        (np.arange(200) // 4 // 24, 0.3, "grows by 35% for each unit of x"),
        (np.arange(200) // 4, -1e-3, "changes by -2% for each 20 units of x"),
    ],
)
def test_an_effect_is_worded_for_a_step_that_can_be_pictured(x, slope, words):
    model = spread_along(x, np.exp(slope * x))
    assert words in report(model)
    assert "inf" not in report(model).split("Test:")[0]


@pytest.mark.parametrize(
    ("freq", "days", "words"),
    [
        ("D", 14, "each 2 weeks"),
        ("30D", 365.25, "each year"),
        ("min", 10 / 1440, "each 10 minutes"),
    ],
)
def test_dates_have_steps_in_named_units(freq, days, words):
    dates = pd.date_range("2020", periods=48, freq=freq).repeat(4)
    model = spread_along(dates, np.exp(np.arange(192) // 4 / 50))
    assert (
        f"grows by {100 * (model.sd_ratio[0] ** days - 1):.0f}% for {words} of x"
        in report(model)
    )
    assert model.plot().lines[2].get_xdata()[-1] == dates[-1]
    pyplot.close("all")


def test_interactions_with_covariates_name_their_steps():
    cars = real("datasets::cars").assign(
        half=lambda d: d.index % 2 == 0, z=lambda d: d.index % 3
    )
    for formula, words in [
        ("dist ~ speed * half", "the SD grows for each 5 units of speed is"),
        ("dist ~ speed * z", "for each 5 units of speed is multiplied by"),
    ]:
        assert words in report(homvar.variance_model(formula, cars, **QUICK))


def test_an_effect_with_boundless_limits_gets_no_sentence():
    years = real("datasets::longley").drop(columns="rownames")
    model = homvar.variance_model("Employed ~ .", years, n_resamples=199, rng=1)
    assert np.isinf(model.high).any()
    assert "inf)" not in report(model)


def test_the_plot_is_the_fit_with_its_limits_on_the_datas_scale():
    frame = real("wooldridge::k401ksubs")
    model = homvar.variance_model(
        "nettfa ~ inc + incsq + age + agesq + male + e401k", frame
    )
    axes = model.plot().figure.axes
    assert [ax.get_xlabel() for ax in axes] == ["inc", "age", "male", "e401k"]
    inc, sd = axes[0].lines[2].get_data()
    held = frame[["age", "agesq", "male", "e401k"]].mean()
    predicted = model.predict({"inc": inc, "incsq": inc**2, **held})
    assert_allclose(sd, predicted.sd, rtol=1e-5)
    band = axes[0].collections[0].get_paths()[0].vertices[:, 1]
    ends = [predicted.sd_low.min(), predicted.sd_high.max()]
    assert_allclose([band.min(), band.max()], ends, rtol=1e-3)
    assert sd.max() < 1_000 < axes[0].get_ylim()[1] < 20_000
    women, men = (x[0, 1] for x in axes[2].collections[0].get_segments())
    assert_allclose(men / women, model.sd_ratio[4])
    pyplot.close("all")


def dated():
    rng, day = np.random.default_rng(0), np.arange(120)
    frame = {"t": pd.date_range("2020", periods=120, tz="CET")[rng.permutation(day)]}
    frame["y"] = ((frame["t"] - frame["t"].min()).days / 30) ** 2 + rng.standard_normal(120)
    return pd.DataFrame(frame)


@pytest.mark.parametrize(
    ("data", "given"),
    [
        ("datasets::ToothGrowth", {"values": "len", "by": ["supp", "dose"]}),
        ("datasets::ToothGrowth", {"formula": "len ~ dose + supp", "by": "dose"}),
        ("datasets::ToothGrowth", {"formula": "sqrt(len) ~ factor(dose) + supp"}),
        ("carData::UN", {"formula": "infantMortality ~ ppgdp"}),
        ("MASS::cpus", {"formula": "perf ~ mmax + cach", "variance": "~ log(mmax)"}),
        ("MASS::phones", {"formula": "calls ~ year"}),
        (None, {"formula": "y ~ t"}),
    ],
)
def test_statsmodels_fits_the_same_mean_from_its_formula(data, given):
    frame, given = dated() if data is None else real(data), dict(given)
    first = [given.pop("formula"), frame] if "formula" in given else [frame]
    model = homvar.variance_model(*first, **given, **QUICK)
    is_used = np.isfinite(model.fitted_sd)
    weights = model._analysis.fit.weights**2  # In a small design these are steadied.
    fit = smf.wls(model.mean_formula, frame[is_used], weights=weights).fit()
    gaps = (fit.fittedvalues - model.predict(frame).mean[is_used]) / model.fitted_sd[
        is_used
    ]
    assert np.abs(gaps).max() < 1e-5
    assert "I(dose" not in model.mean_formula


@pytest.mark.parametrize("shift", [0, 1])
def test_a_curve_in_a_covariate_with_a_long_tail_does_not_pass_for_spread(shift):
    rng, runs, pvalues = np.random.default_rng(0), 20, []
    for _ in range(runs):
        x = np.floor(9 * rng.lognormal(size=200)) + 1 - shift
        frame = {"x": x, "y": 3 * np.log(x + shift) + rng.standard_normal(200)}
        model = homvar.variance_model("y ~ x", frame, **QUICK)
        pvalues.append(model.pvalue[0])
    assert np.mean(np.array(pvalues) <= 0.05) < 0.05 + mc_tolerance(0.05, runs)
    assert model.mean_formula == f"y ~ x + np.log(x{' + 1' * shift})"
    assert_allclose(model.predict({"x": 20}).mean, 3 * np.log(20 + shift), atol=0.5)


def test_a_boundless_limit_is_explained():
    model = homvar.variance_model("salary ~ sales + roe", real("wooldridge::ceosal1"))
    assert model.high[0] == np.inf
    assert "a limit of 0 or inf means" in report(model)


def test_rows_that_the_mean_fits_exactly_get_no_sd():
    is_noisy = np.arange(40) % 2
    frame = {"noisy": is_noisy, "y": is_noisy * np.sin(np.arange(40))}
    model = homvar.variance_model("y ~ noisy", frame, **QUICK)
    assert np.isnan(model.fitted_sd).tolist() == (is_noisy == 0).tolist()
    assert "gives an SD of zero to rows 0, 2, 4" in notes(model)


def test_a_fit_whose_weights_overflow_has_failed():
    formula = "`1850` ~ `1860` + `1870` + `1880`"
    model = homvar.variance_model(formula, real("Ecdat::OCC1950"), **QUICK)
    assert np.isnan(model.sd_ratio).all()
    assert "The fit of the variance" in notes(model)


@pytest.mark.parametrize(
    ("others", "ending"),
    [
        ("", r"\d\."),
        (" + z", r"\d, with the other terms at their averages\."),
        (" + z + x_and_z", r"\d, with the other terms changing as they do in the data\."),
    ],
)
def test_a_curve_in_words_says_how_the_other_terms_were_taken(others, ending):
    rng = np.random.default_rng(0)
    x, z = rng.uniform(-2, 2, 2_000), rng.normal(size=2_000)
    y = rng.normal(size=2_000) * np.exp(x**2 / 3)
    rows = pd.DataFrame({"x": x, "z": z, "x_and_z": x + z, "y": y})
    said = report(homvar.variance_model(f"y ~ x + I(x**2){others}", rows, **QUICK))
    found = re.search(
        rf"Along x, the SD is (\S+) at (\S+), \S+ at \S+ and \S+ at \S+{ending}", said
    )
    assert_allclose(float(found[1]), np.exp(float(found[2]) ** 2 / 3), rtol=0.1)


@pytest.mark.parametrize(("n", "is_resampled"), [(30, True), (300, False)])
def test_pairs_say_how_many_resamples_they_rest_on(n, is_resampled):
    y, g = np.random.default_rng(0).normal(size=n), np.arange(n) % 3
    model = homvar.variance_model(y, by=g, n_resamples=199, rng=4)
    said = report(model.pairs(model.terms[0]))
    assert ("Resamples: 199 for each pair (seed 4)" in said) == is_resampled
    assert ("Resamples" in said) == is_resampled
