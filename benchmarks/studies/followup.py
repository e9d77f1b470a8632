"""The error rates of `chart`, `pairwise` and `equivalence`, and the intervals' coverage.

python -m benchmarks.studies.followup [intervals] [chart] [separate] [joint]
"""

import functools
import warnings

import numpy as np

import homvar

from ._cells import DRAW, PAPERS_SIX, dashed, print_grid, run_parts

MANY = [(10,) * 3, (10, 15, 25), (10,) * 4, (25,) * 4, (10, 10, 25, 25), (10,) * 8]
MANY += [(10, 10, 10, 10, 25, 25, 25, 25)]
JOINT = [(5,) * 4, (10,) * 3, (12,) * 6, (10, 10, 25, 25), (25,) * 4]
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


def with_half_wider(groups, rng, method):
    """Return which pairs are found, and which differ, when the last half are wider."""
    wide = np.arange(len(groups)) >= len(groups) // 2
    groups = [x * 6**0.5 if w else x for x, w in zip(groups, wide, strict=True)]
    result = homvar.pairwise(groups, method=method, n_resamples=1_799, rng=rng)
    return result.pvalues <= 0.05, np.array([wide[i] != wide[j] for i, j in result.pairs])


def joint_error(groups, rng):
    return (
        homvar.pairwise(groups, method="joint", n_resamples=999, rng=rng).pvalues.min()
        <= 0.05
    )


def joint_partial_error(groups, rng):
    found, differ = with_half_wider(groups, rng, "joint")
    return found[~differ].any()


def share_found(method, groups, rng):
    found, differ = with_half_wider(groups, rng, method)
    return found[differ].mean()


def describe_covers(groups, rng):
    result = homvar.describe(groups)
    return np.mean((result.low <= 1) & (result.high >= 1))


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
    return print_grid(title, function, designs, names, "sizes", dashed)


def rate(event, runs):
    return functools.partial(share, event, runs)


def intervals():
    title = "Coverage of the 95% robust interval for a ratio; 20,000 runs"
    table(title, functools.partial(coverage, 20_000), TWO)
    title = "Coverage of describe's 95% interval; 200 runs of 100 groups"
    table(
        title, rate(describe_covers, 200), [(n,) * 100 for n in (5, 10, 20, 50, 100, 500)]
    )
    title = "Equivalence shown at the margin of 4; 2,000 runs"
    table(title, rate(false_equivalence, 2_000), [(25, 25), (100, 100)])


def chart():
    table("False alarms of the chart; 4,000 runs", rate(chart_alarm, 4_000), MANY)
    title = "The chart marks a group with 9 times the variance; 4,000 runs"
    table(title, rate(chart_marks_last, 4_000), [(20,) * 4], ["normal"])
    title = "False alarms of the published chart; 2,000 runs"
    table(title, rate(reddy_alarm, 2_000), [(20,) * 4, (20,) * 8], ["normal"])


def separate():
    table("Family-wise error of separate; 2,000 runs", rate(pairwise_error, 2_000), MANY)


def joint():
    table("Family-wise error of joint; 4,000 runs", rate(joint_error, 4_000), JOINT)
    title = "The same when the last half have six times the variance; 4,000 runs"
    table(title, rate(joint_partial_error, 4_000), JOINT)
    found = {
        method: table(
            f"Unequal pairs found by {method}; 500 runs",
            rate(functools.partial(share_found, method), 500),
            JOINT,
        ).mean()
        for method in ("joint", "separate")
    }
    print(", ".join(f"{method} finds {mean:.3f}" for method, mean in found.items()))


if __name__ == "__main__":
    run_parts(intervals, chart, separate, joint)
