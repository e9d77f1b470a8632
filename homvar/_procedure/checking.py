"""Making a design's checks, and running the tests that the failed ones point to."""

from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from .._common import special
from .._common.typing import Array
from .._designs import Check, Fit, NullKind, Refusal, choose_design
from .._input import Batch, Data
from ..calibrators import Asymptotic
from ..calibrators._method import ALPHA
from ..resampling._run import Run
from .batch_result import BatchResult
from .defaults import SCREEN_FEATURES, choose_method, confirms_tail, run_with_fallbacks
from .refusals import refusal
from .request import DEFAULT_STATISTIC, Request
from .tails import skewness_of_contrast

#: So many features are checked, at even steps.
_SAMPLE = 32
#: With a contrast this skewed, the level at 1e-4 can be over three times the nominal one.
#: It takes less where the error term is not one pooled variance.
_SKEWED, _SKEWED_UNPOOLED = 0.35, 0.08


class Finding(NamedTuple):
    """A check that failed: with its p-value for one data set, and its counts for many."""

    check: Check
    pvalue: float
    failed: int = 1
    checked: int = 1
    #: For one data set: the other test's p-value, and the options that it leaves out.
    other_pvalue: float = np.nan
    left_out: str = ""


@attrs.define(eq=False)
class Survey:
    """What a close look at one data set, or at a sample of many, has shown."""

    #: The p-values of each check, with NaN for a feature that it left out.
    checks: dict[str, Array] = attrs.Factory(dict)
    findings: list[Finding] = attrs.Factory(list)
    facts: list[tuple[str, str]] = attrs.Factory(list)
    notes: list[str] = attrs.Factory(list)
    #: Whether a screen's small p-values come from a reference whose far tail is too light.
    tail_is_doubtful: bool = False


def survey(
    request: Request, data: Data, seed: int, tested: BatchResult | None = None
) -> Survey:
    """`tested` is the result for one data set, if it was tested as the request says."""
    found, failures = Survey(), dict[str, tuple[Check, int]]()
    fits = [tested.fitted] if tested and tested.fitted else list(sample(request, data))
    for batch, fit in fits:
        for check in _checks(request, fit, tested):
            made = tested.checks.get(check.name) if tested else None
            pvalues, failed = _make(check, batch, fit) if made is None else (made, 0)
            if check.statistic is not None or not np.isnan(pvalues).all():
                found.checks.setdefault(check.name, np.full(data.count, np.nan))[
                    batch.feature_index
                ] = pvalues
                failures[check.name] = (
                    check,
                    failed + failures.get(check.name, (check, 0))[1],
                )
    for batch, fit in fits[:1]:
        found.facts += fit.design.facts(fit.store, batch.labels)
        found.notes += fit.design.notes_on(fit)
        found.tail_is_doubtful = _tail_is_doubtful(request, fit)
    for name, (check, failed) in failures.items():
        if data.shape:
            found.findings += _among_many(check, found.checks[name], failed)
        else:
            found.findings += _alone(
                request,
                check,
                found.checks[name].item(),
                bool(failed),
                fits[0][0],
                seed,
                tested,
            )
    return found


def sample(request: Request, data: Data) -> Iterator[tuple[Batch, Fit]]:
    for batch in Batch.sample(data, _SAMPLE, may_cut=request.design.is_plain):
        try:
            yield batch, request.design.fit(batch, request.ratio)
        except Refusal:
            continue


def _tail_is_doubtful(request: Request, fit: Fit) -> bool:
    if request.n_features < SCREEN_FEATURES or confirms_tail(request):
        return False
    try:
        method = choose_method(request, fit.sizes, fit.design)
    except Refusal:
        return False
    if method.is_random or refusal(method, range(len(fit.sizes))):
        return False
    if method.assumes_normality and method.statistic.traits.normal_theory:
        return False  # It has the note on heavy tails.
    most = _SKEWED if NullKind.POOLED in fit.design.allows else _SKEWED_UNPOOLED
    return skewness_of_contrast(request.statistic, fit) > most


def _checks(request: Request, fit: Fit, tested: BatchResult | None) -> list[Check]:
    checks = list(fit.design.checks())
    if tested is not None and tested.method.statistic.traits.same_shape:
        checks.insert(0, fit.design.shape_check(request.trend))
    return [check for check in checks if min(fit.sizes) >= check.min_size]


def _make(check: Check, batch: Batch, fit: Fit) -> tuple[Array, int]:
    """Return the p-values, with NaN where the check does not apply, and how many fail."""
    store = fit.residuals if check.on_residuals else fit.store
    pvalues = check.pvalues(store)
    if not len(failed := (pvalues < check.level).nonzero()[0]):
        return pvalues, 0
    if check.excuses is not None:
        groups = batch.groups()
        excused = np.array([check.excuses([x[place] for x in groups]) for place in failed])
        pvalues[failed[excused]], failed = np.nan, failed[~excused]
    if check.stands is not None:
        failed = failed[check.stands(store.pick(failed))]
    return pvalues, len(failed)


def _among_many(check: Check, pvalues: Array, failed: int) -> Iterator[Finding]:
    """Report a check that a good share of the features fail, beyond chance."""
    if not failed:
        return
    count, least = np.count_nonzero(~np.isnan(pvalues)), float(np.nanmin(pvalues))
    by_chance = min(special.bdtrc(failed - 1, count, check.level), least * count)
    if failed >= count / 10 and by_chance <= check.level:
        yield Finding(check, least, failed, int(count))


def _alone(
    request: Request,
    check: Check,
    pvalue: float,
    failed: bool,
    batch: Batch,
    seed: int,
    tested: BatchResult | None,
) -> Iterator[Finding]:
    if not (failed or (tested and pvalue < check.doubt)):
        return
    rejects = tested is not None and tested.pvalue[0] <= ALPHA
    if check.doubts_only_rejections and not (failed or rejects):
        return
    if tested and check.statistic is not None and not tested.method.design.suits_references:
        return  # The other statistic's classical p-value would be unsafe.
    other, left_out = _other_test(request, check, batch, seed)
    if failed or (other > ALPHA if rejects else other <= ALPHA):
        yield Finding(check, pvalue, other_pvalue=other, left_out=left_out)


def _other_test(
    request: Request, check: Check, batch: Batch, seed: int
) -> tuple[float, str]:
    """Run the test that a check points to, keeping what it can of the request."""
    request = attrs.evolve(
        request,
        design=choose_design(attrs.evolve(request.design.structure, **check.changes)),
    )
    if check.statistic is not None:
        request = attrs.evolve(
            request, statistic=check.statistic, is_default=False, calibrator=Asymptotic()
        )
    bare = attrs.evolve(request, calibrator=None)
    default = attrs.evolve(bare, statistic=DEFAULT_STATISTIC, is_default=True)
    given = "stat=" if request.calibrator is None else "stat= and calibrate="
    for each, left_out in ((request, ""), (bare, "calibrate="), (default, given)):
        try:
            fit = each.design.fit(batch, each.ratio)
            method = choose_method(each, fit.sizes, fit.design)
            if len(batch.sizes) > 1 and not refusal(method, batch.labels):
                return run_with_fallbacks(
                    each, method, fit.store, Run(seed)
                ).pvalue.item(), left_out
        except Refusal:
            continue
    return np.nan, ""
