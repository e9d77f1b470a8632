"""The false-positive rate, coverage and power of `homvar.variance_model`.

python -m benchmarks.studies.variance_model [part ...]

In each design the terms that are not tested change the SD threefold.
"""

import itertools
import time
import tracemalloc

import numpy as np
from scipy import signal, stats

import homvar

from ._cells import DRAW, print_grid, print_table, run_cells, run_parts, seeded
from .real_data import large_populations

RUNS, RESAMPLES = 1_000, 199
SHAPES = {
    "normal": DRAW["normal"],
    "t5": DRAW["t5"],
    "exponential": lambda rng, n: rng.standard_exponential(n) - 1,
    "lognormal": lambda rng, n: (rng.lognormal(0, 0.7, n) - 1.2776) / 1.0159,
}

# A design takes a source of errors, a generator, and the SD ratio of its factor a, which is
# 1 under the null. It returns the formula, the frame, any options, and the true nulls.


def factorial(sizes, columns=2, is_additive=False):
    """If it `is_additive`, a triples the SD too, and only the interaction is null."""

    def make(noise, rng, ratio=1.0):
        a, b = np.divmod(np.repeat(range(len(sizes)), sizes), columns)
        sd = 3.0 ** (b / b.max()) * (3.0 if is_additive else ratio) ** (a == 0)
        frame = {
            "y": 2 * a + b + sd * noise(len(a)),
            "a": a.astype(str),
            "b": b.astype(str),
        }
        return "y ~ a * b", frame, {}, ["a:b"] if is_additive else ["a", "a:b"]

    return make


def covariate(n, is_tested):
    """The covariate is related to the factor, and one of the two acts on the SD."""

    def make(noise, rng, ratio=1.0):
        a = np.arange(n) % 2
        x = (rng.random(n) + 0.3 * a) / 1.3
        sd = 3.0**a if is_tested else 3.0**x * ratio ** (a == 0)
        frame = {"y": a + 3 * x + sd * noise(n), "a": a.astype(str), "x": x}
        return "y ~ a + x", frame, {}, ["x" if is_tested else "a"]

    return make


def blocks(k, count):
    def make(noise, rng, ratio=1.0):
        a, block = np.divmod(np.arange(k * count), count)
        y = block + 3.0 ** (block / (count - 1)) * noise(len(a))
        return (
            "y ~ a + block",
            {"y": y, "a": a.astype(str), "block": block.astype(str)},
            {},
            ["a"],
        )

    return make


def unreplicated(noise, rng, ratio=1.0):
    frame = dict(zip("abcd", np.indices([2] * 4).reshape(4, -1).astype(str), strict=True))
    frame["y"] = 3.0 ** (frame["b"] == "1") * noise(16)
    return "y ~ a + b + c + d", frame, {"variance": "~ a + b"}, ["a"]


def clusters(count, sizes, within=False, is_split=False):
    """There are `count` clusters in each cell; or in each level of a, if b splits them."""

    def make(noise, rng, ratio=1.0):
        unit = np.repeat(range(4 * count), np.resize(sizes, 4 * count))
        a, b = np.divmod(unit // count, 2)
        b = np.arange(len(unit)) % 2 if is_split else b
        errors = noise(len(unit))
        sd, shared = 3.0**b * ratio ** (a == 0), noise(4 * count)[unit]
        y = sd * errors + 5 * a * shared if within else sd * (errors + shared)
        frame = {"y": y, "a": a.astype(str), "b": b.astype(str), "unit": unit}
        return "y ~ a * b + (1 | unit)", frame, {"within": within}, ["a", "a:b"]

    return make


def series(n, r, take_turns=False):
    def make(noise, rng, ratio=1.0):
        cell = np.arange(4 * n) % 4 if take_turns else np.arange(4 * n) // n
        a, b = np.divmod(cell, 2)
        errors = signal.lfilter([1], [1, -r], noise(4 * n + 100))[100:]
        frame = {
            "y": 3.0**b * ratio ** (a == 0) * errors,
            "a": a.astype(str),
            "b": b.astype(str),
        }
        return "y ~ a * b", frame, {"serial": True}, ["a", "a:b"]

    return make


DESIGNS = {
    "factorials, 3 to 200 values a cell": [
        factorial([3] * 6, 3),
        factorial([5] * 4, is_additive=True),
        factorial([4, 8, 12, 20]),
        factorial([30] * 4, is_additive=True),
        factorial([200] * 4),
        factorial([200] * 4, is_additive=True),
    ],
    "a covariate, 20 to 300 rows": [
        covariate(20, False),
        covariate(60, True),
        covariate(300, False),
        covariate(300, True),
    ],
    "blocks with one value a cell, and an unreplicated 2^4": [
        blocks(4, 8),
        blocks(6, 3),
        unreplicated,
    ],
    "clusters, from 4 a cell": [
        clusters(4, [6]),
        clusters(10, [2, 5, 9]),
        clusters(4, [8], is_split=True),
    ],
    "within=True, from 4 clusters a cell": [
        clusters(4, [4], within=True),
        clusters(10, [2, 3, 8], within=True),
    ],
    "AR series of .5 and .8, from 100 values": [
        series(100, 0.5),
        series(300, 0.8),
        series(100, 0.5, take_turns=True),
    ],
}


def fit(made, rng, **more):
    formula, frame, options, _ = made
    return homvar.variance_model(
        formula, frame, n_resamples=RESAMPLES, rng=rng, progress=False, **options | more
    )


def pvalues(model, terms):
    return model.pvalue[[model.terms.index(term) for term in terms]]


def textbook_pvalues(made):
    """Return those of a gamma model's likelihood ratio, and of an ANOVA of distances."""
    _, frame, _, terms = made
    y, ones = frame["y"], np.ones((len(frame["y"]), 1))
    parts = {x: frame[x][:, None] == np.unique(frame[x])[1:] for x in "ab" if x in frame}
    if "x" in frame:
        parts["x"] = frame["x"][:, None]
        cells = frame["a"]
    else:
        parts["a:b"] = (parts["a"][:, :, None] * parts["b"][:, None]).reshape(len(y), -1)
        cells = np.char.add(frame["a"], frame["b"])

    def basis(names):
        return np.linalg.qr(np.hstack([ones, *(parts[name] for name in names)]))[0]

    whole = basis(parts)
    residuals, shares = y - whole @ (y @ whole), 1 - np.sum(whole**2, axis=1)
    squares, distances = residuals**2 / shares, residuals.copy()
    for cell in np.unique(cells):
        distances[cells == cell] -= np.median(residuals[cells == cell])
    distances, dof = np.abs(distances), len(y) - whole.shape[1]

    def deviance(q):
        """Each square is weighted by its share of a degree of freedom, as in REML."""
        logs, project = (
            np.full(len(y), np.log(squares.mean())),
            q @ np.linalg.pinv(q * shares[:, None] ** 0.5),
        )
        for _ in range(40):
            step = project @ (shares**0.5 * (squares * np.exp(-logs) - 1))
            logs += step / max(1, np.abs(step).max())
        return shares @ (logs + squares * np.exp(-logs))

    found = []
    for term in terms:
        others = [name for name in parts if term not in name]
        narrow, wide = basis(others), basis([*others, term])
        q = wide.shape[1] - narrow.shape[1]
        added = np.sum((distances @ wide) ** 2) - np.sum((distances @ narrow) ** 2)
        error = (distances @ distances - np.sum((distances @ whole) ** 2)) / dof
        found.append(
            [
                stats.chi2.sf(deviance(narrow) - deviance(wide), q),
                stats.f.sf(added / q / error, q, dof),
            ]
        )
    return np.transpose(found)


def rates(make, noise, rng, runs, has_peers=False, ratio=1.0, **options):
    """Return each null term's rejection rate: homvar's, and perhaps the textbook ones."""
    found = []
    for _ in range(runs):
        made = make(noise, rng, ratio)
        own = pvalues(fit(made, rng, **options), made[3])
        found.append([own, *(textbook_pvalues(made) if has_peers else ())])
    return np.mean(np.array(found) <= 0.05, axis=0)


def level_cell(cell):
    (name, i, shape), rng = cell, seeded(cell)
    has_peers = list(DESIGNS).index(name) < 2
    found = rates(
        DESIGNS[name][i], lambda n: SHAPES[shape](rng, n), rng, RUNS // 2, has_peers
    ).max(axis=1)
    return np.append(found, [np.nan, np.nan])[:3]


def levels():
    cells = [
        (name, i, shape)
        for name, own in DESIGNS.items()
        for i in range(len(own))
        for shape in SHAPES
    ]
    found, rows = dict(zip(cells, run_cells(level_cell, cells), strict=True)), []
    for name, is_normal in itertools.product(DESIGNS, (True, False)):
        own = [
            x
            for cell, x in found.items()
            if cell[0] == name and (cell[2] == "normal") == is_normal
        ]
        highest = ("" if np.isnan(x) else f"{x:.3f}" for x in np.max(own, axis=0))
        rows.append(
            [name, "normal", *highest] if is_normal else ["", "the other three", *highest]
        )
    header = [
        "highest false-positive rate",
        "errors",
        "variance_model",
        "normal theory",
        "Levene's scores",
    ]
    print_table(header, rows, text_columns=2)


def real_cell(cell):
    """Return the rates for a in a 2 x 2, by size, in one shape and in two."""
    seed, first, second = cell
    rng, found = seeded(seed), []
    for n, other in itertools.product((10, 100), (first, second)):

        def noise(count, other=other):
            return np.append(rng.choice(first, count // 2), rng.choice(other, count // 2))

        found.append(
            rates(tolerant(factorial([n] * 4)), noise, rng, 200, has_peers=True)[:, 0]
        )
    return found


def tolerant(make):
    """Draw again while a cell is constant, as it can be in a population with many ties."""

    def made(noise, rng, ratio=1.0):
        while True:
            drawn = make(noise, rng, ratio)
            if np.ptp(drawn[1]["y"].reshape(4, -1), axis=1).min() > 0:
                return drawn

    return made


def real():
    populations = [(x - x.mean()) / x.std() for x in large_populations()[::4]]
    cells = [(i, x, populations[i - 1]) for i, x in enumerate(populations)]
    found = np.array(run_cells(real_cell, cells))
    names = itertools.product(("10 a cell", "100 a cell"), ("one shape", "unlike shapes"))
    rows = [
        [", ".join(name), *(f"{x.mean():.3f} ({x.max():.2f})" for x in found[:, i].T)]
        for i, name in enumerate(names)
    ]
    header = [
        f"{len(found)} real populations: mean (highest)",
        "variance_model",
        "normal theory",
        "Levene's scores",
    ]
    print_table(header, rows)


COVERED = {
    "2 x 2, 8 a cell": factorial([8] * 4),
    "2 x 2, 100 a cell": factorial([100] * 4),
    "a covariate, 60 rows": covariate(60, False),
    "6 clusters of 5 a cell": clusters(6, [5]),
    "the same, within=True": clusters(6, [5], within=True),
    "AR(.5) series of 100": series(100, 0.5),
}


def coverage_rate(make, noise, rng, runs):
    """Return how often the limits for a hold its true ratio, which is 2."""
    hits = 0
    for _ in range(runs):
        model = fit(make(noise, rng, 2.0), rng)
        hits += model.low[0] <= 2 <= model.high[0]
    return hits / runs


def coverage_cell(cell):
    rng = seeded(cell)
    return coverage_rate(COVERED[cell[0]], lambda n: SHAPES[cell[1]](rng, n), rng, 400)


def coverage():
    print_grid(
        "Coverage of the 95% limits for a ratio of 2",
        coverage_cell,
        COVERED,
        SHAPES,
        "design",
    )


def mass_at_zero(share):
    def noise(rng, n):
        return (rng.random(n) > share) * rng.standard_exponential(n)

    return noise


def unlike(rng, n):
    """The first level of a is normal, and the second exponential."""
    return np.append(rng.standard_normal(n // 2), rng.standard_exponential(n - n // 2) - 1)


def pairs_error(noise, rng, runs):
    made = (factorial([8] * 8, 2)(noise, rng) for _ in range(runs))
    return np.mean([(fit(x, rng).pairs("a").pvalue <= 0.05).any() for x in made])


EDGES = {
    "49 rows a column: the bootstrap": (factorial([49] * 4), {}),
    "50 rows a column: the F reference": (factorial([50] * 4), {}),
    "the same, always distances": (factorial([50] * 4), {"transform": "abs"}),
    "the same, always squares": (factorial([50] * 4), {"transform": "square"}),
    "cells of 9: smoothed": (factorial([9] * 4), {}),
    "cells of 10: not smoothed": (factorial([10] * 4), {}),
    "the same, bootstrapped squares": (factorial([10] * 4), {"transform": "square"}),
    "a cell of 3: medians by cell": (factorial([3, 9, 9, 9]), {}),
    "a cell of 2: medians by level": (factorial([2, 9, 9, 9]), {}),
    "1,000 rows, with 8 in one level": (factorial([4, 4, 496, 496]), {}),
    "the same, with 50": (factorial([25, 25, 475, 475]), {}),
    "any of six pairs, 8 a cell": (None, {}),
}
EDGE_SHAPES = {
    "normal": SHAPES["normal"],
    "lognormal": SHAPES["lognormal"],
    "unlike shapes": unlike,
}


def edge_cell(cell):
    (make, options), rng = EDGES[cell[0]], seeded(cell)

    def noise(n):
        return EDGE_SHAPES[cell[1]](rng, n)

    return (
        pairs_error(noise, rng, RUNS // 2)
        if make is None
        else rates(make, noise, rng, RUNS, **options)[0, 0]
    )


def mass_cell(cell):
    (share, n), rng = cell, seeded(cell)
    return rates(
        factorial([n] * 4), lambda count: mass_at_zero(share)(rng, count), rng, RUNS // 2
    )[0, 0]


def edges():
    print_grid("The false-positive rate for a", edge_cell, EDGES, EDGE_SHAPES, "2 x 2")
    print_grid(
        "The same with zeros",
        mass_cell,
        [0.4, 0.6],
        [49, 50, 500],
        "share of zeros, by values a cell",
    )


def power_cell(cell):
    (n, ratio, shape), rng = cell, seeded(cell)
    return rates(
        factorial([n] * 4), lambda count: SHAPES[shape](rng, count), rng, RUNS, True, ratio
    )[:2, 0]


def power():
    cells = [
        (5, 2.5, "normal"),
        (10, 2, "normal"),
        (30, 1.4, "normal"),
        (100, 1.2, "normal"),
        (10, 2, "exponential"),
        (100, 1.3, "exponential"),
    ]
    rows = [
        [
            f"{n} a cell, {shape}, SD ratio {ratio}",
            f"{own:.2f}",
            f"{other:.2f}" if shape == "normal" else "invalid",
        ]
        for (n, ratio, shape), (own, other) in zip(
            cells, run_cells(power_cell, cells), strict=True
        )
    ]
    print_table(["power in a 2 x 2", "variance_model", "normal theory"], rows)


def seconds_and_megabytes(work):
    work()
    start = time.perf_counter()
    work()
    seconds = time.perf_counter() - start
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return f"{seconds:.2f}", f"{peak:.0f}"


def scaling():
    rows, rng = [], seeded("scaling")
    for n in 10**4, 10**5, 10**6:
        frame = {
            "y": rng.standard_normal(n),
            "x": rng.random(n),
            "a": rng.integers(3, size=n),
            "b": rng.integers(4, size=n),
        }
        rows.append(
            [
                f"{n:,}",
                *seconds_and_megabytes(
                    lambda frame=frame: homvar.variance_model("y ~ C(a) * C(b) + x", frame)
                ),
            ]
        )
    print_table(["rows", "s", "MB"], rows)


if __name__ == "__main__":
    run_parts(levels, real, coverage, edges, power, scaling)
