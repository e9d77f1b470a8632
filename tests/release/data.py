"""The data and the options that the recorded calls share."""

import functools

import numpy as np
import pandas as pd

import homvar

STATISTICS = [
    *("bartlett", "lrt", "levene", "obrien", "fligner", "jackknife", "shoemaker", "cahoy"),
    *("alam_cahoy", "gokpinar", "liu_xu", "bhandary_dai", "hartley", "cochran", "mad"),
    *("f", "wald", "allingham_rayner", "gini", "bonett", "quasi"),
]
CALIBRATORS = [None, "asymptotic", "kurtosis", "slrt", "exact"]
CALIBRATORS += ["bootstrap", "permutation", "cat"]
SEEDED = {"n_resamples": 199, "rng": 1}

call = functools.partial
test = call(homvar.test, **SEEDED)


def draw(sizes, *features, missing=0.0):
    rng = np.random.default_rng([*sizes, *features])
    groups = [
        rng.gumbel(size=(n, *features)) * (1 + i / 20) + i for i, n in enumerate(sizes)
    ]
    return [np.where(rng.random(x.shape) < missing, np.nan, x) for x in groups]


def shapes():
    return [np.repeat([2, 3, 4], [125, 750, 125]), np.repeat([3, 4], 500)]


def lopsided():
    return [np.random.default_rng(0).lognormal(size=20_000), [0.4, 0.7, 1, 1.3, 2, 20]]


def triplicates():
    groups = np.random.default_rng(0).standard_normal((10, 3))
    groups[0] *= 1_000
    return list(groups)


def paired(n, k, *features, missing=0.0):
    shared = np.random.default_rng(n).normal(size=(n, *features))
    return [x + shared for x in draw((n,) * k, *features, missing=missing)]


def table(sizes, *features, missing=0.0):
    """Return values, and the keywords for their labels and a numeric covariate."""
    age = np.random.default_rng(sizes).uniform(20, 70, sum(sizes))
    values = np.concatenate(draw(sizes, *features, missing=missing))
    by = np.repeat(list("abcd")[: len(sizes)], sizes)
    return (values.T + age / 10).T, {"by": by, "covariates": age}


def batches(n, size):
    """Return labels for a first group in small batches, and a second in one."""
    return np.array([f"b{i // size}" for i in range(n)] + ["other"] * n)


def blocks():
    """Return 20 blocks that hold two values of each arm, with SDs 3 and 1."""
    rng = np.random.default_rng(0)
    arm, block = np.tile(list("aabb"), 20), np.repeat(np.arange(20), 4)
    y = rng.normal(size=20)[block] + rng.normal(size=80) * np.where(arm == "a", 3, 1)
    return {"y": y, "arm": arm, "block": block.astype(str)}


def mixed_shapes(n, *features):
    rng = np.random.default_rng(n)
    return [rng.uniform(size=(n, *features)) * 3, rng.exponential(size=(n, *features))]


def screen(sizes):
    rng = np.random.default_rng(sizes)
    groups = [rng.lognormal(size=(n, 120)) for n in sizes]
    groups[0][:, :2] *= 20
    return groups


def long(k, *features, n=60, missing=0.0):
    """Return values whose neighbours are alike, and their groups."""
    values = np.concatenate(draw((n,) * k, *features, missing=missing))
    shared = np.random.default_rng(k).normal(size=(k * n // 6, *features))
    return values + np.repeat(shared, 6, axis=0), np.repeat(list("abcd")[:k], n)


def designs(rows):
    """Return the keywords of each design, for so many rows in groups of 60."""
    row = np.arange(rows)
    age, site = np.cos(row * 1.7), (row * 7 % 3).astype(str)
    return {
        "nested": {"cluster": row // 6},
        "unequal nested": {"cluster": row // 60 * 99 + row % 60 // (4 + row // 60 * 6)},
        "crossed": {"cluster": row * 5 % 13},
        "nested within": {"cluster": row // 6, "within": True},
        "crossed within": {"cluster": row % 10, "within": True},
        "clusters with covariates": {"cluster": row // 6, "covariates": [age, site]},
        "serial": {"serial": True},
        "serial by a column": {"serial": row * 7 % 60},
        "serial with covariates": {"serial": True, "covariates": age},
        "paired series": {"serial": True, "subject": row % 60},
        "adjusted spread": {"covariates": [age, site], "adjust_spread": True},
        "separate slopes": {"covariates": [age, site], "slopes": "separate"},
        "both": {"covariates": age, "slopes": "separate", "adjust_spread": True},
    }


def frame():
    values, by = long(2)
    row = np.arange(len(values))
    columns = {"age": np.cos(row), "site": (row % 3).astype(str), "mouse": row // 6}
    return pd.DataFrame({"y": np.exp(values / 3), "arm": by, **columns})


def with_gaps():
    data = frame()
    data.loc[[0, 7, 70], "y"], data.loc[[3, 90], "age"] = np.nan, np.nan
    return data.iloc[np.arange(len(data)) * 7 % len(data)]


def split_plot():
    """Twelve subjects in two arms of unequal size, each seen at four visits."""
    subject, visit = np.divmod(np.arange(48), 4)
    y = np.sin(np.arange(48) ** 2) * (1 + visit) + np.cos(3 * subject) + visit / 2
    arm = np.where(subject < 5, "treated", "control")
    return {"y": y, "arm": arm, "visit": visit.astype(str), "subject": subject}


def in_sequence():
    """Three series, one after another."""
    time = np.arange(210)
    return {"y": np.sin(time / 3) + np.sin(time**2), "line": time // 80, "time": time}
