"""`homvar.test_sd`."""

import math
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from .._common.arrays import read_only
from .._common.errors import takes_groups, unless_refused, warn
from .._common.notes import Caution, Kind, notes_of, report_cautions
from .._common.options import check_alternative, check_choice, is_number, show
from .._common.text import name_groups
from .._common.typing import Alternative, Array, Mask, NanPolicy, SmallGroups
from .._designs import Design
from .._designs.group_variances import GroupVariances, SdMethod
from .._input import Batch, Data, Policy, Roles, read_one
from .._procedure.checks import Family, check_assumptions, choose_for_estimates
from .._procedure.checks.distribution import look_heavy
from .._procedure.request import Request
from .._references import TailArea
from .._results.reporting.pictures import Picture
from .._results.sd import TAILS, SdTestResult
from ..calibrators._method import ALPHA
from ..resampling._run import Run
from ..statistics._bonett import MIN_SIZE


@takes_groups
def test_sd(
    groups: Any,
    sd: float,
    *,
    alternative: Alternative = "two-sided",
    method: Literal["robust", "bonett", "chi2"] = "robust",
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
) -> SdTestResult:
    r"""Test the SD of one sample, or of each group, against a specification.

    An estimate under the limit is no proof that the true SD is. This test asks whether the
    confidence limit is under it.

    Parameters
    ----------
    groups, data, values, by, nan_policy, small_groups
        As in `homvar.describe`. One group is enough.
    sd : float
        The specification, in the units of the values.
    alternative : {"two-sided", "less", "greater"}
        ``"less"`` seeks evidence that the SD is under `sd`.
    method : {"robust", "bonett", "chi2"}
        ``"robust"`` has the limits of `describe`. Its upper one is homvar's own, and allows
        for the error in the kurtosis. ``"bonett"`` takes the kurtosis as known, and for
        independent values is Bonett's (2006) published form. With `cluster` it has the
        default's limits. ``"chi2"`` is the textbook test for independent normal values.
        Both take the model of the mean as it is written.
    covariates, adjust_spread, slopes, paired, subject, cluster, within, serial
        As in `homvar.describe`. With `cluster` the test is of the total SD, or with
        `within` of the repeatability.

    Returns
    -------
    SdTestResult
        With ``pvalue``, ``sd``, ``confidence_interval()`` and ``plot()``.

    Raises
    ------
    ValueError
        If `sd` is not positive, a group is too small for the method, or ``"chi2"`` is asked
        of dependent values.

    See Also
    --------
    describe : The SDs with their intervals.
    variance_components : The SD that comes from each source.
    equivalence : Whether two variances are within a given ratio.

    Notes
    -----
    By default the p-value is the alpha at which the limit from `describe` meets `sd`, so
    the two always agree. ``"chi2"`` refers :math:`(n - 1) s^2 / \sigma_0^2` to
    chi-squared, and is far too liberal on data with heavy tails.

    A sample of heavy-tailed data often lacks the rare values that make up much of its SD.
    At an alpha of 0.05, the default falsely calls the SD small in up to 8% of samples of
    exponential or t(5) data, and ``"bonett"`` in up to 16%. On lognormal data even the
    default does so in up to 20%.

    References
    ----------
    Bonett (2006). Approximate confidence interval for standard deviation of nonnormal
    distributions. Computational Statistics & Data Analysis 50, 775-782.

    Examples
    --------
    >>> import homvar
    >>> readings = [10.1, 9.8, 10.0, 10.3, 9.9, 10.2, 10.0, 9.7, 10.1, 9.9]
    >>> result = homvar.test_sd(readings, 0.5, alternative="less")
    >>> round(result.pvalue, 3), round(result.confidence_interval().high, 2)
    (0.017, 0.37)
    """
    if not (is_number(sd) and 0 < sd < math.inf):
        raise ValueError(f"sd must be one positive, finite number; got {show(sd)}.")
    check_choice("method", method, ("robust", "bonett", "chi2"))
    tail, is_normal = TAILS[check_alternative(alternative)], method == "chi2"
    policy = Policy(nan_policy, small_groups, 2 if is_normal else MIN_SIZE, min_groups=1)
    dataset = read_one(groups, Roles.of_call(locals()), policy)
    request = Request.of(None, None).for_data(dataset)
    if is_default := method == "robust":
        request, dataset = choose_for_estimates(request, dataset)
    batch, design = Batch.whole(dataset), request.design

    def refuses(design: Design) -> bool:
        return is_normal and design.needs_scores and not design.structure.within

    if refuses(design):
        raise ValueError(
            f"method='chi2' is for independent values, and not for {design.data_in_words}. "
            "Leave out method=."
        )

    def run(
        design: Design, batch: Batch, method: SdMethod
    ) -> tuple[GroupVariances, TailArea]:
        spreads = GroupVariances.of(design, batch, method)
        statistic = spreads.pivot.statistic(np.square(sd / spreads.fit.unit))
        return spreads, TailArea.of(tail, statistic, spreads.pivot.reference)

    spreads, tail_area = run(design, batch, method)
    fit, pivot = spreads.fit, spreads.pivot
    _explain_untested(batch, np.isnan(tail_area.pvalue))
    rejects = tail_area.pvalue <= ALPHA

    is_small = pivot.reference.cdf(tail_area.statistic) < 0.5

    def retest(request: Request, data: Data) -> tuple[Array, Mask]:
        """Return the p-values, and where the SD seems to be under the specification."""
        other = "robust" if refuses(request.design) else method
        if other == "robust":
            request, data = choose_for_estimates(request, data)
        own, area = run(request.design, Batch.whole(data), other)
        return area.pvalue, own.pivot.reference.cdf(area.statistic) < 0.5

    def rerun(request: Request, data: Data, _: Run) -> Array:
        """A group that has no test does not keep a remedy from the others."""
        kept = np.arange(len(fit.sizes))
        if (found := unless_refused(retest, request, data)) is None:
            kept = np.flatnonzero(~np.isnan(tail_area.pvalue))
            sizes = tuple(data.sizes[kept].tolist())
            tested = Batch.of(data, batch.feature_index, kept.tolist(), sizes, uneven=False)
            found = retest(request, tested.as_data(data.structure))
        signed = np.full(len(fit.sizes), np.nan)
        signed[kept] = np.where(found[1] == is_small[kept], found[0], -found[0])
        return signed

    pvalues, labels = tail_area.pvalue, dataset.labels
    names = [name_groups([x]) for x in labels] if len(labels) > 1 else []
    review = check_assumptions(
        dataset,
        float(np.fmin.reduce(pvalues)),
        request,
        fit=fit,
        family=Family(names, pvalues, rerun),
        function="",
        compares=False,
        aside=lambda request: " (without method=)" if refuses(request.design) else "",
        is_default=is_default,
    )
    shown_small, shown_large = rejects & is_small, rejects & ~is_small
    cautions = list(_on_heavy_tails(spreads, method, shown_small, shown_large))
    picture = Picture.of(fit, spreads.estimates, dataset.names)
    on_input = notes_of(Kind.INPUT, [*dataset.notes, *fit.dropped_notes()])
    on_method = notes_of(Kind.METHOD, spreads.estimates.notes)

    def shaped(column: Any) -> Any:
        own = np.broadcast_to(column, len(fit.sizes)).astype(np.float64)
        return read_only(own) if len(own) > 1 else own.item()

    return SdTestResult(
        statistic=shaped(tail_area.statistic),
        pvalue=shaped(tail_area.pvalue),
        df=None if tail_area.df is None else shaped(tail_area.df[-1]),
        sd=shaped(picture.sd),
        specification=float(sd),
        method=_name(spreads, method, tail_area),
        alternative=alternative,
        labels=dataset.labels,
        sizes=fit.sizes,
        n_missing=dataset.n_dropped,
        notes=(*on_input, *on_method, *review.notes, *report_cautions(cautions)[0]),
        symbol="χ²" if is_normal else "z" if tail_area.df is None else "t",
        pivot=pivot,
        unit=fit.unit,
        picture=picture,
        facts=[*fit.fitted.counted_units(fit.sizes), *review.facts],
    )


def _name(spreads: GroupVariances, method: SdMethod, tail_area: TailArea) -> str:
    if method == "chi2":
        return "the chi-squared test for normal data"
    if spreads.precision is not None:
        return f"inverting the {spreads.pivot.name}"
    if tail_area.df is not None:
        return f"homvar's t test ({spreads.pivot.name})"
    return (
        "Bonett's robust test" if method == "bonett" else f"inverting {spreads.pivot.name}"
    )


def _explain_untested(batch: Batch, untested: Mask) -> None:
    if not untested.any():
        return
    reason = (
        f"There is no test for {name_groups(batch.labels_where(untested))}: it needs "
        f"values that are not all equal, and {MIN_SIZE} of them. For fewer normal values, "
        "pass method='chi2'. Equal readings need a finer gauge."
    )
    if untested.all():
        raise ValueError(reason)
    warn(reason)


def _on_heavy_tails(
    spreads: GroupVariances, method: SdMethod, shown_small: Mask, shown_large: Mask
) -> Iterator[Caution]:
    """Doubt the rejections that heavy tails could explain."""
    fit = spreads.fit
    if method == "robust" or (method == "bonett" and spreads.precision is not None):
        return  # Their upper limits allow for such tails.
    store, n = fit.store, fit.store.layout.n
    squares = store.sums_of_squares[0] / n
    kurtosis = store.fourth_powers[0] / n / squares**2
    skewness = store.cubes[0] / n / squares**1.5
    remedy = "Leave out method=."
    if_small = (
        "A sample of such data often lacks the rare values that make up much of the SD, so "
        f"this test calls it small two to four times too often. {remedy}"
    )
    if_large = f"This test then calls the SD large too often. {remedy}"
    shown_large = shown_large & (method == "chi2")
    for shown, advice in (shown_small, if_small), (shown_large, if_large):
        if (doubted := shown & look_heavy(n, kurtosis, skewness)).any():
            groups = name_groups(fit.batch.labels_where(doubted))
            where = f" in {groups}" if len(n) > 1 else ""
            finding = f"the values{where} look skewed or heavy-tailed"
            yield Caution.of(finding, advice, changes_conclusion=True)
