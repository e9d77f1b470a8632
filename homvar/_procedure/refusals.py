"""Why a test cannot be made or has no p-value, and what does work.

A statistic, a design or a method gives its reason as text, or None if it has none. The
functions here raise those reasons, as a `Refusal`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._common.errors import Refusal
from .._common.text import name_groups
from .._common.typing import Array, Labels, Sizes
from .._designs import FittedDesign
from .._samples import Samples, Store
from ..calibrators._method import Method, method_of
from .batch_result import BatchResult
from .names import CALIBRATORS
from .policy import choose_method
from .request import Request


def require_group_count(request: Request, k: int) -> None:
    """Refuse a hypothesis or a statistic that is not for `k` groups."""
    if k != 2 and request.ratio != 1:
        raise Refusal(
            f"ratio= is the first group's variance over the second's, so it needs two "
            f"groups; got {k}. Pass one pair at a time."
        )
    if k != 2 and request.alternative in ("less", "greater"):
        raise Refusal(
            f"alternative={request.alternative!r} compares the first group with the "
            f"second, so it needs two groups; got {k}. Use alternative='two-sided', or "
            "for ordered groups homvar.test's trend=True with 'increasing' or 'decreasing'."
        )
    if reason := request.statistic.count_refusal(k):
        raise Refusal(reason)


def valid_method(
    request: Request,
    sizes: Sizes,
    labels: Labels | None = None,
    fitted: FittedDesign | None = None,
) -> Method[Any]:
    """Return the test for groups of these sizes, or refuse them."""
    require_group_count(request, len(sizes))
    method = choose_method(request, sizes, fitted)
    statistic, fitted = method.statistic, method.fitted
    labels = range(len(sizes)) if labels is None else labels
    if reason := statistic.refusal(sizes, labels) or fitted.refusal(statistic, sizes):
        raise Refusal(reason)
    if reason := method.refusal():
        calibrators = (kind() for kind in CALIBRATORS.values())
        others = (method_of(c)(c, statistic, fitted, sizes) for c in calibrators)
        raise Refusal(
            f"calibrate={method.calibrator_name!r} does not work with {statistic.name!r}: "
            f"{reason}. These do: "
            f"{', '.join(repr(m.name) for m in others if not m.refusal())}."
        )
    return method


def all_constant(labels: Labels, given: str = "") -> str:
    return (
        f"Every group is constant{given}, to within rounding error "
        f"({name_groups(labels)}), so there are no variances to compare."
    )


def constant_groups(labels: Labels, variances: Sequence[float] | Array) -> Labels:
    return [g for g, variance in zip(labels, variances, strict=True) if variance == 0]


def why_no_pvalue(result: BatchResult, store: Store, labels: Labels) -> str:
    """Say why one data set, which the method accepted, gave no p-value."""
    if result.outcomes:
        return result.outcomes[-1].method.why_no_pvalue()
    statistic, samples = result.method.statistic, Samples(store)
    flat = constant_groups(labels, samples.variances[0])
    if len(flat) == len(labels):
        return all_constant(labels, result.method.fitted.qualifier)
    if flat and statistic.traits.needs_spread:
        return (
            f"{statistic.name!r} needs every group to vary, and the values in "
            f"{name_groups(flat)} are constant, to within rounding error. homvar.test with "
            "stat='levene' works with a constant group."
        )
    if reason := statistic.explain_undefined(samples, labels):
        return str(reason)
    name = f"{type(statistic.statistic).__name__}.compute"
    value = float(statistic.compute(samples)[0])
    if np.isfinite(value) and statistic.traits.ratio:
        return (
            f"A ratio must be positive, and {name} returned {value:g}. Use stat='levene'."
        )
    if np.isfinite(value):
        return (
            f"A one-sided test takes the signed root of the statistic, and {name} returned "
            f"{value:g}. Make it non-negative, or use alternative='two-sided'."
        )
    cause = f" The values in {name_groups(flat)} are constant." if flat else ""
    return (
        f"{name} returned {'NaN' if np.isnan(value) else value} for the observed data, and "
        f"a test needs a finite value.{cause} stat='levene' is defined for most data."
    )
