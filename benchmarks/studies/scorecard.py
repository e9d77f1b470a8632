"""The level and power of every general-purpose test, on one grid of designs.

python -m benchmarks.studies.scorecard [--held-out] [--cells FILE] [--plot FILE]
"""

import argparse
import collections
import json
import sys
from pathlib import Path

import numpy as np
from scipy import stats

import homvar

from ._cells import (
    PAPERS_SIX,
    contaminated,
    dashed,
    parse_command_line,
    print_table,
    run_cells,
)


def five_point(rng, size):
    """Answers on a five-point scale. An alternative stretches the scale itself."""
    return rng.choice(5, size, p=[0.1, 0.2, 0.4, 0.2, 0.1])


#: This is the default while fewer than two groups have 20 values.
DEFAULT = "default (levene, bootstrap)"
TESTS = {
    DEFAULT: ("levene", "bootstrap"),
    "mad": ("mad", None),
    "quasi": ("quasi", None),
    "levene": ("levene", None),
    "levene about means": (homvar.Levene(center="mean"), None),
    "levene, noguchi_gel": (homvar.Levene(correction="noguchi_gel"), None),
    "bartlett, kurtosis": ("bartlett", "kurtosis"),
    "bartlett, bootstrap": ("bartlett", "bootstrap"),
    "bartlett, permutation": ("bartlett", "permutation"),
    "jackknife, bootstrap": ("jackknife", "bootstrap"),
    "lrt, slrt": ("lrt", "slrt"),
} | {
    name: (name, None)
    for name in (
        *("obrien", "fligner", "jackknife", "shoemaker", "cahoy", "bartlett", "hartley"),
        *("cochran", "bhandary_dai", "gokpinar", "liu_xu", "alam_cahoy"),
    )
}
HELD_OUT_TESTS = {name: TESTS[name] for name in (DEFAULT, "mad", "levene")}

SIZES = [(5, 5), (10, 10), (5, 15), (20, 20), (7, 10, 15), (25,) * 3, (5,) * 4, (10,) * 4]
SIZES += [(5, 5, 20, 20), (10,) * 8]
HARSH = {"lognormal": "lognormal", "contaminated": contaminated, "five-point": five_point}

# `mad` was tuned on the grid above. These had no part in that. Unequal sizes come in both
# orders, since three of the four alternatives put the small variances first.
HELD_OUT_SIZES = [(6, 6), (7, 7, 7), (8, 16), (16, 8), (6, 12, 18), (18, 12, 6), (4,) * 5]
HELD_OUT_SIZES += [(9,) * 6, (13,) * 5, (30, 40)]
HELD_OUT = {
    "logistic": stats.logistic(),
    "t8": stats.t(8),
    "triangular": stats.triang(0.5),
    "beta(2, 5)": stats.beta(2, 5),
    "gamma(2)": stats.gamma(2),
    "half-normal": stats.halfnorm(),
}
NULL_RUNS, POWER_RUNS = 10_000, 1_000

Cell = collections.namedtuple("Cell", "test sizes distribution variances seed")


def alternatives(sizes):
    k, r = len(sizes), 4 if np.mean(sizes) > 15 else 8
    rising = np.geomspace(1, r, k).tolist()
    return [rising, rising[::-1], [1 / r] + [1] * (k - 1), [1] * (k - 1) + [0.7 * r]]


def grid(tests, designs, distributions):
    """Return the cells. Those of one design share a seed, and so their data."""
    points = [
        (sizes, name, variances)
        for sizes in designs
        for name in distributions
        for variances in (None, *alternatives(sizes))
    ]
    return [Cell(test, *point, seed) for test in tests for seed, point in enumerate(points)]


def rate(cell):
    return homvar.simulate(
        cell.sizes,
        *TESTS[cell.test],
        variances=cell.variances,
        distribution=(HARSH | HELD_OUT).get(cell.distribution, cell.distribution),
        n_simulations=POWER_RUNS if cell.variances else NULL_RUNS,
        rng=cell.seed,
        progress=False,
    ).rate


def measure(tests, designs, distributions, path):
    """Return each cell with its rate. A file keeps the tests that are done."""
    results = []
    if path and path.exists():
        results = [(Cell(*cell), r) for cell, r in json.loads(path.read_text())]
    for test in tests:
        if any(c.test == test and c.distribution in distributions for c, _ in results):
            continue
        print(f"running {test}", file=sys.stderr)
        cells = grid([test], designs, distributions)
        results += zip(cells, run_cells(rate, cells), strict=True)
        if path:
            path.write_text(json.dumps(results))
    return results


def score(results, test, distributions):
    """Return the lowest level, the highest, its cell, and the mean power."""
    chosen = [
        (c, r) for c, r in results if c.test == test and c.distribution in distributions
    ]
    levels = [(r, c) for c, r in chosen if not c.variances]
    highest, worst = max(levels, key=lambda pair: pair[0])
    power = np.mean([r for c, r in chosen if c.variances])
    return min(r for r, _ in levels), highest, worst, power


def report(results, tests, distributions):
    scores = {test: score(results, test, distributions) for test in tests}
    order = sorted(tests, key=lambda test: scores[test][1])
    rows = []
    for test in order:
        lowest, highest, worst, power = scores[test]
        where = f"{worst.distribution}, {dashed(worst.sizes)}"
        rows.append([test, where, f"{lowest:.3f}", f"{highest:.3f}", f"{power:.3f}"])
    print_table(
        ["test", "worst cell", "lowest level", "highest level", "mean power"], rows, 2
    )
    for other in (DEFAULT, "levene"):
        print(
            f"mad has {scores['mad'][3] / scores[other][3]:.3f} times the power of {other}"
        )
    print()
    return order, scores


def report_harsh(results, order):
    rows = []
    for test in order:
        scores = (score(results, test, [name]) for name in HARSH)
        rows.append(
            [
                test,
                *(f"{low:.3f}-{high:.3f}; {power:.2f}" for low, high, _, power in scores),
            ]
        )
    print_table(["test", *(f"{name}: level; power" for name in HARSH)], rows)


def plot(scores, path):
    from matplotlib import pyplot

    figure, ax = pyplot.subplots(figsize=(9.5, 5.2), layout="constrained")
    ax.axvline(0.05, color="#555555", ls="--", lw=1)
    for number, (test, (_, highest, _, power)) in enumerate(
        sorted(scores.items(), key=lambda s: s[1][1]), 1
    ):
        best = test in (DEFAULT, "mad")
        look = (
            {"marker": "D", "color": "#D55E00"}
            if best
            else {"marker": "o", "color": "#0072B2"}
        )
        ax.plot(highest, power, ls="", ms=5, **look)
        # Neighbours in level take opposite sides, so that their numbers stay apart.
        offset, side = (-5, "right") if number % 2 else (5, "left")
        ax.annotate(
            str(number),
            (highest, power),
            xytext=(offset, 0),
            textcoords="offset points",
            ha=side,
            va="center_baseline",
            size=8,
        )
        text = f"{number:>2}  {test}"
        ax.text(
            1.03,
            1.02 - number / len(scores),
            text,
            transform=ax.transAxes,
            size=9,
            weight="bold" if best else None,
        )
    ax.set(
        xscale="log",
        xlabel="highest level on the grid (nominal: 0.05)",
        ylabel="mean power",
    )
    ticks = [0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6]
    ax.set_xticks(ticks, map(str, ticks))
    ax.minorticks_off()
    ax.set_title("Power against worst level: better is up and to the left", size="medium")
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--held-out", action="store_true", help="confirm mad on other designs"
    )
    parser.add_argument(
        "--cells", type=Path, help="JSON file of every cell; a run resumes from it"
    )
    parser.add_argument("--plot", type=Path, help="where to save the plot")
    options = parser.parse_args()
    tests, main_set = (
        (HELD_OUT_TESTS, HELD_OUT) if options.held_out else (TESTS, PAPERS_SIX)
    )
    designs, distributions = SIZES, [*PAPERS_SIX, *HARSH]
    if options.held_out:
        designs, distributions = HELD_OUT_SIZES, HELD_OUT
    results = measure(tests, designs, distributions, options.cells)
    order, scores = report(results, tests, main_set)
    if not options.held_out:
        report_harsh(results, order)
    if options.plot:
        plot(scores, options.plot)


if __name__ == "__main__":
    parse_command_line()
    main()
