"""Results, seeds, names and signatures against the record of the last release."""

import json
from pathlib import Path

import numpy as np
import pytest

from . import recording

RECORD = json.loads(Path(__file__).with_name("record.json").read_text("utf-8"))
INTERFACE = RECORD.pop("interface")
CALLS = recording.calls()


def assert_holds(now, then, where):
    """Keys may be added, and notes may be reworded."""
    if isinstance(then, dict):
        for key, value in then.items():
            if key == "notes":
                assert type(now[key]) is type(value), where
            elif key in ("low", "high") and "difference" in then:
                # A limit near zero has lost digits, so its margin is compared.
                margins = (
                    np.array(x[key], float) - np.array(x["difference"], float)
                    for x in (now, then)
                )
                assert_holds(*(x.tolist() for x in margins), f"{where}.{key}")
            else:
                assert_holds(now[key], value, f"{where}.{key}")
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
    assert_holds(recording.outcome(CALLS[name]), RECORD[name], name)


def test_every_kind_of_result_is_recorded():
    kinds = {x.removeprefix("homvar.") for x in INTERFACE if x.endswith("Result")}
    assert kinds <= {entry["type"] for entry in RECORD.values()}


def test_names_and_signatures():
    interface = recording.interface()
    for name, members in INTERFACE.items():
        assert name in interface
        for member, then in members.items():
            now, where = interface[name][member], f"{name}: {member}"
            if then is None:
                continue
            required = {p[0] for p in then if p[2] is None}  # These may gain a default.
            now = [[*p[:2], None] if p[0] in required else p for p in now]
            positional = [p for p in then if p[1] != "KEYWORD_ONLY"]
            assert now[: len(positional)] == positional, where
            assert all(p in now for p in then), where
            assert all(p[2] is not None for p in now if p not in then), where
