"""`homvar.describe`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._common import special
from .._common.arrays import read_only
from .._common.errors import name_groups, takes_groups
from .._common.options import check_choice, check_probability
from .._common.typing import Array, Labels, NanPolicy, SmallGroups
from .._input import Policy, Roles, read_one
from .._results.description import DescribeResult
from .._samples import Observed, Samples
from ..statistics._bonett import MIN_SIZE, peakedness, trimmed_squares
from ..statistics._log_variance import log_variance_error
from .assumptions import check_assumptions

#: The most values of a group that a plot draws.
_DRAWN = 300


@takes_groups
def describe(
    groups: Any,
    *,
    confidence_level: float = 0.95,
    simultaneous: bool = False,
    data: Any = None,
    values: Any = None,
    by: Any = None,
    nan_policy: NanPolicy = "omit",
    small_groups: SmallGroups = "raise",
) -> DescribeResult:
    r"""Give each group's size, mean, variance and standard deviation, with an interval.

    The limits for a variance are those of Bonett (2006),

    .. math:: c\, s^2 \exp\left(\pm z c \sqrt{\frac{\gamma - (n - 3)/n}{n - 1}}\right),
              \qquad c = \frac{n}{n - z}

    where :math:`\gamma` is the group's kurtosis about a trimmed mean. They need five
    values, and cover too seldom in small, skewed groups.

    Parameters
    ----------
    groups, data, values, by, nan_policy, small_groups
        As in `homvar.test`, for one feature. One group is enough.
    confidence_level : float
        The level of each interval.
    simultaneous : bool
        Make that the level at which all hold together, by Bonferroni's rule.

    Returns
    -------
    DescribeResult
        With ``variances``, ``low``, ``high``, ``cv``, ``table()`` and ``plot()``.

    Examples
    --------
    >>> import homvar
    >>> result = homvar.describe(homvar.datasets.calcium_edetate())
    >>> result.sd.round(2)
    array([1.24, 1.1 , 2.48, 4.12, 3.62])
    """
    level = check_probability("confidence_level", confidence_level)
    check_choice("simultaneous", simultaneous, (False, True))
    policy = Policy(nan_policy, small_groups, min_groups=1)
    dataset = read_one("describe", groups, Roles(data=data, values=values, by=by), policy)
    store = Observed(groups := dataset.single())
    units = store.rescale()
    samples, unit = Samples(store), 1.0 if units is None else units.item()
    n, variances = samples.n, samples.variances[0]

    z = -special.ndtri((1 - level) / 2 / (len(n) if simultaneous else 1))
    gamma = n * peakedness(samples, trimmed_squares(samples))[0]
    gamma[variances == 0] = np.nan
    c = n / (n - z)
    reach = z * c * np.sqrt(log_variance_error(gamma, n))
    # From z = n on, c has no value and the interval is unbounded.
    low = np.where(n > z, c * variances * np.exp(-reach), 0.0)
    high = np.where(n > z, c * variances * np.exp(reach), np.inf)
    low[np.isnan(gamma)] = high[np.isnan(gamma)] = np.nan
    kurtosis = (samples.fourth_moments / (samples.sums_of_squares / n) ** 2)[0]
    has_cv = np.array([x.min() >= 0 for x in groups])
    facts, on_checks = check_assumptions(dataset)
    return DescribeResult(
        facts=facts,
        labels=dataset.labels,
        sizes=samples.sizes,
        means=read_only(samples.means[0] * unit),
        variances=read_only(variances * unit * unit),
        sd=read_only(np.sqrt(variances) * unit),
        low=read_only(low * unit * unit),
        high=read_only(high * unit * unit),
        kurtosis=read_only(np.where(variances > 0, kurtosis, np.nan)),
        cv=read_only(np.where(has_cv, np.sqrt(variances) / samples.means[0], np.nan)),
        confidence_level=level,
        simultaneous=simultaneous,
        n_missing=dataset.n_dropped,
        notes=(
            *dataset.notes,
            *on_checks,
            *_notes(dataset.labels, samples, low),
        ),
        centered=[_thinned(x[0]) * unit for x in samples.residuals().sorted()],
        sd_limits=(np.sqrt(low) * unit, np.sqrt(high) * unit),
    )


def _thinned(ordered: Array) -> Any:
    """Return the middle value of equal parts, so that no outlier sets the scale."""
    count = min(len(ordered), _DRAWN)
    return ordered[(2 * np.arange(count) + 1) * len(ordered) // (2 * count)]


def _notes(labels: Labels, samples: Samples, low: Array) -> Iterator[str]:
    if len(lacking := np.flatnonzero(np.isnan(low)).tolist()):
        yield (
            f"An interval needs {MIN_SIZE} values, not all equal, so there is none for "
            f"{name_groups(labels[i] for i in lacking)}."
        )
    standardized = samples.residuals().map(
        np.divide, np.sqrt(np.where(samples.variances > 0, samples.variances, 1))
    )
    if min(samples.sizes) < 100 and (
        abs(standardized.skewness[0]) > 1 or standardized.kurtosis[0] > 5
    ):
        yield (
            "The values are skewed or heavy-tailed. In groups of under 100 such values "
            "these intervals are too short: one of 95% covers about 85% to 90% of the "
            "time."
        )
