"""The studentized range, for arrays of degrees of freedom. SciPy's takes one at a time."""

import functools
from typing import Any

import numpy as np

from ..._common import special
from ..._common.arrays import bisect
from ..._common.typing import Array

#: A range of normal values beyond this has a chance under 1e-270.
_WIDEST = 50.0


class StudentizedRange:
    """The range of k normal values over an independent estimate of their SD."""

    def __init__(self, k: int, dof: Array) -> None:
        self._k, self._dof = k, dof[:, None]
        self._log_tail = _log_tail_of_range(k)

    def sf(self, q: Array) -> Array:
        """Integrate over x, the log of the estimated SD, around the integrand's peak."""
        dof, q = self._dof, np.maximum(q, 1e-30)[:, None]
        spread, peak = 6 / np.sqrt(dof), -np.log1p(q * q / (2 * dof)) / 2
        low = peak - spread - 25 / dof
        high = np.minimum(np.minimum(spread, 2.5), np.log(_WIDEST / q))
        x = low + (np.maximum(high, low) - low) * np.linspace(0, 1, 200)
        log_density = dof * (x - np.expm1(2 * x) / 2) + np.log(2)
        log_density += dof / 2 * (np.log(dof / 2) - 1) - special.gammaln(dof / 2)
        tail = np.exp(log_density + self._log_tail(np.minimum(q * np.exp(x), _WIDEST)))
        return np.asarray(np.minimum(tail.sum(axis=1) * (x[:, 1] - x[:, 0]), 1))

    def isf(self, alpha: float) -> Array:
        """Search between the critical values of one t test and of Bonferroni's."""
        tails = alpha / np.array([[2], [self._k * (self._k - 1)]])
        low, high = np.log(-(2**0.5) * special.stdtrit(self._dof[:, 0], tails))
        return np.exp(bisect(lambda x: self.sf(np.exp(x)) > alpha, low, high, 32))


@functools.lru_cache(maxsize=16)
def _log_tail_of_range(k: int) -> Any:
    """Return a spline for the log chance that the range of k normal values exceeds w."""
    from scipy.interpolate import CubicSpline

    # The chance is integrated over the largest value, z.
    w, z = np.linspace(0, _WIDEST, 1_001)[:, None], np.arange(-9, 36, 0.1)
    under_z = special.ndtr(z)
    one_is_far = np.minimum(special.ndtr(z - w) / under_z, 1 - 1e-16)
    any_is_far = -np.expm1((k - 1) * np.log1p(-one_is_far))
    chance = any_is_far @ (k * np.exp(-z * z / 2) * under_z ** (k - 1))
    return CubicSpline(w[:, 0], np.log(chance / chance[0]))
