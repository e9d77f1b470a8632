"""The rows of `benchmarks.ratios` for the functions beside `homvar.test`."""

import functools

import numpy as np
from scipy import stats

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


def cv_statistic(*groups, axis=-1):
    """The statistic of `homvar.test_cv`, in vectorized NumPy."""
    n, moments = np.array([x.shape[-1] for x in groups]), []
    for x in groups:
        u = x / x.mean(axis=axis, keepdims=True) - 1
        square = u * u
        moments.append([m.mean(axis=axis) for m in (square, square * u, square * square)])
    own = np.stack(moments, axis=-1)
    pooled = (own @ n / n.sum())[..., None]
    r = [m4 / m2**2 - 1 - 4 * m3 / m2 + 4 * m2 for m2, m3, m4 in (own, pooled)]
    w, c2 = 2 * (n - 1) / (np.maximum(*r) + 3 / n), own[0] * n / (n - 1)
    common = np.sum(w * c2, axis=-1, keepdims=True) / w.sum(axis=-1, keepdims=True)
    return np.sum(w * np.log(common / c2), axis=-1) / (len(groups) - 1)


def cv(best_times, k, n):
    rng = np.random.default_rng(0)
    groups = list(rng.lognormal(0, 0.3, (k, n)))
    pool = np.concatenate([x / x.mean() for x in groups])
    draws = [lambda size: rng.choice(pool, size)] * k
    options = {"vectorized": True, "alternative": "greater"}
    return best_times(
        lambda: homvar.test_cv(groups, rng=1),
        lambda: stats.monte_carlo_test(groups, draws, cv_statistic, **options),
    )


def rows(best_times):
    for kind in ("object", "category"):
        yield (
            f"anova, 100,000 rows, {kind} labels",
            1,
            functools.partial(anova, best_times, kind),
        )
    for k, n in [(4, 10), (4, 50), (3, 500)]:
        yield f"test_cv, {k} groups of {n}", 3, functools.partial(cv, best_times, k, n)
