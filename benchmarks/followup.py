"""The error rates of `chart`, `pairwise` and `equivalence`, and the interval's coverage.

python -m benchmarks.followup
"""

import functools
import warnings

import numpy as np

import homvar

from ._cells import PAPERS_SIX, dashed, print_table, run_cells

DRAW = {
    "uniform": lambda rng, n: rng.random(n),
    "normal": lambda rng, n: rng.standard_normal(n),
    "extreme": lambda rng, n: rng.gumbel(size=n),
    "laplace": lambda rng, n: rng.laplace(size=n),
    "t5": lambda rng, n: rng.standard_t(5, n),
    "exponential": lambda rng, n: rng.standard_exponential(n),
}
MANY = [(10,) * 3, (10, 15, 25), (10,) * 4, (25,) * 4, (10, 10, 25, 25), (10,) * 8]
MANY += [(10, 10, 10, 10, 25, 25, 25, 25)]
TWO = [(5, 5), (10, 10), (10, 30), (25, 25), (100, 100)]


def chart_alarm(groups, rng):
    return bool(homvar.chart(groups, n_resamples=999, rng=rng).outside)


def chart_marks_last(groups, rng):
    groups[-1] *= 3
    return len(groups) - 1 in homvar.chart(groups, n_resamples=999, rng=rng).outside


def reddy_alarm(groups, rng):
    with warnings.catch_warnings(action="ignore", category=homvar.HomvarWarning):
        return bool(homvar.chart(groups, method="reddy", rng=rng).outside)


def pairwise_error(groups, rng):
    # With B + 1 a multiple of 20 times the pairs, Holm's first step is at .05 exactly.
    pairs = len(groups) * (len(groups) - 1) // 2
    count = 20 * pairs * max(4, 50 // pairs) - 1
    return homvar.pairwise(groups, n_resamples=count, rng=rng).pvalues.min() <= 0.05


def false_equivalence(groups, rng):
    return homvar.equivalence([groups[0] * 2, groups[1]], margin=4).equivalent


def share(event, runs, cell):
    sizes, name = cell
    rng = np.random.default_rng([*sizes, PAPERS_SIX.index(name)])
    return np.mean([event([DRAW[name](rng, n) for n in sizes], rng) for _ in range(runs)])


def coverage(runs, cell):
    sizes, name = cell
    rng = np.random.default_rng([*sizes, PAPERS_SIX.index(name)])
    groups = [DRAW[name](rng, (n, runs)) for n in sizes]
    low, high = homvar.test(groups, "bonett").confidence_interval()
    return np.mean((low <= 1) & (high >= 1))


def table(title, function, designs, names=PAPERS_SIX):
    rates = iter(
        run_cells(function, [(sizes, name) for sizes in designs for name in names])
    )
    print(f"{title}\n")
    rows = [[dashed(sizes), *(f"{next(rates):.3f}" for _ in names)] for sizes in designs]
    print_table(["sizes", *names], rows)


def main():
    rate = functools.partial(functools.partial, share)
    table(
        "Coverage of the 95% robust interval; 20,000 runs",
        functools.partial(coverage, 20_000),
        TWO,
    )
    table("False alarms of the chart; 4,000 runs", rate(chart_alarm, 4_000), MANY)
    title = "The chart marks a group with 9 times the variance; 4,000 runs"
    table(title, rate(chart_marks_last, 4_000), [(20,) * 4], ["normal"])
    title = "False alarms of the published chart; 2,000 runs"
    table(title, rate(reddy_alarm, 2_000), [(20,) * 4, (20,) * 8], ["normal"])
    title = "Equivalence shown at the margin of 4; 2,000 runs"
    table(title, rate(false_equivalence, 2_000), [(25, 25), (100, 100)])
    table("Family-wise error of pairwise; 2,000 runs", rate(pairwise_error, 2_000), MANY)


if __name__ == "__main__":
    main()
