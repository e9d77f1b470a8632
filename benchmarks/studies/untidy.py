"""False-positive rates on untidy data: drop-out, lopsided clusters, and many zeros.

python -m benchmarks.studies.untidy [levels] [skewness] [leverage] [zeros] [power]
"""

import warnings

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from scipy import signal, stats
from statsmodels.stats.oneway import anova_oneway

import homvar

from ._cells import dashed, print_table, run_cells, run_parts, seeded

RUNS = 2_000

# Each scenario draws one data set with no effect, and returns whether it gave a false
# positive, and whether it did so with no note.


def verdict(result, pvalues):
    rejects = bool((np.asarray(pvalues) <= 0.05).any())
    return rejects, rejects and not result.notes


def trial(rng, subjects, slope_sd=0.0, arms_that_drop=(0, 1)):
    """Two arms and four visits. After a high value, a subject is likely to leave."""
    arm, visit = np.repeat([0, 1], subjects), np.arange(4)
    y = 1.5 * rng.standard_normal((2 * subjects, 1)) + rng.standard_normal(
        (2 * subjects, 4)
    )
    y += slope_sd * rng.standard_normal((2 * subjects, 1)) * visit
    leaves = (y > 1) & (rng.random(y.shape) < 0.6) & np.isin(arm, arms_that_drop)[:, None]
    y[:, 1:][np.cumsum(leaves, axis=1)[:, :-1] > 0] = np.nan
    subject, visit = np.indices(y.shape).reshape(2, -1)
    return {"y": y.ravel(), "arm": arm[subject], "visit": visit, "id": subject}


def of_trial(frame):
    return homvar.anova(frame, values="y", by=["arm", "visit"], cluster="id")


def drop_out(rng, subjects=30, slope_sd=0.0):
    table = of_trial(trial(rng, subjects, slope_sd))
    return verdict(table, table.pvalue[1])


def drop_out_pairs(rng):
    pairs = of_trial(trial(rng, 30)).pairs("visit")
    return verdict(pairs, pairs.pvalue)


def drop_out_in_one_arm(rng):
    table = of_trial(trial(rng, 60, arms_that_drop=[0]))
    return verdict(table, table.pvalue[2])


def dominant_cluster(rng):
    cluster = np.repeat(np.arange(21), [300] + [2] * 20)
    y = rng.standard_normal(21)[cluster] + rng.standard_normal(len(cluster))
    table = homvar.anova(y, by=cluster % 2, cluster=cluster)
    return verdict(table, table.pvalue)


def taking_turns(rng):
    """The days of the week are the groups, and a trend is tested."""
    time, y = np.arange(364), signal.lfilter([1], [1, -0.8], rng.standard_normal(464))[100:]
    table = homvar.anova(y, by=time % 7, covariates=time, serial=time)
    return verdict(table, table.pvalue[1])


def rare_event(rng, rate=0.05):
    groups = [rng.random(n) < rate for n in (30, 30, 150, 150)]
    if not np.concatenate(groups).any():
        return False, False
    pairs = homvar.anova(groups).pairs("group")
    return verdict(pairs, pairs.pvalue)


def rare_event_table(rng, sizes=(30, 30, 150, 150)):
    groups = [rng.random(n) < 0.05 for n in sizes]
    if not np.concatenate(groups).any():
        return False, False
    table = homvar.anova(groups)
    return verdict(table, table.pvalue)


def mostly_zero(rng, sizes=(30, 150), zeros=0.7, first_times=1.0):
    """Values that are zero or else lognormal. The first group's are multiplied."""
    groups = [(rng.random(n) >= zeros) * rng.lognormal(size=n) for n in sizes]
    return [first_times * groups[0], *groups[1:]]


def mostly_zero_means(rng):
    table = homvar.anova(mostly_zero(rng))
    return verdict(table, table.pvalue)


def far_row(rng, far=12.5, sd=3, slope=0.0):
    """At 12.5, the last of 40 rows has a leverage of about .8."""
    x, y = np.append(rng.standard_normal(39), far), rng.standard_normal(40)
    y = y * np.append(np.ones(39), sd) + slope * x
    return homvar.anova(y, by=np.arange(40) % 2, covariates=x)


def high_leverage(rng):
    table = far_row(rng)
    return verdict(table, table.pvalue[1])


def simple_effects(rng, has_subjects=False):
    """Three doses within the smaller and wider of two sexes."""
    subject, dose = np.divmod(np.arange(18 * 3), 3)
    sex = 1 * (subject >= 6)
    y = rng.standard_normal(54) * (1 + dose) * (2 - sex) + 5 * sex
    options = {"cluster": subject} if has_subjects else {}
    y += 2 * has_subjects * rng.standard_normal(18)[subject]
    table = homvar.anova(
        {"y": y, "dose": dose, "sex": sex}, values="y", by=["dose", "sex"], **options
    )
    pairs = table.pairs("dose", by="sex")
    return verdict(pairs, pairs.pvalue[np.array(pairs.by) == 0])


def split_plot(rng, effect=0.0):
    """Three blocks of three whole plots, each split in four."""
    block, whole, part = np.indices((3, 3, 4)).reshape(3, -1)
    y = 2 * rng.standard_normal(3)[block] + rng.standard_normal(9)[3 * block + whole]
    y += rng.standard_normal(36) + effect * whole
    frame = {"y": y, "B": block, "V": whole.astype(str), "N": part.astype(str)}
    plots = y.reshape(3, 3, 4).mean(axis=2)
    error = plots - plots.mean(axis=0) - plots.mean(axis=1, keepdims=True) + plots.mean()
    classical = stats.f.sf(
        3 * plots.mean(axis=0).var(ddof=1) / (np.sum(error**2) / 4), 2, 4
    )
    return homvar.anova("y ~ V * N + (1 | B/V)", frame), classical


def split_plot_term(rng, term):
    table = split_plot(rng)[0]
    return verdict(table, table.pvalue[term])


SCENARIOS = {
    "drop-out that follows the last value, 2 x 30 subjects": drop_out,
    "the same: any pair of visits": drop_out_pairs,
    "the same in one arm only, 2 x 60: the interaction": drop_out_in_one_arm,
    "the same with slopes that are not declared": lambda rng: drop_out(rng, 30, 0.5),
    "one cluster of 300 among twenty of 2": dominant_cluster,
    "weekdays that take turns in one AR(.8) series: a trend": taking_turns,
    "0/1 values at a rate of .05, in groups of 30, 30, 150 and 150: any pair": rare_event,
    "the same: the table": rare_event_table,
    "the same for groups of 30 and 150": lambda rng: rare_event_table(rng, (30, 150)),
    "the same for six groups of 30": lambda rng: rare_event_table(rng, (30,) * 6),
    "0/1 values at a rate of .3: any pair": lambda rng: rare_event(rng, 0.3),
    "values that are 70% zero, in groups of 30 and 150": mostly_zero_means,
    "a row with a leverage of .8 and three times the SD": high_leverage,
    "simple effects in a factorial: any pair in one level of by=": simple_effects,
    "the same in a split plot": lambda rng: simple_effects(rng, has_subjects=True),
    "a split plot in three blocks: the whole-plot factor": lambda rng: split_plot_term(
        rng, 0
    ),
    "the same: the other factor": lambda rng: split_plot_term(rng, 1),
}


def rates(name, runs=RUNS):
    rng = seeded(name)
    return np.mean([SCENARIOS[name](rng) for _ in range(runs)], axis=0)


def levels():
    found = zip(SCENARIOS, run_cells(rates, list(SCENARIOS)), strict=True)
    rows = [[name, *(f"{x:.3f}" for x in own)] for name, own in found]
    print_table(["anova", "false positives", "with no note"], rows)


def skewness_cell(cell):
    """Return how often the table, any pair, and plain Welch's test reject."""
    rng, found = seeded(cell), np.zeros(3)
    for _ in range(RUNS // 2):
        groups = mostly_zero(rng, *cell)
        if not np.concatenate(groups).any():
            continue
        table = homvar.anova(groups)
        pairs = table.pairs("group").pvalue if len(groups) > 2 else table.pvalue
        welch = anova_oneway(groups).pvalue if all(map(np.any, groups)) else np.nan
        found += [table.pvalue[0] <= 0.05, (pairs <= 0.05).any(), welch <= 0.05]
    return found / (RUNS // 2)


def skewness():
    sizes = [(15, 75), (30, 150), (100, 1_000), (30, 30), (30,) * 6, (15, 30, 75, 150)]
    kinds = [(0.5, 1), (0.7, 1), (0.85, 1), (0.95, 1), (0.7, 1 / 3), (0.7, 3)]
    found = run_cells(skewness_cell, [(n, *kind) for n in sizes for kind in kinds])
    rows = [
        [
            dashed(n),
            *(f"{x:.3f} ({welch:.3f})" for x, _, welch in own[:4]),
            f"{own[:4, 1].max():.3f}",
            *(f"{x:.2f} ({welch:.2f})" for x, _, welch in own[4:]),
        ]
        for n, own in zip(sizes, np.reshape(found, (len(sizes), -1, 3)), strict=True)
    ]
    shares = [f"{share:.0%} zero" for share, _ in kinds[:4]]
    print_table(["sizes", *shares, "pairs", "power: a third", "three times"], rows)


def leverage_cell(cell):
    (h, sd, slope), rng = cell, seeded(cell)
    far = np.sqrt(39 * h / (1 - h))
    tables = (far_row(rng, far, sd, slope) for _ in range(RUNS // 2))
    return np.mean([table.pvalue[1] <= 0.05 for table in tables])


def leverage():
    leverages, sds = [0.3, 0.45, 0.6, 0.8, 0.99], [1, 3, 10]
    kinds = [*((sd, 0) for sd in sds), (1, 0.5)]
    found = run_cells(leverage_cell, [(h, *kind) for h in leverages for kind in kinds])
    rows = [
        [h, *(f"{x:.3f}" for x in own[:-1]), f"{own[-1]:.2f}"]
        for h, own in zip(leverages, np.reshape(found, (len(leverages), -1)), strict=True)
    ]
    print_table(["leverage", *(f"SD ratio {sd}" for sd in sds), "power"], rows)


def zero_inflated(rng, shares, sigma, n, runs):
    """Return two groups with unlike shares of zeros and equal variances, by feature."""
    groups = []
    for share in shares:
        variance = share * np.exp(2 * sigma**2) - share**2 * np.exp(sigma**2)
        values = np.zeros((n, runs))
        is_positive = rng.random((n, runs)) < share
        values[is_positive] = rng.lognormal(0, sigma, is_positive.sum()) / np.sqrt(variance)
        groups.append(values)
    return groups


def zeros_cell(cell):
    (shares, sigma, n), rng, found = cell, seeded(cell), []
    for _ in range(10):
        groups = zero_inflated(rng, shares, sigma, n, 99)  # A screen would differ.
        tests = (homvar.test(groups, stat, progress=False) for stat in (None, "levene"))
        found.append([np.mean(test.pvalue <= 0.05) for test in tests])
    return np.mean(found, axis=0)


def zeros():
    kinds = [
        ((0.03, 0.036), 1.5),
        ((0.1, 0.13), 1.5),
        ((0.3, 0.36), 1.5),
        ((0.45, 0.6), 1),
        ((0.2, 0.4), 0.5),
    ]
    sizes = [200, 2_000, 30_000]
    found = run_cells(zeros_cell, [(*kind, n) for kind in kinds for n in sizes])
    rows = [
        [
            f"{a:.1%} against {b:.1%}, sigma = {sigma}",
            *(f"{x:.3f} ({y:.2f})" for x, y in own),
        ]
        for ((a, b), sigma), own in zip(
            kinds, np.reshape(found, (len(kinds), -1, 2)), strict=True
        )
    ]
    print_table(
        ["not zero: the default (Brown-Forsythe)", *(f"n = {n:,}" for n in sizes)], rows
    )


def centres(rng):
    """Twelve centres of ten, with treatments by the toss of a coin."""
    centre, arm = np.repeat(np.arange(12), 10), rng.integers(2, size=120)
    y = 2 * rng.standard_normal(12)[centre] + rng.standard_normal(120) + 0.55 * arm
    return pd.DataFrame({"y": y, "arm": arm, "unit": centre})


def incomplete_blocks(rng):
    """Five treatments in ten blocks of three."""
    arm = np.array(
        [(i, j, k) for i in range(5) for j in range(i) for k in range(j)]
    ).ravel()
    block = np.repeat(np.arange(10), 3)
    y = 2 * rng.standard_normal(10)[block] + rng.standard_normal(30) + 0.7 * arm
    return pd.DataFrame({"y": y, "arm": arm, "unit": block})


def mixed_model(formula, frame, groups):
    with warnings.catch_warnings(action="ignore"):
        return smf.mixedlm(formula, frame, groups=groups).fit()


def power_cell(make):
    rng, found = seeded(make.__name__), []
    for _ in range(RUNS // 2):
        if make is split_plot:
            table, other = split_plot(rng, effect=2.0)
        else:
            frame = make(rng)
            table = homvar.anova("y ~ C(arm) + (1 | unit)", frame)
            fit = mixed_model("y ~ C(arm)", frame, "unit")
            # Its Wald statistic is referred to F on the degrees of freedom within units.
            effects, q = fit.fe_params.to_numpy()[1:], frame.arm.max()
            wald = effects @ np.linalg.solve(
                fit.cov_params().to_numpy()[1:-1, 1:-1], effects
            )
            other = stats.f.sf(wald / q, q, len(frame) - frame.unit.nunique() - q)
        found.append([table.pvalue[0] <= 0.05, other <= 0.05])
    return np.mean(found, axis=0)


def power():
    designs = {
        "12 centres of 10, against a mixed model": centres,
        "5 treatments in 10 blocks of 3, against a mixed model": incomplete_blocks,
        "a split plot in three blocks, against the classical analysis": split_plot,
    }
    found = zip(designs, run_cells(power_cell, designs.values()), strict=True)
    rows = [[name, f"{a:.2f}", f"{b:.2f}", f"{a / b:.2f}"] for name, (a, b) in found]
    print_table(["power", "anova", "the other", "ratio"], rows)


if __name__ == "__main__":
    run_parts(levels, skewness, leverage, zeros, power)
