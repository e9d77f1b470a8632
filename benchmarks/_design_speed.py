"""The rows of `benchmarks.ratios` on clusters, series and the order check."""

import functools
from unittest import mock

import numpy as np

import homvar
from homvar._procedure.checks.order import Order

FEATURES, VALUES = 2_000, 600
#: A loop over statsmodels is timed on this many features and scaled up.
LOOPED = 40
ROW = np.arange(VALUES)
ARM = ROW // (VALUES // 2)
DESIGNS = {
    "nested": {"cluster": ROW // 15},
    "crossed": {"cluster": ROW % 40},
    "nested, within": {"cluster": ROW // 15, "within": True},
    "serial": {"serial": True},
    "paired series": {"serial": True, "subject": ROW % (VALUES // 2)},
}


def matrix():
    return np.random.default_rng(0).standard_normal((VALUES, FEATURES))


def against_independent(best_times, design):
    run = functools.partial(homvar.test, matrix(), by=ARM)
    return best_times(lambda: run(**DESIGNS[design]), run)


def against_statsmodels(best_times, design):
    from statsmodels.api import OLS

    data, options, x = matrix(), DESIGNS[design], np.column_stack([ROW * 0 + 1, ARM])
    covariance = (
        {"cov_type": "cluster", "cov_kwds": {"groups": options["cluster"]}}
        if "cluster" in options
        else {"cov_type": "HAC", "cov_kwds": {"maxlags": 8}}
    )

    def one(y):
        scores = np.concatenate([np.abs(g - np.median(g)) for g in np.split(y, 2)])
        return OLS(scores, x).fit(**covariance).pvalues[1]

    ours, theirs = best_times(
        lambda: homvar.test(data, by=ARM, **options),
        lambda: [one(data[:, j]) for j in range(LOOPED)],
    )
    return ours, theirs * FEATURES / LOOPED


def order_check(best_times, stat, *shape):
    """The peer is the same call without the check."""
    groups = list(np.random.default_rng(0).standard_normal(shape))
    state = {"checks": True}

    def run(checks):
        state["checks"] = checks
        return homvar.test(groups, stat).diagnostics

    def applies(self, case):
        return state["checks"]

    with mock.patch.object(Order, "applies", applies):
        return best_times(lambda: run(True), lambda: run(False), budget=2)


def rows(best_times):
    task = functools.partial
    for design in DESIGNS:
        yield (
            f"{design}, against independent",
            0.5,
            task(against_independent, best_times, design),
        )
    for design in ("nested", "crossed", "serial"):
        yield (
            f"{design}, against statsmodels",
            12,
            task(against_statsmodels, best_times, design),
        )
    for stat in ("bartlett", "levene"):
        for shape in [(4, 50), (4, 5_000), (4, 250_000), (3, 20, 2_000)]:
            name = f"{stat} order check, {' x '.join(f'{n:,}' for n in shape)}"
            yield name, 0.8, task(order_check, best_times, stat, *shape)
