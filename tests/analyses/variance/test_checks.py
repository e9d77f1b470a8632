"""What a model of the variance refuses, what it doubts, and whether its advice works."""

import collections
import json
import pickle
import re

import matplotlib
import numpy as np
import pytest
import statsmodels.formula.api as smf
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import signal, stats

import homvar
from homvar._analyses.variance.analysis import VarianceAnalysis
from homvar._analyses.variance.design import Options
from homvar._input import Policy, Roles
from homvar._input.observations import read_observations

from ...common import CALCIUM, A, B, normal, notes, real, report
from ..means.test_anova import made
from .test_table import figures

matplotlib.use("agg")
QUICK = {"n_resamples": 199, "rng": 1}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda d: homvar.variance_model("y ~ 1", d), "no terms"),
        (lambda d: homvar.variance_model("y ~ a", d.assign(y=0.1)), "response is constant"),
        (
            lambda d: homvar.variance_model(
                "y ~ a + x", d.assign(y=d.y.where(d.a != "q", 1))
            ),
            "group 'q' of a are constant",
        ),
        (
            lambda d: homvar.variance_model(
                "y ~ a * b", d.assign(y=d.y.where((d.a != "q") | (d.b != "u"), 1))
            ),
            r"\('q', 'u'\) of a:b",
        ),
        (
            lambda d: homvar.variance_model(
                "y ~ C(index)", d.reset_index(), variance="~ a"
            ),
            "leaves no residuals",
        ),
        (lambda d: homvar.variance_model("I(2 * x) ~ x", d), "leaves no residuals"),
        (lambda d: homvar.variance_model("y + x ~ a", d), "one feature at a time"),
        (
            lambda d: homvar.variance_model(np.ones((70, 3)), by=d.a),
            "one feature at a time",
        ),
        (
            lambda d: homvar.variance_model("y ~ a + (1 | unit)", d, calibrate="bootstrap"),
            "come in clusters",
        ),
        (lambda d: homvar.variance_model("y ~ a", d, within=True), "needs cluster="),
        (
            lambda d: homvar.variance_model("y ~ a", d, cluster=d.index, within=True),
            "Leave out within=True",
        ),
        (lambda d: homvar.variance_model("y ~ a", d, variance="y ~ a"), "no left side"),
        (
            lambda d: homvar.variance_model("y ~ a", d, variance="~ 1"),
            "one fixed term or more",
        ),
        (
            lambda d: homvar.variance_model("y ~ a", d, variance="~ a + (1 | unit)"),
            "no random term",
        ),
        (lambda d: homvar.variance_model("y ~ a", d, variance=["a"]), "must be a formula"),
        (
            lambda d: homvar.variance_model("y ~ a", d, variance="~ nosuch"),
            "not in the data",
        ),
        (lambda d: homvar.variance_model("y ~ a", d, transform="log"), "transform must be"),
        (
            lambda d: homvar.variance_model("y ~ a", d, calibrate="exact"),
            "calibrate must be",
        ),
        (lambda d: homvar.variance_model(normal((3,) * 201)), "201 columns.*200 columns"),
    ],
)
def test_refusals(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call(made())


@pytest.mark.parametrize("left", [1, 2])
def test_a_cell_of_one_or_two_values_leaves_its_term_untested(left):
    frame = made()
    cell = frame.index[(frame.a == "p") & (frame.b == "u")]
    model = homvar.variance_model("y ~ a * b", frame.drop(cell[left:]), **QUICK)
    assert np.isnan([model.pvalue, model.statistic]).tolist() == [[0, 0, 1]] * 2
    assert "there are fewer in group ('p', 'u'). small_groups='omit'" in notes(model)
    assert "a:b could not be tested" in model.sentence()
    assert (
        ("fits them exactly" in notes(model))
        == (left == 1)
        == np.isnan(model.fitted_sd).any()
    )
    omitted = homvar.variance_model(
        "y ~ a * b", frame.drop(cell[left:]), small_groups="omit", **QUICK
    )
    assert_allclose(
        omitted.pvalue, homvar.variance_model("y ~ a * b", frame.drop(cell), **QUICK).pvalue
    )
    assert np.isfinite(omitted.pvalue).all()


def test_pairs_as_blocks_have_no_test_and_work_as_clusters():
    frame = real("datasets::sleep")
    model = homvar.variance_model("extra ~ C(group) + C(ID)", frame, **QUICK)
    assert np.isnan([*model.pvalue, *model.sd_ratio]).all()
    assert "pass them as cluster=" in notes(model)
    assert "No term could be tested" in report(model)
    assert homvar.variance_model("extra ~ C(group)", frame, cluster="ID").pvalue[0] > 0.05
    one_term = homvar.variance_model(
        "extra ~ C(group) + C(ID)", frame, variance="~ C(group)", **QUICK
    )
    assert np.isnan(one_term.pvalue[0])


def test_one_degree_of_freedom_leaves_the_residuals_all_of_one_size():
    frame = {"y": [1, 5, 2, 9], "x": [0, 1, 3, 7], "w": [2, 1, 5, 3]}
    model = homvar.variance_model("y ~ x + w", frame, variance="~ x", **QUICK)
    assert "mirror each other" in notes(model)


def test_a_term_that_others_repeat_has_no_test():
    model = homvar.variance_model("y ~ b + x + I(2 * x)", made(), **QUICK)
    assert np.isnan(model.pvalue).tolist() == [False, True, True]
    assert "no degrees of freedom" in notes(model)


NAMED = QUICK | {"transform": "abs"}


def follow_advice(model, formula, frame):
    added, variance = re.search(
        r"adding (.*?) to the formula, with variance='(.*?)'", notes(model)
    ).groups()
    return homvar.variance_model(f"{formula} + {added}", frame, variance=variance, **NAMED)


@pytest.mark.parametrize("degree", [2, 4])
def test_a_curve_in_the_mean_that_passes_for_spread(degree):
    x, e = np.random.default_rng(1).exponential(size=80), normal((80,))[0]
    frame = {"the dose": x, "y": 3 * x**degree + e / 3}
    model = homvar.variance_model("y ~ `the dose`", frame, **NAMED)
    assert "The mean is curved in the dose (curvature check, p" in notes(model)
    assert f"**{degree}) to the formula" in notes(model)
    mended = follow_advice(model, "y ~ `the dose`", frame)
    assert model.pvalue[0] <= 0.05 < mended.pvalue[0]
    assert mended.notes == ()
    wide = homvar.variance_model(
        "y ~ `the dose`", frame | {"y": 30 * x**2 + 9 * e * np.exp(x)}, **NAMED
    )
    assert "curved" not in notes(wide)


def test_slopes_that_differ_and_pass_for_spread():
    a, (x, e) = np.arange(240) % 3, normal((240, 240))
    frame = {"a": a.astype(str), "x": x, "y": 6 * x * (a == 0) + e}
    model = homvar.variance_model("y ~ a + x", frame, **NAMED)
    assert "(slopes check, p" in notes(model)
    assert model.pvalue[0] <= 0.05 < follow_advice(model, "y ~ a + x", frame).pvalue[0]


@pytest.mark.parametrize(
    "options", [{}, {"transform": "abs"}], ids=["groups", "score test"]
)
def test_undeclared_order(options):
    def told(wider):
        groups = [signal.lfilter([1], [1, -0.9], x) for x in normal((150, 150), seed=3)]
        groups = [groups[0] / groups[0].std(), wider * groups[1] / groups[1].std()]
        return [homvar.variance_model(groups, serial=x, **options) for x in (False, True)]

    plain, serial = told(1.25)
    assert plain.pvalue[0] < 0.05 < serial.pvalue[0]
    assert ("(order check" in notes(plain)) == bool(options)
    for result in plain, plain.pairs("group"):
        assert result.sentence().endswith(f"p = {serial.pvalue[0]:.4f} if so.")
        assert "hangs on whether the rows are in time order" in report(result)
    assert (told(9)[0].notes, "Checks: neighbouring values" in report(told(9)[0])) == (
        (),
        True,
    )
    assert "order" not in report(
        homvar.variance_model([np.sort(x) for x in normal((60, 60))], **options)
    )


def test_a_wild_value_is_named_with_its_row():
    frame = made().assign(y=normal((70,))[0] * np.resize([3, 1, 1], 70))
    frame.loc[4, "y"] = 999
    model = homvar.variance_model("y ~ b + a", frame, **QUICK)
    assert "the value 999, in the row with index 4, lies far from the rest" in report(model)
    assert "For b, this hangs on one wild value" in model.sentence()
    assert (
        homvar.variance_model("y ~ b + a", frame.drop(4), **QUICK).pvalue[0]
        <= 0.05
        < model.pvalue[0]
    )
    assert "wild" in report(homvar.variance_model("y ~ x", frame, **QUICK))


@pytest.mark.parametrize(
    "first",
    [stats.t(3).ppf(np.linspace(0.005, 0.995, 40)), np.maximum(np.arange(40) - 30.0, 0)],
)
def test_unlike_shapes_in_small_cells(first):
    rng = np.random.default_rng(0)
    second = np.resize([-1, 1], 40) + np.linspace(-0.1, 0.1, 40)
    groups = [rng.permutation(x / x.std()) for x in (first, second)]
    of_groups = homvar.variance_model(groups, **QUICK)
    assert of_groups.pvalue[0] > 0.05
    model = homvar.variance_model(groups, transform="abs", **QUICK)
    assert (
        model.pvalue[0]
        <= 0.05
        < homvar.variance_model(groups, transform="square", **QUICK).pvalue[0]
    )
    assert "differ in shape" in notes(model)
    assert "transform='square'" in notes(model)


def test_notes_on_the_reference():
    assert "F reference can be far off" in notes(
        homvar.variance_model([A, B], calibrate="asymptotic")
    )
    assert homvar.variance_model(normal((8, 8)), calibrate="asymptotic").notes == ()
    pvalue = homvar.variance_model([A, B], **QUICK).pvalue[0]
    error = (pvalue * (1 - pvalue) / 199) ** 0.5
    near, far = (
        homvar.variance_model([A, B], confidence_level=1 - pvalue - x * error, **QUICK)
        for x in (1.9, 2.1)
    )
    assert ("say to 1,999" in notes(near), far.notes) == (True, ())


def test_within_takes_out_each_clusters_own_mean():
    frame = made(n=140)
    shifted = frame.assign(y=frame.y + 99 * np.sin(frame.unit) * (frame.a == "p"))
    before, after = (
        homvar.variance_model("y ~ a + (1 | unit)", x, within=True)
        for x in (frame, shifted)
    )
    assert_allclose(figures(after), figures(before))
    assert "SD of y within clusters" in report(after)


def test_diagnose_says_which_terms_act():
    found = homvar.diagnose("breaks ~ wool * tension", real("datasets::warpbreaks"), rng=1)
    assert found.variance_model == homvar.variance_model(
        "breaks ~ wool * tension", real("datasets::warpbreaks"), rng=1
    )
    assert "What acts on it?: The spread is not constant (joint test" in report(found)
    assert "The SD for wool A is 1.52 times that for B" in report(found)
    assert len(str(found).splitlines()) < 45
    assert "What acts" not in report(homvar.diagnose(CALCIUM, rng=1))


def test_diagnose_takes_a_regression_with_no_factor():
    fit = smf.ols("Hwt ~ Bwt", real("MASS::cats")).fit()
    found = homvar.diagnose(fit, alpha=0.1, **QUICK)
    assert (found.test, found.within, found.transform) == (None, None, None)
    assert found.anova == homvar.anova(fit, alpha=0.1)
    assert found.variance_model == homvar.variance_model(fit, confidence_level=0.9, **QUICK)
    assert "The spread depends on Bwt" in report(found)
    assert (
        json.loads(json.dumps(pickle.loads(pickle.dumps(found)).to_dict()))["test"] is None
    )
    assert np.isnan(found.table()["pvalue"]).all()
    assert found.plot().get_xlabel() == "Bwt"
    pyplot.close("all")


def test_diagnose_goes_on_without_a_model_of_the_variance(monkeypatch):
    frame = made().assign(y=lambda d: d.y.where(d.a != "q", 1))
    found = homvar.diagnose("y ~ a + x", frame, **QUICK)
    assert found.variance_model is None
    assert "group 'q' of a are constant" in report(found)
    monkeypatch.setattr("homvar._api.diagnose._MOST_WORK", 10**4)
    assert "pass it to homvar.variance_model" in report(
        homvar.diagnose("y ~ a + x", made(), **QUICK)
    )


def test_diagnose_reads_once_and_fits_reml_once(monkeypatch):
    from homvar._designs.reml import Reml
    from homvar._input import reading

    calls = collections.Counter()

    def counted(name, function):
        return lambda *given: calls.update([name]) or function(*given)

    monkeypatch.setattr(reading, "from_long", counted("read", reading.from_long))
    monkeypatch.setattr(Reml, "of", counted("reml", Reml.of))
    arm = np.arange(78) % 3
    frame = {"y": normal((78,))[0] * (2 + arm), "arm": arm, "block": np.arange(78) // 3}
    str(homvar.diagnose("y ~ C(arm) + C(block)", frame, **QUICK))
    assert calls == {"read": 1, "reml": 1}


@pytest.mark.parametrize(
    ("n_rows", "n_resamples"),
    [(10_000, 9_999), (10_002, 4_999), (50_000, 1_999), (200_000, 999)],
)
def test_many_rows_get_fewer_resamples(n_rows, n_resamples):
    frame = {"y": np.sin(np.arange(n_rows)), "a": np.arange(n_rows) % 2}
    roles = Roles(values="y", by="a")
    observed = read_observations(frame, roles, Policy("omit", "raise"))
    assert (
        VarianceAnalysis(observed, Options(calibrate="bootstrap")).resamples_for(n_rows)
        == n_resamples
    )


def test_diagnose_leaves_a_heavy_model_to_its_own_call():
    check = homvar.diagnose("y ~ x", data=made(), n_resamples=10**7, rng=1)
    assert check.variance_model is None
    assert "pass it to homvar.variance_model" in report(check)


def test_a_p_value_at_alpha_counts_as_an_effect():
    frame = made()
    model = homvar.variance_model(
        "y ~ a * x + b", frame, variance="~ b", n_resamples=19, rng=1
    )
    assert model.pvalue[0] == 0.05
    assert "The SD for b u is" in model.sentence()


@pytest.mark.parametrize(("place", "is_tried"), [(19, True), (20, False)])
def test_twenty_covariates_are_tried_for_a_curve(place, is_tried):
    rng = np.random.default_rng(0)
    frame = {f"x{i}": rng.standard_normal(700) for i in range(21)}
    frame["y"] = frame[f"x{place}"] ** 2 + rng.standard_normal(700)
    model = homvar.variance_model("y ~ .", frame, variance="~ x0")
    assert ("curvature check" in report(model)) == is_tried


def test_a_plot_of_many_rows_draws_1500_with_the_largest():
    rng = np.random.default_rng(0)
    frame = {"y": rng.standard_normal(4_000), "x": rng.random(4_000)}
    ax = homvar.variance_model("y ~ x", frame).plot()
    sizes = np.concatenate([line.get_ydata() for line in ax.lines[:2]])
    assert len(sizes) == 1_500
    assert sizes.max() == pytest.approx(np.abs(frame["y"]).max(), rel=0.05)
