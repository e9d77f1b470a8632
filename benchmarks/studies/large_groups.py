"""The default in large groups: on real populations, and on sparse counts.

python -m benchmarks.studies.large_groups [real] [textbook] [sparse] [memory]
"""

import resource
import warnings

import numpy as np
from scipy import sparse as matrices

import homvar

from ._cells import DRAW, dashed, print_grid, print_table, run_cells, run_parts, seeded
from .real_data import large_populations

RUNS = 1_000
LAYOUTS = [(60, 60), (100,) * 4, (50, 300), (500, 500)]
#: The last group's SD, where the power is measured.
WIDER = {60: 1.5, 100: 1.4, 300: 1.5, 500: 1.15}


def rate(groups, wider=1.0):
    with warnings.catch_warnings(action="ignore", category=homvar.HomvarWarning):
        result = homvar.test([*groups[:-1], wider * groups[-1]], n_resamples=199, rng=1)
    return np.mean(result.pvalue <= 0.05)


def real_cell(cell):
    """Return, by layout, the level and power in one shape, and the level in two."""
    (seed, first, second), found = cell, []
    for sizes in LAYOUTS:
        rng = seeded(seed, sizes)
        groups = [rng.choice(first, (n, RUNS)) for n in sizes]
        unlike = [*groups[:-1], rng.choice(second, (sizes[-1], RUNS))]
        found.append([rate(groups), rate(groups, WIDER[sizes[-1]]), rate(unlike)])
    return found


def real():
    populations = [(x - x.mean()) / x.std() for x in large_populations()]
    others = seeded("pairs").permutation(len(populations))
    cells = [(i, populations[i], populations[j]) for i, j in enumerate(others)]
    level, power, own = np.transpose(run_cells(real_cell, cells), (2, 0, 1))
    rows = {
        "one shape: mean level": level.mean(axis=0),
        "one shape: highest level": level.max(axis=0),
        "one shape: mean power": power.mean(axis=0),
        "own shapes: share with a level over .10": np.mean(own > 0.1, axis=0),
    }
    header = [f"{len(populations)} populations", *map(dashed, LAYOUTS)]
    print_table(header, [[name, *(f"{x:.3f}" for x in row)] for name, row in rows.items()])


def textbook_cell(cell):
    sizes, rng = cell[0], seeded(cell)
    drawn = ([draw(rng, (n, 4 * RUNS)) for n in sizes] for draw in DRAW.values())
    return np.mean([rate(groups, WIDER[sizes[-1]]) for groups in drawn])


def textbook():
    print_grid(
        "Six textbook shapes", textbook_cell, LAYOUTS, ["mean power"], "sizes", dashed
    )


def sparse_screen(mean, design, rng, features=1_000):
    """Test null counts in 240 cells of two groups."""
    cell = np.arange(240)
    options = {"covariates": rng.standard_normal(240)} if "covariate" in design else {}
    if "clusters" in design:
        options["cluster"] = cell // 20
    counts = np.log1p(rng.poisson(mean, (240, features)))
    with warnings.catch_warnings(action="ignore", category=homvar.HomvarWarning):
        return homvar.test(counts, by=cell // 120, rng=1, **options)


def sparse_cell(cell):
    rng = seeded(cell)
    screens = (sparse_screen(*cell, rng).table()["adjusted_pvalue"] for _ in range(200))
    return np.mean([(adjusted <= 0.05).any() for adjusted in screens])


def sparse():
    designs = ["plain", "covariate", "clusters", "clusters and covariate"]
    title = "The share of 200 null screens with any discovery"
    print_grid(title, sparse_cell, [0.02, 0.05, 0.1, 0.2, 0.5], designs, "Poisson mean")


def memory_cell(cell):
    """Return the peak above the data in MB, under a cap of 3 GB on the address space."""
    import tracemalloc

    resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30,) * 2)
    (cells, design), rng = cell, seeded(cell)
    columns = rng.integers(1_000, size=50 * cells)
    rows = np.arange(cells).repeat(50)
    counts = matrices.csr_array((np.ones(len(rows)), (rows, columns)), (cells, 1_000))
    options = {"covariates": rng.standard_normal(cells)} if design == "covariate" else {}
    tracemalloc.start()
    homvar.test(counts, by=np.arange(cells) % 2, progress=False, **options)
    return tracemalloc.get_traced_memory()[1] / 1e6


def memory():
    sizes = [15_000, 30_000, 60_000, 150_000]
    print_grid("MB for 1,000 genes", memory_cell, sizes, ["plain", "covariate"], "cells")


if __name__ == "__main__":
    run_parts(real, textbook, sparse, memory)
