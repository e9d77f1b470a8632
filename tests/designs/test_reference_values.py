"""The check values for clusters, series and covariates. Those on made.csv always run."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import homvar

from ..common import reference_data
from .common import DATA, MADE

ROWS = list(pd.read_csv(DATA / "dependent_values.csv").itertuples())
OPTIONS = {
    "serial": {"serial": True},
    "paired_serial": {"serial": True, "subject": "place"},
    "adjust_spread": {"adjust_spread": True},
    "separate_slopes": {"slopes": "separate"},
}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row.dataset}-{row.test}")
def test_check_value(row):
    frame, options = MADE, dict(OPTIONS.get(row.test, {}))
    if row.dataset != "made":
        frame = reference_data(f"dependent/{row.dataset}.csv")
    if isinstance(row.cluster, str):
        options |= {"cluster": row.cluster, "within": row.test.endswith("within")}
    if isinstance(row.covariates, str):
        options["covariates"] = row.covariates.split("+")
    frame = frame.assign(place=frame.groupby(row.by).cumcount())
    result = homvar.test(frame, "levene", values=row.values, by=row.by, **options)
    if row.test == "reml_ratio":
        assert_allclose(result.variances[0] / result.variances[1], row.statistic, rtol=1e-5)
    else:
        assert_allclose(
            [*result, *result.df], [row.statistic, row.pvalue, row.df1, row.df2], rtol=1e-8
        )
