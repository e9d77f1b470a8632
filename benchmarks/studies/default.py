"""The default test where groups are large, differ in shape, or are lopsided.

python -m benchmarks.studies.default [mixed] [revenue] [one_shape] [power] [edges]
[lopsided] [cost]
"""

import functools
import time

import numpy as np
from scipy import stats

import homvar

from ._cells import (
    DRAW,
    PAPERS_SIX,
    contaminated,
    dashed,
    print_grid,
    print_table,
    run_cells,
    run_parts,
    seeded,
)

RUNS = 4_000
TESTS = {"levene": "levene", "quasi": "quasi", "default": None}


def rounded_normal(mean):
    points = np.arange(-8, 10)
    shares = np.diff(stats.norm.cdf(np.append(points, 10) - 0.5, mean))
    return stats.rv_discrete(values=(points, shares / shares.sum()))


def mostly_zero(zeros, rng, size):
    return rng.standard_exponential(size) * (rng.random(size) >= zeros)


#: The parent of the first groups, and that of the last.
PAIRS = {
    **{name: ("normal", name) for name in ("exponential", "laplace", "uniform", "t5")},
    "Poisson": ("normal", stats.poisson(1)),
    "rounded": (rounded_normal(0), rounded_normal(0.5)),
    "zeros": tuple(functools.partial(mostly_zero, share) for share in (0.9, 0.7)),
}
MIXED = {
    "20 to 49": [(20, 20), (49, 49), (20, 200), (200, 20), (49, 300)],
    "8 beside two of 200": [(8, 200, 200), (200, 200, 8)],
    "50 to 100": [(50, 50), (100, 100), (50, 300), (300, 50), (100,) * 4],
    "300": [(300, 300), (300,) * 4],
    "1,000 and more": [(2000, 2000), (1000, 4000), (4000, 1000)],
}
SHAPES = {name: name for name in (*PAPERS_SIX, "lognormal")} | {
    "contaminated": contaminated
}
ONE_SHAPE = [
    (20, 20),
    (5, 5, 20, 20),
    (20, 200),
    (50, 50),
    (50, 300),
    (100,) * 4,
    (500, 500),
]


def rate(sizes, stat, distribution, runs=RUNS, **options):
    return homvar.simulate(
        sizes,
        stat,
        distribution=distribution,
        n_simulations=runs,
        rng=list(sizes[:9]),
        progress=False,
        **options,
    ).rate


def mixed_level(stat, cell):
    sizes, name = cell
    first, last = PAIRS[name]
    return rate(sizes, stat, [first] * (len(sizes) - 1) + [last], n_resamples=199)


def mixed():
    designs = [sizes for block in MIXED.values() for sizes in block]
    rates = [
        print_grid(
            f"Level of {name}, mixed shapes",
            functools.partial(mixed_level, stat),
            designs,
            PAIRS,
            "sizes",
            dashed,
        )
        for name, stat in TESTS.items()
    ]
    rows = [
        [name, *(f"{r[[sizes in block for sizes in designs]].max():.3f}" for r in rates)]
        for name, block in MIXED.items()
    ]
    print_table(["highest level, by the smallest group", *TESTS], rows)


def draw_revenues(rng, n):
    """Two lognormal groups, with sigma = 1.5 and 1.6, whose variances are equal."""
    return [rng.lognormal(0, s, n) / stats.lognorm(s).std() for s in (1.5, 1.6)]


def in_a_model(groups):
    n = len(groups[0])
    frame = {
        "y": np.concatenate(groups),
        "g": np.repeat([1, 0], n),
        "h": np.arange(2 * n) % 2,
    }
    return homvar.variance_model("y ~ C(g) + C(h)", frame).pvalue[0]


ON_REVENUES = {
    "levene": lambda groups: homvar.test(groups, "levene").pvalue,
    "default": lambda groups: homvar.test(groups).pvalue,
    "a model": in_a_model,
    "as pairs": lambda groups: homvar.test(groups, paired=True).pvalue,
    "joint pairwise": lambda groups: homvar.pairwise(
        groups, method="joint", n_resamples=39, rng=0
    ).pvalues[0],
}


def revenue_cell(cell):
    (n, name), rng = cell, seeded(cell[0])
    if n > 5_000 and name in ("a model", "joint pairwise"):
        return np.nan  # These would take hours.
    runs = 400 if n < 500_000 else 100
    return np.mean([ON_REVENUES[name](draw_revenues(rng, n)) <= 0.05 for _ in range(runs)])


def revenue():
    sizes = [500, 5_000, 50_000, 500_000]
    print_grid("Revenues with equal variances", revenue_cell, sizes, ON_REVENUES, "a group")


def power_cell(cell):
    """Return the power of one test, and the share of real effects that a screen finds."""
    (n, name, stat), rng = cell, seeded(cell[:2])
    draw = DRAW.get(name, lambda rng, size: rng.lognormal(size=size))
    calibrate = "bootstrap" if stat and n < 50 else None
    first, second = draw(rng, (2, n, 2_000))
    wider = np.exp(3 / np.sqrt(n))
    alone = homvar.test([wider * first, second], stat, calibrate, n_resamples=199, rng=1)
    first, second = draw(rng, (2, n, 4_000))
    first[:, :200] *= wider**2
    count = "auto" if stat else None
    screen = homvar.test([first, second], stat, calibrate, n_resamples=count, rng=1)
    found = screen.table()["adjusted_pvalue"][:200] <= 0.05
    return np.mean(alone.pvalue <= 0.05), found.mean()


def power():
    sizes, names = (30, 100, 1_000), ("normal", "exponential", "lognormal")
    cells = [(n, name, stat) for n in sizes for name in names for stat in (None, "levene")]
    powers = np.reshape(run_cells(power_cell, cells), (len(sizes), len(names), 2, 2))
    rows = [
        [f"{what}, {n:,} a group", *("{:.2f} ({:.2f})".format(*x) for x in own[..., i])]
        for i, what in enumerate(["one test", "a screen"])
        for n, own in zip(sizes, powers, strict=True)
    ]
    print_table(["power of the default (`levene`)", *names], rows)


def level_and_power(cell):
    """The last group is so much wider that normal data would mostly show it."""
    stat, sizes, name = cell
    ratio = np.exp(4.4 * np.sqrt(1 / sizes[-1] + 1 / sum(sizes[:-1])))
    variances = [1] * (len(sizes) - 1) + [ratio]
    run = functools.partial(rate, sizes, stat, SHAPES[name], n_resamples=199)
    return run(), run(runs=RUNS // 4, variances=variances)


def one_shape():
    rows = []
    for test, stat in TESTS.items():
        cells = [(stat, sizes, name) for sizes in ONE_SHAPE for name in SHAPES]
        levels, powers = np.transpose(run_cells(level_and_power, cells))
        rows.append([test, f"{levels.max():.3f}", f"{powers.mean():.3f}"])
    print_table(["one shape", "highest level", "mean power"], rows)


def shape_level(runs, cell):
    # A p-value from fewer resamples is as valid, and large data sets are slow.
    count = 999 if sum(cell[0]) < 10_000 else 199
    return rate(cell[0], None, SHAPES[cell[1]], runs, n_resamples=count)


def near_limit(cell):
    sizes, test = cell
    return rate(sizes, TESTS[test], [stats.logistic(), stats.gamma(2)])


def edges():
    """Both sides of each rule that chooses the default's method."""
    level, names = (
        functools.partial(shape_level, RUNS),
        ["normal", "exponential", "lognormal"],
    )
    print_grid(
        "Where the F reference starts",
        level,
        [(49, 49), (50, 50), (49, 500), (50, 500)],
        names,
        "sizes",
        dashed,
    )
    print_grid(
        "Where the rule changes",
        functools.partial(mixed_level, None),
        [(19, 19), (19, 200), (20, 20), (49, 49), (50, 50)],
        PAIRS,
        "sizes",
        dashed,
    )
    print_grid(
        "Logistic against gamma(2)", near_limit, [(1500, 1500)], TESTS, "sizes", dashed
    )
    designs = [
        (6, 19_994),
        (6, 19_995),
        (6,) + (999,) * 50,
        (6,) + (999,) * 51,
        (6,) + (1000,) * 50,
    ]
    level = functools.partial(shape_level, 1_000)
    print_grid(
        "Where the normal limit starts; 1,000 runs",
        level,
        designs,
        names,
        "sizes",
        lambda s: f"6 beside {len(s) - 1} of {s[1]:,}",
    )


def lopsided():
    level, names = (
        functools.partial(shape_level, 1_000),
        ["normal", "exponential", "lognormal"],
    )
    print_grid(
        "Lopsided data; 1,000 runs",
        level,
        [(4,) * 499, (4,) * 500, (4,) * 5_001, (20_000, 6)],
        names,
        "sizes",
        dashed,
    )


def cost():
    """Time a million values, in groups whose variances differ."""
    rng, rows = np.random.default_rng(0), []
    for small, k, n in [
        (6, 1, 10**6),
        (6, 50, 20_000),
        (6, 1_000, 1_000),
        (6, 10_000, 100),
        (40, 25_000, 40),
        (4, 250_000, 4),
    ]:
        groups = [5 * rng.standard_normal(small), *rng.standard_normal((k, n))]
        times = []
        for stat in ("levene", "levene", "levene", None):
            start = time.perf_counter()
            result = homvar.test(groups, stat, rng=1, progress=False)
            times.append(time.perf_counter() - start)
        rows.append(
            [
                f"{small} beside {k:,} of {n:,}",
                result.n_resamples,
                f"{times[-1]:.2f}",
                f"{times[-1] / min(times[:-1]):.0f}",
            ]
        )
    print_table(["sizes", "resamples", "seconds", "times the F reference"], rows)


if __name__ == "__main__":
    run_parts(mixed, revenue, one_shape, power, edges, lopsided, cost)
