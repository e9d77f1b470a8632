"""The rows of `benchmarks.ratios` for the functions beside `homvar.test`."""

import functools

import numpy as np

import homvar


def anova(best_times, kind):
    """`kind` is the type of the labels, whose reading takes much of statsmodels' time."""
    import pandas as pd
    import statsmodels.api as sm
    import statsmodels.formula.api as smf

    rng, n, formula = np.random.default_rng(0), 100_000, "y ~ a * b + x"
    frame = pd.DataFrame({"y": rng.standard_normal(n), "x": rng.standard_normal(n)})
    frame = frame.assign(a=rng.choice(list("pqr"), n), b=rng.choice(list("tuvw"), n))
    frame = frame.astype({"a": kind, "b": kind})
    return best_times(
        lambda: homvar.anova(formula, frame),
        lambda: sm.stats.anova_lm(smf.ols(formula, frame).fit(), typ=2, robust="hc2"),
    )


def rows(best_times):
    for kind in ("object", "category"):
        yield (
            f"anova, 100,000 rows, {kind} labels",
            1,
            functools.partial(anova, best_times, kind),
        )
