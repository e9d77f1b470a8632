"""The coverage, false-positive rates and power of `homvar.variance_components`.

python -m benchmarks.studies.components [coverage] [tests] [pairs] [cv] [scaling]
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


THREE_SHAPES, METHODS = ["normal", "t5", "exponential"], ("robust", "normal")
LAYOUTS = list(itertools.product(DESIGNS, (0, 1 / 3)))


def draw(design, sds, noise, rng, lost):
    """Return one data set's values and factors. `sds` has the residual's last."""
    shape, factors = DESIGNS[design]
    axes = np.indices(shape).reshape(len(shape), -1)
    codes = [np.ravel_multi_index(axes[list(x)], np.take(shape, x)) for x in factors]
    y = 20 + sds[-1] * noise(axes.shape[1])
    for sd, own in zip(sds, codes, strict=False):
        y = y + sd * noise(own.max() + 1)[own]
    y[rng.permutation(len(y))[: round(lost * len(y))]] = np.nan
    return y, codes


def usual_sds(design):
    return np.append(np.resize([1.5, 0.7], len(DESIGNS[design][1])), 1)


def limits_of(y, codes, method):
    """Return the limits of each SD, of the total's, of each share, and of the total CV."""
    parts = homvar.variance_components(y, random=codes, method=method)
    total = parts.combined()
    return [
        [*parts.low, total.low, *parts.share_low, total.cv_low],
        [*parts.high, total.high, *parts.share_high, total.cv_high],
    ]


def coverage_rates(design, noise, rng, lost, runs, methods=METHODS):
    """Return the coverage of all those limits by each method, and their upper ones."""
    sds = usual_sds(design)
    total = np.linalg.norm(sds)
    truth = np.array([*sds, total, *(sds / total) ** 2, total / 20])
    drawn = (draw(design, sds, noise, rng, lost) for _ in range(runs))
    limits = np.array([[limits_of(*x, method) for method in methods] for x in drawn])
    low, high = limits[:, :, 0], limits[:, :, 1]
    return np.mean((low <= truth) & (truth <= high), axis=0), high - low


def rejection_rates(design, noise, rng, lost, runs, sd=0.0, methods=METHODS):
    """Give each factor the SD `sd` in turn, and the rest 1. A row is for one factor."""
    count, found = len(DESIGNS[design][1]), []
    for factor in range(count):
        sds = np.where(np.arange(count + 1) == factor, sd, 1.0)
        pvalues = [
            [homvar.variance_components(y, random=codes, method=x).pvalue for x in methods]
            for y, codes in (draw(design, sds, noise, rng, lost) for _ in range(runs))
        ]
        found.append(np.mean(np.array(pvalues)[:, :, factor] <= 0.05, axis=0))
    return np.array(found)


def source_of(cell):
    rng = seeded(cell)
    return (lambda n: SHAPES[cell[-1]](rng, n)), rng


def beside_normal_theory(figures):
    return "{:.3f} ({:.2f})".format(*figures)


def print_by_layout(function, corner):
    found = run_cells(function, [(*x, shape) for x in LAYOUTS for shape in THREE_SHAPES])
    rows = [
        ["the same, with a third lost" if lost else design, *found[3 * i : 3 * i + 3]]
        for i, (design, lost) in enumerate(LAYOUTS)
    ]
    print_table([corner, *THREE_SHAPES], rows)


def coverage_cell(cell):
    design, lost, shape = cell
    covered, widths = coverage_rates(design, *source_of(cell), lost, RUNS)
    n_sds = len(usual_sds(design)) + 1
    of_sds, of_shares, of_cv = (
        x.min(axis=1) for x in np.split(covered, [n_sds, -1], axis=1)
    )
    figures = [*map(beside_normal_theory, (of_sds, of_shares)), f"{of_cv[0]:.3f}"]
    if shape == "normal":
        figures.append(
            f"{np.mean(widths[:, 0, :n_sds] / widths[:, 1, :n_sds]) - 1:.0%} wider"
        )
    return "; ".join(figures)


def coverage():
    print_by_layout(coverage_cell, "lowest coverage: SDs; shares; the total CV")


def tests_cell(cell):
    design, lost, _ = cell
    noise, rng = source_of(cell)
    rate = rejection_rates(design, noise, rng, lost, RUNS // 2).max(axis=0)
    power = rejection_rates(design, noise, rng, lost, RUNS // 10, sd=1.0).mean(axis=0)
    return f"{beside_normal_theory(rate)}; {power[0]:.2f} ({power[1]:.2f})"


def tests():
    print_by_layout(tests_cell, "highest false-positive rate; mean power")


def pair_rates(design, noise, rng, losses, runs, ratio=1.0, methods=METHODS):
    """Compare each component and the total of two groups, whose SDs have some ratio."""
    pvalues = []
    for _ in range(runs):
        sds = usual_sds(design)
        (first, codes), (second, _) = (
            draw(design, own, noise, rng, lost)
            for own, lost in zip([ratio * sds, sds], losses, strict=True)
        )
        layout = {
            "random": [np.tile(x, 2) for x in codes],
            "by": np.repeat([0, 1], len(first)),
        }
        for method in methods:
            groups = homvar.variance_components(
                np.r_[first, second], method=method, **layout
            )
            pvalues.append([groups.pairs(name).pvalue[0] for name in groups.names])
    return np.mean(np.reshape(pvalues, (runs, len(methods), -1)) <= 0.05, axis=0)


def pairs_cell(cell):
    """With a third lost, it is lost from only one of the groups."""
    design, lost, _ = cell
    noise, rng = source_of(cell)
    rate = pair_rates(design, noise, rng, (lost, 0), RUNS // 2).max(axis=1)
    power = pair_rates(design, noise, rng, (lost, 0), RUNS // 10, ratio=2).mean(axis=1)
    return f"{beside_normal_theory(rate)}; {power[0]:.2f} ({power[1]:.2f})"


def pairs():
    print_by_layout(pairs_cell, "two groups: highest false-positive rate; mean power")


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
    for n, size in itertools.product((10**4, 10**5, 10**6), (None, 1_000)):
        y, row = rng.standard_normal(n), np.arange(n)
        layout = {"random": [row // 50, row // 10], "by": size and row // size}
        figures = seconds_and_megabytes(
            lambda y=y, layout=layout: homvar.variance_components(y, **layout)
        )
        rows.append([f"{n:,}", f"{n // (size or n):,}", *figures])
    print_table(["rows", "groups", "s", "MB"], rows)


if __name__ == "__main__":
    run_parts(coverage, tests, pairs, cv, scaling)
