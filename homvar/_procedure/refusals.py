"""Why a test cannot be made or has no p-value, and what does work."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._common.errors import name_groups
from .._common.typing import Array, Labels, Sizes
from .._samples import Samples, Store
from ..calibrators._method import Method, method_of
from .batch_result import BatchResult
from .defaults import choose_method
from .names import CALIBRATORS
from .request import Request


def count_refusal(request: Request, k: int) -> str | None:
    """Say why so many groups cannot be tested so."""
    if k != 2 and request.ratio != 1:
        return (
            f"ratio= is the first group's variance over the second's, so it needs two "
            f"groups; got {k}. Pass one pair at a time."
        )
    if k != 2 and request.alternative in ("less", "greater"):
        return (
            f"alternative={request.alternative!r} compares the first group with the "
            f"second, so it needs two groups; got {k}. Use alternative='two-sided', or "
            "for ordered groups homvar.test's trend=True with 'increasing' or 'decreasing'."
        )
    return request.statistic.count_refusal(k)


def size_refusal(request: Request, sizes: Sizes, labels: Labels) -> str | None:
    """Say why independent groups of these sizes cannot be tested so."""
    return count_refusal(request, len(sizes)) or refusal(
        choose_method(request, sizes), labels
    )


def refusal(method: Method[Any], labels: Labels) -> str | None:
    statistic, fitted, sizes = method.statistic, method.fitted, method.sizes
    if reason := statistic.refusal(sizes, labels) or fitted.refusal(statistic, sizes):
        return reason
    if not (reason := method.objection()):
        return None
    calibrators = (kind() for kind in CALIBRATORS.values())
    others = (method_of(c)(c, statistic, fitted, sizes) for c in calibrators)
    return (
        f"calibrate={method.calibrator_name!r} does not work with {statistic.name!r}: "
        f"{reason}. These do: "
        f"{', '.join(repr(m.name) for m in others if not m.objection())}."
    )


def all_constant(labels: Labels, given: str = "") -> str:
    return (
        f"Every group is constant{given}, to within rounding error "
        f"({name_groups(labels)}), so there are no variances to compare."
    )


def constant_groups(labels: Labels, variances: Sequence[float] | Array) -> Labels:
    return [g for g, variance in zip(labels, variances, strict=True) if variance == 0]


def explain(result: BatchResult, store: Store, labels: Labels) -> str:
    """Say why one data set has no p-value."""
    if result.outcomes:
        return result.outcomes[-1].method.why_no_pvalue()
    statistic, samples = result.method.statistic, Samples(store)
    flat = constant_groups(labels, samples.variances[0])
    if len(flat) == len(labels):
        return all_constant(labels, result.method.fitted.given)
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
