"""Plots of a test: its null distribution, or its p-values in a screen or a simulation."""

import numpy as np
from matplotlib.axes import Axes

from ..._common.text import number, p_equals
from ..._common.typing import Array, Labels
from ..._references import TailArea
from ...resampling._tally import Tally, clopper_pearson
from . import style

_ALPHA = 0.05
#: The share of the height that is drawn on. The rest is for the legend.
_HEIGHT = 0.78


def null_distribution(
    ax: Axes | None, null: Tally | TailArea, statistic: float, title: str, logged: bool
) -> Axes:
    reference = null.reference if isinstance(null, TailArea) else None
    resamples, pvalue = null.values, null.pvalue.item()
    low, high = (float(x.item()) for x in null.critical(_ALPHA))
    if reference is not None:
        body = np.array([reference.isf(np.array(q)) for q in (0.998, 0.002)]).ravel()
    else:
        assert resamples is not None
        finite = resamples[np.isfinite(resamples)]
        body = np.quantile(finite, [0.002, 0.998]) if len(finite) else np.array([])
    marks = np.array([*body, low, high, statistic])
    # A ratio is symmetric on a log scale, and that is where its density is shown.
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
        assert resamples is not None
        density = np.histogram(finite, edges)[0] / np.diff(grid) / len(resamples)
        ax.stairs(density, edges, fill=True, color=style.SKY, label="resampled statistics")
        top = density.max()
    name: str | None = "rejection region at 5%"
    for inner, outer in ((low, edges[0]), (high, edges[-1])):
        if edges[0] < inner < edges[-1]:
            color = (style.VERMILION, 0.45)
            span = ax.axvspan(inner, outer, ymax=_HEIGHT, label=name, hatch="//", lw=0)
            span.set(facecolor=(style.VERMILION, 0.07), edgecolor=color)
            name = None
    shown = min(max(statistic, edges[1]), edges[-2])
    off = "" if edges[0] <= statistic <= edges[-1] else " (off the scale)"
    evidence = p_equals(pvalue, bool(np.all(null.at_floor)))
    text = f"observed {number(statistic)}{off}, {evidence}"
    place, dashes = (shown, "--") if off else (statistic, "-")
    ax.axvline(place, ymax=_HEIGHT, color="black", ls=dashes, label=text)
    ax.set(xlim=(edges[0], edges[-1]), xlabel="statistic")
    ax.set(ylim=(0, 1.05 * top / _HEIGHT or 1), ylabel="density")
    if logged:
        style.log_scale(ax, "x")
    style.title(ax, title)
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


def histogram(ax: Axes | None, pvalue: Array, title: str) -> Axes:
    pvalues = pvalue[~np.isnan(pvalue)]
    # Bins are closed on the right, like the rule p <= alpha.
    counts = np.bincount(np.searchsorted(np.arange(1, 20) / 20, pvalues), minlength=20)
    ax = style.axes(ax)
    ax.bar(np.arange(20) / 20, counts, 1 / 20, align="edge", color=style.SKY, ec="white")
    text = "expected if no variances differ"
    ax.axhline(len(pvalues) / 20, color="black", ls="--", label=text)
    ax.set(xlim=(0, 1), xlabel="p-value")
    ax.set(ylim=(0, 1.2 * counts.max() or 1), ylabel="features")
    style.title(ax, title)
    style.legend(ax, loc="upper right")
    return ax


def volcano(
    ax: Axes | None,
    variances: Array,
    pvalue: Array,
    adjusted: Array,
    labels: Labels,
    features: Labels,
    title: str,
) -> Axes:
    if len(labels) == 2:
        effect = np.log2(variances[:, 0] / variances[:, 1])
        what = " / ".join(style.short_but_distinct(labels, 24))
    else:
        effect = np.log2(np.fmax.reduce(variances, 1) / np.fmin.reduce(variances, 1))
        what = "largest / smallest"
    height = -np.log10(np.maximum(pvalue, 1e-300))
    is_discovery = adjusted <= _ALPHA
    own_figure, ax = ax is None, style.axes(ax, 8.2)
    many = len(height) > 5_000
    (rest,) = ax.plot(
        effect[~is_discovery], height[~is_discovery], ".", label="other features"
    )
    rest.set(color=style.BLUE, ms=4, alpha=0.4, mew=0, rasterized=many)
    text = f"{is_discovery.sum():,} discover{'y' if is_discovery.sum() == 1 else 'ies'}"
    text += " at a 5%\nfalse discovery rate"
    ax.plot(
        effect[is_discovery],
        height[is_discovery],
        "^",
        color=style.VERMILION,
        ms=5,
        label=text,
    )
    top = np.lexsort((-np.abs(effect), -height))[0]
    if is_discovery[top] and np.isfinite(effect[top]):
        name = style.short(features[top])
        side = "right" if effect[top] > 0 else "left"
        point = (effect[top], height[top])
        style.annotate(ax, name, point, (0, 6), side)
    ax.margins(y=0.1)
    ax.set_xlabel(f"log2 of the variance ratio, {what}", parse_math=False)
    ax.set(ylabel="-log10 of the p-value", ylim=(0, None))
    style.title(ax, title)
    style.clear_legend(ax, own_figure)
    return ax


def rejection_curve(
    ax: Axes | None, pvalues: Array, alpha: float, kind: str, data: str, title: str
) -> Axes:
    count, rate = len(pvalues), np.mean(pvalues <= alpha)
    nominal = np.arange(401) / 400 * min(max(0.2, 2 * alpha), 1)
    hits = np.searchsorted(np.sort(pvalues), nominal, side="right")
    ax = style.axes(ax)
    band = clopper_pearson(hits, np.array(count), 0.95)
    ax.fill_between(nominal, *band, color=style.SKY, alpha=0.5, lw=0, label="95% interval")
    ax.plot(nominal, hits / count, color=style.BLUE, label=kind)
    ax.plot(nominal, nominal, color=style.GREY, ls="--", label="alpha")
    text = f"{rate:.3f} at alpha = {alpha:g}"
    ax.plot(alpha, rate, "D", color=style.VERMILION, label=text)
    ax.set(xlim=(0, nominal[-1]), ylim=(0, None), xlabel="alpha")
    ax.set_ylabel(f"rejection rate\n({data})", parse_math=False)
    style.title(ax, title)
    style.legend(ax, loc="best")
    return ax
