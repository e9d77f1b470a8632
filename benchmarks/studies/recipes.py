"""Each recipe of the manual, on a case that strains it.

python -m benchmarks.studies.recipes
"""

import functools
import itertools

import numpy as np
from scipy.stats import false_discovery_control

import homvar

from ._cells import DRAW, parse_command_line, print_grid, seeded

RUNS = 2_000


def factor(draw, rng):
    """A does not act on the spread. One corner's mean is raised, and B doubles the SD."""
    a, b, c = np.repeat([*itertools.product((0, 1), repeat=3)], 8, axis=0).T
    y = 8 * a * b * c + (1 + b) * draw(rng, 64)
    frame = {"y": y, "A": a.astype(str), "B": b.astype(str), "C": c.astype(str)}
    options = {"variance": "~ A + B + C", "n_resamples": 199, "rng": rng}
    return homvar.variance_model("y ~ A*B*C", frame, **options).pvalue[0] <= 0.05


def bound(draw, rng):
    """The ratio is exactly at its bound."""
    groups = [2**0.5 * draw(rng, 55), draw(rng, 55)]
    return homvar.test(groups, "bonett", ratio=2, alternative="less").pvalue <= 0.05


@functools.cache
def planned_size(draw):
    options = {"alternative": "less", "power": 0.8, "distribution": draw, "rng": 1}
    return homvar.sample_size([1 / 2, 1], "bonett", **options).n


def planned_power(draw, rng):
    """The variances are equal, at the size that the recipe plans for this distribution."""
    groups = list(draw(rng, (2, planned_size(draw))))
    return homvar.test(groups, "bonett", ratio=2, alternative="less").pvalue <= 0.05


def groupings(draw, rng):
    """Any discovery among 20 null genotypes, whose rarest group has about 5 of 500."""
    trait, genotypes = draw(rng, 500), rng.binomial(2, 0.1, (20, 500))
    options = {"small_groups": "omit", "n_resamples": 999, "rng": rng}
    pvalues = [homvar.test(trait, by=g, **options).pvalue for g in genotypes]
    return false_discovery_control(pvalues).min() <= 0.05


def pooled_effect(draw, rng):
    """A meta-analysis of five studies, of 10 to 50 a group, misses the true ratio of 2."""
    studies = [[2 * draw(rng, n), draw(rng, n)] for n in (10, 20, 30, 40, 50)]
    results = [homvar.test(groups, "levene") for groups in studies]
    effects, errors = np.transpose([(x.log_sd_ratio, x.log_sd_ratio_se) for x in results])
    weights = errors**-2
    gap = np.average(effects, weights=weights) - np.log(2)
    return abs(gap) > 1.96 / weights.sum() ** 0.5


RECIPES = {x.__name__: x for x in (factor, bound, planned_power, groupings, pooled_effect)}


def rate(cell):
    (recipe, name), rng = cell, seeded(cell)
    runs = RUNS // 4 if recipe == "groupings" else RUNS
    return np.mean([RECIPES[recipe](DRAW[name], rng) for _ in range(runs)])


if __name__ == "__main__":
    parse_command_line()
    print_grid("The rate", rate, RECIPES, ["normal", "t5", "exponential"], "recipe")
