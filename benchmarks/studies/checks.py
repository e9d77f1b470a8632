"""How often the checks give a note when they should, and when they should not.

python -m benchmarks.studies.checks [false_notes] [silent_failures]
"""

import numpy as np

import homvar

from ._cells import print_table, run_cells, run_parts, seeded
from .dependent import clustered, draw_series

RUNS = 2_000


def has_check_note(result):
    return any(" check, " in note for note in result.diagnostics.notes)


def false_notes_cell(sizes):
    rng = seeded(sizes)
    draws = ([rng.standard_normal(n) for n in sizes] for _ in range(RUNS))
    results = (homvar.test(x, n_resamples=199, rng=i) for i, x in enumerate(draws))
    return np.mean(list(map(has_check_note, results)))


def false_notes():
    layouts = [(n,) * k for n in (5, 8, 20, 50, 200) for k in (2, 4)]
    rates = zip(layouts, run_cells(false_notes_cell, layouts), strict=True)
    rows = [[f"{len(sizes)} x {sizes[0]}", f"{rate:.3f}"] for sizes, rate in rates]
    print_table(["independent normal groups", "with a note from a check"], rows)


def lognormal(sigma, calibrate):
    options = {"stat": "bartlett", "calibrate": calibrate, "n_resamples": 199}
    return lambda rng: (list(rng.lognormal(0, sigma, (4, 8))), options)


def curved(rng):
    x = [np.linspace(-1, 1, 100), np.linspace(-3, 3, 100)]
    return [own**2 + rng.standard_normal(100) for own in x], {"covariates": x}


def steep(rng):
    x = [rng.uniform(2, 3, 100), rng.uniform(0, 5, 100)]
    return [np.exp(0.6 * own) + 0.2 * rng.standard_normal(100) for own in x], {
        "covariates": x
    }


def step(rng):
    first, second = rng.standard_normal((2, 200))
    return [first + 2 * (np.arange(200) >= 100), second], {"serial": True}


def unlike_series(rng):
    (first,) = draw_series(rng, "AR 0.8", "normal", [100], 1)
    return [0.6 * first[:, 0], rng.standard_normal(1_000)], {"serial": True}


def unlike_clusters(rng):
    first, second = np.arange(120) // 20, np.arange(400) // 20
    groups = [clustered(rng, first, "normal", (0.7, 0), 1)[:, 0], rng.standard_normal(400)]
    return groups, {"cluster": [first, 6 + second]}


FAILURES = {
    **{
        f"`bartlett`, `{way}`; four lognormal groups of 8, sigma {sigma}": lognormal(
            sigma, way
        )
        for way in ("bootstrap", "kurtosis")
        for sigma in (1, 2)
    },
    "a curved covariate, with a wider range in one group": curved,
    "the same, with a steep exponential curve": steep,
    "a step of 2 SDs in one of two series of 200": step,
    "AR .8 of 100 values against 1,000 independent ones": unlike_series,
    "6 clusters of 20 with r = .7, against 20 with r = 0": unlike_clusters,
}


def silent_cell(name):
    rng, rejected, silent = seeded(name), 0, 0
    for i in range(RUNS):
        groups, options = FAILURES[name](rng)
        result = homvar.test(groups, rng=i, **options)
        rejected += result.pvalue <= 0.05
        silent += result.pvalue <= 0.05 and not has_check_note(result)
    return rejected / RUNS, silent / RUNS


def silent_failures():
    rates = zip(FAILURES, run_cells(silent_cell, FAILURES), strict=True)
    rows = [[name, *(f"{rate:.3f}" for rate in pair)] for name, pair in rates]
    print_table(["true nulls", "rejected", "rejected with no note"], rows)


if __name__ == "__main__":
    run_parts(false_notes, silent_failures)
