"""Plots of a `TestResult`."""

import numpy as np
from matplotlib.axes import Axes

from ..._common.errors import quiet
from ..._common.typing import Array
from ...calibrators._calibration import Referral
from .. import TestResult
from ..report import number, p_equals
from ..test_report import feature_names
from . import style

_ALPHA = 0.05
#: The share of the height that is drawn on. The rest is for the legend.
_HEIGHT = 0.78


@quiet
def null_distribution(result: TestResult, ax: Axes | None) -> Axes:
    if not result._nulls:
        raise ValueError("There is nothing to plot: the result is NaN.")
    null = result._nulls[0][1]
    low, high = (float(x.item()) for x in null.critical(_ALPHA))
    reference = null.reference if isinstance(null, Referral) else None
    if reference is not None:
        body = np.array([reference.isf(np.array(q)) for q in (0.998, 0.002)]).ravel()
    else:
        assert null.values is not None
        finite = null.values[np.isfinite(null.values)]
        body = np.quantile(finite, [0.002, 0.998]) if len(finite) else np.array([])
    marks = np.array([*body, low, high, result.statistic])
    # A ratio is symmetric on a log scale, and that is where its density is shown.
    logged = result._is_ratio
    marks = np.log(marks) if logged else marks
    start, stop = _view(marks[np.isfinite(marks)])
    grid = np.linspace(start, stop, 301 if reference is not None else 61)
    edges = np.exp(grid) if logged else grid

    ax = style.axes(ax)
    if reference is not None:
        density = -np.diff(np.asarray(reference.sf(edges))) / np.diff(grid)
        middles = (edges[1:] + edges[:-1]) / 2
        ax.fill_between(middles, density, color=style.SKY, lw=0, label="null distribution")
        top = min(density.max(), 3 * np.quantile(density[density > 0], 0.95))
    else:
        density = np.histogram(finite, edges)[0] / np.diff(grid) / result.n_resamples
        ax.stairs(density, edges, fill=True, color=style.SKY, label="resampled statistics")
        top = density.max()
    name: str | None = "rejection region at 5%"
    for inner, outer in ((low, edges[0]), (high, edges[-1])):
        if edges[0] < inner < edges[-1]:
            color = (style.VERMILION, 0.45)
            ax.axvspan(
                inner,
                outer,
                ymax=_HEIGHT,
                fc=(style.VERMILION, 0.07),
                ec=color,
                hatch="//",
                lw=0,
                label=name,
            )
            name = None
    shown = min(max(result.statistic, edges[1]), edges[-2])
    off = "" if edges[0] <= result.statistic <= edges[-1] else " (off the scale)"
    text = f"observed {number(result.statistic)}{off}, {p_equals(result.pvalue)}"
    ax.axvline(
        shown if off else result.statistic,
        ymax=_HEIGHT,
        color="black",
        ls="--" if off else "-",
        label=text,
    )
    ax.set(
        xlim=(edges[0], edges[-1]),
        ylim=(0, 1.05 * top / _HEIGHT or 1),
        xlabel="statistic",
        ylabel="density",
    )
    if logged:
        style.log_scale(ax, "x")
    style.title(ax, result.method)
    style.legend(ax, loc="upper right")
    return ax


def _view(marks: Array) -> tuple[float, float]:
    """Return limits that hold the last mark too, unless it would crush the others."""
    others = marks[:-1] if len(marks) > 1 else marks
    width = np.ptp(others) or 1.0
    start = max(marks.min(), others.min() - 4 * width)
    stop = min(marks.max(), others.max() + 4 * width)
    margin = 0.04 * (stop - start or 1.0)
    return start - margin, stop + margin


def histogram(result: TestResult, ax: Axes | None) -> Axes:
    pvalues = result.pvalue[~np.isnan(result.pvalue)]
    # Bins are closed on the right, like the rule p <= alpha.
    counts = np.bincount(np.searchsorted(np.arange(1, 20) / 20, pvalues), minlength=20)
    ax = style.axes(ax)
    ax.bar(np.arange(20) / 20, counts, 1 / 20, align="edge", color=style.SKY, ec="white")
    ax.axhline(
        len(pvalues) / 20, color="black", ls="--", label="expected if no variances differ"
    )
    ax.set(
        xlim=(0, 1), ylim=(0, 1.2 * counts.max() or 1), xlabel="p-value", ylabel="features"
    )
    style.title(ax, result.method)
    style.legend(ax, loc="upper right")
    return ax


@quiet
def volcano(result: TestResult, ax: Axes | None) -> Axes:
    variances = result.variances.reshape(result.pvalue.size, -1)
    if len(result.labels) == 2:
        effect = np.log2(variances[:, 0] / variances[:, 1])
        what = " / ".join(style.short_but_distinct(result.labels, 24))
    else:
        effect, what = (
            np.log2(variances.max(axis=1) / variances.min(axis=1)),
            "largest / smallest",
        )
    height = -np.log10(np.maximum(result.pvalue.ravel(), 1e-300))
    found = result.adjusted_pvalue().ravel() <= _ALPHA
    ax = style.axes(ax)
    many = len(height) > 5_000
    ax.plot(
        effect[~found],
        height[~found],
        ".",
        color=style.BLUE,
        ms=4,
        alpha=0.4,
        mew=0,
        label="other features",
        rasterized=many,
    )
    text = f"{found.sum():,} found at a 5% false discovery rate"
    ax.plot(effect[found], height[found], "^", color=style.VERMILION, ms=5, label=text)
    top = np.lexsort((-np.abs(effect), -height))[0]
    if found[top] and np.isfinite(effect[top]):
        name, side = (
            style.short(feature_names(result)[top]),
            "right" if effect[top] > 0 else "left",
        )
        point = (effect[top], height[top])
        ax.annotate(
            name,
            point,
            (0, 6),
            textcoords="offset points",
            ha=side,
            size="small",
            parse_math=False,
        )
    ax.margins(y=0.1)
    ax.set_xlabel(f"log2 of the variance ratio, {what}", parse_math=False)
    ax.set(ylabel="-log10 of the p-value", ylim=(0, None))
    style.title(ax, result.method)
    style.legend(ax, loc="best" if not many else "center left")
    return ax
