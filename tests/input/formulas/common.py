"""The frame of `tests/data/formulas.R`, and the residuals that homvar tests."""

import numpy as np
import pandas as pd

import homvar


def made():
    i = np.arange(1, 73)
    return pd.DataFrame(
        {
            "arm": np.repeat(["b", "a", "c"], 24),
            "site": ["u", "v"] * 36,
            "k": (i * 7 % 5).astype(np.int8),
            "age": (20 + i * 13 % 47).astype(np.int8),
            "w": 2 + np.sin(i),
            "Sepal.Length": 5 + np.cos(2 * i),
            "old": i % 3 == 0,
            "big": i % 4 == 0,
            "size": 50 + i,
            "cases": (1 + i * 11 % 23).astype(np.uint8),
            "pre": 10 + np.sin(3 * i),
            "post": 11 + 2 * np.sin(5 * i) + i / 30,
            "yield": 3 + np.cos(7 * i),
            "y": np.exp(np.sin(i * i) + i / 50),
            "weight gain": 4 + np.sin(11 * i),
            "gappy": np.where(i % 9 == 0, np.nan, np.cos(i)),
        }
    )


class Spy(homvar.Statistic):
    """Keeps the residuals of the first data that it is shown."""

    traits = homvar.Traits(invariant=True)

    def __init__(self):
        self.seen = None

    def compute(self, samples):
        if self.seen is None:
            self.seen = [e.ravel().copy() for e in samples.residuals()]
        return samples.variances.max(axis=-1) / samples.variances.min(axis=-1)


def residuals(*given, **options):
    """Return each group's residuals, by its label."""
    spy = Spy()
    result = homvar.test(*given, stat=spy, calibrate="bootstrap", n_resamples=1, **options)
    return dict(zip(result.labels, spy.seen, strict=True))


def levene(*given, **options):
    result = homvar.test(*given, stat="levene", **options)
    return [*result, *result.variances, *result.sizes]
