"""The groups' variances by REML, for when a model carries one's noise into another's."""

import attrs
import numpy as np

from .._common.typing import Array, Integers
from .._input import Covariates
from .._linear.absorbing import LinearModel
from .intervals import LogRatio

#: A group with so few degrees of freedom in the weighted fit has a variance near 0.
_NO_DOF = 1e-3
#: So has one whose standard error is this many times its size, or that has fallen to this
#: share of its residuals' variance.
_MOST_ERROR, _ROUNDING = 3.0, 1e-16


@attrs.frozen(eq=False)
class Reml:
    variances: Array
    #: The covariance of the log variances, allowing for the errors' kurtosis.
    covariance: Array
    dof: float
    #: Whether some variance cannot be told from zero, so that it is no estimate.
    at_zero: bool

    @classmethod
    def of(
        cls, y: Array, groups: Integers, covariates: Covariates, roots: Array, start: Array
    ) -> "Reml":
        """Solve the equations by Fisher's scoring, from variances that are all positive.

        `roots` are those of the rows' own weights.
        """
        logs, previous, damping = np.log(start), np.zeros(len(start)), 1.0
        for _ in range(100):
            weights = np.exp(-logs / 2)[groups] * roots
            model = LinearModel(groups, covariates, weights)
            e2, shares = model.residuals(y * weights) ** 2, 1 - model.leverages
            overlaps, gradient = model.overlaps(groups), np.bincount(groups, e2 - shares)
            free = (np.bincount(groups, shares) > _NO_DOF) | (gradient > 0)
            step = np.zeros(len(logs))
            information = overlaps[np.ix_(free, free)]
            step[free] = np.linalg.lstsq(information, gradient[free], rcond=1e-14)[0]
            if np.abs(step).max() < 1e-7:
                break
            if step @ previous < -0.5 * previous @ previous:
                damping /= 2
            # The step is one for the variances themselves, relative to their size.
            logs = logs + np.log(np.clip(1 + damping * step, 0.05, 20))
            previous = step
        inverse = np.linalg.pinv(overlaps / 2, rcond=1e-14, hermitian=True)
        excess = max(0.0, float(e2 @ e2 - 3 * shares @ shares) / model.fourth_powers())
        middle = overlaps / 2 + np.diag(excess * np.bincount(groups, shares**2) / 4)
        variances, covariance = np.exp(logs), inverse @ middle @ inverse
        is_lost = (inverse.diagonal() > _MOST_ERROR**2) | (variances < _ROUNDING * start)
        return cls(variances, covariance, model.dof / 2, bool((is_lost | ~free).any()))

    def interval(self, first: Integers, second: Integers) -> LogRatio:
        """Return the intervals for the ratios of some pairs of groups."""
        c = self.covariance
        variance = c[first, first] + c[second, second] - 2 * c[first, second]
        ratios = self.variances[first] / self.variances[second]
        return LogRatio(ratios, np.sqrt(variance), self.dof, name="REML")
