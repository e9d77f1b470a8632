"""The reports and the table of a `TestResult`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._common import multiplicity
from ..._common.text import label, number, probability, with_limits
from ..reporting.lines import answer_in_words, dropped_line, residuals_line, result_line
from ..reporting.report import Report, public_fields
from ..reporting.tables import Column, as_rows, group_columns, label_column
from .fields import EFFECTS, Details, TestFields, feature_names

#: The most features, or groups, that the report on many features lists.
_TOP = 10
#: These checks have their columns among the diagnostics; any other has its own after them.
_FIRST_CHECKS = ("shape", "order", "slopes", "spread")


def _answer(result: TestFields, details: Details) -> str:
    if math.isnan(result.pvalue):
        return "The variances could not be compared."
    return answer_in_words(details.words.alternative, result.pvalue)


def report_for_one(
    result: TestFields, details: Details, side: str, exhaustive: bool
) -> Report:
    diagnostics, ratios = result.diagnostics, details.intervals
    line = result_line(result.statistic, result.df, result.pvalue, details.at_floor.item())
    facts = [
        ("Answer", _answer(result, details)),
        ("Result", line),
        *details.words.hypotheses,
        *details.words.on_choice,
        *details.facts,
    ]
    if result.n_resamples:
        how = f"Monte Carlo error of p {diagnostics.mc_error:.2g}, seed {result.seed}"
        how = "all there are" if exhaustive else how
        facts.append(("Resamples", f"{result.n_resamples:,} ({how})"))
    low, high = (x.item() for x in ratios.limits(0.95, side))
    if not np.isnan(low):
        figures = with_limits(ratios.parts[0][1].ratio[0], low, high, digits=4)
        text = "{}, 95% interval {} to {}".format(*figures)
        facts.append(("Variance ratio", f"{text} ({ratios.name})"))
    if not np.isnan(result.pvalue):
        if not np.isnan(diagnostics.kurtosis):
            facts.append(residuals_line(diagnostics.kurtosis, diagnostics.skewness))
        facts += dropped_line(diagnostics.n_missing, diagnostics.n_incomplete)
    table = as_rows(
        [
            *group_columns(result.labels, result.sizes),
            Column("", result.variances, heading="variance"),
            Column("", np.sqrt(result.variances), heading="SD"),
        ]
    )
    return Report(result.method, facts, table, diagnostics.notes)


def report_for_many(result: TestFields, details: Details) -> Report:
    pvalue = result.pvalue.ravel()
    adjusted = multiplicity.adjust(result.pvalue.ravel(), "bh")
    statistic, undefined = result.statistic.ravel(), int(np.isnan(pvalue).sum())
    groups, diagnostics = [label(name) for name in result.labels], result.diagnostics
    shown = ", ".join(groups if len(groups) <= _TOP else [*groups[:_TOP], "..."])
    count = f"{pvalue.size:,}"
    if undefined:
        count += f", of which {undefined:,} undefined"
    hits = (
        f"{(adjusted <= 0.05).sum():,} at a false discovery rate of 5% (Benjamini-Hochberg)"
    )
    facts = [("Discoveries", hits), ("Features", count), ("Groups", shown)]
    facts += [*details.words.hypotheses, *details.facts, *details.words.on_screen]
    if result.seed is not None:
        most = f"{np.max(result.n_resamples):,}"
        most = f"up to {most}" if np.ndim(result.n_resamples) else most
        facts.append(("Resamples", f"{most} for each feature (seed {result.seed})"))
    incomplete = (
        0 if diagnostics.n_incomplete is None else int(diagnostics.n_incomplete.sum())
    )
    facts += dropped_line(int(diagnostics.n_missing.sum()), incomplete)
    spread = result.sd_ratio.ravel()
    top = np.lexsort((-spread, pvalue))[: min(_TOP, pvalue.size - undefined)]
    names, used = feature_names(result), diagnostics.stat_used.ravel()
    columns: dict[str, Any] = {"top features": [label(names[i]) for i in top]}
    columns["statistic"] = map(number, statistic[top])
    if len(groups) > 2:
        columns["max/min variance"] = map(number, spread[top] ** 2)
    else:
        facts.append(("SD ratio", f"group {groups[0]} over group {groups[1]}"))
        low, high = np.sqrt(details.intervals.limits(0.95, "two-sided"))[:, top]
        columns["SD ratio"] = map(number, np.sqrt(result.variance_ratio.ravel()[top]))
        columns["95% interval"] = [
            "-" if math.isnan(a) else f"{number(a, 3)} to {number(b, 3)}"
            for a, b in zip(low, high, strict=True)
        ]
    columns["p"] = map(probability, pvalue[top])
    columns["adjusted p"] = map(probability, adjusted[top])
    columns |= {"stat": used[top]} if (used != used[0]).any() else {}
    table: list[Sequence[str]] = [[*columns], *zip(*columns.values(), strict=True)]
    return Report(result.method, facts, table, result.diagnostics.notes)


def _by_feature(result: TestFields) -> dict[str, Any]:
    """Return the diagnostics that have a value for each feature, the checks included."""
    diagnostics = public_fields(result.diagnostics)
    del diagnostics["notes"]
    checks = diagnostics.pop("checks")
    return diagnostics | {f"{name}_pvalue": pvalue for name, pvalue in checks.items()}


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
        **{name: x if x is None else column(x) for name, x in _by_feature(result).items()},
        "method": result.method,
        "alternative": result.alternative,
        "seed": result.seed,
        "notes": " ".join(result.diagnostics.notes),
        "means": column(result.means, k),
        **{name: column(getattr(result, name)) for name in EFFECTS},
    }


def table(result: TestFields, details: Details) -> dict[str, Any]:
    """Return a row for each feature, of single values only."""
    shape = np.shape(result.pvalue)
    count = math.prod(shape)

    def column(values: Any) -> Any:
        return np.broadcast_to(values, shape).flatten()

    by_name: dict[str, Any] = {}
    by_name |= {"feature": label_column(feature_names(result))} if shape else {}
    by_name |= {"statistic": column(result.statistic), "pvalue": column(result.pvalue)}
    if shape:
        by_name["adjusted_pvalue"] = multiplicity.adjust(by_name["pvalue"], "bh")
    by_name |= {f"df{i}": column(df) for i, df in enumerate(result.df or (), 1)}
    names = [label(name) for name in result.labels]
    names = names if len(set(names)) == len(names) else list(map(repr, result.labels))
    for kind, values in (("n", np.asarray(result.sizes)), ("variance", result.variances)):
        by_name |= {
            f"{kind}[{name}]": column(values[..., i]) for i, name in enumerate(names)
        }
    by_name["n_resamples"] = column(result.n_resamples)
    for name, values in _by_feature(result).items():
        if values is not None:
            by_name[name] = (
                column(values).tolist() if name == "stat_used" else column(values)
            )
    constants = {x: getattr(result, x) for x in ("method", "alternative", "seed")}
    by_name |= {name: [value] * count for name, value in constants.items()}
    # Columns are added at the end, so that each of the earlier ones keeps its place.
    for check in (name for name in result.diagnostics.checks if name not in _FIRST_CHECKS):
        by_name[f"{check}_pvalue"] = by_name.pop(f"{check}_pvalue")
    by_name |= {
        f"mean[{name}]": column(result.means[..., i]) for i, name in enumerate(names)
    }
    by_name["sd_ratio"] = column(result.sd_ratio)
    if len(names) == 2:
        by_name |= {name: column(getattr(result, name)) for name in EFFECTS[2:]}
        limits = np.log(details.intervals.limits(0.95, "two-sided")) / 2
        by_name["log_sd_ratio_low"], by_name["log_sd_ratio_high"] = limits
    return by_name
