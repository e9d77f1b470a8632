"""The calls that pin what release 0.4.0 added or corrected.

``python -m tests.release.calls_0_4`` prints the record of whichever homvar is imported.
`record_0_4.json` is its output at commit 2f5d549, and is never made again.
"""

import functools

import numpy as np
import pandas as pd

import homvar

from . import calls_0_3
from .calls_0_1 import draw
from .calls_0_2 import SEEDED
from .calls_0_3 import designs, long
from .recording import print_record, public_names

call = functools.partial


def frame():
    values, by = long(2)
    row = np.arange(len(values))
    columns = {"age": np.cos(row), "site": (row % 3).astype(str), "mouse": row // 6}
    return pd.DataFrame({"y": np.exp(values / 3), "arm": by, **columns})


def corrected_calls():
    """Release 0.3.0 gave other numbers for these."""
    for name, made in calls_0_3.calls():
        if name.startswith(("unequal nested", "guarded")) or name.endswith("holes"):
            yield name, made


def model_calls():
    for formula in [
        "y ~ arm",
        "log(y) ~ arm * site",
        "y ~ arm + age + I(age**2)",
        "y ~ arm * age",
        "y ~ arm + (1 | mouse)",
    ]:
        yield formula, call(homvar.test, formula, frame(), **SEEDED)
        yield f"diagnose {formula}", call(homvar.diagnose, formula, frame(), **SEEDED)
    yield "blocks", call(homvar.test, "y ~ arm + site", frame(), by="arm", **SEEDED)
    yield "variances", call(homvar.test_from_stats, [6, 9, 7], variances=[2.3, 4.9, 1])


def planning_calls():
    values, by = long(2)
    for name, roles in {"plain": {}, "paired": {"subject": np.arange(120) % 60}}.items():
        yield from _plans(name, call(homvar.describe, values, by=by, **roles))
    for name, roles in designs(120).items():
        yield from _plans(name, call(homvar.describe, values, by=by, **roles))


def _plans(name, describe):
    def simulate():
        options = {"variances": [1, 3], "n_simulations": 20, "n_resamples": 19, "rng": 1}
        return homvar.simulate([9, 9], distribution=describe(), **options)

    def plan():
        options = {"n_simulations": 200, "rng": 1}
        return homvar.sample_size([1, 4], "levene", distribution=describe(), **options)

    yield f"describe {name}", describe
    yield f"simulate {name}", simulate
    if name in ("plain", "nested"):
        yield f"plan {name}", plan


def check_calls():
    a, b = draw((40, 40))
    x, by = np.linspace(-2, 2, 80), np.repeat(["a", "b"], 40)
    test = call(homvar.test, **SEEDED)
    yield "wild value", call(test, [[*a, 500], b], "bartlett")
    yield "curvature", call(test, np.append(a, b) + 3 * x**4, by=by, covariates=x)
    yield "drift", call(test, [a + 9 * (np.arange(40) > 20), b], serial=True)
    yield "long groups", call(test, draw((30, 1_001, 2_000)))


def calls():
    """Yield each call's name, and a function of no arguments that makes it."""
    for part in (corrected_calls, model_calls, planning_calls, check_calls):
        yield from part()


def interface():
    return public_names(leaving_out=["TestResult"])


if __name__ == "__main__":
    print_record(interface(), calls())
