"""Plots with a mark for each group, or for each pair of groups."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..._common.options import alpha_of
from ..._common.text import label_in_a_sentence, percent
from ..._common.typing import Array, Mask
from ..._input import Structure
from ..._procedure.pairs import Pairs
from ..reporting.pictures import Picture
from ..reporting.report import MAX_ROWS
from ..reporting.tables import IntervalEstimates
from . import style


def decision_lines(
    ax: Axes | None, table: Any, alpha: float, evidence: str, variable: str
) -> Axes:
    """Draw a chart's `table`. Only the published chart has no p-value as `evidence`."""
    variances, lower, upper = table["variance"], table["lower"], table["upper"]
    center, beyond = table["center"][0], table["outside"]
    k, names = len(variances), style.short_but_distinct(table["group"])
    longest = max(map(len, names))
    slanted = longest * k > 60
    own_figure = ax is None
    ax = style.axes(ax, min(max(6.8, 0.3 * k + 1), 14), 4.4 + 0.05 * longest * slanted)
    places, edges = np.arange(k), np.arange(k + 1) - 0.5
    flat = np.isnan(upper)
    if not np.isinf(upper).any():
        # A group with no spread has no lines, and no place on a log scale.
        lower, upper = (np.where(flat, center, line) for line in (lower, upper))
        ax.stairs(upper, edges, baseline=lower, fill=True, color=style.SKY, alpha=0.15)
        for line, text in ((lower, "decision lines"), (upper, None)):
            ax.stairs(line, edges, baseline=None, color=style.BLUE, ls="--", label=text)
    ax.axhline(center, color=style.GREY, lw=1, label="centre")
    ax.vlines(places[~flat], center, variances[~flat], color=style.GREY, lw=0.8)
    for chosen, marker, color, text in (
        (~beyond & ~flat, "o", style.BLUE, "within"),
        (beyond, "D", style.VERMILION, "outside"),
    ):
        if chosen.any():
            ax.plot(places[chosen], variances[chosen], marker, color=color, label=text)
    if flat.any():
        bottom = np.full(flat.sum(), 0.03)
        foot = ax.get_xaxis_transform()
        ax.plot(places[flat], bottom, "kv", transform=foot, label="no spread")

    shown = places if k <= style.MOST_LABELS else places[:: -(-k // style.MOST_LABELS)]
    slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    turn: dict[str, Any] = slant if slanted else {}
    ax.set_xticks(shown, [names[i] for i in shown], parse_math=False, **turn)
    ax.set_xlim(edges[0], edges[-1])
    ax.set_ylabel(f"variance of {variable}" if variable else "variance", parse_math=False)
    ax.use_sticky_edges = False
    if not evidence:
        style.title(ax, "Chart of Reddy et al. (2011): expect false alarms")
    else:
        level = percent(1 - alpha)
        style.title(ax, f"Variances with simultaneous {level} limits, {evidence}")
        style.log_scale(ax, "y")
    style.clear_legend(ax, own_figure)
    return ax


def pair_intervals(
    ax: Axes | None,
    pairs: Pairs,
    effects: IntervalEstimates,
    *,
    differ: Mask,
    ranking: Array,
    confidence_level: float,
    axis_title: str,
    are_ratios: bool,
    families: Sequence[str] | None,
) -> Axes:
    """Draw each pair's ratio or difference; if they are many, those of least `ranking`."""
    chosen = np.sort(np.argsort(ranking, kind="stable")[:MAX_ROWS])
    labels = [label_in_a_sentence(pairs.labels[i]) for i in pairs.places[chosen].flat]
    in_pairs = style.short_but_distinct(labels, 24)
    sign, null = ("/", 1) if are_ratios else ("\N{MINUS SIGN}", 0)
    names = [f"{a} {sign} {b}" for a, b in zip(in_pairs[::2], in_pairs[1::2], strict=True)]
    if families is not None:
        names = [f"{families[i]}: {name}" for i, name in zip(chosen, names, strict=True)]
    own_figure = ax is None
    ax = style.axes(ax, 6.4 + 0.07 * max(map(len, names)), 1.8 + 0.22 * max(len(chosen), 3))
    estimates, low, high = effects.values[chosen], effects.low[chosen], effects.high[chosen]
    drawn = np.concatenate([estimates, low, high, [null]])
    drawn = drawn[np.isfinite(drawn)]
    if not are_ratios:
        margin = np.ptp(drawn) / 20 or 1
        left, right = drawn.min() - margin, drawn.max() + margin
    else:
        left, right = drawn[drawn > 0].min() / 1.5, drawn.max() * 1.5
    places, alpha = np.arange(len(chosen)), alpha_of(confidence_level)
    ax.hlines(places, *np.clip([low, high], left, right), color=style.GREY, lw=1)
    for end, arrow, is_open in (left, "<", low < left), (right, ">", high > right):
        for place in places[is_open]:
            ax.plot(end, place, arrow, color=style.GREY, ms=4, clip_on=False)
    estimates = np.clip(estimates, left, right)
    ax.axvline(null, color="black", ls="--", lw=1)
    for where, marker, color, sign in (
        (~differ[chosen], "o", style.BLUE, ">"),
        (differ[chosen], "D", style.VERMILION, "≤"),
    ):
        if where.any():
            text = f"adjusted p {sign} {alpha:.3g}"
            ax.plot(estimates[where], places[where], marker, color=color, label=text)
    ax.set_yticks(places, names, parse_math=False)
    ax.set(xlim=(left, right), ylim=(len(chosen) - 0.5, -0.5))
    ax.set_xlabel(axis_title, parse_math=False)
    if are_ratios:
        style.log_scale(ax, "x")
    some = f", for {MAX_ROWS} of {len(differ):,} pairs" if len(differ) > MAX_ROWS else ""
    style.title(ax, f"Simultaneous {percent(confidence_level)} intervals{some}")
    style.clear_legend(ax, own_figure)
    return ax


def spreads(
    ax: Axes | None,
    picture: Picture,
    sd: Array,
    limits: tuple[Array, Array],
    title: str,
    specification: float = 0.0,
) -> Axes:
    """Draw a row for each group: its values on the left, and its interval on the right."""
    k, names = len(sd), style.short_but_distinct(picture.labels, 24)
    has_design = picture.structure != Structure()
    rows_height = max(0.27 * k, min((1.2 if has_design else 0.55) * k, 3.3))
    ax = style.axes(ax, 7.6 + 0.07 * max(map(len, names)), min(1.5 + rows_height, 18))
    side, places, (low, high) = style.split(ax, 0.62), np.arange(k), limits
    names = [f"{name} (n = {n:,})" for name, n in zip(names, picture.sizes, strict=True)]
    ax.set_xlabel(picture.residual_title, parse_math=False)
    if picture.clusters:
        _draw_clusters(ax, picture)
    elif picture.series:
        _draw_series(ax, picture)
    elif picture.pairs is not None:
        _draw_subjects(ax, picture.pairs, picture.unit or "subject")
    else:
        style.strips(ax, picture.residuals)
        is_thinned = sum(map(len, picture.residuals)) < sum(picture.sizes)
        how = " (large groups by their quantiles and extremes)" if is_thinned else ""
        style.title(ax, f"Centred values{how}")
    style.name_rows(ax, names)
    if not picture.series:
        ax.axvline(0, color=style.GREY, lw=0.8, zorder=0)
    drawn = np.concatenate([sd, high, [specification]])
    right = 1.08 * drawn[np.isfinite(drawn)].max() or 1.0
    side.hlines(places, low, np.minimum(high, right), color=style.VERMILION, lw=1.5)
    side.plot(sd, places, "D", color=style.VERMILION, ms=4.5, clip_on=False)
    if specification:
        side.axvline(specification, color="black", ls="--", lw=1)
        title += "; the specification is dashed"
    side.set_xlim(0, right)
    side.locator_params(axis="x", nbins=4)
    side.set_xlabel(picture.sd_title, parse_math=False)
    side.tick_params(labelleft=False)
    side.grid(axis="y", color="0.9", lw=0.6)
    side.set_axisbelow(True)
    style.title(side, title, 36)
    return ax


def _draw_clusters(ax: Axes, picture: Picture) -> None:
    for place, clusters in enumerate(picture.clusters):
        means, sd, few = clusters.means, clusters.sd, len(clusters.means) <= 25
        rows = place + 0.8 * (clusters.heights - 0.5)
        ax.hlines(rows, means - sd, means + sd, color=style.SKY, lw=2 if few else 0.5)
        ax.plot(means, rows, "o", color=style.BLUE, ms=4 if few else 1.5, mew=0)
    shown = "own SD" if picture.structure.within else "mean, and one SD either side"
    style.title(ax, f"Each {picture.unit or 'cluster'}'s {shown}")


def _draw_series(ax: Axes, picture: Picture) -> None:
    largest = max(np.abs([x.low, x.high, x.running_sd]).max() for x in picture.series)
    scale = 0.45 / (largest or 1)  # So that each series stays within its row.
    for place, series in enumerate(picture.series):
        zigzag = np.column_stack([series.low, series.high]).ravel() * scale
        ax.plot(np.repeat(series.times, 2), place - zigzag, color=style.SKY, lw=0.7)
        band = place + np.outer(series.running_sd * scale, [-1, 1])
        ax.plot(series.times, band, color="black", lw=1)
    ax.set_xlabel("place in time order")
    style.title(ax, f"{picture.residual_title}, with a running SD")


def _draw_subjects(ax: Axes, residuals: Array, unit: str) -> None:
    n_subjects, n_groups = residuals.shape
    faint, rows = min(0.7, 4 / n_subjects**0.7), np.arange(n_groups)
    ax.plot(residuals.T, rows, "o-", color=style.BLUE, alpha=faint, ms=3.5, mew=0, lw=0.8)
    style.title(ax, f"Each {unit}'s values, joined")
