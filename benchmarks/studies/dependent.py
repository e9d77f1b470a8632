"""The default test on clusters and series: level, power, coverage, and the order check.

python -m benchmarks.studies.dependent [part ...]

The parts are nested, unequal, crossed, weak_spots, series, shapes, one_shape and
undeclared.
"""

import functools
import itertools

import numpy as np
from scipy import signal

import homvar

from ._cells import dashed, print_table, run_cells, run_parts, seeded

#: Runs in a cell, and how many of them share their clusters' sizes.
RUNS, BLOCK = 4_000, 100
SHOCKS = {
    "normal": lambda rng, size: rng.standard_normal(size),
    "exponential": lambda rng, size: rng.standard_exponential(size) - 1,
}
#: The clusters' share of the variance, and the SD of their log spreads.
DEPENDENCE = [(0, 0), (0.3, 0), (0.1, 0.3), (0.7, 0)]


def level_and_coverage(results):
    pvalues = np.concatenate([result.pvalue for result in results])
    if len(results[0].labels) > 2:
        return np.mean(pvalues <= 0.05), np.nan
    low, high = np.concatenate([result.confidence_interval() for result in results], axis=1)
    return np.mean(pvalues <= 0.05), np.mean((low <= 1) & (high >= 1))


def summary(cells):
    """Return the highest level and the lowest coverage."""
    level, coverage = np.transpose(cells)[:2]
    return [f"{level.max():.3f}", "" if np.isnan(coverage[0]) else f"{coverage.min():.3f}"]


# Clusters


def clustered(rng, clusters, shock, dependence, runs=BLOCK):
    (r, q), count = dependence, clusters.max() + 1
    means, spreads = SHOCKS[shock](rng, (count, runs)), rng.lognormal(0, q, (count, runs))
    errors = SHOCKS[shock](rng, (len(clusters), runs))
    return r**0.5 * means[clusters] + (1 - r) ** 0.5 * spreads[clusters] * errors


def nested_layout(counts, size, rng):
    sizes = (
        np.full(sum(counts), size)
        if size
        else np.ceil(rng.lognormal(np.log(20), 0.8, sum(counts)))
    )
    clusters = np.repeat(np.arange(sum(counts)), sizes.astype(int))
    return {"by": np.repeat(np.arange(len(counts)), counts)[clusters], "cluster": clusters}


def nested_cell(cell):
    (counts, wider), size, shock, dependence = cell
    rng, null, power = seeded(cell), [], []
    for block in range(RUNS // BLOCK):
        roles = nested_layout(counts, size, rng)
        y = clustered(rng, roles["cluster"], shock, dependence)
        null.append(homvar.test(y, **roles))
        if block % 4 == 0:
            y[roles["by"] == 0] *= wider
            power.append(homvar.test(y, **roles).pvalue <= 0.05)
    return *level_and_coverage(null), np.mean(power)


def nested():
    designs = [((n, n), 2) for n in (3, 4, 5)]
    designs += [(counts, 1.5) for counts in [(10, 10), (25, 25), (8, 30), (4, 12)]]
    rows = []
    for design in [*designs, ((4,) * 4, 2), ((10,) * 4, 1.5)]:
        cells = run_cells(
            nested_cell, itertools.product([design], (3, 20, 0), SHOCKS, DEPENDENCE)
        )
        power = f"{np.mean(cells, axis=0)[2]:.2f} (SD x {design[1]})"
        rows.append(["-".join(map(str, design[0])), *summary(cells), power])
    print_table(["nested clusters", "highest level", "lowest coverage", "mean power"], rows)


#: For each group, its number of clusters and their size.
UNEQUAL = [
    [(6, 5), (20, 50)],
    [(6, 10), (18, 60)],
    [(5, 10), (10, 40)],
    [(10, 3), (10, 30)],
    [(30, 2), (6, 20)],
    [(8, 4), (8, 12), (8, 40)],
]


def unequal_cell(cell):
    """Return the level, the level with within=True, and the power for twice the last SD."""
    groups, shock, dependence = cell
    counts, sizes = np.transpose(groups)
    clusters = np.repeat(np.arange(counts.sum()), np.repeat(sizes, counts))
    by = np.repeat(np.arange(len(groups)), counts * sizes)
    y = clustered(seeded(cell), clusters, shock, dependence, RUNS)

    def rate(y, **options):
        return np.mean(homvar.test(y, by=by, cluster=clusters, **options).pvalue <= 0.05)

    inside = rate(y, within=True) if sizes.min() >= 5 else np.nan
    return rate(y), inside, rate(y * np.where(by == by[-1], 2, 1)[:, None])


def unequal():
    kinds = list(itertools.product(SHOCKS, DEPENDENCE))
    rows = []
    for groups in UNEQUAL:
        cells = run_cells(unequal_cell, [(groups, *kind) for kind in kinds])
        level, inside, power = np.transpose(cells)
        rows.append(
            [
                ", ".join(f"{count} x {size}" for count, size in groups),
                f"{level.min():.3f}-{level.max():.3f}",
                "" if np.isnan(inside[0]) else f"{inside.max():.3f}",
                f"{power.mean():.2f}",
            ]
        )
    print_table(["clusters x their size", "level", "within", "mean power"], rows)


def shapes_cell(design):
    rng = seeded(design)
    roles = {"serial": True} if design == "series" else {"cluster": np.arange(4_000) // 50}
    draws = ([draw(rng, (2_000, 1_000)) for draw in SHOCKS.values()] for _ in range(10))
    return level_and_coverage([homvar.test(groups, **roles) for groups in draws])


def shapes():
    """Normal against exponential values, 2,000 of each."""
    designs = ["series", "40 clusters a group"]
    cells = zip(designs, run_cells(shapes_cell, designs), strict=True)
    print_table(["design", "level", "coverage"], [[d, *summary([c])] for d, c in cells])


def centres(count, even, rng):
    firsts = np.full(count, 5) if even else np.resize([2, 8, 3, 7, 4, 6], count)
    return {
        "by": (np.arange(10) >= firsts[:, None]).ravel(),
        "cluster": np.arange(10 * count) // 10,
    }


def visits(count, rng):
    kept = np.sort(rng.permutation(3 * count)[count // 2 :])
    return {"by": kept % 3, "cluster": kept // 3}


def with_covariates(count, rng):
    roles = nested_layout((count, count), 10, rng)
    per_cluster = rng.standard_normal(2 * count)[roles["cluster"]]
    return roles | {"covariates": [per_cluster, rng.standard_normal(20 * count)]}


def small_batches(count, rng):
    """The first group's values are in batches of two, which costs it half its spread."""
    roles = nested_layout((count, count), 10, rng)
    return roles | {
        "covariates": np.where(roles["by"], -1, np.arange(20 * count) % (5 * count)).astype(
            str
        )
    }


def within(count, rng):
    return nested_layout((count, count), 20, rng) | {"within": True}


def gauges(parts, repeats, rng):
    rows = np.arange(2 * parts * repeats)
    return {"by": rows % 2, "cluster": rows // (2 * repeats), "within": True}


def families(rare, rng):
    return {"by": rng.permutation(180) < rare, "cluster": np.arange(180) // 3}


def unlike_cells(first, second, rng):
    clusters = np.repeat(np.arange(20), [first] * 10 + [second] * 10)
    return {"by": clusters // 10, "cluster": clusters, "within": True}


layout = functools.partial
LAYOUTS = {
    "crossed: 6, 12 or 40 centres of 10": [
        layout(centres, n, even) for n in (6, 12, 40) for even in (True, False)
    ],
    "crossed: 12 or 30 subjects at three visits, a sixth missing": [
        layout(visits, n) for n in (12, 30)
    ],
    "nested, 5 or 15 a group, with two covariates": [
        layout(with_covariates, n) for n in (5, 15)
    ],
    "nested, 5 or 15 a group, within": [layout(within, n) for n in (5, 15)],
    "crossed, within: 10 x 2 x 2 and 20 x 2 x 3": [
        layout(gauges, 10, 2),
        layout(gauges, 20, 3),
    ],
}
#: On both sides of the rules for the notes, and for the default's wider errors.
WEAK_SPOTS = {
    "nested, one group's covariate in batches of two": [
        layout(small_batches, n) for n in (5, 15)
    ],
    **{
        f"{n} of 180 values, in families of three": [layout(families, n)]
        for n in (9, 18, 39, 40)
    },
    **{
        f"within, cells of {a} and of {b}": [layout(unlike_cells, a, b)]
        for a, b in [(2, 10), (3, 10), (5, 20), (5, 10), (3, 5)]
    },
}


def layout_cell(cell):
    name, i, shock, dependence = cell
    rng, results = seeded(cell), []
    for _ in range(RUNS // BLOCK):
        roles = (LAYOUTS | WEAK_SPOTS)[name][i](rng)
        results.append(
            homvar.test(clustered(rng, roles["cluster"], shock, dependence), **roles)
        )
    return *level_and_coverage(results), np.mean(
        [any("reject a true null" in note for note in r.diagnostics.notes) for r in results]
    )


def print_layouts(layouts):
    rows = []
    for name, kinds in layouts.items():
        cells = run_cells(
            layout_cell, itertools.product([name], range(len(kinds)), SHOCKS, DEPENDENCE)
        )
        rows.append([name, *summary(cells), f"{np.mean(cells, axis=0)[2]:.0%}"])
    print_table(["design", "highest level", "lowest coverage", "with a note"], rows)


def crossed():
    print_layouts(LAYOUTS)


def gauge_cell(cell):
    """Ten parts are each read once by one gauge, and three times by another."""
    (error, shock), rng = cell, seeded(cell)
    part = np.append(np.arange(10), np.arange(30) // 3)
    layout = {"gauge": np.repeat(["A", "B"], [10, 30]), "part": part}
    pvalues = []
    for _ in range(1_000):
        y = SHOCKS[shock](rng, 10)[part] + error * SHOCKS[shock](rng, 40)
        frame = layout | {"y": y, "x": rng.standard_normal(10)[part]}
        pvalues.append(
            [
                homvar.test("y ~ gauge + (1 | part)", data=frame).pvalue,
                homvar.test("y ~ gauge * x + (1 | part)", data=frame).pvalue,
                homvar.variance_model("y ~ gauge + x + (1 | part)", frame).pvalue[0],
            ]
        )
    return np.mean(np.array(pvalues) <= 0.05, axis=0)


def unbalanced_gauges():
    errors = 0.02, 0.2, 1
    found = np.reshape(run_cells(gauge_cell, itertools.product(errors, SHOCKS)), (3, 2, 3))
    rows = [
        [x, *(f"{r:.3f}" for r in rates.max(axis=0))]
        for x, rates in zip(errors, found, strict=True)
    ]
    print_table(["error, in part SDs", "one factor", "with slopes", "two terms"], rows)


def weak_spots():
    print_layouts(WEAK_SPOTS)


# Series

BURN_IN = 500


def autoregressive(coefficient, shocks):
    return signal.lfilter([1], [1, -coefficient], shocks, axis=0)


def garch(news, memory, shocks):
    values, variance = np.empty_like(shocks), np.ones(shocks.shape[1:])
    for t, shock in enumerate(shocks):
        values[t] = np.sqrt(variance) * shock
        variance = 1 - news - memory + news * values[t] ** 2 + memory * variance
    return values


PROCESSES = {
    f"AR {a}": functools.partial(autoregressive, a) for a in (0, 0.3, 0.5, 0.8, 0.95)
}
PROCESSES |= {
    "GARCH 0.9": functools.partial(garch, 0.1, 0.8),
    "GARCH 0.98": functools.partial(garch, 0.08, 0.9),
}


def draw_series(rng, process, shock, sizes, runs, correlation=0):
    shared = SHOCKS[shock](rng, (BURN_IN + max(sizes), runs)) * correlation**0.5
    shocks = (
        shared[: BURN_IN + n]
        + SHOCKS[shock](rng, (BURN_IN + n, runs)) * (1 - correlation) ** 0.5
        for n in sizes
    )
    return [PROCESSES[process](x)[BURN_IN:] for x in shocks]


def series_cell(cell):
    (sizes, paired), process, shock = cell
    groups = draw_series(seeded(cell), process, shock, sizes, RUNS, 0.5 * paired)
    result = homvar.test(groups, serial=True, paired=paired)
    alone = (
        homvar.test([x[:, j] for x in groups], serial=True, paired=paired)
        for j in range(300)
    )
    widened = np.mean(["wander slowly" in " ".join(r.summary().split()) for r in alone])
    return *level_and_coverage([result]), widened


def series():
    columns = {
        "independent; AR .5, .8": list(
            itertools.product(["AR 0", "AR 0.5", "AR 0.8"], SHOCKS)
        ),
        "AR .95": [("AR 0.95", shock) for shock in SHOCKS],
        "GARCH .9": [("GARCH 0.9", "normal")],
        "GARCH .98": [("GARCH 0.98", "normal")],
    }
    designs = [(n, n) for n in (30, 49, 50, 100, 250, 1000)] + [(100, 1000), (100,) * 4]
    designs = [(sizes, False) for sizes in designs] + [
        ((n, n), True) for n in (50, 250, 1000)
    ]
    levels, others = [], []
    for design in [*designs, ((250,) * 4, True)]:
        name = "-".join(map(str, design[0])) + (", paired" if design[1] else "")
        cells = [(design, *kind) for kinds in columns.values() for kind in kinds]
        found = np.split(np.array(run_cells(series_cell, cells)), [6, 8, 9])
        levels.append([name, *(summary(part)[0] for part in found)])
        others.append(
            [
                name,
                *(
                    f"{summary(part)[1]}; {part[:, 2].min():.0%} to {part[:, 2].max():.0%}"
                    for part in found
                ),
            ]
        )
    print_table(["highest level", *columns], levels)
    print_table(["lowest coverage; with a wider error", *columns], others)
    groups = draw_series(seeded("power"), "AR 0", "normal", (250, 250), RUNS)
    groups[0] *= 1.25
    serial, plain = (
        np.mean(homvar.test(groups, serial=s).pvalue <= 0.05) for s in (True, False)
    )
    print(
        f"Power on independent normal data, 250-250, one SD x 1.25: {serial:.3f} against "
        f"{plain:.3f}\n"
    )


# One shape, on both sides of the rule that distances must agree

SHAPES = SHOCKS | {
    "t5": lambda rng, size: rng.standard_t(5, size),
    "lognormal": lambda rng, size: rng.lognormal(size=size) - np.exp(0.5),
}
ONE_SHAPE = [("adjust_spread", (n, 9 * n)) for n in (10, 20, 49, 50, 200)]
ONE_SHAPE += [("clusters of 5", x) for x in [(4, 12), (6, 12), (7, 30), (8, 30)]]
ONE_SHAPE += [("clusters of 5", x) for x in [(6,) * 5, (14,) * 3, (15,) * 3]]
ONE_SHAPE += [("series", x) for x in [(30, 30), (100, 1000), (49,) * 6, (50,) * 6]]


def one_shape_cell(cell):
    (design, sizes), shape = cell
    rng, draw, by = seeded(cell), SHAPES[shape], np.repeat(range(len(sizes)), sizes)
    y = draw(rng, (len(by), RUNS))
    if design == "adjust_spread":
        x = rng.standard_normal(len(by))
        y *= np.exp(0.3 * x)[:, None]
        roles = {"by": by, "covariates": x, "adjust_spread": True}
    elif design == "series":
        y, roles = autoregressive(0.5, y), {"by": by, "serial": True}
    else:
        roles = nested_layout(sizes, 5, rng)
        y = 0.7**0.5 * y[roles["cluster"]] + 0.3**0.5 * draw(rng, (5 * len(by), RUNS))
    return level_and_coverage([homvar.test(y, **roles)])


def one_shape():
    cells = run_cells(one_shape_cell, itertools.product(ONE_SHAPE, SHAPES))
    found = np.reshape(cells, (len(ONE_SHAPE), len(SHAPES), 2))
    rows = [
        [f"{design}, {dashed(sizes)}", *(f"{rate:.3f}; {cover:.2f}" for rate, cover in row)]
        for (design, sizes), row in zip(ONE_SHAPE, found, strict=True)
    ]
    print_table(["false positives; coverage", *SHAPES], rows)


# Dependence that is not declared


def undeclared_cell(cell):
    """Return the shares that are rejected with no word on order, and that get one."""
    n, kind, shock = cell
    rng, silent, noted = seeded(cell), 0, 0
    if isinstance(kind, tuple):
        groups = np.split(
            clustered(rng, np.arange(2 * n) // (n // 5), shock, kind, RUNS), 2
        )
    else:
        groups = draw_series(rng, kind, shock, (n, n), RUNS)
    for j in range(RUNS):
        result = homvar.test([x[:, j] for x in groups], n_resamples=99, rng=j)
        has_note = "(order check" in " ".join(result.summary().split())
        noted, silent = noted + has_note, silent + (result.pvalue <= 0.05 and not has_note)
    return silent / RUNS, noted / RUNS


def undeclared():
    kinds = [
        *itertools.product(["AR 0.3", "AR 0.5", "AR 0.8"], SHOCKS),
        ("GARCH 0.9", "normal"),
        ("GARCH 0.98", "normal"),
    ]
    kinds += [
        *itertools.product([(0.3, 0), (0.1, 0.2)], SHOCKS),
        *itertools.product(["AR 0"], SHOCKS),
    ]
    rows = []
    for n in (20, 50, 250, 1000):
        silent, noted = np.transpose(
            run_cells(undeclared_cell, [(n, *kind) for kind in kinds])
        )
        rates = [part.max() for part in np.split(silent[:-2], [6, 7, 8, 10])]
        rows.append([n, *(f"{rate:.3f}" for rate in (*rates, noted[-2:].max()))])
    header = ["AR .3 to .8", "GARCH .9", "GARCH .98", "five clusters, (.3, 0)", "(.1, .2)"]
    print_table(
        ["rejected with no note, by group size", *header, "independent, with the note"],
        rows,
    )


if __name__ == "__main__":
    run_parts(
        nested,
        unequal,
        crossed,
        unbalanced_gauges,
        weak_spots,
        series,
        shapes,
        one_shape,
        undeclared,
    )
