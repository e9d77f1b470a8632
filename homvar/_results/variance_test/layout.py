"""The reports and the table of a `TestResult`."""

import math
from typing import Any

import numpy as np

from ..._common.text import label, number, p_equals, probability
from ..reporting import multiplicity
from ..reporting.report import (
    Report,
    dropped_line,
    label_column,
    public_fields,
    residuals_line,
)
from .fields import Details, TestFields, feature_names

#: The most features, or groups, that the report on many features lists.
_TOP = 10
#: These checks have their columns among the diagnostics; any other has its own after them.
_FIRST_CHECKS = ("shape", "order", "slopes", "spread")


def _outcome(result: TestFields) -> str:
    if np.isnan(result.pvalue):
        return "none: values are missing, and nan_policy is 'propagate'"
    parts = [f"statistic = {number(result.statistic, 5)}"]
    if result.df:
        df = ", ".join(number(d).replace(",", "") for d in result.df)
        parts.append(f"df = {df}" if len(result.df) == 1 else f"df = ({df})")
    return ", ".join([*parts, p_equals(result.pvalue)])


def report_for_one(
    result: TestFields,
    details: Details,
    side: str,
    exhaustive: bool,
) -> Report:
    found, ratios = result.diagnostics, details.intervals
    facts = [*details.hypotheses, ("Result", _outcome(result)), *details.remarks]
    if result.n_resamples:
        how = f"Monte Carlo error of p {found.mc_error:.2g}, seed {result.seed}"
        facts.append(
            (
                "Resamples",
                f"{result.n_resamples:,} ({'all there are' if exhaustive else how})",
            )
        )
    low, high = (x.item() for x in ratios.limits(0.95, side))
    if not np.isnan(low):
        text = (
            f"{number(ratios.parts[0][1].ratio[0])}, 95% interval {number(low)} to "
            f"{number(high)}"
        )
        facts.append(("Variance ratio", f"{text} ({ratios.name})"))
    if not np.isnan(result.pvalue):
        if not np.isnan(found.kurtosis):
            facts.append(residuals_line(found.kurtosis, found.skewness))
        facts += dropped_line(found.n_missing, found.n_incomplete)
    if result.pvalue > 0.05:
        facts.append(
            ("Reading", "a large p-value is a lack of evidence, not proof of equality")
        )
    groups = zip(result.labels, result.sizes, result.variances, strict=True)
    rows = [[label(g), f"{n:,}", number(v), number(v**0.5)] for g, n, v in groups]
    return Report(
        result.method, facts, [["group", "n", "variance", "SD"], *rows], found.notes
    )


def report_for_many(result: TestFields, details: Details) -> Report:
    pvalue = result.pvalue.ravel()
    adjusted = multiplicity.adjust(result.pvalue.ravel(), "bh")
    statistic, undefined = result.statistic.ravel(), int(np.isnan(pvalue).sum())
    groups, found = [label(name) for name in result.labels], result.diagnostics
    facts = [
        *details.hypotheses,
        ("Groups", ", ".join([*groups[:_TOP], "..."] if len(groups) > _TOP else groups)),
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
    facts += details.remarks
    if result.seed is not None:
        most = f"{np.max(result.n_resamples):,}"
        most = f"up to {most}" if np.ndim(result.n_resamples) else most
        facts.append(("Resamples", f"{most} for each feature (seed {result.seed})"))
    facts += dropped_line(
        int(found.n_missing.sum()),
        0 if found.n_incomplete is None else int(found.n_incomplete.sum()),
    )
    variances = result.variances.reshape(pvalue.size, -1)
    spread = np.fmax.reduce(variances, axis=1) / np.fmin.reduce(variances, axis=1)
    names = feature_names(result)
    table = [["top features", "statistic", "max/min variance", "p", "adjusted p"]]
    used = found.stat_used.ravel()
    mixed = (used != used[0]).any()
    table[0] += ["stat"] if mixed else []
    for i in np.lexsort((-spread, pvalue))[: min(_TOP, pvalue.size - undefined)]:
        figures = [number(statistic[i]), number(spread[i])]
        table.append(
            [label(names[i]), *figures, probability(pvalue[i]), probability(adjusted[i])]
        )
        table[-1] += [used[i]] if mixed else []
    return Report(result.method, facts, table, result.diagnostics.notes)


def _by_feature(result: TestFields) -> dict[str, Any]:
    """Return the diagnostics that have a value for each feature, the checks included."""
    found = public_fields(result.diagnostics)
    del found["notes"]
    checks = found.pop("checks")
    return found | {f"{name}_pvalue": pvalue for name, pvalue in checks.items()}


def columns(result: TestFields) -> dict[str, Any]:
    """Return many features' results as columns and constants."""
    shape, count, k = result.pvalue.shape, result.pvalue.size, len(result.labels)

    def column(values: Any, *width: int) -> Any:
        return np.broadcast_to(values, (*shape, *width)).reshape(count, *width)

    return {
        "feature": feature_names(result),
        "statistic": column(result.statistic),
        "pvalue": column(result.pvalue),
        "df": np.stack([column(d) for d in result.df], axis=1) if result.df else None,
        "labels": [tuple(map(label, result.labels))] * count,
        "sizes": column(result.sizes, k),
        "variances": column(result.variances, k),
        "n_resamples": column(result.n_resamples),
        **{
            name: None if values is None else column(values)
            for name, values in _by_feature(result).items()
        },
        "method": result.method,
        "alternative": result.alternative,
        "seed": result.seed,
        "notes": " ".join(result.diagnostics.notes),
        "means": column(result.means, k),
        "sd_ratio": column(result.sd_ratio),
        "variance_ratio": column(result.variance_ratio),
    }


def table(result: TestFields) -> dict[str, Any]:
    """Return a row for each feature, of single values only."""
    shape = np.shape(result.pvalue)
    count = math.prod(shape)

    def column(values: Any) -> Any:
        return np.broadcast_to(values, shape).flatten()

    found: dict[str, Any] = (
        {"feature": label_column(feature_names(result))} if shape else {}
    )
    found |= {"statistic": column(result.statistic), "pvalue": column(result.pvalue)}
    if shape:
        found["adjusted_pvalue"] = multiplicity.adjust(found["pvalue"], "bh")
    found |= {f"df{i}": column(df) for i, df in enumerate(result.df or (), 1)}
    names = [label(name) for name in result.labels]
    names = names if len(set(names)) == len(names) else list(map(repr, result.labels))
    for kind, values in (("n", np.asarray(result.sizes)), ("variance", result.variances)):
        found |= {f"{kind}[{name}]": column(values[..., i]) for i, name in enumerate(names)}
    found["n_resamples"] = column(result.n_resamples)
    for name, values in _by_feature(result).items():
        if values is not None:
            found[name] = column(values).tolist() if name == "stat_used" else column(values)
    constants = {
        "method": result.method,
        "alternative": result.alternative,
        "seed": result.seed,
    }
    found |= {name: [value] * count for name, value in constants.items()}
    # Columns are added at the end, so that each of the earlier ones keeps its place.
    for check in (name for name in result.diagnostics.checks if name not in _FIRST_CHECKS):
        found[f"{check}_pvalue"] = found.pop(f"{check}_pvalue")
    found |= {f"mean[{name}]": column(result.means[..., i]) for i, name in enumerate(names)}
    return found | {"sd_ratio": column(result.sd_ratio)}
