"""`homvar.describe`."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from .._analyses.groups.cv import cv_limits
from .._analyses.groups.planning.pilot import Pilot
from .._common.arrays import read_only
from .._common.errors import takes_groups
from .._common.notes import Kind, notes_of
from .._common.options import check_choice, check_probability
from .._common.text import name_groups
from .._common.typing import Array, Labels, NanPolicy, SmallGroups
from .._designs.group_variances import GroupVariances
from .._input import Batch, Policy, Roles, read_one
from .._input.data.response_scale import cv_limits_with_mean
from .._procedure.checks import check_assumptions, choose_for_estimates
from .._procedure.request import Request
from .._results.description import DescribeResult
from .._results.reporting.pictures import Picture
from .._samples import Samples
from ..statistics._bonett import MIN_SIZE


@takes_groups
def describe(
    groups: Any,
    *,
    confidence_level: float = 0.95,
    simultaneous: bool = False,
    data: Any = None,
    values: Any = None,
    by: Any = None,
    covariates: Any = None,
    adjust_spread: bool = False,
    slopes: Literal["common", "separate"] = "common",
    paired: bool = False,
    subject: Any = None,
    cluster: Any = None,
    within: bool = False,
    serial: Any = False,
    nan_policy: NanPolicy = "omit",
    small_groups: SmallGroups = "raise",
) -> DescribeResult:
    r"""Give each group's size, mean, variance and standard deviation, with an interval.

    Parameters
    ----------
    groups, data, values, by, nan_policy, small_groups
        As in `homvar.test`, for one feature. One group is enough.
    covariates, adjust_spread, slopes, paired, subject, cluster, within, serial
        As in `homvar.test`. The intervals allow for the design. With `cluster` the SD is
        the total one, or with `within` the repeatability.
    confidence_level : float
        The confidence level of each interval.
    simultaneous : bool
        Make all the intervals hold together at that confidence, by Bonferroni's rule.

    Returns
    -------
    DescribeResult
        With ``variances``, ``low``, ``high``, ``cv``, ``cv_low``, ``cv_high`` and
        ``plot()``. It keeps the standardized residuals, so that `homvar.sample_size` can
        use it as a pilot. With clusters it has ``within_sd``, ``between_sd`` and
        ``total_sd`` too.

    Raises
    ------
    ValueError
        If a group has under two values, or the data have many features or crossed random
        factors.

    See Also
    --------
    test : Whether the variances differ.
    test_sd : Whether an SD is under a specification.
    variance_components : The SD that comes from each of several random factors.

    Notes
    -----
    The limits for a variance start from those of Bonett (2006),

    .. math:: c\, s^2 \exp\left(\pm z c \sqrt{\frac{\gamma - (n - 3)/n}{n - 1}}\right),
              \qquad c = \frac{n}{n - z}

    where :math:`\gamma` is the group's kurtosis about a trimmed mean. They need five
    values. A sample that lacks its rare large values has both a small variance and a small
    kurtosis, so for the upper limit homvar raises :math:`\gamma` by :math:`z` of its own
    standard errors. On lognormal data that limit is still often too low.
    `test_sd` with ``method="bonett"`` gives the published limits.

    With clusters, each group's SD and its limits are those that `variance_components` gives
    for that group's rows. With nested random factors, ``within_sd`` is the SD within the
    innermost.

    With series, or covariates that act on the spread, the limits come from the squared
    residuals, with that design's standard error, and the upper one is raised likewise.
    Those limits, and the ones for the CV, are homvar's own.

    References
    ----------
    Bonett (2006). Approximate confidence interval for standard deviation of nonnormal
    distributions. Computational Statistics & Data Analysis 50, 775-782.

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
    dataset = read_one(groups, Roles.of_call(locals()), policy)
    request = Request.of(None, None).for_data(dataset)
    request, dataset = choose_for_estimates(request, dataset)
    batch = Batch.whole(dataset)
    spreads = GroupVariances.of(request.design, batch)
    fit, estimates, pivot = spreads.fit, spreads.estimates, spreads.pivot
    fitted, samples, unit = fit.fitted, Samples(fit.store), fit.unit
    tail = (1 - level) / 2 / (len(samples) if simultaneous else 1)
    low, high = pivot.limits(tail)
    within_sd = between_sd = total_sd = np.full(len(low), np.nan)
    if (precision := spreads.precision) is not None:
        within_sd = np.sqrt(precision.within_variance) * unit
        between_sd = np.sqrt(precision.between_variance) * unit
        total_sd = np.sqrt(precision.total.variance) * unit
    variances = estimates.variances[0]
    means = fit.observed.means[0]
    if fit.n_dropped and precision is not None:  # A lone reading still tells of the mean.
        means = np.array([np.mean(x / unit) for x in batch.groups()])
    means = means + dataset.origins / unit
    kurtosis = (samples.fourth_moments / (samples.sums_of_squares / samples.n) ** 2)[0]
    has_cv = np.array([x.min() for x in batch.groups()]) + dataset.origins >= 0
    review = check_assumptions(dataset, None, request, fit=fit)
    notes = (
        *notes_of(Kind.INPUT, dataset.notes),
        *notes_of(Kind.METHOD, [*estimates.notes, *fit.dropped_notes()]),
        *review.notes,
        *notes_of(Kind.INTERVAL, _notes(dataset.labels, low)),
    )
    scale, sd = dataset.response_scale, np.sqrt([variances, low, high])
    if scale.is_amount:
        cv = np.where(has_cv, sd[0] / means, np.nan)
        if precision is None:
            cv_low, cv_high = cv_limits(fit, cv, means, sd[1:] / sd[0], tail)
        else:
            margin = precision.squares.margin_of_mean(tail) / means
            cv_low, cv_high = cv_limits_with_mean(sd / sd[0] * cv, margin)
    else:
        cv, cv_low, cv_high = scale.cv(sd * unit, means * unit)
    facts = [*fitted.counted_units(fit.sizes), *review.facts]
    if precision is not None and precision.has_own_fits and len(low) > 1:
        facts.append(("Components", "each group's are from its own fit of the covariates"))
    picture = Picture.of(fit, estimates, dataset.names)
    return DescribeResult(
        labels=dataset.labels,
        sizes=fit.sizes,
        means=read_only(means * unit),
        variances=read_only(variances * unit * unit),
        sd=read_only(np.sqrt(variances) * unit),
        low=read_only(low * unit * unit),
        high=read_only(high * unit * unit),
        kurtosis=read_only(np.where(variances > 0, kurtosis, np.nan)),
        cv=read_only(cv),
        cv_low=read_only(cv_low),
        cv_high=read_only(cv_high),
        within_sd=read_only(within_sd),
        between_sd=read_only(between_sd),
        total_sd=read_only(total_sd),
        confidence_level=level,
        simultaneous=simultaneous,
        n_missing=dataset.n_dropped,
        notes=notes,
        sd_limits=(np.sqrt(low) * unit, np.sqrt(high) * unit),
        facts=facts,
        interval_name=pivot.name,
        picture=picture,
        pilot=Pilot.of(fit, picture.unit),
    )


def _notes(labels: Labels, low: Array) -> Iterator[str]:
    if len(lacking := np.flatnonzero(np.isnan(low)).tolist()):
        yield (
            f"An interval needs {MIN_SIZE} values, not all equal, so there is none for "
            f"{name_groups(labels[i] for i in lacking)}."
        )
