"""Results, seeds, names and signatures against the record of each release."""

import copy
import functools
import json
from pathlib import Path

import numpy as np
import pytest

import homvar

from . import calls_0_1, calls_0_2, calls_0_3, calls_0_4, calls_0_4_1, calls_0_5
from .recording import outcome

RELEASES = {
    "0_1": calls_0_1,
    "0_2": calls_0_2,
    "0_3": calls_0_3,
    "0_4": calls_0_4,
    "0_4_1": calls_0_4_1,
    "0_5": calls_0_5,
}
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
    "0_2": {
        f"screen {kind}": functools.partial(
            homvar.test, calls_0_2.screen(sizes), n_resamples=9_999, rng=1
        )
        for kind, sizes in [("resampled", (12, 12)), ("referred", (50, 400))]
    },
}
#: The entries that were corrected and have no call of the same form. Tests below give them.
CORRECTED = {
    "blocks": ["variances", "confidence_interval"],
    "blocks joint": ["ratios", "low", "high", "interval_method"],
} | {f"guarded {name}": ["confidence_interval"] for name in calls_0_3.guarded_designs()}
#: Nested clusters of unequal sizes have a corrected error term, and no earlier call.
ON_THE_ERROR_TERM = [
    *("statistic", "pvalue", "raw_statistic", "shape_pvalue", "diagnostics"),
    *("pvalues", "unadjusted_pvalues", "interval", "low", "high"),
]
WITH_HOLES = ["nested holes", "nested within holes", "clusters with covariates holes"]
#: The guard has a new rule. Each feature's earlier number is that of its ``stat_used``.
GUARDED = [
    *(("0_2", name) for name in ("guard features", "screen referred")),
    *(
        ("0_3", name)
        for name in ("order check", "order check of features", "screen (50, 400)")
    ),
]
CORRECTED["simulate shapes"] = [
    "rate",
    "pvalues",
    "level",
    "uniformity_chi2",
    "adjusted_power",
]
CALLS = {
    name: dict(module.calls()) | EARLIER.get(name, {}) for name, module in RELEASES.items()
}


def assert_holds(now, then, where):
    """Keys may be added, `compare` may list more tests, and notes may be reworded."""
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


def forget_what_was_corrected(name, then):
    for key in CORRECTED.get(name, ()):
        del (then if key in then else then["to_dict"])[key]
    if name.startswith("unequal nested") or name in WITH_HOLES:
        then.pop("confidence_interval", None)
        for key in ON_THE_ERROR_TERM:
            then["to_dict"].pop(key, None)


@pytest.mark.parametrize(
    ("release", "name"),
    [
        (release, name)
        for release in RECORDS
        for name in RECORDS[release]
        if (release, name) not in GUARDED
    ],
)
def test_results(release, name):
    then = copy.deepcopy(RECORDS[release][name])
    if release < "0_4":
        forget_what_was_corrected(name, then)
    assert_holds(outcome(CALLS[release][name]), then, name)


@pytest.mark.parametrize(("release", "name"), GUARDED)
def test_the_earlier_numbers_of_the_guard(release, name):
    then, call = RECORDS[release][name]["to_dict"], CALLS[release][name]
    used = np.array(then.get("diagnostics", then)["stat_used"])
    named = [call(stat=stat) for stat in ("quasi", "levene")]
    for key in ("statistic", "pvalue"):
        earlier = np.where(used == "quasi", *(getattr(result, key) for result in named))
        if name == "screen (50, 400)" and key == "pvalue":  # Those under .01 were raised.
            earlier = np.where(earlier < 0.01, np.fmax(earlier, then[key]), earlier)
        assert_holds(earlier.tolist(), then[key], name)
    now = call().to_dict()
    for key in ("labels", "sizes", "variances", "n_resamples", "seed"):
        assert_holds(now[key], then[key], name)


@pytest.mark.parametrize("name", calls_0_3.guarded_designs())
def test_the_earlier_interval_under_the_guard(name):
    roles = calls_0_3.guarded_designs()[name]
    result = homvar.test(calls_0_2.mixed_shapes(600), "levene", **roles)
    then = RECORDS["0_3"][f"guarded {name}"]["confidence_interval"]
    assert_holds(list(result.confidence_interval()), then, name)


def test_the_earlier_figures_for_shared_blocks():
    data, then = calls_0_2.blocks(), RECORDS["0_2"]["blocks"]
    result = homvar.test(data, "levene", values=["y"], by="arm", covariates="block")
    assert_holds(result.variances[0].tolist(), then["to_dict"]["variances"], "variances")
    assert_holds(
        np.ravel(result.confidence_interval()).tolist(),
        then["confidence_interval"],
        "limits",
    )
    model = np.column_stack(
        [data["arm"] == "a", data["block"][:, None] == np.unique(data["block"])]
    )
    e = data["y"] - model @ np.linalg.lstsq(model, data["y"], rcond=None)[0]
    joint = homvar.pairwise(e, by=data["arm"], method="joint", n_resamples=19)
    assert_holds(
        joint.ratios.tolist(), RECORDS["0_2"]["blocks joint"]["to_dict"]["ratios"], "ratios"
    )


@pytest.mark.parametrize("release", RELEASES)
def test_names_and_signatures(release):
    interface = RELEASES[release].interface()
    for name, members in INTERFACES[release].items():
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
