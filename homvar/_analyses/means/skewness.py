"""The correction for skewness, which is homvar's own.

A skewed sample's variance rises and falls with its mean. A small group that happens to
miss the long tail has both too low, and so seems to differ clearly from the rest. So each
variance is also taken where the null hypothesis puts the mean, as in a score test. With SD
s and skewness g, the regression of a sample's variance on its mean has the slope g s. The
correction is used only where it weakens the evidence.
"""

import numpy as np

from ..._common.typing import Array, Integers

#: Skewness is corrected if it is over the first figure, and some cell has fewer values than
#: the second times its square. That rule has the form of Cochran's (1977).
_STRONG, _PER_SQUARED_SKEWNESS = 1.0, 15

SKEWNESS_CHOICE = (
    "The residuals are skewed, so the variances were adjusted to the means under the null "
    "hypothesis wherever that gave a larger p-value."
)


def mean_skewness(residuals: Array, strata: Integers, noise: float) -> float:
    """Return the strata's mean skewness, if it is notable and beyond chance; or else 0."""
    e, n = residuals, np.bincount(strata).astype(np.float64)
    squares = np.bincount(strata, e * e) / n
    cubes = np.bincount(strata, e * e * e) / n
    skewness = n @ (cubes / np.maximum(squares, noise**2) ** 1.5) / len(e)
    variances_if_normal = 6 * np.maximum(n - 2, 0) / (n + 1) / (n + 3)
    standard_error = np.sqrt(n**2 @ variances_if_normal) / len(e)
    return float(skewness) if abs(skewness) > max(2 * standard_error, 0.3) else 0.0


def needs_correction(skewness: float, smallest_cell: int) -> bool:
    return abs(skewness) > _STRONG and smallest_cell < _PER_SQUARED_SKEWNESS * skewness**2


def added_variance(contrasts: Array, estimates: Array, slopes: Array) -> float:
    """Return what the null hypothesis adds to the total variance of some contrasts.

    `contrasts` has their orthonormal weights for the rows, as columns. `slopes` has the
    slope of each row's variance on its mean.
    """
    moves = -contrasts @ estimates
    return float(np.sum(contrasts**2, axis=1) @ (slopes * moves))


def margin(error: Array, slope: Array, critical: Array) -> Array:
    """Return how far a limit lies from an estimate, if the variance grows on the way there.

    It solves margin^2 = critical^2 (error^2 + slope margin), as Wilson's interval does.
    """
    half = critical**2 * np.maximum(slope, 0) / 2
    return np.asarray(half + np.hypot(half, critical * error))
