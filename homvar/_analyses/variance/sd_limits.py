"""Limits for the SD that a model gives any row. They are homvar's own.

To first order a fitted log variance is a weighted sum of the squared standardized
residuals. Its variance is taken as the larger of the sandwich's and that from the pooled
kurtosis, and sets the degrees of freedom of a chi-squared distribution.
"""

from collections.abc import Callable

import numpy as np

from ..._common import special
from ..._common.arrays import dot
from ..._common.typing import Array, Integers
from .fit import VarianceFit

#: No unit's residual is taken to have lost more than this share of its variance.
_MOST_LEVERAGE = 0.8
#: Fewer degrees of freedom come from extrapolating, and not from a few squares. The limits'
#: logarithms then simply grow with the standard error.
_LEAST_DOF = 2


class SdLimits:
    def __init__(self, fit: VarianceFit, alpha: float) -> None:
        design, self.alpha, self._tail = fit.design, alpha, alpha / 2
        basis, shares = design.least_squares.basis, design.root_shares(fit.mean_model) ** 2
        squares, self._z = fit.standardized**2, -special.ndtri(self._tail)
        #: The effects' covariance, for squares of variance 1; and by the sandwich.
        self._pooled = np.linalg.pinv(basis.T * shares @ basis, hermitian=True)
        influence = basis @ self._pooled * shares[:, None]
        units, leverages = design.units.codes, dot(influence, basis)
        errors = summed_by_unit(influence * (squares - 1)[:, None], units)
        leverages = summed_by_unit(leverages[:, None], units)[:, 0]
        errors /= np.sqrt(1 - np.minimum(leverages, _MOST_LEVERAGE))[:, None]
        self._sandwich = errors.T @ errors * design.inflation
        if units is not None:  # From few units it is itself uncertain.
            dof = max(
                1 / np.sum((leverages / leverages.sum()) ** 2) / leverages.sum() - 1, 1
            )
            self._sandwich *= (special.stdtrit(dof, self._tail) / self._z) ** 2
        kurtosis = max(float(np.average(squares**2, weights=shares)), 3.0)
        # A sample that lacks its rare large values has a small kurtosis and small SDs.
        raised = kurtosis + self._z * np.std(squares**2) / np.sqrt(shares.sum())
        self._kurtoses = kurtosis, raised
        self._most_dof = fit.residual_dof

    def covariances(self) -> tuple[Array, Array]:
        """Return the effects' covariance by the raised kurtosis, and by the sandwich."""
        return (self._kurtoses[1] - 1) * self._pooled, self._sandwich

    def dof(self, weights: Array) -> tuple[Array, Array]:
        """Return the degrees of freedom of the lower and the upper limits of some SDs.

        Each row of `weights` gives a log variance as a weighted sum of the fit's effects.
        """
        pooled = dot(weights @ self._pooled, weights)
        sandwich = dot(weights @ self._sandwich, weights)
        low, high = (
            np.minimum(2 / np.maximum((kurtosis - 1) * pooled, sandwich), self._most_dof)
            for kurtosis in self._kurtoses
        )
        return low, high

    def normal_dof(self, weights: Array) -> Array:
        """Return the degrees of freedom that those SDs would have on normal data."""
        return np.clip(1 / dot(weights @ self._pooled, weights), 1, self._most_dof)

    def around(self, sd: Array, dof: tuple[Array, Array]) -> tuple[Array, Array]:
        """Return the limits of some SDs, on the degrees of freedom that `dof` gave."""

        def factor(dof: Array, tail: float) -> Array:
            own = np.maximum(dof, _LEAST_DOF)
            ratio = by_distinct_dof(lambda w: w / special.chdtri(w, tail), own)
            return np.asarray(ratio ** (np.sqrt(own / dof) / 2))

        low, high = factor(dof[0], self._tail), factor(dof[1], 1 - self._tail)
        return sd * np.minimum(low, 1), sd * high


def by_distinct_dof(quantile: Callable[[Array], Array], dof: Array) -> Array:
    """Take the degrees of freedom to five digits, since many quantiles are slow."""
    logs, places = np.unique(np.log(dof).round(4), return_inverse=True)
    return quantile(np.exp(logs))[places]


def summed_by_unit(rows: Array, units: Integers | None) -> Array:
    """Add up the rows of each cluster or stretch of time, if there are such units."""
    if units is None:
        return rows
    return np.column_stack([np.bincount(units, column) for column in rows.T])
