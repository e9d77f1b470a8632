"""Results, seeds, names and signatures against the record of each release."""

import json
from pathlib import Path

import pytest

import homvar

from . import calls_0_1, calls_0_2
from .recording import outcome

RELEASES = {"0_1": calls_0_1, "0_2": calls_0_2}
RECORDS = {
    release: json.loads(
        Path(__file__).with_name(f"record_{release}.json").read_text("utf-8")
    )
    for release in RELEASES
}
INTERFACES = {release: record.pop("interface") for release, record in RECORDS.items()}
#: For each corrected result, the call that the changelog gives for the earlier number.
EARLIER = {
    "0_1": {
        "corrected shapes": lambda: homvar.test(calls_0_1.shapes(), "levene"),
        "corrected lopsided": lambda: homvar.test(calls_0_1.lopsided(), "levene"),
        "corrected triplicates": lambda: homvar.test(
            calls_0_1.triplicates(), "mad", "permutation", rng=1
        ),
    },
    "0_2": {},
}
CALLS = {name: dict(module.calls()) | EARLIER[name] for name, module in RELEASES.items()}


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


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release in RECORDS for name in RECORDS[release]],
)
def test_results(release, name):
    assert_holds(outcome(CALLS[release][name]), RECORDS[release][name], name)


@pytest.mark.parametrize("release", RELEASES)
def test_names_and_signatures(release):
    interface = RELEASES[release].interface()
    for name, members in INTERFACES[release].items():
        for member, then in members.items():
            now, where = interface[name][member], f"{name}: {member}"
            if then is None:
                continue
            positional = [p for p in then if p[1] != "KEYWORD_ONLY"]
            assert now[: len(positional)] == positional, where
            assert all(p in now for p in then), where
            assert all(p[2] is not None for p in now if p not in then), where
