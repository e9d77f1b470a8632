"""The calls that pin what release 0.3.0 added.

``python -m tests.release.calls_0_3`` prints the record of whichever homvar is imported.
`record_0_3.json` is its output at commit b615b9e, and is never made again.
"""

import functools

import numpy as np
from scipy import signal

import homvar

from .calls_0_1 import draw
from .calls_0_2 import SEEDED, RootLevene, blocks, mixed_shapes, screen
from .recording import print_record, public_names

SCORED = [None, "levene", "obrien", "fligner", "jackknife", RootLevene()]

call = functools.partial
test = call(homvar.test, **SEEDED)


def long(k, *features, n=60, missing=0.0):
    """Return values whose neighbours are alike, and their groups."""
    values = np.concatenate(draw((n,) * k, *features, missing=missing))
    shared = np.random.default_rng(k).normal(size=(k * n // 6, *features))
    return values + np.repeat(shared, 6, axis=0), np.repeat(list("abcd")[:k], n)


def designs(rows):
    """Return the keywords of each design, for so many rows in groups of 60."""
    row = np.arange(rows)
    age, site = np.cos(row * 1.7), (row * 7 % 3).astype(str)
    return {
        "nested": {"cluster": row // 6},
        "unequal nested": {"cluster": row // 60 * 99 + row % 60 // (4 + row // 60 * 6)},
        "crossed": {"cluster": row * 5 % 13},
        "nested within": {"cluster": row // 6, "within": True},
        "crossed within": {"cluster": row % 10, "within": True},
        "clusters with covariates": {"cluster": row // 6, "covariates": [age, site]},
        "serial": {"serial": True},
        "serial by a column": {"serial": row * 7 % 60},
        "serial with covariates": {"serial": True, "covariates": age},
        "paired series": {"serial": True, "subject": row % 60},
        "adjusted spread": {"covariates": [age, site], "adjust_spread": True},
        "separate slopes": {"covariates": [age, site], "slopes": "separate"},
        "both": {"covariates": age, "slopes": "separate", "adjust_spread": True},
    }


def design_calls():
    (two, by_two), (three, by_three) = long(2), long(3)
    for name, roles in designs(120).items():
        pair = call(test, two, by=by_two, **roles)
        for i, stat in enumerate(SCORED):
            yield f"{name} {i}", call(pair, stat=stat)
        yield f"{name} less", call(pair, alternative="less", ratio=1.5)
        yield f"{name} features", call(test, long(2, 3)[0], by=by_two, **roles)
        holes = long(2, 3, missing=0.03)[0]
        yield f"{name} holes", call(test, holes, by=by_two, **roles)
        yield (
            f"{name} equivalence",
            call(homvar.equivalence, two, by=by_two, margin=3, **roles, **SEEDED),
        )
    for name, roles in designs(180).items():
        trio = call(test, three, by=by_three, **roles)
        yield f"{name} three", trio
        yield f"{name} trend", call(trio, trend={"a": 0, "b": 1, "c": 4})
        yield (
            f"{name} pairwise",
            call(homvar.pairwise, three, by=by_three, **roles, **SEEDED),
        )
    separate = call(test, two, by=by_two, **designs(120)["separate slopes"])
    for way in ("bootstrap", "permutation", "cat"):
        yield f"separate slopes {way}", call(separate, stat="bartlett", calibrate=way)
    days = np.datetime64("2024-01-01") + np.arange(120) * 7 % 120
    yield "dates as covariates", call(test, two, by=by_two, covariates=days)
    yield "dates as times", call(test, two, by=by_two, serial=days)
    yield "reml", call(test, blocks(), values="y", by="arm", covariates="block")


def guarded_designs():
    row = np.arange(1_200)
    return {
        "series": {"serial": True},
        "clusters": {"cluster": row // 15},
        "spread": {"covariates": np.cos(row), "adjust_spread": True},
    }


def check_calls():
    for name, roles in guarded_designs().items():
        yield f"guarded {name}", call(test, mixed_shapes(600), **roles)
    series = [signal.lfilter([1], [1, -0.8], x) for x in draw((80, 90))]
    yield "order check", call(test, series)
    yield "order check of features", call(test, long(2, 40)[0], by=long(2)[1])
    yield "order check of pairs", call(test, [x[:80] for x in series], paired=True)
    x = np.linspace(0, 3, 80)
    y = np.concatenate(draw((40, 40)))
    by = np.arange(80) % 2
    yield "slopes check", call(test, y + 4 * x * by, by=by, covariates=x)
    yield "spread check", call(test, y * np.exp(x), by=by, covariates=x)


def other_calls():
    for sizes in [(12, 12), (50, 400)]:
        yield f"screen {sizes}", call(homvar.test, screen(sizes), rng=1)
    yield "describe", call(homvar.describe, [x + 9 for x in draw((12, 30))])
    yield "chart", call(homvar.chart, [*draw((12, 12, 12)), [1.0] * 12], **SEEDED)
    yield "effective sizes", call(homvar.test_from_stats, [6.5, 9.25], [2.3, 4.9])


def calls():
    """Yield each call's name, and a function of no arguments that makes it."""
    for part in (design_calls, check_calls, other_calls):
        yield from part()


def interface():
    return public_names(leaving_out=["TestResult"])


if __name__ == "__main__":
    print_record(interface(), calls())
