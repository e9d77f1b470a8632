import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import homvar
from homvar._results.reporting.tables import Column, as_rows, as_table

from ..common import CALCIUM, A, B, C, normal

ODD = {1: A, "1": B, ("x", 2): C}
RESULTS = {
    "test": (lambda: homvar.test(ODD, rng=0), 1, "pvalue", lambda r: [r.pvalue]),
    "features": (
        lambda: homvar.test(normal((60, 70), 2, 3)),
        6,
        "variance[1]",
        lambda r: r.variances[..., 1].ravel(),
    ),
    "summaries": (lambda: homvar.test_from_stats(9, [1, 2]), 1, "df2", lambda r: [8]),
    "chart": (lambda: homvar.chart(ODD, rng=0), 3, "upper", lambda r: r.upper),
    "pairwise": (
        lambda: homvar.pairwise(CALCIUM, "f"),
        10,
        "second",
        lambda r: [b for _, b in r.pairs],
    ),
    "joint": (
        lambda: homvar.pairwise(ODD, method="joint"),
        3,
        "pvalue",
        lambda r: r.pvalues,
    ),
    "equivalence": (
        lambda: homvar.equivalence([A, C], margin=2),
        1,
        "low",
        lambda r: [r.interval.low],
    ),
    "describe": (lambda: homvar.describe(ODD), 3, "high", lambda r: r.high),
    "compare": (
        lambda: homvar.compare(CALCIUM, n_simulations=5),
        9,
        "name",
        lambda r: [*(t.name for t in r.tests[:8]), "quasi, asymptotic"],
    ),
    "simulate": (
        lambda: homvar.simulate([5, 5], "f", n_simulations=9),
        1,
        "rate",
        lambda r: [r.rate],
    ),
    "sample_size": (lambda: homvar.sample_size([1, 4], "f"), 1, "n", lambda r: [19]),
}


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_has_a_table_and_an_exported_class(name):
    make, rows, column, expected = RESULTS[name]
    result = make()
    for library in (pd, pl):
        frame = library.DataFrame(result.table())
        assert len(frame) == rows
        assert list(frame[column]) == list(np.asarray(expected(result)))
    assert getattr(homvar, type(result).__name__) is type(result)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()


def test_one_list_of_columns_gives_the_numbers_and_the_print():
    columns = [
        Column("group", ["a", "b"], "group", write=str),
        Column("sd", np.array([1.23456, np.nan]), "SD", is_optional=True),
        Column("cv", np.full(2, np.nan), "CV", is_optional=True),
        Column("center", 2.0),
        Column("", np.array([True, False]), "outside", texts=["above", ""]),
    ]
    table = as_table(columns)
    assert list(table) == ["group", "sd", "cv", "center"]
    assert table["center"].tolist() == [2.0, 2.0]
    assert not np.shares_memory(table["sd"], columns[1].values)
    header, a, b = ["group", "SD", "outside"], ["a", "1.235", "above"], ["b", "-", ""]
    assert as_rows(columns) == [header, a, b]
    assert as_rows(columns, rows=[1]) == [header, b]
