"""`ResponseScale`: whether a response has a coefficient of variation, and which."""

from typing import Any, NamedTuple

import numpy as np


class ResponseScale(NamedTuple):
    #: Whether the response is taken as measured, and not through a transform.
    is_amount: bool = True
    #: If it is the logarithm of an amount: its own unit, in natural logarithms.
    log_unit: float | None = None

    def cv(self, sd: Any, mean: Any) -> Any:
        """Return the CV of the amount, from an SD and a mean of the response.

        For a logarithm it is that of lognormal data. Other transforms give NaN.
        """
        if self.log_unit is not None:
            return np.sqrt(np.expm1(np.square(sd * self.log_unit)))
        return sd / (mean if self.is_amount else np.nan)


def cv_limits_with_mean(cv: Any, margin_of_mean: Any) -> tuple[Any, Any]:
    """Widen a CV's limits for the error in the mean, whose margin is relative to it.

    `cv` has three rows: the SD and its two limits, each over the mean.
    """
    estimate, limits = cv[0], cv[1:]
    below, above = np.hypot(np.log(limits / estimate), margin_of_mean)
    widened = estimate * np.exp([-below, above])
    low, high = np.where(estimate > 0, widened, limits)
    return low, high
