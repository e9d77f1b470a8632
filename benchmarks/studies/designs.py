"""The level of the default test in each design, and what it gains over ignoring the design.

python -m benchmarks.studies.designs
    [covariates] [leverage] [paired] [intervals] [trend] [power]
    [spread] [unadjusted] [shared_blocks]
"""

import functools

import numpy as np
from scipy import special, stats

import homvar

from ._cells import DRAW, PAPERS_SIX, print_grid, print_table, run_cells, run_parts
from ._spread import shared_blocks, spread, unadjusted

#: Runs in a cell, and how many of them share their resamples and any random covariates.
RUNS, BLOCK = 4_000, 100
QUANTILES = {
    "uniform": stats.uniform(0, 12**0.5),
    "normal": stats.norm(),
    "extreme": stats.gumbel_r(0, 6**0.5 / np.pi),
    "laplace": stats.laplace(0, 0.5**0.5),
    "t5": stats.t(5, 0, 0.6**0.5),
    "exponential": stats.expon(),
}


def rejections(test, seed, runs=RUNS):
    """Return the rate at which `test`, given a generator, rejects in blocks of runs."""
    rng = np.random.default_rng(list(repr(seed).encode()))
    return np.mean([test(rng).pvalue <= 0.05 for _ in range(runs // BLOCK)])


# Covariates


def uneven_batches(n, rng, size=2):
    batches = [f"b{i // size}" for i in range(n)] + ["other"] * n
    return np.repeat([0, 1], n), np.array(batches)


def blocks(rng):
    return np.repeat([0, 1, 2], 8), np.tile(list("abcdefgh"), 3)


def numeric(sizes, count, rng):
    return np.repeat(range(len(sizes)), sizes), rng.standard_normal((sum(sizes), count))


COVARIATES = {
    "20-20, the first in batches of two": functools.partial(uneven_batches, 20),
    "three groups in eight blocks": blocks,
    "6-10-24, five normal covariates": functools.partial(numeric, (6, 10, 24), 5),
    "100-100, the first in batches of two": functools.partial(uneven_batches, 100),
}
#: Just inside and just outside the rule for the F reference.
LEVERAGE = {
    "96-96, the first in batches of 16 (F)": functools.partial(uneven_batches, 96, size=16),
    "96-96, the first in batches of 12": functools.partial(uneven_batches, 96, size=12),
    "50-50, five normal covariates (F)": functools.partial(numeric, (50, 50), 5),
    "50-50, ten normal covariates": functools.partial(numeric, (50, 50), 10),
}


def adjusted_level(stat, cell):
    design, name = cell

    def test(rng):
        labels, x = (COVARIATES | LEVERAGE)[design](rng)
        y = DRAW[name](rng, (len(labels), BLOCK))
        return homvar.test(y, stat, by=labels, covariates=x, n_resamples=999, rng=rng)

    return rejections(test, cell)


def covariates():
    for title, stat in (("the default", None), ("levene with F", "levene")):
        level = functools.partial(adjusted_level, stat)
        print_grid(f"Level of {title}", level, COVARIATES, PAPERS_SIX, "design")


def leverage():
    level = functools.partial(adjusted_level, None)
    print_grid(
        "Level at the edge of the F reference", level, LEVERAGE, PAPERS_SIX, "design"
    )


# Paired data


def correlated(rng, names, n, rho, runs):
    """Return a condition for each parent, joined by a normal copula."""
    shared = rng.standard_normal((n, runs))
    normal = (
        rho**0.5 * shared + (1 - rho) ** 0.5 * rng.standard_normal((n, runs)) for _ in names
    )
    grid = np.linspace(-6.5, 6.5, 2601)
    tables = (QUANTILES[name].ppf(special.ndtr(grid)) for name in names)
    return [np.interp(z, grid, table) for z, table in zip(normal, tables, strict=True)]


def paired_level(names, n, rho, stat=None, wider=1.0, paired=True):
    def test(rng):
        groups = correlated(rng, names, n, rho, BLOCK)
        groups[-1] *= wider**0.5
        return homvar.test(groups, stat, paired=paired, n_resamples=999, rng=rng)

    return rejections(test, (names, n, rho))


def highest_paired_level(cell):
    (n, k), name = cell
    return max(paired_level([name] * k, n, rho) for rho in (0, 0.5, 0.9))


def mixed_pairs(cell):
    n, rho = cell
    return paired_level(["normal", "exponential"], n, rho)


def paired():
    designs = [(n, k) for k in (2, 4) for n in (10, 20, 49, 50, 100)]
    title = "Highest level over correlations 0, .5 and .9"
    print_grid(
        title,
        highest_paired_level,
        designs,
        PAPERS_SIX,
        "subjects, conditions",
        lambda d: f"{d[0]}, {d[1]}",
    )
    title = "One condition normal and one exponential, by correlation"
    print_grid(title, mixed_pairs, [49, 50, 200, 2_000], [0, 0.5, 0.9], "subjects")


def coverage(stat, rho, cell):
    n, name = cell
    groups = correlated(np.random.default_rng(n), [name] * 2, n, rho, RUNS)
    low, high = homvar.test(groups, stat, paired=True).confidence_interval()
    return np.mean((low <= 1) & (high >= 1))


def intervals():
    for stat, rho in (("bonett", 0), ("bonett", 0.5), ("bonett", 0.9), ("f", 0.5)):
        title = f"Coverage of {stat}'s 95% interval at correlation {rho}"
        print_grid(
            title,
            functools.partial(coverage, stat, rho),
            [5, 10, 30, 100],
            PAPERS_SIX,
            "pairs",
        )


# Trends


def trend_rate(name, variances=(1, 1, 1, 1), n=10, **options):
    def test(rng):
        groups = [DRAW[name](rng, (n, BLOCK)) * v**0.5 for v in variances]
        return homvar.test(groups, n_resamples=999, rng=rng, **options)

    return rejections(test, (name, n))


def trend_level(cell):
    (n, alternative), name = cell
    return trend_rate(name, n=n, trend=True, alternative=alternative)


def trend():
    rows = [(10, "two-sided"), (10, "increasing"), (50, "two-sided"), (50, "increasing")]
    print_grid(
        "Level for a trend in four groups",
        trend_level,
        rows,
        PAPERS_SIX,
        "size",
        lambda r: f"{r[0]}, {r[1]}",
    )


# Power


def covariate_power(name, adjust):
    def test(rng):
        labels, x = numeric((20, 20), 1, rng)
        y = 2 * x + DRAW[name](rng, (40, BLOCK)) * np.where(labels, 2, 1)[:, None]
        return homvar.test(
            y, by=labels, covariates=x if adjust else None, n_resamples=999, rng=rng
        )

    return rejections(test, name)


def gains(name):
    rising = (1, 2, 3, 4)
    return [
        [covariate_power(name, adjust) for adjust in (True, False)],
        [paired_level([name] * 2, 30, 0.8, wider=2, paired=p) for p in (True, False)],
        [
            trend_rate(name, rising, trend=True, alternative="increasing"),
            trend_rate(name, rising),
        ],
    ]


def power():
    cases = [
        "20-20, variances 1 and 4, a covariate that adds 4",
        "30 pairs at correlation .8, variances 1 and 2",
        "four groups of 10, variances 1, 2, 3, 4; increasing",
    ]
    means = np.mean(run_cells(gains, PAPERS_SIX), axis=0)
    rows = [
        [case, f"{a:.2f}", f"{b:.2f}"] for case, (a, b) in zip(cases, means, strict=True)
    ]
    print_table(
        ["mean power over the six distributions", "with the design", "ignoring it"], rows
    )


if __name__ == "__main__":
    run_parts(
        covariates,
        leverage,
        paired,
        intervals,
        trend,
        power,
        spread,
        unadjusted,
        shared_blocks,
    )
