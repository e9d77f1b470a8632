"""The parts of the study of designs on covariates that break the model of common slopes."""

import itertools

import numpy as np

import homvar

from ._cells import DRAW, print_table, run_cells, seeded

RUNS, BLOCK = 4_000, 250
PARENTS = ("normal", "t5", "exponential")


def in_batch(sizes, shares, wider):
    """Return labels, a batch that holds a share of each group, the means and the SDs."""
    noisy = np.concatenate(
        [np.arange(n) < round(n * s) for n, s in zip(sizes, shares, strict=True)]
    )
    return (
        np.repeat(range(len(sizes)), sizes),
        noisy.astype(str),
        noisy,
        np.where(noisy, wider, 1),
    )


def ages(n, rng):
    age = np.concatenate([rng.uniform(20, 60, n), rng.uniform(40, 80, n)])
    return np.repeat([0, 1], n), age, age / 10, age / 40


def plates(n, rng):
    size = int(np.clip(n // 5, 4, 20))
    firsts = np.rint(np.linspace(0.25, 0.75, 10) * size)
    plate = np.arange(10 * size) // size
    return (
        (np.arange(size) >= firsts[:, None]).ravel(),
        plate.astype(str),
        plate,
        np.exp(plate / 9),
    )


def slopes(sizes, first=3):
    labels = np.repeat([0, 1], sizes)
    x = np.concatenate([np.linspace(-2, 2, n) for n in sizes])
    return labels, x, np.where(labels, 1, first) * x, np.ones(len(x))


def blocks(count, each, sd):
    labels = np.tile(np.repeat([0, 1], each), count)
    block = np.arange(2 * count * each) // (2 * each)
    return labels, block.astype(str), block, np.where(labels, 1, sd)


def unequal(n, rng):
    labels = np.repeat([0, 1], [n // 2, 2 * n])
    return labels, (x := rng.normal(size=len(labels))), x, np.where(labels, 1, 3)


SPREADS = {
    "a batch with twice the SD": lambda n, rng: in_batch((n, n), (0.25, 0.75), 2),
    "SD proportional to age": ages,
    "three groups; a batch with three times the SD": lambda n, rng: in_batch(
        (n, 2 * n, n), (0.2, 0.5, 0.8), 3
    ),
    "groups of n and 9n; such a batch": lambda n, rng: in_batch((n, 9 * n), (1, 1 / 9), 3),
    "ten plates": plates,
}
SLOPES = {
    "slopes of 3 and 1": lambda n, rng: slopes((n, n)),
    "the same, groups of n and 4n": lambda n, rng: slopes((n, 4 * n)),
}
FITTING = {
    "a batch with the same SD": lambda n, rng: in_batch((n, n), (0.25, 0.75), 1),
    "one slope; the smaller group has three times the SD": unequal,
    "blocks of 5 + 5; one group has three times the SD": lambda n, rng: blocks(
        n // 5, 5, 3
    ),
}


def draw(design, name, rng, runs):
    labels, x, means, sd = design
    y = means[:, None] + sd[:, None] * DRAW[name](rng, (len(labels), runs))
    return y, {"by": labels, "covariates": x}


def adjusted_cell(cell):
    design, n, name = cell
    rng, rejected, covered = seeded(cell), [], [np.nan]
    option = {"adjust_spread": True} if design in SPREADS else {"slopes": "separate"}
    for _ in range(RUNS // BLOCK):
        y, roles = draw((SPREADS | SLOPES)[design](n, rng), name, rng, BLOCK)
        result = homvar.test(y, **roles, **option, n_resamples=999, rng=rng)
        rejected += list(result.pvalue <= 0.05)
        if len(result.labels) == 2:
            low, high = result.confidence_interval()
            covered += list((low <= 1) & (high >= 1))
    return np.mean(rejected), np.mean(covered[1:] or covered)


def spread():
    rows = []
    for design in SPREADS | SLOPES:
        sizes = (12, 30, 100, 200 if "9n" in design else 1_000)
        cells = run_cells(adjusted_cell, itertools.product([design], sizes, PARENTS))
        level, coverage = np.transpose(cells)
        rows.append(
            [
                design,
                f"{level.min():.3f}-{level.max():.3f}",
                f"{coverage.min():.3f}".replace("nan", ""),
            ]
        )
    print_table(["design", "level with the keyword", "lowest coverage"], rows)


def unadjusted_cell(cell):
    design, name = cell
    rng, counts = seeded(cell), np.zeros(3)
    for _ in range(RUNS):
        y, roles = draw((SPREADS | SLOPES | FITTING)[design](100, rng), name, rng, 1)
        result = homvar.test(y[:, 0], **roles, n_resamples=199, rng=rng)
        noted = any(
            "slopes check" in note or "spread check" in note
            for note in result.diagnostics.notes
        )
        counts += [result.pvalue <= 0.05, noted, result.pvalue <= 0.05 and not noted]
    return counts / RUNS


def unadjusted():
    cells = run_cells(
        unadjusted_cell, itertools.product(SPREADS | SLOPES | FITTING, PARENTS[::2])
    )
    found = dict(
        zip(
            SPREADS | SLOPES | FITTING,
            np.reshape(cells, (-1, 2, 3)).max(axis=1),
            strict=True,
        )
    )
    rows = [[d, f"{found[d][0]:.2f}", f"{found[d][2]:.3f}"] for d in SPREADS | SLOPES]
    print_table(["without the keyword, n = 100", "rejected", "rejected with no note"], rows)
    print_table(
        ["the model fits", "with a note"], [[d, f"{found[d][1]:.3f}"] for d in FITTING]
    )


def blocks_cell(cell):
    (count, each), ratio, name = cell
    y, roles = draw(blocks(count, each, ratio**0.5), name, seeded(cell), 10_000)
    found = (homvar.test(column, "levene", **roles) for column in y.T)
    first, second, low, high = np.transpose(
        [[*r.variances, *r.confidence_interval()] for r in found]
    )
    return np.median(first / second), np.mean((low <= ratio) & (ratio <= high))


def shared_blocks():
    rows = []
    for design, ratio in itertools.product([(20, 2), (20, 3), (10, 5)], (1, 9)):
        median, coverage = np.transpose(
            run_cells(
                blocks_cell, itertools.product([design], [ratio], ("normal", "exponential"))
            )
        )
        ranges = (
            f"{median.min():.2f}-{median.max():.2f}",
            f"{coverage.min():.3f}-{coverage.max():.3f}",
        )
        rows.append([f"{design[0]} of {design[1]} + {design[1]}", ratio, *ranges])
    print_table(["blocks", "ratio", "median estimate", "coverage"], rows)
