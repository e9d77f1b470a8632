"""The default's false-positive rate where a check chooses its model, and the checks' notes.

python -m benchmarks.studies.checks [cures] [models] [dependence] [notes]
"""

import functools

import numpy as np
import pandas as pd

import homvar

from ._cells import DRAW, print_table, run_cells, run_parts, seeded
from .dependent import clustered, draw_series

RUNS = 400
#: The size of a fault, from slight to gross. Each is in the units of its own scenario.
SIZES = 0.1, 0.2, 0.4, 1, 4
ERRORS = "normal", "exponential"
NARROW, WIDE = np.linspace(-1, 1, 100), np.linspace(-3, 3, 100)


def curve(shape, size, rng, draw):
    """The covariate has a wider range in the second group."""
    groups = [size * shape(x) + draw(rng, 100) for x in (NARROW, WIDE)]
    return groups, {"covariates": [NARROW, WIDE]}


def curve_in_clusters(size, rng, draw):
    """Six clusters of 7 a group lie twice as far apart as their values do."""
    x, lots = np.tile(np.linspace(-1, 1, 7), 6), np.arange(42) // 7
    groups = [
        size * (reach * x) ** 2 + 2 * draw(rng, 6)[lots] + draw(rng, 42) for reach in (1, 3)
    ]
    return groups, {"covariates": [x, 3 * x], "cluster": [lots, 6 + lots]}


def four_doses(shape, each, size, rng, draw):
    """Each dose has one value, or one cluster. A straight line misses all four alike."""
    doses, lots = np.linspace(-1, 1, 4), np.arange(4 * each) // each
    covariates = [doses[lots], 3 * doses[lots]]
    groups = [3 * size * shape(x, i) + draw(rng, 4)[lots] for i, x in enumerate(covariates)]
    if each == 1:
        return groups, {"covariates": covariates}
    groups = [y + draw(rng, len(y)) for y in groups]
    return groups, {"covariates": covariates, "cluster": [lots, 4 + lots]}


def in_one_small_group(shape, n, size, rng, draw):
    """Four groups have a value at each of n doses, and the first responds to them."""
    doses = np.linspace(0, 1, n)
    first, *others = draw(rng, (4, n))
    return [first + 25 * size * shape(doses), *others], {"covariates": [doses] * 4}


def opposite_curves(size, rng, draw):
    groups = [size * bend * WIDE**2 + draw(rng, 100) for bend in (1, -0.5)]
    return groups, {"covariates": [WIDE, WIDE]}


def slopes(size, rng, draw, **options):
    x = [rng.standard_normal(n) for n in (40, 160)]
    groups = [3 * size * x[0] + draw(rng, 40), draw(rng, 160)]
    return groups, {"covariates": x, **options}


def step(place, size, rng, draw):
    first, second = draw(rng, (2, 200))
    return [first + 4 * size * (np.arange(200) >= place), second], {"serial": True}


def noisy_batch(n, size, rng, draw, **options):
    """It holds a fifth of the first group, and four fifths of the second."""
    is_noisy = [np.arange(n) < share * n for share in (0.2, 0.8)]
    groups = [draw(rng, n) * np.where(x, 1 + 2 * size, 1) for x in is_noisy]
    return groups, {"covariates": [np.where(x, "old", "new") for x in is_noisy], **options}


FAULTS = {
    "a parabola": functools.partial(curve, np.square),
    "the same, within clusters": curve_in_clusters,
    "the same, in four values a group": functools.partial(
        four_doses, lambda x, _: x * x, 1
    ),
    "the same, in four clusters a group": functools.partial(
        four_doses, lambda x, _: x * x, 8
    ),
    "a cubic": functools.partial(curve, lambda x: x**3 / 2),
    "an exponential curve": functools.partial(curve, np.exp),
    "curves that bend opposite ways": opposite_curves,
    "a hump in one of four groups of 5": functools.partial(
        in_one_small_group, lambda x: 4 * x * (1 - x), 5
    ),
    "saturation in one of four groups of 7": functools.partial(
        in_one_small_group, lambda x: x / (x + 0.15), 7
    ),
    "unequal slopes": slopes,
    "the same, in clusters": functools.partial(
        slopes, cluster=[np.arange(40) // 4, 10 + np.arange(160) // 4]
    ),
    "the same, between four clusters a group": functools.partial(
        four_doses, lambda x, i: 3 * x * (i == 0), 8
    ),
    "a step in mid-series": functools.partial(step, 110),
    "an early step": functools.partial(step, 35),
    "a noisy batch, 30 a group": functools.partial(noisy_batch, 30),
    "the same, 200 a group": functools.partial(noisy_batch, 200),
    "the same, 100 a group in clusters": functools.partial(
        noisy_batch, 100, cluster=[np.arange(100) % 20, 20 + np.arange(100) % 20]
    ),
}


IN_MODELS = [
    "a parabola",
    "unequal slopes",
    "a step in mid-series",
    "the same, 200 a group",
    "the same, in four clusters a group",
    "the same, between four clusters a group",
]


def runs_for(name, size, usual):
    """The rate is highest for a slightly noisy batch, so that gets more runs."""
    return 2_000 if name == "the same, 200 a group" and size == SIZES[0] else usual


def rejected(draw_one, rng, runs=RUNS):
    """Return the share of some data sets that the default rejects."""
    data_sets = (draw_one(rng) for _ in range(runs))
    return np.mean(
        [
            homvar.test(groups, n_resamples=199, rng=seed, **options).pvalue <= 0.05
            for seed, (groups, options) in enumerate(data_sets)
        ]
    )


def cure_cell(cell):
    name, size, errors = cell
    runs = runs_for(name, size, RUNS)
    return rejected(lambda rng: FAULTS[name](size, rng, DRAW[errors]), seeded(cell), runs)


def print_by_size(function, names):
    cells = [(name, size, errors) for name in names for size in SIZES for errors in ERRORS]
    rates = np.reshape(run_cells(function, cells), (len(names), len(SIZES), -1)).max(
        axis=-1
    )
    rows = [
        [name, *(f"{x:.3f}" for x in row)] for name, row in zip(names, rates, strict=True)
    ]
    print_table(["false positives, by the size of the fault", *SIZES], rows)


def cures():
    print_by_size(cure_cell, list(FAULTS))


def of_two_factors(groups, options, seed):
    """Model the spread by the group, and by a factor of the values or of their clusters."""
    frame, formula = pd.DataFrame({"y": np.concatenate(groups)}), "y ~ g + h"
    frame["g"] = np.repeat(["a", "b"], list(map(len, groups)))
    units = np.arange(len(frame))
    if "covariates" in options:
        frame["x"], formula = np.concatenate(options.pop("covariates")), "y ~ g + h + x"
    if "cluster" in options:
        units = options["cluster"] = np.concatenate(options["cluster"])
    frame["h"] = np.where(units % 2, "v", "u")
    return homvar.variance_model(
        formula, frame, variance="~ g + h", n_resamples=199, rng=seed, **options
    )


def model_cell(cell):
    (name, size, errors), rng = cell, seeded(cell)
    pvalues = [
        of_two_factors(*FAULTS[name](size, rng, DRAW[errors]), seed).pvalue[0]
        for seed in range(runs_for(name, size, RUNS // 2))
    ]
    return np.mean(np.array(pvalues) <= 0.05)


def models():
    print_by_size(model_cell, IN_MODELS)


def unlike_series(rng, wider):
    (first,) = draw_series(rng, "AR 0.8", "normal", [100], 1)
    return [0.6 * wider * first[:, 0], rng.standard_normal(1_000)], {"serial": True}


def unlike_drifting_series(rng, wider):
    (first,) = draw_series(rng, "AR 0.8", "normal", [200], 1)
    second = rng.standard_normal(200) + np.linspace(0, 6, 200)
    return [0.6 * wider * first[:, 0], second], {"serial": True}


def unlike_clusters(counts, correlations, rng, wider):
    clusters = [np.arange(20 * count) // 20 for count in counts]
    pairs = zip(clusters, correlations, strict=True)
    first, *others = (clustered(rng, x, "normal", (r, 0), 1)[:, 0] for x, r in pairs)
    return [wider * first, *others], {
        "cluster": [100 * i + x for i, x in enumerate(clusters)]
    }


def in_turns(rng, wider):
    time = np.arange(600)
    y = rng.standard_normal(600) * np.exp(np.sin(time / 40)) * np.where(time % 2, wider, 1)
    return y, {"by": time % 2, "serial": True}


DEPENDENT = {
    "AR .8 of 100 values against 1,000 independent ones": unlike_series,
    "AR .8 of 200 values against independent ones that drift": unlike_drifting_series,
    "6 clusters of 20 with r = .7, against 20 with r = 0": functools.partial(
        unlike_clusters, (6, 20), (0.7, 0)
    ),
    "the same, with r = .3 in both": functools.partial(
        unlike_clusters, (6, 20), (0.3, 0.3)
    ),
    "8 clusters with r = .7, against 8 with r = 0": functools.partial(
        unlike_clusters, (8, 8), (0.7, 0)
    ),
    "the same, against three groups of 8": functools.partial(
        unlike_clusters, (8,) * 4, (0.7, 0, 0, 0)
    ),
    "two groups that take turns in one series of wandering volatility": in_turns,
}


def dependence_cell(cell):
    name, wider = cell
    return rejected(lambda rng: DEPENDENT[name](rng, wider), seeded(cell), 2 * RUNS)


def dependence():
    rates = run_cells(dependence_cell, [(name, x) for name in DEPENDENT for x in (1, 1.4)])
    pairs = zip(DEPENDENT, np.reshape(rates, (-1, 2)), strict=True)
    rows = [[name, *(f"{rate:.3f}" for rate in pair)] for name, pair in pairs]
    print_table(["design", "false positives", "power, for 1.4 times the SD"], rows)


def notes_cell(cell):
    (calibrate, sigma), rejections, silent = cell, 0, 0
    rng = seeded(f"`bartlett`, `{calibrate}`; four lognormal groups of 8, sigma {sigma}")
    for seed in range(5 * RUNS):
        groups = list(rng.lognormal(0, sigma, (4, 8)))
        result = homvar.test(groups, "bartlett", calibrate, n_resamples=199, rng=seed)
        rejections += result.pvalue <= 0.05
        silent += result.pvalue <= 0.05 and not result.diagnostics.notes
    return rejections / (5 * RUNS), silent / (5 * RUNS)


def notes():
    cells = [(way, sigma) for way in ("bootstrap", "kurtosis") for sigma in (1, 2)]
    rows = [
        [f"`bartlett`, `{way}`; sigma {sigma}", *(f"{rate:.3f}" for rate in pair)]
        for (way, sigma), pair in zip(cells, run_cells(notes_cell, cells), strict=True)
    ]
    print_table(["four lognormal groups of 8", "rejected", "rejected with no note"], rows)


if __name__ == "__main__":
    run_parts(cures, models, dependence, notes)
