"""Making a design's checks, and running the tests that the failed ones point to."""

from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from .._common import special
from .._common.typing import Array
from .._designs import Check, Fit, Refusal, choose
from .._input import Batch, Data
from ..calibrators import Asymptotic
from ..calibrators._method import ALPHA
from ..resampling._run import Run
from .batch_result import BatchResult
from .defaults import decide, first_method
from .refusals import refusal
from .request import DEFAULT_STATISTIC, Request

#: So many features are checked, at even steps.
_SAMPLE = 32


class Finding(NamedTuple):
    """A check that failed, with its p-value for each feature that was checked."""

    check: Check
    pvalues: Array
    #: For one data set: the p-value of the test that it points to, and what that one leaves
    #: out.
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


def survey(
    request: Request, data: Data, seed: int, tested: BatchResult | None = None
) -> Survey:
    """`tested` is the result for one data set, if it was tested as the request says."""
    found, made = Survey(), dict[str, Check]()
    fits = (
        [(Batch.whole(data), tested.fit)]
        if tested and tested.fit
        else list(sample(request, data))
    )
    for batch, fit in fits:
        for check in fit.design.checks():
            if (
                min(fit.sizes) >= check.min_size
                and not np.isnan(pvalues := _pvalues(check, batch, fit)).all()
            ):
                made[check.name] = check
                found.checks.setdefault(check.name, np.full(data.count, np.nan))[
                    batch.rows
                ] = pvalues
    if not fits:
        return found
    batch, fit = fits[0]
    found.facts += fit.design.facts(fit.store, batch.labels)
    found.notes += fit.design.notes_on(fit.store)
    if tested is not None and tested.method.statistic.traits.same_shape:
        found.findings += _check_shape(request, tested, batch, fit, found.checks)
    for name, check in made.items():
        pvalues = found.checks[name]
        if data.shape:
            found.findings += _among_many(check, pvalues[~np.isnan(pvalues)])
        elif pvalues[0] < check.level:
            found.findings.append(
                Finding(check, pvalues, *_other_test(request, check, batch, seed))
            )
    return found


def sample(request: Request, data: Data) -> Iterator[tuple[Batch, Fit]]:
    for batch in Batch.sample(data, _SAMPLE, may_cut=request.design.is_plain):
        try:
            yield batch, request.design.fit(batch, request.ratio)
        except Refusal:
            continue


def _pvalues(check: Check, batch: Batch, fit: Fit) -> Array:
    pvalues = check.pvalues(fit.store)
    if check.excuses is not None and (failed := pvalues < check.level).any():
        groups = batch.groups()
        for place in np.flatnonzero(failed):
            if check.excuses([x[place] for x in groups]):
                pvalues[place] = np.nan
    return pvalues


def _among_many(check: Check, pvalues: Array) -> Iterator[Finding]:
    """Report a check that a good share of the features fail, beyond chance."""
    count, failed = len(pvalues), np.count_nonzero(pvalues < check.level)
    if failed and failed >= count / 10:
        by_chance = min(
            special.bdtrc(failed - 1, count, check.level), pvalues.min() * count
        )
        if by_chance <= check.level:
            yield Finding(check, pvalues)


def _check_shape(
    request: Request, tested: BatchResult, batch: Batch, fit: Fit, checks: dict[str, Array]
) -> Iterator[Finding]:
    """Shapes that differ are a finding only if they decide the matter."""
    check = fit.design.shape_check(request.trend)
    if min(fit.sizes) < check.min_size:
        return
    pvalues = (
        tested.checks[check.name]
        if check.name in tested.checks
        else check.pvalues(fit.store)
    )
    checks[check.name] = pvalues
    if pvalues[0] < check.level and fit.design.suits_references:
        other = _other_test(request, check, batch, 0)[0]
        if not np.isnan(other) and (other <= ALPHA) != (tested.pvalue[0] <= ALPHA):
            yield Finding(check, pvalues, other)


def _other_test(
    request: Request, check: Check, batch: Batch, seed: int
) -> tuple[float, str]:
    """Run the test that a check points to, keeping what it can of the request."""
    request = attrs.evolve(
        request, design=choose(attrs.evolve(request.design.structure, **check.changes))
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
            method = first_method(each, fit.sizes, fit.design)
            if len(batch.sizes) > 1 and not refusal(method, batch.labels):
                return decide(each, method, fit.store, Run(seed)).pvalue.item(), left_out
        except Refusal:
            continue
    return np.nan, ""
