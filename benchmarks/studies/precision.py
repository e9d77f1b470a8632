"""The tests of CVs and of a specification, and the signed effect.

python -m benchmarks.studies.precision [cv] [cv_real] [cv_edge] [sd] [sd_shapes]
    [sd_real] [signed]
"""

import warnings

import numpy as np
from scipy import signal

import homvar

from ._cells import DRAW, dashed, print_grid, print_table, run_cells, run_parts, seeded
from .real_data import large_populations

RUNS = 4_000
#: Positive populations. A normal or t value is under zero once in millions.
AMOUNTS = {
    "normal": lambda rng, n: np.abs(rng.normal(1, 0.15, n)),
    "exponential": lambda rng, n: rng.standard_exponential(n),
    "lognormal": lambda rng, n: rng.lognormal(0, 0.5, n),
    "t5": lambda rng, n: np.abs(1 + 0.05 * rng.standard_t(5, n)),
}
LAYOUTS = [(6, 6), (10, 30), (20, 20), (80, 80), (6, 12, 24), (10,) * 5]


def cv_rates(draws, sizes, rng, runs, power=1.0, **options):
    """Return both methods' rejection rates, and the coverage of a ratio of 1.

    The means run from 1 to 10. Raising the last group to a `power` changes its CV.
    """
    found = []
    for _ in range(runs):
        scales = np.geomspace(1, 10, len(sizes))
        groups = [s * f(rng, n) for s, f, n in zip(scales, draws, sizes, strict=True)]
        groups[-1] **= power
        if min(map(np.ptp, groups)) > 0:
            # With by=, a group of a few repeated integers cannot be taken for labels.
            y, by = np.concatenate(groups), np.repeat(range(len(sizes)), sizes)
            own = homvar.test_cv(y, by=by, **{"n_resamples": 199, "rng": rng} | options)
            other = homvar.test_cv(y, by=by, method="feltz_miller", n_resamples=199)
            low, high = own.confidence_interval() if len(sizes) == 2 else (0, 2)
            silent = own.pvalue <= 0.05 and not own.notes
            found.append(
                [own.pvalue <= 0.05, other.pvalue <= 0.05, low <= 1 <= high, silent]
            )
    return np.mean(found, axis=0)


def cv_cell(cell):
    (name, sizes), rng = cell, seeded(cell)
    draws = [AMOUNTS[name]] * len(sizes)
    return *cv_rates(draws, sizes, rng, RUNS), *cv_rates(draws, sizes, rng, RUNS // 8, 2)


def span(x):
    return f"{x.min():.3f}-{x.max():.3f}"


def cv():
    found = run_cells(cv_cell, [(name, sizes) for name in AMOUNTS for sizes in LAYOUTS])
    rows = [
        [name, span(x[0]), span(x[1]), span(x[2, :4]), *(f"{y.mean():.2f}" for y in x[4:6])]
        for name, x in zip(
            AMOUNTS, np.reshape(found, (4, -1, 8)).swapaxes(1, 2), strict=True
        )
    ]
    header = ["level", "Feltz-Miller's", "coverage", "mean power", "Feltz-Miller's"]
    print_table(["groups of 6 to 80", *header], rows)


def resampler(values, cv=None):
    """Return draws from a population, shifted up if it must have a lower CV."""
    values = values if cv is None else values - values.mean() + values.std() / cv
    return lambda rng, n: rng.choice(values, n)


def cv_real_cell(pair):
    rng, least = seeded(len(pair[0])), min(x.std() / x.mean() for x in pair)
    kinds = [resampler(pair[0])] * 2, [resampler(x, least) for x in pair]
    with warnings.catch_warnings(action="ignore", category=homvar.HomvarWarning):
        return [[cv_rates(x, sizes, rng, 300) for sizes in LAYOUTS[1:4]] for x in kinds]


def cv_real():
    amounts = [x for x in large_populations() if x.min() >= 0][::3]
    pairs = zip(amounts, amounts[1:] + amounts[:1], strict=True)
    found = np.array(run_cells(cv_real_cell, pairs)).swapaxes(0, 1).reshape(2, -1, 4)
    rows = [
        [name, *(f"{x[:, i].mean():.3f}; {x[:, i].max():.2f}" for i in (0, 3, 1))]
        for name, x in zip(("one shape", "unlike shapes, equal CVs"), found, strict=True)
    ]
    title = f"{len(amounts)} real populations: mean; highest"
    print_table([title, "level", "rejected with no note", "Feltz-Miller's level"], rows)


def cv_edge_cell(cell):
    (sizes, name), rng = cell, seeded(cell)
    count = 99 if sum(sizes) <= 20_000 else None
    return cv_rates([AMOUNTS[name]] * 2, sizes, rng, RUNS // 4, n_resamples=count)[0]


def cv_edge():
    layouts = [(10_000, 10_000), (10_001, 10_000), (19_990, 10), (19_991, 10), (20_000, 50)]
    print_grid("The level", cv_edge_cell, layouts, list(AMOUNTS), "sizes", dashed)


# A design takes a source of errors, and returns two groups of SD 1 with their keywords.


def independent(n):
    return lambda noise: (noise((2, n)), {})


def clusters(count, size, r, within=False):
    def make(noise):
        unit = np.arange(2 * count).repeat(np.resize(size, 2 * count))
        y = noise(2 * count)[unit] * r**0.5 + noise(len(unit)) * (1 - r) ** 0.5
        options = {"by": unit // count, "cluster": unit, "within": within}
        return y / (1 - r * within) ** 0.5, options

    return make


def sites(count):
    """A site has five days of five readings. The sites have 64% of the variance."""

    def make(noise):
        site, day, _ = np.indices((2 * count, 5, 5)).reshape(3, -1)
        y = 0.8 * noise(2 * count)[site] + 0.48 * noise((2 * count, 5))[site, day]
        frame = {"y": y + 0.36 * noise(len(y)), "site": site, "day": day}
        return "y ~ 1 + (1 | site/day)", {"data": frame, "by": site // count}

    return make


def crossed(noise):
    by, unit = np.divmod(np.arange(120), 60)
    y = (noise(12)[unit // 5] + 2 * noise(120)) / 5**0.5
    return y, {"by": by, "cluster": unit // 5}


def series(n, r, **options):
    def make(noise):
        y = signal.lfilter([(1 - r * r) ** 0.5], [1, -r], noise((2, n + 100)))
        return y[:, 100:], {"serial": True, **options}

    return make


def covariate(n, **options):
    def make(noise):
        x = noise(2 * n)
        return 2 * x + noise(2 * n), {
            "by": np.arange(2 * n) // n,
            "covariates": x,
            **options,
        }

    return make


def blocks(noise):
    """Blocks carry one group's noise into the other's residuals, so REML is often used."""
    block, by = np.arange(60) // 3, np.arange(60) % 2
    return noise(20)[block] + noise(60), {"by": by, "covariates": block.astype(str)}


def pairs(noise):
    return 0.8 * noise(20) + 0.6 * noise((2, 20)), {"paired": True}


DESIGNS = {
    **{f"{n} independent values": independent(n) for n in (10, 30, 100)},
    "20 pairs": pairs,
    "30 values with a covariate": covariate(30),
    "30 values in shared blocks of 3": blocks,
    "10 values with adjust_spread": covariate(10, adjust_spread=True),
    "50 values with adjust_spread": covariate(50, adjust_spread=True),
    "5 clusters of 3, r = .5": clusters(5, 3, 0.5),
    "5 clusters of 20, r = .5": clusters(5, 20, 0.5),
    "10 clusters of 20, r = .7": clusters(10, 20, 0.7),
    "20 clusters of 2 to 12, r = .3": clusters(20, [2, 5, 12], 0.3),
    **{f"{n} sites of 5 days of 5": sites(n) for n in (3, 6)},
    "10 clusters of 3, within": clusters(10, 3, 0.5, within=True),
    "12 crossed clusters of 5": crossed,
    "AR .5, 20 values": series(20, 0.5),
    "AR .5, 100 values": series(100, 0.5),
    "AR .8, 250 values": series(250, 0.8),
    "AR .5, 1,000 paired values": series(1_000, 0.5, paired=True),
}


def data_sets(design, name, runs):
    rng, mean = seeded(design, name), name == "exponential"
    for _ in range(runs):
        y, options = DESIGNS[design](lambda size: DRAW[name](rng, size) - mean)
        yield (y if "by" in options else list(y)), options


def sd_cell(cell):
    """Return the rates of "less" and of "greater"."""
    (design, name, method), found = cell, []
    for y, options in data_sets(design, name, RUNS // 2):
        result = homvar.test_sd(y, 1, alternative="less", method=method, **options)
        found.append([result.pvalue <= 0.05, result.pvalue >= 0.95])
    return "{:.3f}; {:.3f}".format(*np.mean(found, axis=(0, 2)))


def sd():
    names = ["normal", "t5", "exponential"]
    rows = [(x, "robust") for x in DESIGNS]
    rows += [(x, method) for method in ("bonett", "chi2") for x in [*DESIGNS][:3]]
    found = run_cells(sd_cell, [(x, name, method) for x, method in rows for name in names])
    lines = [
        [design + f", {method}" * (method != "robust"), *found[3 * i : 3 * i + 3]]
        for i, (design, method) in enumerate(rows)
    ]
    print_table(["false positives: less; greater", *names], lines)


#: Each has variance 1.
SD_SHAPES = {
    **{name: DRAW[name] for name in ("uniform", "normal", "t5", "exponential")},
    "lognormal": lambda rng, size: rng.lognormal(0, 1, size) / 2.1612,
    "Poisson(1)": lambda rng, size: rng.poisson(1, size),
}


def upper_limits(samples):
    """Return the one-sided 95% limits for each row's SD: the default's, and Bonett's."""
    groups = [x for x in samples if np.ptp(x) > 0]
    found = (
        homvar.test_sd(groups, 1, alternative="less", method=method)
        for method in ("robust", "bonett")
    )
    return np.array([result.confidence_interval().high for result in found])


def sd_shapes_cell(cell):
    (n, name), rng = cell, seeded(cell)
    limits = np.hstack([upper_limits(SD_SHAPES[name](rng, (RUNS, n))) for _ in range(3)])
    return *np.mean(limits < 1, axis=1), np.median(limits[0] / limits[1]) - 1


def sd_shapes():
    sizes = 5, 10, 15, 30, 100, 300, 1_000
    found = run_cells(sd_shapes_cell, [(n, name) for n in sizes for name in SD_SHAPES])
    rows = [
        [f"{n:,}", *(f"{x[0]:.3f} ({x[1]:.3f})" for x in row), f"{row[1, 2]:.1%}"]
        for n, row in zip(sizes, np.reshape(found, (len(sizes), -1, 3)), strict=True)
    ]
    print_table(["values", *SD_SHAPES, "rise on normal data"], rows)


def sd_real_cell(values):
    rng, values = seeded(len(values)), values / values.std()
    limits = (upper_limits(rng.choice(values, (RUNS // 4, n))) for n in (10, 30, 100))
    return [np.mean(x < 1, axis=1) for x in limits]


def sd_real():
    found = np.array(run_cells(sd_real_cell, large_populations()))
    summaries = {"mean": np.mean, "median": np.median, "highest": np.max}
    rows = [
        [name, *("{:.3f} ({:.3f})".format(*x) for x in summary(found, axis=0))]
        for name, summary in summaries.items()
    ]
    print_table([f"{len(found)} real populations", "10 values", "30", "100"], rows)


def signed_cell(design):
    """Return the coverage of 1.96 standard errors, and that of the interval."""
    drawn = list(data_sets(design, "normal", RUNS))
    y, options = np.stack([y for y, _ in drawn], axis=-1), drawn[0][1]
    with warnings.catch_warnings(action="ignore", category=homvar.HomvarWarning):
        if "covariates" in options:
            found = [homvar.test(y, "levene", **own).table() for y, own in drawn]
        else:
            found = [
                homvar.test(y if "by" in options else list(y), "levene", **options).table()
            ]
    effect, error, low, high = (
        np.concatenate([table[f"log_sd_ratio{x}"] for table in found])
        for x in ("", "_se", "_low", "_high")
    )
    covered = np.abs(effect) < 1.96 * error, (low < 0) & (high > 0)
    return [design, *(f"{x.mean():.3f}" for x in covered)]


def signed():
    header = ["coverage on normal data", "1.96 standard errors", "the interval"]
    print_table(header, run_cells(signed_cell, DESIGNS))


if __name__ == "__main__":
    run_parts(cv, cv_real, cv_edge, sd, sd_shapes, sd_real, signed)
