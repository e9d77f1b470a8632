"""The calls that pin what release 0.2.0 added.

``python -m tests.release.calls_0_2`` prints the record of whichever homvar is imported.
`record_0_2.json` is its output at commit d65f93b, and is never made again.
"""

import functools

import numpy as np
from scipy import stats

import homvar

from .calls_0_1 import (
    CALIBRATORS,
    FirstSteps,
    Larger,
    RangeRatio,
    UniformNull,
    draw,
    lopsided,
    shapes,
    triplicates,
)
from .calls_0_1 import STATISTICS as FIRST_STATISTICS
from .recording import print_record, public_names

STATISTICS = [*FIRST_STATISTICS, "quasi"]
SEEDED = {"n_resamples": 199, "rng": 1}
call = functools.partial
test = call(homvar.test, **SEEDED)


class RootLevene(homvar.ScoreStatistic):
    """It has attributes that a later release might want for itself."""

    name = error = design = "the user's own"

    def scores(self, samples):
        return samples.distances().map(np.sqrt)


class Hooked(homvar.Statistic):
    traits = homvar.Traits(title="Hooked test", normal_theory=True, uneven=True, min_size=3)

    def compute(self, samples):
        return homvar.statistics.log_mean_ratio(samples.variances, samples.dof)

    def reference(self, sizes):
        return stats.chi2(len(sizes) - 1)

    def exact_reference_for(self, sizes):
        return stats.gamma((len(sizes) - 1) / 2, scale=2.1)

    def compared_spreads(self, samples):
        return samples.mean_deviations

    def paired_statistic(self):
        return RootLevene().paired_statistic()


class MaxMin(homvar.Bartlett):
    def compute(self, samples):
        return samples.variances.max(axis=-1) / samples.variances.min(axis=-1)


class SignFlips(homvar.Resampler):
    null = run = "the user's own"

    def resample(self, samples, count, rng):
        pool = np.concatenate(list(samples.residuals()), axis=-1)
        drawn = rng.permuted(np.repeat(pool[None], count, axis=0), axis=-1)
        drawn *= rng.choice([-1, 1], drawn.shape)
        return homvar.Samples(np.split(drawn, np.cumsum(samples.sizes)[:-1], axis=-1))


OWN = [RootLevene(), Hooked(), MaxMin(), RangeRatio(), FirstSteps()]


def paired(n, k, *features, missing=0.0):
    shared = np.random.default_rng(n).normal(size=(n, *features))
    return [x + shared for x in draw((n,) * k, *features, missing=missing)]


def table(sizes, *features, missing=0.0):
    """Return values, and the keywords for their labels and a numeric covariate."""
    age = np.random.default_rng(sizes).uniform(20, 70, sum(sizes))
    values = np.concatenate(draw(sizes, *features, missing=missing))
    by = np.repeat(list("abcd")[: len(sizes)], sizes)
    return (values.T + age / 10).T, {"by": by, "covariates": age}


def batches(n, size):
    """Return labels for a first group in small batches, and a second in one."""
    return np.array([f"b{i // size}" for i in range(n)] + ["other"] * n)


def blocks():
    """Return 20 blocks that hold two values of each arm, with SDs 3 and 1."""
    rng = np.random.default_rng(0)
    arm, block = np.tile(list("aabb"), 20), np.repeat(np.arange(20), 4)
    y = rng.normal(size=20)[block] + rng.normal(size=80) * np.where(arm == "a", 3, 1)
    return {"y": y, "arm": arm, "block": block.astype(str)}


def mixed_shapes(n, *features):
    rng = np.random.default_rng(n)
    return [rng.uniform(size=(n, *features)) * 3, rng.exponential(size=(n, *features))]


def screen(sizes):
    rng = np.random.default_rng(sizes)
    groups = [rng.lognormal(size=(n, 120)) for n in sizes]
    groups[0][:, :2] *= 20
    return groups


def covariate_calls():
    y, roles = table((24, 30))
    three, roles_of_three = table((20, 24, 20))
    for i, stat in enumerate([None, *STATISTICS, *OWN]):
        for way in CALIBRATORS:
            yield f"covariates {i} {way}", call(test, y, stat, way, **roles)
        yield f"covariates {i} three", call(test, three, stat, **roles_of_three)
    yield "covariates less", call(test, y, alternative="less", ratio=1.5, **roles)
    yield "covariates trend", call(test, three, trend=True, **roles_of_three)
    for n, size in [(20, 2), (21, 2), (96, 12), (96, 16)]:
        own = {"covariates": batches(n, size)}
        for way in (None, "permutation", "cat", SignFlips(), UniformNull()):
            name = (
                f"leverage {n} {size} {way if isinstance(way, str) else type(way).__name__}"
            )
            yield name, call(test, draw((n, n)), None, way, **own)
        yield (
            f"leverage {n} {size} joint",
            call(homvar.pairwise, draw((n, n)), method="joint", **own, **SEEDED),
        )
        yield (
            f"leverage {n} {size} equivalence",
            call(homvar.equivalence, draw((n, n)), margin=4, **own, **SEEDED),
        )
    yield "leverage guard", call(test, mixed_shapes(200), covariates=batches(200, 5))
    yield "covariates guard", call(test, mixed_shapes(300), covariates=np.arange(600) % 7)
    for missing in (0, 0.1):
        many, same = table((24, 30), 5, missing=missing)
        yield f"covariates features {missing}", call(test, many, **same)
    yield "covariates pairwise", call(homvar.pairwise, three, **roles_of_three, **SEEDED)
    yield (
        "covariates joint",
        call(homvar.pairwise, three, method="joint", **roles_of_three, **SEEDED),
    )
    yield "covariates equivalence", call(homvar.equivalence, y, margin=3, **roles)
    named = {"values": "y", "by": "arm", "covariates": "block"}
    yield "blocks", call(test, blocks(), **named)
    yield "blocks joint", call(homvar.pairwise, blocks(), method="joint", **named, **SEEDED)


def paired_calls():
    for i, stat in enumerate([None, *STATISTICS, *OWN]):
        for way in (None, "asymptotic", "exact", "permutation"):
            yield f"paired {i} {way}", call(test, paired(14, 2), stat, way, paired=True)
        yield f"paired {i} three", call(test, paired(12, 3), stat, paired=True)
        options = {"paired": True, "alternative": "greater", "ratio": 0.5}
        yield f"paired {i} greater", call(test, paired(14, 2), stat, **options)
    yield "paired listed", call(test, paired(7, 2), "bartlett", paired=True)
    yield "paired long run", call(test, paired(900, 3), "bartlett", paired=True)
    early = homvar.Permutation(early_stop=5, center=None)
    yield "paired early", call(test, paired(20, 2, 4), "mad", early, paired=True)
    yield "paired holes", call(test, paired(20, 3, 5, missing=0.05), paired=True)
    yield "paired trend", call(test, paired(15, 4), paired=True, trend=True)
    yield "paired guard", call(test, mixed_shapes(300), paired=True)
    yield "paired resampler", call(test, paired(14, 2), "f", SignFlips(), paired=True)
    long = {
        "y": np.concatenate(paired(9, 2)),
        "g": np.repeat([0, 1], 9),
        "id": [*range(9)] * 2,
    }
    yield "subject", call(test, long, values="y", by="g", subject="id")
    yield "paired pairwise", call(homvar.pairwise, paired(12, 3), paired=True)
    for stat in ("bonett", "f", "levene"):
        yield (
            f"paired equivalence {stat}",
            call(homvar.equivalence, paired(30, 2), stat, margin=3, paired=True),
        )


def default_calls():
    for way in CALIBRATORS:
        yield f"quasi {way}", call(test, draw((30, 25, 40)), "quasi", way)
        yield f"guard {way}", call(test, mixed_shapes(300), None, way)
    yield "guard ratings", call(homvar.test, shapes())
    yield "guard less", call(test, mixed_shapes(300), alternative="less", ratio=0.9)
    yield "guard trend", call(test, mixed_shapes(300), trend=True)
    yield "guard features", call(test, mixed_shapes(80, 12))
    yield "guard holes", call(test, draw((55, 60), 12, missing=0.08))
    yield "guard named", call(test, mixed_shapes(300), "mad")
    yield "lopsided", call(homvar.test, lopsided(), rng=1)
    yield "lopsided less", call(test, lopsided(), alternative="less")
    yield "lopsided features", call(test, draw((21_000, 1_500, 12), 3))
    yield "lopsided among many", call(test, draw((6, *[500] * 110)), n_resamples=49)
    yield "tiny groups", lambda: test(draw((40,) * 499 + (4,) * 12), n_resamples=19)
    yield "triplicates", call(homvar.test, triplicates(), "mad", rng=1)
    yield "screen resampled", call(homvar.test, screen((12, 12)), rng=1)
    yield "screen referred", call(homvar.test, screen((50, 400)), rng=1)


def other_calls():
    calcium = homvar.datasets.calcium_edetate()
    for i, stat in enumerate([None, "levene", "obrien", "fligner", "jackknife", OWN[0]]):
        for side in ("two-sided", "increasing", "decreasing"):
            yield (
                f"trend {i} {side}",
                call(test, calcium, stat, trend=True, alternative=side),
            )
        yield (
            f"trend {i} permuted",
            call(test, calcium, stat, "permutation", trend=[0, 1, 2, 5, 9]),
        )
    for i, stat in enumerate([None, *STATISTICS, Hooked()]):
        yield f"ratio {i}", call(test, draw((11, 14)), stat, ratio=2, alternative="less")
        for way in (None, "asymptotic", "exact", "slrt", "cat"):
            for sizes in ([6, 9], [7, 7, 7]):
                sd = [2.3, 4.9, 2.6][: len(sizes)]
                yield (
                    f"summaries {i} {way} {len(sizes)}",
                    call(homvar.test_from_stats, sizes, sd, stat, way, **SEEDED),
                )
    for stat in (None, "bartlett", "gokpinar"):
        sizes, sd = [[6, 9], [8, 8], [30, 4]], [[1, 2], [3, 1], [2, 2.5]]
        yield (
            f"summaries features {stat}",
            call(homvar.test_from_stats, sizes, sd, stat, ratio=2, **SEEDED),
        )
    for i, stat in enumerate(OWN[:3]):
        for way in CALIBRATORS:
            yield f"own {i} {way}", call(test, calcium, stat, way)
        yield (
            f"own {i} holes",
            call(test, draw((9, 12), 6, missing=0.1), stat, alternative="less"),
        )
    for i, stat in enumerate(["bartlett", "f", "levene", OWN[0]]):
        yield f"resampler {i}", call(test, draw((9, 12)), stat, SignFlips())
        yield (
            f"resampler {i} features",
            call(test, draw((9, 12), 3), stat, SignFlips(), alternative="less"),
        )
    yield "calibrator on built-ins", call(test, draw((9, 12)), "f", Larger(), ratio=2)

    holes = np.stack(draw((9, 9, 9), 8, missing=0.2))
    arm, subject, gene = np.indices(holes.shape).reshape(3, -1)
    long = {"by": arm, "each": gene, "small_groups": "omit"}
    for stat, way in [
        (None, None),
        ("levene", None),
        ("mad", None),
        ("bartlett", "bootstrap"),
        ("obrien", "cat"),
    ]:
        yield f"each {stat} {way}", call(test, holes.ravel(), stat, way, **long)
    yield "each subject", call(test, holes.ravel(), subject=subject, **long)
    yield "each covariates", call(test, holes.ravel(), covariates=subject, **long)
    yield "omitted", call(test, [*calcium.values(), [3.0]], small_groups="omit")

    joint = call(homvar.pairwise, method="joint", **SEEDED)
    yield "joint", call(joint, calcium)
    yield "joint control", call(joint, draw((12, 15, 12)), control=1, alternative="less")
    yield "joint ties", call(joint, [np.round(x) for x in draw((10, 10, 11))])
    yield "describe", call(homvar.describe, calcium)
    yield (
        "describe together",
        call(homvar.describe, draw((4, 400)), simultaneous=True, confidence_level=0.9),
    )
    study = {"distribution": ["uniform", "exponential"], "n_simulations": 40, **SEEDED}
    yield "simulate shapes", call(homvar.simulate, [60, 60], variances=[1, 2], **study)
    yield "size shapes", call(homvar.sample_size, [1, 9], "quasi", **study)


def calls():
    """Yield each call's name, and a function of no arguments that makes it."""
    for part in (covariate_calls, paired_calls, default_calls, other_calls):
        yield from part()


def interface():
    return public_names(leaving_out=["TestResult"])


if __name__ == "__main__":
    print_record(interface(), calls())
