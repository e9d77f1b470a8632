"""The coverage and the false-positive rate of `homvar.variance_components`.

python -m benchmarks.studies.components [coverage] [cv] [scaling]
"""

import itertools

import numpy as np

import homvar

from ._cells import print_grid, print_table, run_cells, run_parts, seeded
from .variance_model import SHAPES, seconds_and_megabytes

RUNS = 1_000
#: The numbers of levels and of replicates, and which of those axes make up each factor.
DESIGNS = {
    "nested: 10 lots, 3 wafers, 3 readings": ((10, 3, 3), [(0,), (0, 1)]),
    "nested: 4 sites, 5 days, 2 runs, 3 readings": (
        (4, 5, 2, 3),
        [(0,), (0, 1), (0, 1, 2)],
    ),
    "crossed: 10 parts, 3 operators, 3 readings": ((10, 3, 3), [(0,), (1,), (0, 1)]),
}


def draw(design, sds, noise, rng, lost, method="robust"):
    """Return the components of one data set. `sds` has the residual's last."""
    shape, factors = DESIGNS[design]
    axes = np.indices(shape).reshape(len(shape), -1)
    codes = [np.ravel_multi_index(axes[list(x)], np.take(shape, x)) for x in factors]
    y = sds[-1] * noise(axes.shape[1])
    for sd, own in zip(sds, codes, strict=False):
        y = y + sd * noise(own.max() + 1)[own]
    y[rng.permutation(len(y))[: round(lost * len(y))]] = np.nan
    return homvar.variance_components(y, random=codes, method=method)


def coverage_rates(design, noise, rng, lost, runs, method="robust"):
    """Return the coverage of each SD and of the total."""
    sds = np.append(np.resize([1.5, 0.7], len(DESIGNS[design][1])), 1)
    truth, hits = np.append(sds, np.linalg.norm(sds)), []
    for _ in range(runs):
        parts = draw(design, sds, noise, rng, lost, method)
        total = parts.combined()
        low, high = np.append(parts.low, total.low), np.append(parts.high, total.high)
        hits.append((low <= truth) & (truth <= high))
    return np.mean(hits, axis=0)


def false_positive_rates(design, noise, rng, lost, runs):
    """Set each factor's variance to zero in turn."""
    count, found = len(DESIGNS[design][1]), []
    for null in range(count):
        sds = np.where(np.arange(count + 1) == null, 0.0, 1.0)
        drawn = (draw(design, sds, noise, rng, lost) for _ in range(runs))
        found.append(np.mean([parts.pvalue[null] <= 0.05 for parts in drawn]))
    return found


def coverage_cell(cell):
    (design, lost, shape), rng = cell, seeded(cell)

    def noise(n):
        return SHAPES[shape](rng, n)

    robust, normal = (
        coverage_rates(design, noise, rng, lost, RUNS, method).min()
        for method in ("robust", "normal")
    )
    level = max(false_positive_rates(design, noise, rng, lost, RUNS))
    return [f"{robust:.3f} ({normal:.2f}); {level:.3f}"]


def coverage():
    shapes, layouts = (
        ["normal", "t5", "exponential"],
        list(itertools.product(DESIGNS, (0, 1 / 3))),
    )
    found = iter(
        run_cells(coverage_cell, [(*x, shape) for x in layouts for shape in shapes])
    )
    rows = [
        [
            "the same, with a third lost" if lost else design,
            *itertools.chain(*itertools.islice(found, 3)),
        ]
        for design, lost in layouts
    ]
    header = ["lowest coverage (if normal); highest false-positive rate", *shapes]
    print_table(header, rows)


def cv_coverage(n, shape, rng, runs, cluster_size=None):
    """The CV is a quarter, a tenth for t5, or for skewed values a half."""
    cv, hits = {"normal": 0.25, "t5": 0.1}.get(shape, 0.5), 0
    for _ in range(runs):
        errors, options = SHAPES[shape](rng, n * (cluster_size or 1)), {}
        if cluster_size:
            options["cluster"] = np.arange(len(errors)) // cluster_size
            errors = (errors + SHAPES[shape](rng, n)[options["cluster"]]) / 2**0.5
        found = homvar.describe(np.abs(1 + cv * errors), **options)
        hits += found.cv_low[0] <= cv <= found.cv_high[0]
    return hits / runs


CV_SAMPLES = {
    "5 values": (5, None),
    "15 values": (15, None),
    "50 values": (50, None),
    "10 clusters of 5": (10, 5),
}


def cv_cell(cell):
    n, cluster_size = CV_SAMPLES[cell[0]]
    return cv_coverage(n, cell[1], seeded(cell), RUNS, cluster_size)


def cv():
    shapes = ["normal", "t5", "exponential", "lognormal"]
    print_grid(
        "Coverage of describe's 95% limits for a CV", cv_cell, CV_SAMPLES, shapes, "sample"
    )


def scaling():
    rows, rng = [], seeded("scaling")
    for n in 10**4, 10**5, 10**6:
        y, random = rng.standard_normal(n), [np.arange(n) // 50, np.arange(n) // 10]
        figures = seconds_and_megabytes(
            lambda y=y, random=random: homvar.variance_components(y, random=random)
        )
        rows.append([f"{n:,}", f"{n // 10:,}", *figures])
    print_table(["rows", "innermost levels", "s", "MB"], rows)


if __name__ == "__main__":
    run_parts(coverage, cv, scaling)
