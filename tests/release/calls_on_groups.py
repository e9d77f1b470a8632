"""The recorded calls on independent groups."""

import numpy as np
from scipy import stats

import homvar

from .data import (
    CALIBRATORS,
    SEEDED,
    STATISTICS,
    call,
    draw,
    lopsided,
    mixed_shapes,
    screen,
    shapes,
    test,
    triplicates,
)
from .subclasses import (
    OWN,
    CautiousLevene,
    FirstSteps,
    Hooked,
    Larger,
    OwnBartlett,
    RangeRatio,
    SignFlips,
    UniformNull,
    WrappedBartlett,
)


def statistics_and_calibrators():
    calcium = homvar.datasets.calcium_edetate()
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


def follow_ups_and_plans():
    calcium, seeded = homvar.datasets.calcium_edetate(), dict(SEEDED)
    pair = [calcium["5"], calcium["4"]]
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


def the_default():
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


def other_options():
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


def stopping_early():
    run = call(homvar.test, n_resamples="auto", rng=1)
    yield "auto", call(run, homvar.datasets.calcium_edetate())
    yield "auto screen", call(run, screen((12, 12)))
    yield (
        "auto permutation",
        call(run, screen((12, 12)), "bartlett", "permutation"),
    )


def odd_inputs():
    yield "describe with a CV", call(homvar.describe, [x + 9 for x in draw((12, 30))])
    yield "chart constant", call(homvar.chart, [*draw((12, 12, 12)), [1.0] * 12], **SEEDED)
    yield "effective sizes", call(homvar.test_from_stats, [6.5, 9.25], [2.3, 4.9])
    yield "variances", call(homvar.test_from_stats, [6, 9, 7], variances=[2.3, 4.9, 1])


SETS = (
    statistics_and_calibrators,
    follow_ups_and_plans,
    the_default,
    other_options,
    stopping_early,
    odd_inputs,
)
