"""Plots with a mark for each group, or for each pair of groups."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..._api.chart import ChartResult
from ..._api.pairwise import PairwiseResult
from ..report import MAX_ROWS, p_equals, percent
from . import style

_MOST_LABELS = 60


def decision_lines(result: ChartResult, ax: Axes | None) -> Axes:
    k, names = len(result.labels), style.short_but_distinct(result.labels)
    longest, outside = max(map(len, names)), set(result.outside)
    slanted = longest * k > 60
    own_figure = ax is None
    ax = style.axes(ax, min(max(6.8, 0.3 * k + 1), 14), 4.4 + 0.05 * longest * slanted)
    places, edges = np.arange(k), np.arange(k + 1) - 0.5
    beyond = np.array([name in outside for name in result.labels])
    if np.isfinite(result.upper).all():
        ax.stairs(
            result.upper,
            edges,
            baseline=result.lower,
            fill=True,
            color=style.SKY,
            alpha=0.15,
        )
        for line, text in ((result.lower, "decision lines"), (result.upper, None)):
            ax.stairs(line, edges, baseline=None, color=style.BLUE, ls="--", label=text)
    ax.axhline(result.center, color=style.GREY, lw=1, label="centre")
    ax.vlines(places, result.center, result.variances, color=style.GREY, lw=0.8)
    for chosen, marker, color, text in (
        (~beyond, "o", style.BLUE, "within"),
        (beyond, "D", style.VERMILION, "outside"),
    ):
        if chosen.any():
            ax.plot(
                places[chosen], result.variances[chosen], marker, color=color, label=text
            )

    shown = places if k <= _MOST_LABELS else places[:: -(-k // _MOST_LABELS)]
    turn: dict[str, Any] = (
        {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    )
    ax.set_xticks(shown, [names[i] for i in shown], parse_math=False, **turn)
    ax.set(xlim=(edges[0], edges[-1]), ylabel="variance")
    ax.use_sticky_edges = False
    if result.pvalue is None:
        style.title(ax, "Chart of Reddy et al. (2011): expect false alarms")
    else:
        level = percent(1 - result.alpha)
        style.title(
            ax, f"Variances with simultaneous {level} limits, {p_equals(result.pvalue)}"
        )
        style.log_scale(ax, "y")
    style.clear_legend(ax, own_figure)
    return ax


def ratios(result: PairwiseResult, ax: Axes | None) -> Axes:
    chosen = np.sort(np.argsort(result.unadjusted_pvalues, kind="stable")[:MAX_ROWS])
    members = style.short_but_distinct([g for i in chosen for g in result.pairs[i]], 24)
    names = [f"{a} / {b}" for a, b in zip(members[::2], members[1::2], strict=True)]
    own_figure = ax is None
    ax = style.axes(ax, 6.4 + 0.07 * max(map(len, names)), 1.8 + 0.22 * max(len(chosen), 3))
    ratio, low, high = result.ratios[chosen], result.low[chosen], result.high[chosen]
    drawn = np.concatenate([ratio, low, high, [1]])
    drawn = drawn[(drawn > 0) & np.isfinite(drawn)]
    left, right = drawn.min() / 1.5, drawn.max() * 1.5
    places, alpha = np.arange(len(chosen)), 1 - result.confidence_level
    ax.hlines(
        places, np.maximum(low, left), np.minimum(high, right), color=style.GREY, lw=1
    )
    ax.axvline(1, color="black", ls="--", lw=1)
    found = result.pvalues[chosen] <= alpha
    for where, marker, color, sign in (
        (~found, "o", style.BLUE, ">"),
        (found, "D", style.VERMILION, "≤"),
    ):
        if where.any():
            ax.plot(
                ratio[where],
                places[where],
                marker,
                color=color,
                label=f"adjusted p {sign} {alpha:.3g}",
            )
    ax.set_yticks(places, names, parse_math=False)
    ax.set(xlim=(left, right), ylim=(len(chosen) - 0.5, -0.5), xlabel="ratio of variances")
    style.log_scale(ax, "x")
    some = (
        f", for {len(chosen)} of {len(result.pairs):,} pairs"
        if len(chosen) < len(result.pairs)
        else ""
    )
    style.title(ax, f"Simultaneous {percent(result.confidence_level)} intervals{some}")
    style.clear_legend(ax, own_figure)
    return ax
