"""No result depends on the user's names, even if homvar's own messages use them."""

import functools
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import homvar
from homvar._common.notes import Kind, Note

from ..common import A, B

WORDS = [
    "NA",
    "DNA",
    "test(1)",
    "all",
    "~",
    "stretches of time",
    "Model",
    "Checks",
    "F test",
    "a | b",
    "residual",
    " holds",
    "log",
    "{}",
    "The interval",
]
COLUMNS, LEVELS = ("y", "arm", "x", "unit"), ("p", "q", "r")


def frame_with(columns, levels):
    row = np.arange(66)
    arm, x = row % 3, np.cos(row) + 2
    y = np.exp(np.sin(row * row) * (1 + arm)) + 3 * x * x + np.sin(row // 6)
    y[[5, 40]] = np.nan
    values = y, np.array(levels, object)[arm], x, row // 6
    return pd.DataFrame(dict(zip(columns, values, strict=True)))


def outcomes(columns, levels):
    frame, (y, arm, x, unit) = (
        frame_with(columns, levels),
        (f"`{name}`" for name in columns),
    )
    plain, mixed = f"{y} ~ {arm} + {x}", f"{y} ~ {arm} + {x} + (1 | {unit})"
    seeded = {"n_resamples": 19, "rng": 1}
    calls = [
        lambda: homvar.test(plain, frame, **seeded),
        lambda: homvar.describe(mixed, frame),
        lambda: homvar.anova(mixed, frame),
        lambda: homvar.anova(plain, frame, serial=True).pairs(columns[1]),
        lambda: homvar.diagnose(mixed, frame, **seeded),
        lambda: homvar.variance_model(plain, frame, **seeded),
        lambda: homvar.variance_components(mixed, frame),
        lambda: homvar.test(f"ifelse({x} > -9, log({y} + 99), 0) ~ {arm}", frame, "levene"),
    ]
    for call in calls:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = call()
        figures = [
            x
            for x in result.table().values()
            if isinstance(x, np.ndarray) and x.dtype.kind == "f"
        ]
        kinds = [
            note.kind
            for note in getattr(getattr(result, "diagnostics", result), "notes", ())
        ]
        text = result.summary()
        shape = len(caught), text.count("Note:"), len(re.findall("^Checks: ", text, re.M))
        yield np.concatenate([[0.0], *figures]), (kinds, shape), result


EXPECTED = functools.cache(lambda: list(outcomes(COLUMNS, LEVELS)))


@settings(max_examples=6, deadline=None, derandomize=True, database=None)
@given(st.permutations(WORDS))
def test_renaming_changes_no_number_kind_of_note_or_warning(words):
    columns, levels = words[:4], [x.strip() for x in words[4:7]]
    for now, then in zip(outcomes(columns, levels), EXPECTED(), strict=True):
        assert_allclose(now[0], then[0], rtol=1e-6)
        assert now[1] == then[1]
        if "\np " in then[2].summary():
            assert all(f"\n{level} " in now[2].summary() for level in levels)


@pytest.mark.parametrize("word", WORDS)
def test_an_error_gives_a_label_as_it_was_written(word):
    with pytest.raises(ValueError, match=re.escape(f"group {word!r}")):
        homvar.describe({word: [1], "b": [1, 2]})
    frame = pd.DataFrame({word: [1, "x", 3, 4], "by": [word, word, "b", "b"]})
    with pytest.raises(
        ValueError, match=re.escape(f"Column {word!r} in group {word!r} holds 'x'")
    ):
        homvar.test(frame, values=word, by="by")


def test_advice_names_the_function_that_was_called():
    with pytest.raises(TypeError, match=r"call describe\('y ~ a', data=frame\)"):
        homvar.describe("y ~ a")


def test_a_note_is_text_that_keeps_its_kind():
    result = homvar.test({"a": A, "b": B, "stuck": [5] * 6}, "levene")
    (note, *_) = [
        x
        for x in pickle.loads(pickle.dumps(result)).diagnostics.notes
        if x.kind is Kind.INPUT
    ]
    assert isinstance(note, Note)
    assert {type(x) for x in result.to_dict()["diagnostics"]["notes"]} == {str}
