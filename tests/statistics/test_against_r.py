"""Every statistic and design against R, on generated data, so that no row is skipped."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import homvar
from homvar._designs import Design, choose_design
from homvar._input import Roles, Structure
from homvar.statistics._names import STATISTICS

from ..designs.common import DATA, MADE

ROWS = pd.read_csv(DATA / "every_test.csv").fillna({"design": ""})
PLACE, RUN = np.arange(60) % 20 + 1, np.arange(60) // 5
DESIGNS = {
    "": {},
    "nested": {"cluster": RUN},
    "nested within": {"cluster": RUN, "within": True},
    "crossed": {"cluster": PLACE % 7},
    "crossed within": {"cluster": PLACE % 7, "within": True},
    "paired": {"subject": PLACE},
    "paired series": {"subject": PLACE, "serial": True},
    "series": {"serial": True},
    "covariates": {"covariates": ["x", "batch"]},
    "separate slopes": {"covariates": "x", "slopes": "separate"},
    "adjusted spread": {"covariates": "x", "adjust_spread": True},
}


def run(row):
    if row.design == "summaries":
        groups = MADE.groupby(row.by).y
        return homvar.test_from_stats(groups.size(), groups.std(), row.stat)
    options = {"trend": [1, 2, 3]} if row.design == "trend" else DESIGNS[row.design]
    labels = MADE[row.by].astype("category")
    return homvar.test(MADE, row.stat, values="y", by=labels, n_resamples=9, **options)


@pytest.mark.parametrize(
    "row", list(ROWS.itertuples()), ids=lambda row: f"{row.stat}-{row.by}-{row.design}"
)
def test_matches_r(row):
    result = run(row)
    # R finds these two by iteration.
    rtol = 1e-6 if row.stat == "lrt" or row.design == "adjusted spread" else 1e-9
    assert_allclose(result.statistic, row.statistic, rtol=rtol)
    assert np.isnan(row.pvalue) == (result.n_resamples > 0)
    if not result.n_resamples:
        assert_allclose(result.pvalue, row.pvalue, rtol=rtol)


def test_every_statistic_has_a_row():
    assert set(ROWS.stat) == set(STATISTICS)


def final_subclasses(kind):
    found = {final for child in kind.__subclasses__() for final in final_subclasses(child)}
    return found or {kind}


def test_every_design_has_a_row():
    assert set(ROWS.design) == {*DESIGNS, "trend", "summaries"}
    structures = [Roles(**o).structure("covariates" in o) for o in DESIGNS.values()]
    designs = map(choose_design, [*structures, Structure(summaries=True)])
    assert set(map(type, designs)) == final_subclasses(Design)
