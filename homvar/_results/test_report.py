"""The reports and the table of a `TestResult`."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from .report import (
    RELATIONS,
    Report,
    dropped,
    label,
    number,
    p_equals,
    probability,
    public_fields,
    residuals,
)

if TYPE_CHECKING:
    from .test import TestResult

_TOP = 10


def hypotheses(result: "TestResult") -> list[tuple[str, str]]:
    if len(result.labels) > 2:
        null = f"no difference in variance among the {len(result.labels):,} groups"
        return [("Null", null), ("Alternative", "at least two groups differ in variance")]
    first, second = (f"group {label(name)}" for name in result.labels)
    relation = RELATIONS[result.alternative]
    return [
        ("Null", f"no difference in variance between {first} and {second}"),
        ("Alternative", f"the variance of {first} {relation} that of {second}"),
    ]


def _outcome(result: "TestResult") -> str:
    if np.isnan(result.pvalue):
        return "none: values are missing, and nan_policy is 'propagate'"
    parts = [f"statistic = {number(result.statistic, 5)}"]
    if result.df:
        df = ", ".join(number(d).replace(",", "") for d in result.df)
        parts.append(f"df = {df}" if len(result.df) == 1 else f"df = ({df})")
    return ", ".join([*parts, p_equals(result.pvalue)])


def one(result: "TestResult") -> Report:
    found = result.diagnostics
    facts = [*hypotheses(result), ("Result", _outcome(result))]
    if result.n_resamples:
        how = f"Monte Carlo error of p {found.mc_error:.2g}, seed {result.seed}"
        if getattr(result._nulls[0][1], "exhaustive", False):
            how = "all there are"
        facts.append(("Resamples", f"{result.n_resamples:,} ({how})"))
    if (ratio := result._ratio) is not None and ratio.exists[0]:
        low, high = result.confidence_interval()
        text = f"{number(ratio.ratio[0])}, 95% interval {number(low)} to {number(high)}"
        facts.append(("Variance ratio", f"{text} ({ratio.name})"))
    if not np.isnan(result.pvalue):
        facts += [residuals(found.kurtosis, found.skewness), *dropped(found.n_missing)]
    if result.pvalue > 0.05:
        facts.append(
            ("Reading", "a large p-value is a lack of evidence, not proof of equality")
        )
    groups = zip(result.labels, result.sizes, result.variances, strict=True)
    rows = [[label(g), f"{n:,}", number(v), number(v**0.5)] for g, n, v in groups]
    return Report(
        result.method, facts, [["group", "n", "variance", "SD"], *rows], found.notes
    )


def feature_names(result: "TestResult") -> list[Hashable]:
    shape = result.pvalue.shape
    return list(
        result.features or (range(*shape) if len(shape) == 1 else np.ndindex(shape))
    )


def many(result: "TestResult") -> Report:
    pvalue, adjusted = result.pvalue.ravel(), result.adjusted_pvalue().ravel()
    statistic, undefined = result.statistic.ravel(), int(np.isnan(pvalue).sum())
    facts = [
        *hypotheses(result),
        (
            "Groups",
            ", ".join(map(label, result.labels[:_TOP]))
            + ", ..." * (len(result.labels) > _TOP),
        ),
        (
            "Features",
            f"{pvalue.size:,}"
            + (f", of which {undefined:,} undefined" if undefined else ""),
        ),
        (
            "Discoveries",
            f"{(adjusted <= 0.05).sum():,} at a false discovery rate of 5% (BH)",
        ),
    ]
    if result.seed is not None:
        most = f"{np.max(result.n_resamples):,}"
        most = f"up to {most}" if np.ndim(result.n_resamples) else most
        facts.append(("Resamples", f"{most} for each feature (seed {result.seed})"))
    facts += dropped(int(result.diagnostics.n_missing.sum()))
    variances = result.variances.reshape(pvalue.size, -1)
    spread = variances.max(axis=1) / variances.min(axis=1)
    names = feature_names(result)
    table = [["top features", "statistic", "max/min variance", "p", "adjusted p"]]
    for i in np.lexsort((-spread, pvalue))[: min(_TOP, pvalue.size - undefined)]:
        figures = [number(statistic[i]), number(spread[i])]
        table.append(
            [label(names[i]), *figures, probability(pvalue[i]), probability(adjusted[i])]
        )
    return Report(result.method, facts, table, result.diagnostics.notes)


def columns(result: "TestResult") -> dict[str, Any]:
    """Return many features' results as columns and constants."""
    shape, count, k = result.pvalue.shape, result.pvalue.size, len(result.labels)

    def column(values: Any, *width: int) -> Any:
        return np.broadcast_to(values, (*shape, *width)).reshape(count, *width)

    diagnostics = public_fields(result.diagnostics)
    notes = diagnostics.pop("notes")
    return {
        "feature": feature_names(result),
        "statistic": column(result.statistic),
        "pvalue": column(result.pvalue),
        "df": np.stack([column(d) for d in result.df], axis=1) if result.df else None,
        "labels": [tuple(map(label, result.labels))] * count,
        "sizes": column(result.sizes, k),
        "variances": column(result.variances, k),
        "n_resamples": column(result.n_resamples),
        **{name: column(values) for name, values in diagnostics.items()},
        "method": result.method,
        "alternative": result.alternative,
        "seed": result.seed,
        "notes": " ".join(notes),
    }
