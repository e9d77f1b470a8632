"""The coverage of `describe` with a design, and the worth of plans from a pilot.

python -m benchmarks.studies.planning [coverage] [plans] [ranges] [triplicates] [unequal]
    [speed]
"""

import functools
import itertools
import time

import numpy as np

import homvar

from ._cells import DRAW, print_table, run_cells, run_parts, seeded
from .dependent import DEPENDENCE, SHOCKS, clustered, draw_series

RUNS = 400


def coverage_cell(cell):
    (kind, shock), rng, row = cell, seeded(cell), np.arange(400)
    if isinstance(kind, tuple):
        y, truth = (
            clustered(rng, row // 20, shock, kind, RUNS),
            kind[0] + (1 - kind[0]) * np.exp(2 * kind[1] ** 2),
        )
        groups, design = np.split(y, 2), {"cluster": row // 20}
    else:
        groups, design = draw_series(rng, kind, shock, (250, 250), RUNS), {"serial": True}
        truth = 1 / (1 - float(kind[3:]) ** 2)
    found = (homvar.describe([x[:, j] for x in groups], **design) for j in range(RUNS))
    return np.mean([(x.low <= truth) & (truth <= x.high) for x in found])


def coverage():
    kinds = [*DEPENDENCE, "AR 0", "AR 0.5", "AR 0.8"]
    rates = np.reshape(run_cells(coverage_cell, itertools.product(kinds, SHOCKS)), (-1, 2))
    rows = [
        [kind, *(f"{x:.3f}" for x in pair)] for kind, pair in zip(kinds, rates, strict=True)
    ]
    print_table(["10 clusters of 20 with (r, q), or 250 values", *SHOCKS], rows)


def draw(rng, design, n, runs):
    """Return two groups with n units each, and the keywords for the design."""
    if design == "paired":
        return list(rng.standard_normal((2, n, runs)) + rng.standard_normal((n, runs))), {
            "paired": True
        }
    clusters = np.arange(20 * n) // 10
    y = clustered(rng, clusters, "normal", (0.1, 0.3), runs)
    return np.split(y, 2), {"cluster": clusters, "within": design == "within"}


@functools.cache
def true_power(design, n, stat=None):
    (first, second), options = draw(seeded(design, n), design, n, 2_000)
    groups = [first, 2**0.5 * second]
    if stat is not None:
        return np.mean(homvar.test(groups, stat, **options).pvalue <= 0.05)
    # One at a time, since among many features the default chooses its error once.
    each = zip(*(x.T for x in groups), strict=True)
    return np.mean([homvar.test(list(x), **options).pvalue <= 0.05 for x in each])


def plan_cell(cell):
    design, units, seed = cell
    groups, options = draw(
        seeded(cell), design, units // (1 if design == "paired" else 2), 1
    )
    pilot = homvar.describe([x[:, 0] for x in groups], **options)
    plan = homvar.sample_size([1, 2], distribution=pilot, n_simulations=2_000, rng=seed)
    return true_power(design, plan.n), *plan.n_range


def plans():
    designs = ["nested", "within", "paired"]
    cells = np.reshape(
        run_cells(plan_cell, itertools.product(designs, [400], range(10))), (3, 10, 3)
    )
    rows = [[name, f"{x[:, 0].mean():.3f}"] for name, x in zip(designs, cells, strict=True)]
    print_table(["pilots of 400 units", "true power at the n planned for .80"], rows)


def ranges():
    n = next(n for n in itertools.count(10) if true_power("nested", n) >= 0.8)
    _, low, high = np.transpose(
        run_cells(plan_cell, [("nested", 16, i) for i in range(40)])
    )
    print(
        f"Ranges from 40 pilots of 16 clusters that hold {n}: "
        f"{np.mean((low <= n) & (n <= high)):.2f}"
    )


def triplicates_cell(cell):
    shape, spread, _ = cell
    rng = seeded(cell)
    groups = DRAW[shape](rng, (30, 3)) * np.geomspace(1, spread, 30)[:, None]
    pilot, options = homvar.describe(list(groups)), {"n_simulations": 2_000, "rng": rng}
    n = homvar.sample_size([1, 2], "levene", distribution=pilot, **options).n
    return homvar.simulate(
        [n, n], "levene", variances=[1, 2], distribution=shape, **options
    ).rate


def triplicates():
    kinds = [("normal", 1), ("normal", 2), ("normal", 100), ("t5", 1), ("exponential", 1)]
    cells = [(*kind, seed) for kind in kinds for seed in range(40)]
    medians = np.median(np.reshape(run_cells(triplicates_cell, cells), (-1, 40)), axis=1)
    rows = [[*kind, f"{x:.2f}"] for kind, x in zip(kinds, medians, strict=True)]
    print_table(["30 triplicates", "largest SD over least", "median true power"], rows)


CLUSTER_SIZES = {
    "5 to 43": np.arange(5, 45, 2),
    "2 to 8": np.arange(20) % 7 + 2,
    "3 to 100, skewed": np.geomspace(3, 100, 20).round().astype(int),
    "5 to 14, and one of 200": np.append(np.arange(19) % 10 + 5, 200),
}


def unequal_pilot(rng, sizes, shape, within):
    """Return a pilot of nested clusters, and its clusters with each group standardized."""
    mouse = np.repeat(np.arange(len(sizes)), rng.permutation(sizes))
    y = DRAW[shape](rng, len(mouse)) * rng.lognormal(0, 0.2, len(sizes))[mouse]
    y += rng.normal(0, 0.5, len(sizes))[mouse]
    pilot = homvar.describe(y, by=mouse % 2, cluster=mouse, within=within)
    centred_in = mouse if within else mouse % 2
    y = y - (np.bincount(centred_in, y) / np.bincount(centred_in))[centred_in]
    y = y / np.sqrt(np.bincount(mouse % 2, y * y) / np.bincount(mouse % 2))[mouse % 2]
    return pilot, [y[mouse == i] for i in range(len(sizes))]


def power_one_at_a_time(rng, clusters, n, variances, runs, within):
    """Draw n whole clusters for each group, and call `homvar.test` on each data set."""
    rejections = 0
    for _ in range(runs):
        drawn = [clusters[i] for i in rng.integers(len(clusters), size=n * len(variances))]
        mouse = np.repeat(np.arange(len(drawn)), list(map(len, drawn)))
        y = np.concatenate(drawn) * np.sqrt(variances)[mouse // n]
        result = homvar.test(y, by=mouse // n, cluster=mouse, within=within)
        rejections += result.pvalue <= 0.05
    return rejections / runs


def unequal_cell(cell):
    """Return the power in batches, that one data set at a time, and the false positives."""
    name, within, shape = cell
    rng = seeded(cell)
    pilot, clusters = unequal_pilot(rng, CLUSTER_SIZES[name], shape, within)
    study = homvar.simulate([10, 10], variances=[1, 2], distribution=pilot, rng=rng)
    slow = power_one_at_a_time(rng, clusters, 10, [1, 2], 4_000, within)
    return study.rate, slow, study.level


def unequal():
    cells = list(itertools.product(CLUSTER_SIZES, (False, True), ("normal", "exponential")))
    rows = [
        [*cell, *(f"{x:.3f}" for x in rates)]
        for cell, rates in zip(cells, run_cells(unequal_cell, cells), strict=True)
    ]
    rates = ["power", "power, one at a time", "false positives"]
    print_table(["sizes of 20 clusters", "within", "values", *rates], rows, 3)


def speed():
    groups, options = (
        list(seeded("speed").standard_normal((2, 400))),
        {"cluster": np.arange(800) // 40},
    )
    pilot, start = homvar.describe(groups, **options), time.perf_counter()
    homvar.simulate([10, 10], distribution=pilot, rng=1)
    middle = time.perf_counter()
    for _ in range(200):
        homvar.test(groups, **options)
    print(
        "Speed over a loop of test: "
        f"{50 * (time.perf_counter() - middle) / (middle - start):.0f}"
    )


if __name__ == "__main__":
    run_parts(coverage, plans, ranges, triplicates, unequal, speed)
