"""Results, seeds, names and signatures against the record of the first release."""

import json
from pathlib import Path

import pytest

import homvar

from . import calls

RECORD = json.loads(Path(__file__).with_name("record.json").read_text("utf-8"))
INTERFACE = RECORD.pop("interface")
#: For each corrected result, the call that the changelog gives for the earlier number.
EARLIER = {
    "corrected shapes": lambda: homvar.test(calls.shapes(), "levene"),
    "corrected lopsided": lambda: homvar.test(calls.lopsided(), "levene"),
    "corrected triplicates": lambda: homvar.test(
        calls.triplicates(), "mad", "permutation", rng=1
    ),
}
CALLS = dict(calls.calls()) | EARLIER


def assert_holds(now, then, where):
    """Keys may be added, `compare` may list more tests, and notes may be reworded."""
    if isinstance(then, dict):
        for key, value in then.items():
            if key == "notes":
                assert type(now[key]) is type(value), where
            else:
                found = now[key][: len(value)] if key == "tests" else now[key]
                assert_holds(found, value, f"{where}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for i, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{where}[{i}]")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-7, abs=0, nan_ok=True), where
    else:
        assert (now, type(now)) == (then, type(then)), where


@pytest.mark.parametrize("name", RECORD)
def test_results(name):
    assert_holds(calls.outcome(CALLS[name]), RECORD[name], name)


def test_names_and_signatures():
    interface = calls.interface()
    for name, members in INTERFACE.items():
        for member, then in members.items():
            now, where = interface[name][member], f"{name}: {member}"
            if then is None:
                continue
            positional = [p for p in then if p[1] != "KEYWORD_ONLY"]
            assert now[: len(positional)] == positional, where
            assert all(p in now for p in then), where
            assert all(p[2] is not None for p in now if p not in then), where
