"""What the tests of the designs share."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import homvar

DATA = Path(__file__).parents[1] / "data"
MADE = pd.read_csv(DATA / "made.csv")


class RootLevene(homvar.ScoreStatistic):
    def scores(self, samples):
        return samples.distances().map(np.sqrt)


def distances(y, groups):
    """Return each value's distance from its group's median."""
    y = pd.Series(np.asarray(y))
    return (y - y.groupby(np.asarray(groups)).transform("median")).abs().to_numpy()


def z(n):
    """Return evenly spaced quantiles of the normal distribution."""
    return stats.norm.ppf((np.arange(n) + 0.5) / n)
