"""Plots of variance components: those of one study, of a gauge, and of several groups."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from ..._analyses.components.analysis import Sums
from ..._common.text import number, percent
from ..._common.typing import Array
from ..reporting.shares import in_a_table
from ..reporting.tables import IntervalEstimates
from . import style


def components(
    ax: Axes | None, sources: Sequence[str], sums: Sums, level: float, response: str
) -> Axes:
    """Draw a row for each component, and a last one for the total."""
    names = style.short_but_distinct(sources, 28)
    sd, low, high = sums.sd, sums.low, sums.high
    ax = style.axes(ax, 7.4 + 0.07 * max(map(len, names)), 1.5 + 0.45 * len(names))
    side, places = style.split(ax, 0.65), np.arange(len(names))
    # A factor with two levels can have a limit so wide that it would hide all the rest.
    right = 1.05 * min(high.max(), 4 * sd.max())
    ax.hlines(places, low, np.minimum(high, right), color=style.VERMILION, lw=1.5)
    ax.plot(sd, places, "D", color=style.VERMILION, ms=5, clip_on=False)
    for place in places[high > right]:
        ax.plot(right, place, ">", color=style.VERMILION, clip_on=False)
        text = f"to {number(high[place], 3)}" if high[place] < np.inf else "no upper limit"
        style.annotate(ax, text, (right, place), (-4, 5), "right")
    ax.axhline(places[-1] - 0.5, color=style.GREY, lw=0.6)
    ax.set_xlim(0, right)
    ax.set_xlabel(f"SD of {response}", parse_math=False)
    style.name_rows(ax, names)
    style.title(ax, f"Each component's SD, with {percent(level)} limits")
    share, least, most = (
        100 * np.array([sums.share, sums.share_low, sums.share_high])[:, :-1]
    )
    side.barh(places[:-1], share, height=0.55, color=style.SKY)
    side.hlines(places[:-1], least, most, color="black", lw=1)
    for place, own in enumerate(sums.share[:-1]):
        style.annotate(side, in_a_table(own), (most[place], place), (3, -3))
    side.set(xlim=(0, 130), xticks=[0, 50, 100], xlabel="% of the total variance")
    side.tick_params(labelleft=False)
    style.title(side, "Its share")
    return ax


def gauge_shares(
    ax: Axes | None,
    sources: Sequence[str],
    shares: Mapping[str, IntervalEstimates],
    bounds: Sequence[float],
    level: float,
) -> Axes:
    """Draw a panel for each kind of share, with a bar for each source of the gauge."""
    ax = style.axes(ax, 2.6 + 3.8 * len(shares), 3)
    panels = style.grid(ax, 1, len(shares), len(shares))
    for panel, (whole, figures) in zip(panels, shares.items(), strict=True):
        rows = np.flatnonzero(~np.isnan(figures.values[:3]))
        share, low, high = 100 * np.array(figures)[:, rows]
        places = np.arange(len(rows))
        right = 1.05 * max(100 * bounds[-1] * 1.1, min(high.max(), 4 * share.max()))
        panel.barh(places, share, height=0.5, color=style.SKY)
        panel.hlines(places, low, np.minimum(high, right), color="black", lw=1)
        for place in places[high > right]:
            panel.plot(right, place, "k>", clip_on=False)
        for bound in bounds:
            panel.axvline(100 * bound, color=style.VERMILION, ls="--", lw=1)
        names = [f"{sources[i]}\n{in_a_table(figures.values[i])}" for i in rows.tolist()]
        style.name_rows(panel, names)
        panel.set(xlim=(0, right), xlabel=f"% of the {whole}")
        style.title(panel, f"Share of the {whole}, with {percent(level)} limits")
    return ax


def precision_profile(
    ax: Axes | None,
    sources: Sequence[str],
    means: Array,
    cv: IntervalEstimates,
    level: float,
    mean_title: str,
) -> Axes:
    """Draw a line for each source, of its CV against the groups' means."""
    own_figure, order = ax is None, np.argsort(means)
    ax = style.axes(ax, 7.6)
    step = (means.max() / means.min()) ** 0.012
    places = means[order, None] * step ** (np.arange(len(sources)) - (len(sources) - 1) / 2)
    in_percent = IntervalEstimates(*(100 * x[order] for x in cv))
    _marks_with_limits(ax, sources, places, in_percent, are_joined=True)
    style.log_scale(ax, "x")
    ax.set_xlabel(mean_title, parse_math=False)
    ax.set_ylabel("CV (%)")
    style.title(ax, f"Precision profile, with {percent(level)} limits")
    style.clear_legend(ax, own_figure)
    return ax


def components_by_group(
    ax: Axes | None,
    sources: Sequence[str],
    labels: Sequence[Hashable],
    sd: IntervalEstimates,
    level: float,
    titles: tuple[str, str],
) -> Axes:
    """Draw each group's SDs side by side. `titles` name the groups and the response."""
    own_figure = ax is None
    ax = style.axes(ax, min(max(7.6, 0.6 * len(labels)), 14))
    places = np.arange(len(labels))[:, None] + np.linspace(-0.2, 0.2, len(sources))
    _marks_with_limits(ax, sources, places, sd, are_joined=False)
    style.name_columns(ax, style.short_but_distinct(labels, 24))
    ax.set_xlabel(titles[0], parse_math=False)
    ax.set_ylabel(f"SD of {titles[1]}", parse_math=False)
    style.title(ax, f"Each group's components, with {percent(level)} limits")
    style.clear_legend(ax, own_figure)
    return ax


def _marks_with_limits(
    ax: Axes,
    sources: Sequence[str],
    places: Array,
    figures: IntervalEstimates,
    *,
    are_joined: bool,
) -> None:
    """Each array has a row for each group, and a column for each source."""
    top = 1.05 * min(figures.high.max(), 3 * figures.values.max())
    for i, name in enumerate(style.short_but_distinct(sources, 24)):
        look, x = style.line(i), places[:, i]
        look["ls"] = look["ls"] if are_joined else ""
        values, low, high = (figure[:, i] for figure in figures)
        ax.vlines(x, low, np.minimum(high, top), color=look["color"], lw=1)
        for place in x[high > top]:
            ax.plot(place, top, "^", c=look["color"], ms=4, mfc="white", clip_on=False)
        # A label that starts with an underscore would be left out of the legend.
        text = f" {name}" if name.startswith("_") else name
        ax.plot(
            x, values, marker=style.marker(i), ms=5, lw=1, label=text, clip_on=False, **look
        )
    ax.set_ylim(0, top)
