"""The calls whose results are pinned. They use only what the first release offered.

``python -m tests.release.calls_0_1`` prints the record of whichever homvar is imported.
`record_0_1.json` is its output at commit 312f8d6, and is never made again.
"""

import functools

import numpy as np
from scipy import stats

import homvar

from .recording import members, print_record, public_names

STATISTICS = [
    *("bartlett", "lrt", "levene", "obrien", "fligner", "jackknife", "shoemaker", "cahoy"),
    *("alam_cahoy", "gokpinar", "liu_xu", "bhandary_dai", "hartley", "cochran", "mad"),
    *("f", "wald", "allingham_rayner", "gini", "bonett"),
]
CALIBRATORS = [None, "asymptotic", "kurtosis", "slrt", "exact"]
CALIBRATORS += ["bootstrap", "permutation", "cat"]


class RangeRatio(homvar.Statistic):
    """It has attributes that a later release might want for itself."""

    name, center, traits, scores = "range", 3, ["robust"], None

    def compute(self, samples):
        ranges = np.stack([np.ptp(x, axis=-1) for x in samples], axis=-1)
        return ranges.max(axis=-1) / ranges.min(axis=-1)


class FirstSteps(homvar.Statistic):
    """It depends on the order of the values within a resampled group."""

    def compute(self, samples):
        steps = np.stack([np.abs(x[..., 1] - x[..., 0]) for x in samples], axis=-1)
        return steps.max(axis=-1) / np.sqrt(samples.pooled_variance)


class OwnBartlett(homvar.Statistic):
    def compute(self, samples):
        d = np.array(samples.sizes) - 1
        return -np.log(samples.variances / samples.pooled_variance[..., None]) @ d

    def reference(self, sizes):
        return stats.chi2(len(sizes) - 1)


class WrappedBartlett(homvar.Bartlett):
    traits = "the user's own"

    def compute(self, samples):
        return super().compute(samples)


class CautiousLevene(homvar.Levene):
    scores = "the user's own"

    def reference(self, sizes):
        return stats.f(len(sizes) - 1, min(sizes) - 1)


class UniformNull(homvar.Calibrator):
    name, n_resamples, resample = "uniform", 5, False

    def calibrate(self, statistic, samples, rng):
        null = homvar.Samples(rng.random((199, 1, n)) for n in samples.sizes)
        return (1 + (statistic.compute(null) >= statistic.compute(samples)).sum(0)) / 200


class Larger(homvar.Calibrator):
    def calibrate(self, statistic, samples, rng):
        ways = (homvar.Bootstrap(n_resamples=99), homvar.Permutation(n_resamples=99))
        return np.max([way.calibrate(statistic, samples, rng) for way in ways], axis=0)


def draw(sizes, *features, missing=0.0):
    rng = np.random.default_rng([*sizes, *features])
    groups = [
        rng.gumbel(size=(n, *features)) * (1 + i / 20) + i for i, n in enumerate(sizes)
    ]
    return [np.where(rng.random(x.shape) < missing, np.nan, x) for x in groups]


def shapes():
    return [np.repeat([2, 3, 4], [125, 750, 125]), np.repeat([3, 4], 500)]


def lopsided():
    return [np.random.default_rng(0).lognormal(size=20_000), [0.4, 0.7, 1, 1.3, 2, 20]]


def triplicates():
    groups = np.random.default_rng(0).standard_normal((10, 3))
    groups[0] *= 1_000
    return list(groups)


def calls():
    """Yield each call's name, and a function of no arguments that makes it."""
    call, calcium = functools.partial, homvar.datasets.calcium_edetate()
    test = call(homvar.test, n_resamples=199, rng=1)
    pair = [calcium["5"], calcium["4"]]
    data = {
        "calcium": calcium,
        "pair": pair,
        "equal": draw((12, 12, 12)),
        "far": [np.round(x, 1) + 1e6 for x in draw((11, 14))],
    }
    for stat in STATISTICS:
        for way in CALIBRATORS:
            for name, groups in data.items():
                yield f"{name} {stat} {way}", call(test, groups, stat, way)
            yield f"less {stat} {way}", call(test, pair, stat, way, alternative="less")
        yield f"features {stat}", call(test, draw((9, 12), 7), stat)
        yield f"holes {stat}", call(test, draw((14, 16), 7, missing=0.1), stat)

    variants = [
        homvar.Levene(center="mean"),
        homvar.Levene(center="trimmed", proportiontocut=0.2),
        homvar.Levene(center="mean", transform="square"),
        *(homvar.Levene(correction=name) for name in ("obrien", "hines", "noguchi_gel")),
        *(RangeRatio(), FirstSteps(), OwnBartlett(), WrappedBartlett(), CautiousLevene()),
    ]
    for i, stat in enumerate(variants):
        for way in CALIBRATORS:
            yield f"variant {i} {way}", call(test, calcium, stat, way)
        yield f"variant {i} greater", call(test, pair, stat, alternative="greater")
        yield f"variant {i} holes", call(test, draw((9, 8, 9), 5, missing=0.1), stat)
    published = homvar.AllinghamRayner(correction="published")
    yield "published", call(test, draw((30, 30)), published)

    ways = [
        homvar.Bootstrap(center="mean", smooth=False),
        homvar.Bootstrap(scheme="pooled", early_stop=5),
        homvar.Permutation(center=None),
        homvar.Permutation(early_stop=5),
        homvar.ParametricCAT(distribution="laplace"),
        homvar.ParametricCAT(distribution=stats.gamma(2)),
        homvar.StandardizedLRT(moments="simulated"),
        *(UniformNull(), Larger()),
    ]
    for i, way in enumerate(ways):
        yield f"way {i}", call(test, calcium, "bartlett", way)
        yield f"way {i} less", call(test, pair, "lrt", way, alternative="less")
        yield f"way {i} f", call(test, draw((8, 9), 4), "f", way)
    yield "all permutations", call(test, draw((4, 5)), "levene", "permutation")

    for way in ("bootstrap", "permutation", "cat"):
        for i, stat in enumerate(["bartlett", "levene", "mad", FirstSteps()]):
            for sizes in [
                (60, 70),
                (300, 200, 300),
                (4000,) * 3,
                (70_000, 900),
                (30,) * 50,
            ]:
                name = f"long {len(sizes)} x {sizes[0]} {i} {way}"
                yield name, call(test, draw(sizes), stat, way, n_resamples=49)
            for sizes, missing in [((6, 6, 7), 0), ((20,) * 3, 0), ((10,) * 4, 0.1)]:
                groups = draw(sizes, 16, missing=missing)
                yield f"many {sizes} {i} {way}", call(test, groups, stat, way)
            yield f"many long {i} {way}", call(test, draw((600, 700), 7), stat, way)

    for sizes in [(5, 5), (49, 60), (50, 50), (400, 300, 500), (9_000, 20)]:
        yield f"default {sizes}", call(test, draw(sizes))
    yield "default in full", call(homvar.test, calcium, rng=1)
    yield "default generator", lambda: test(calcium, rng=np.random.default_rng([1, 2]))
    yield "default holes", call(test, draw((10, 10, 10), 9, missing=0.1))
    yield "default grid", call(test, draw((10, 10), 2, 3))
    yield "propagate", call(test, draw((10, 10), 6, missing=0.05), nan_policy="propagate")
    yield "tiny", call(test, [x * 1e-90 for x in pair])
    table = {"v": np.concatenate(draw((8, 9))), "g": ["b"] * 8 + ["a"] * 9}
    yield "long form", call(test, table, values="v", by="g")

    yield "corrected shapes", call(homvar.test, shapes())
    yield "corrected lopsided", call(homvar.test, lopsided())
    yield "corrected triplicates", call(homvar.test, triplicates(), "mad", rng=1)

    seeded = {"n_resamples": 199, "rng": 1}
    yield "chart", call(homvar.chart, calcium, **seeded)
    yield "chart reddy", call(homvar.chart, calcium, method="reddy", **seeded)
    yield "pairwise", call(homvar.pairwise, calcium, rng=1)
    yield "pairwise control", call(homvar.pairwise, calcium, "f", control="1", adjust="bh")
    yield (
        "pairwise mad",
        call(homvar.pairwise, calcium, "mad", alternative="less", **seeded),
    )
    for stat, way in [("bonett", None), ("f", None), ("levene", "bootstrap")]:
        run = call(homvar.equivalence, pair, stat, way, margin=(0.2, 4), **seeded)
        yield f"equivalence {stat}", run
    seeded["n_simulations"] = 40
    yield "compare", call(homvar.compare, calcium, **seeded)
    yield (
        "compare chosen",
        call(homvar.compare, pair, tests=["f", ("lrt", "cat")], **seeded),
    )
    parents = ["normal", "uniform", "t5", "laplace", "extreme", "exponential", "lognormal"]
    for i, parent in enumerate([*parents, stats.gamma(2), lambda rng, n: rng.random(n)]):
        yield f"simulate {i}", call(homvar.simulate, [6, 8], distribution=parent, **seeded)
    yield "power", call(homvar.simulate, [9] * 3, "bartlett", variances=[1, 2, 4], **seeded)
    yield "size exact", call(homvar.sample_size, [1, 4], "f")
    yield "size simulated", call(homvar.sample_size, [1, 9], **seeded)


def interface():
    found, made = public_names(leaving_out=["TestResult"]), dict(calls())
    for name in ("chart", "pairwise control", "equivalence f", "compare chosen", "power"):
        found[f"result of {name}"] = members(type(made[name]()))
    found["result of sample_size"] = members(type(made["size exact"]()))
    return found


if __name__ == "__main__":
    print_record(interface(), calls())
