"""The spread within subjects that have one value at each visit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import homvar

from ...common import mc_tolerance, notes, real, report

FORMULA, BOTH = "y ~ arm * visit + (1 | id)", "~ arm + visit"


def trial(n_visits=4, by_arm=2.5, by_visit=1.0, seed=0, n=40):
    rng = np.random.default_rng(seed)
    subject, visit = np.divmod(np.arange(n * n_visits), n_visits)
    sd = np.where(subject % 2, 1, by_arm) * np.where(visit == 0, by_visit, 1)
    y = 4 * rng.standard_normal(n)[subject] + visit + sd * rng.standard_normal(len(sd))
    arm = np.where(subject % 2, "quiet", "noisy")
    return pd.DataFrame({"y": y, "arm": arm, "visit": visit.astype(str), "id": subject})


def test_the_sds_are_those_of_nlme():
    """From gls by REML, with a mean for each subject and varIdent for the ages."""
    frame = real("nlme::Orthodont")
    model = homvar.variance_model(
        "distance ~ Sex * C(age) + (1 | Subject)", frame, variance="~ C(age)", within=True
    )
    assert_allclose(
        model.predict({"age": [8, 10, 12, 14]}).sd,
        [1.70537, 1.29107, 1.48404, 1.09566],
        rtol=3e-3,
    )


def test_the_arms_differ_within_subjects():
    model = homvar.variance_model(FORMULA, trial(), variance=BOTH, within=True)
    assert model.pvalue[0] < 1e-4 < 0.05 < model.pvalue[1]
    assert model.low[0] < 2.5 < model.high[0]
    predicted = model.predict({"arm": ["noisy", "quiet"], "visit": "1"})
    assert ((predicted.sd_low < [2.5, 1]) & (predicted.sd_high > [2.5, 1])).all()


def test_diagnose_reports_it():
    found = homvar.diagnose(FORMULA, trial())
    assert found.test.pvalue > 0.05
    expected = homvar.variance_model(FORMULA, trial(), within=True)
    assert found.within_model == expected
    assert found.to_dict()["within_model"] == expected.to_dict()
    assert "Within clusters?: The spread within clusters is not constant" in report(found)
    assert "It depends on arm" in report(found)


def test_diagnose_says_why_it_cannot():
    frame = trial().assign(y=lambda d: np.sin(d.id) + d.visit.astype(int))
    found = homvar.diagnose(FORMULA, frame)
    assert found.within_model is None
    assert "The spread within them cannot be modelled. " in report(found)


def test_two_visits_have_no_test_but_the_arms_have():
    model = homvar.variance_model(FORMULA, trial(2, n=80), variance=BOTH, within=True)
    assert (model.pvalue[0] < 0.01, np.isnan(model.pvalue[1])) == (True, True)
    assert "as two always do. Leave out within=True" in notes(model)
    assert homvar.variance_model(FORMULA, trial(2), variance=BOTH).pvalue[1] > 0
    assert model.joint_test().terms == ("arm",)


def test_a_random_slope_is_each_subjects_own():
    frame = trial(5, by_arm=1).assign(t=lambda d: d.visit.astype(int))
    steep = frame.assign(y=frame.y + frame.t * 9 * np.sin(frame.id))
    before, after = (
        homvar.variance_model("y ~ arm + t + (t | id)", x, variance=BOTH, within=True)
        for x in (frame, steep)
    )
    assert_allclose(after.fitted_sd, before.fitted_sd, rtol=1e-5)


@pytest.mark.parametrize(("term", "sds"), [(0, (1, 3)), (1, (3, 1))], ids=["arm", "visit"])
def test_the_false_positive_rate_while_the_other_factor_acts(term, sds):
    runs = 40
    models = (
        homvar.variance_model(FORMULA, trial(4, *sds, seed), variance=BOTH, within=True)
        for seed in range(runs)
    )
    rates = np.mean([model.pvalue <= 0.05 for model in models], axis=0)
    assert rates[term] < 0.06 + mc_tolerance(0.06, runs) < 0.8 < rates[1 - term]
