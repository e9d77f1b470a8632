"""The level and power of `homvar.anova`, beside those of the pooled F test.

python -m benchmarks.studies.means [levels] [not_normal] [scaling]
"""

import itertools
import time
import tracemalloc

import numpy as np
from scipy import signal

import homvar

from ._cells import DRAW, print_table, run_cells, run_parts, seeded
from .real_data import large_populations

RUNS = 2_000
#: Each gives the SDs of k groups, which come smallest group first.
SPREADS = {
    "equal": np.ones,
    "wider where smaller": lambda k: np.linspace(3, 1, k),
    "wider where larger": lambda k: np.linspace(1, 3, k),
    "one at 4": lambda k: np.append(4, np.ones(k - 1)),
}

# A design takes the SDs, a source of errors and a generator. It returns the values, the
# keywords, and each value's level of the first factor, a.


def factorial(sizes, columns):
    def make(spread, noise, rng):
        cell = np.repeat(range(len(sizes)), sizes)
        a, b = np.divmod(cell, columns)
        return spread(len(sizes))[cell] * noise(len(cell)), {"by": {"a": a, "b": b}}, a

    return make


def blocks(k, count):
    def make(spread, noise, rng):
        a, block = np.divmod(np.arange(k * count), count)
        options = {"by": {"a": a}, "covariates": {"block": block.astype(str)}}
        return spread(k)[a] * noise(len(a)), options, a

    return make


def covariate(sizes):
    def make(spread, noise, rng):
        a = np.repeat(range(len(sizes)), sizes)
        options = {"by": {"a": a}, "covariates": {"x": rng.exponential(size=len(a))}}
        return spread(len(sizes))[a] * noise(len(a)), options, a

    return make


def repeated(k, count):
    def make(spread, noise, rng):
        subject, a = np.divmod(np.arange(k * count), k)
        y = spread(k)[a] * noise(len(a)) + noise(count)[subject]
        return y, {"by": {"a": a}, "subject": subject}, a

    return make


def clusters(counts, size, is_split):
    def make(spread, noise, rng):
        unit, b = np.divmod(np.arange(sum(counts) * size), size)
        if not is_split:  # Nested clusters have unlike sizes.
            unit = np.repeat(range(sum(counts)), rng.integers(2, 2 * size, sum(counts)))
        a = np.repeat(range(len(counts)), counts)[unit]
        y = spread(len(counts))[a] * (noise(len(a)) + noise(sum(counts))[unit]) / 2**0.5
        return y, {"by": {"a": a, "b": b} if is_split else {"a": a}, "cluster": unit}, a

    return make


def series(sizes, r):
    def make(spread, noise, rng):
        a = np.repeat(range(len(sizes)), sizes)
        y = [signal.lfilter([1], [1, -r], noise(n + 100))[100:] for n in sizes]
        return (
            spread(len(sizes))[a] * np.concatenate(y),
            {"by": {"a": a}, "serial": True},
            a,
        )

    return make


DESIGNS = {
    "factorials, 3 to 30 values a cell": [
        factorial([3, 3, 6, 6], 2),
        factorial([4, 6, 8, 12, 20, 30], 2),
        factorial([4] * 12, 3),
    ],
    "2 to 10 treatments in 3 to 10 blocks": [
        blocks(2, 10),
        blocks(4, 3),
        blocks(5, 6),
        blocks(10, 4),
    ],
    "a skewed covariate": [covariate([8, 24]), covariate([10, 15, 30])],
    "repeated measures, 6 to 24 subjects": [repeated(3, 6), repeated(6, 24)],
    "split plots and nested clusters, from 3 a group": [
        clusters([3, 6], 3, True),
        clusters([4, 8, 12], 4, True),
        clusters([3, 5, 9], 5, False),
    ],
    "AR series of .5 and .8, from 100 values": [
        series([100, 300], 0.8),
        series([100, 150, 200], 0.5),
    ],
}


def rates(make, spread, noise, rng, runs, shift=0.0):
    """Return each term's rejection rate, the same for the pooled test, and the pairs'."""
    found, paired = [], 0
    for _ in range(runs):
        y, options, a = make(spread, noise, rng)
        named = options["by"] | options.get("covariates", {})
        names = {
            role: list(options[role]) for role in ("by", "covariates") if role in options
        }
        y = y + shift * (a == a.max()) / np.sqrt(np.sum(a == a.max()))
        table = homvar.anova({"y": y} | named, values="y", **options | names)
        found.append([table.pvalue <= 0.05, table.ordinary_pvalue <= 0.05])
        paired += not shift and (table.pairs("a").pvalue <= 0.05).any()
    return *np.mean(found, axis=0), paired / runs


def level_cell(cell):
    (name, i, spread), rng = cell, seeded(cell)
    make, noise = DESIGNS[name][i], rng.standard_normal
    if spread == "power":
        own, pooled, _ = rates(make, np.ones, noise, rng, RUNS // 2, shift=4)
        return own[0] / pooled[0] if pooled[0] else np.nan
    own, pooled, pairs = rates(make, SPREADS[spread], noise, rng, RUNS)
    return pooled.max() or np.nan, own.max(), own.min(), pairs


def by_design(function, columns):
    cells = [
        (name, i, x)
        for name, own in DESIGNS.items()
        for i in range(len(own))
        for x in columns
    ]
    found = zip(cells, run_cells(function, cells), strict=True)
    groups = itertools.groupby(found, key=lambda pair: pair[0][0])
    return {name: np.array([x for _, x in own]) for name, own in groups}


def levels():
    rows, powers = [], by_design(level_cell, ["power"])
    for name, found in by_design(level_cell, SPREADS).items():
        figures = [*found.max(axis=0)[:2], found[:, 2].min(), found[:, 3].max()]
        power = f"{powers[name].min():.2f} to {powers[name].max():.2f}"
        rows.append([name, *(f"{x:.3f}" for x in figures), power])
    header = [
        "pooled F: highest level",
        "anova: highest",
        "lowest",
        "pairs: highest joint error",
    ]
    print_table(["normal data", *header, "power over the pooled test's"], rows)


def skewed_cell(cell):
    (name, i, spread), rng = cell, seeded(cell)

    def noise(n):
        return DRAW["exponential"](rng, n) - 1

    return rates(DESIGNS[name][i], SPREADS[spread], noise, rng, RUNS // 2)[0].max()


def real_cell(population):
    rng, make = seeded(len(population)), factorial([4, 6, 8, 12, 20, 30], 2)
    values = (population - population.mean()) / population.std()
    found = (
        rates(make, SPREADS[spread], lambda n: rng.choice(values, n), rng, 400)[:2]
        for spread in ("equal", "wider where smaller")
    )
    return [x.max() for pair in found for x in pair]


def not_normal():
    kinds = ["equal", "wider where smaller"]
    rows = [
        [name, *(f"{x:.3f}" for x in found.reshape(-1, 2).max(axis=0))]
        for name, found in by_design(skewed_cell, kinds).items()
    ]
    print_table(["exponential errors: highest level", *kinds], rows)
    found = np.array(run_cells(real_cell, large_populations()[::4]))
    rows = [
        [f.__name__, *(f"{x:.3f}" for x in f(found, axis=0))] for f in (np.mean, np.max)
    ]
    header = [f"{kind}: {test}" for kind in kinds for test in ("anova", "pooled F")]
    print_table([f"{len(found)} real populations, the worst term", *header], rows)


def scaling():
    rows, rng = [], seeded("scaling")
    for n, count in [
        (10**5, 0),
        (10**6, 0),
        (10**5, 1_000),
        (10**5, 10**4),
        (10**6, 10**4),
    ]:
        frame = {
            "y": rng.random(n),
            "x": rng.random(n),
            "unit": rng.integers(count or 1, size=n),
        }
        frame |= {"a": rng.integers(3, size=n), "b": rng.integers(4, size=n)}
        formula = "y ~ C(a) * C(b) + x" + (" + (1 | unit)" if count else "")
        homvar.anova(formula, frame)
        start = time.perf_counter()
        tracemalloc.start()
        homvar.anova(formula, frame)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        rows.append(
            [f"{n:,}", f"{count:,}", f"{time.perf_counter() - start:.2f}", f"{peak:.0f}"]
        )
        tracemalloc.stop()
    print_table(["rows", "clusters", "s", "MB"], rows)


if __name__ == "__main__":
    run_parts(levels, not_normal, scaling)
