"""What the plots share. Colour is never the only thing that tells two marks apart."""

import textwrap
from collections.abc import Hashable, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.gridspec import GridSpec

from ..._common.text import label
from ..._common.typing import Array

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
BLUE, SKY, VERMILION, GREY = "#0072B2", "#56B4E9", "#D55E00", "#555555"
MOST_LABELS = 60
_COLOURS = VERMILION, BLUE, "#009E73", "black", "#CC79A7", "#E69F00"
_MARKERS, _DASHES = "Dos^vP", ("-", "--", ":", "-.")


def line(place: int) -> dict[str, Any]:
    """Return the look of one of several lines."""
    return {"color": _COLOURS[place % len(_COLOURS)], "ls": _DASHES[place % len(_DASHES)]}


def marker(place: int) -> str:
    return _MARKERS[place % len(_MARKERS)]


def axes(ax: Axes | None, width: float = 6.8, height: float = 4.4) -> Axes:
    """Return the caller's Axes, or new ones."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def split(ax: Axes, share: float, *, share_y: bool = True) -> Axes:
    """Narrow some Axes to a share of their place, and return new ones in the rest."""
    figure = ax.figure
    assert figure is not None
    if (place := ax.get_subplotspec()) is not None:
        grid = place.subgridspec(1, 2, width_ratios=[share, 1 - share], wspace=0.06)
        ax.set_subplotspec(grid[0])
        side = figure.add_subplot(grid[1], sharey=ax if share_y else None)
    else:
        left, right = ax.get_position().splitx(share)
        ax.set_position(left.shrunk(0.96, 1))
        side = figure.add_axes(right.bounds, sharey=ax if share_y else None)
    for name, spine in ax.spines.items():
        side.spines[name].set_visible(spine.get_visible())
    return side


def grid(ax: Axes, n_rows: int, n_columns: int, count: int) -> list[Axes]:
    """Split some Axes' place into a grid, and return the first `count` of its cells."""
    figure, place = ax.figure, ax.get_subplotspec()
    assert figure is not None
    if place is None:
        left, bottom, right, top = ax.get_position().extents
        cells: Any = GridSpec(n_rows, n_columns, None, left, bottom, right, top, 0.3, 0.5)
    elif place.get_geometry() == (1, 1, 0, 0):  # A nested grid would be laid out less well.
        cells = figure.add_gridspec(n_rows, n_columns)
    else:
        cells = place.subgridspec(n_rows, n_columns, wspace=0.25, hspace=0.5)
    ax.set_subplotspec(cells[0])
    others = [figure.add_subplot(cells[i]) for i in range(1, count)]
    for other in others:
        for name, spine in ax.spines.items():
            other.spines[name].set_visible(spine.get_visible())
    return [ax, *others]


def name_columns(ax: Axes, names: Sequence[str], room: int = 60) -> None:
    """Label the groups along the axis, slanted if they need over `room` letters."""
    shown = range(0, len(names), -(-len(names) // room))
    slant: dict[str, Any] = {}
    if (max(map(len, names)) + 1) * len(names) > room:
        slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(shown, [names[i] for i in shown], parse_math=False, **slant)
    ax.set_xlim(-0.5, len(names) - 0.5)


def jitter(count: int) -> Array:
    """Return offsets within a half. Multiples of the golden ratio keep neighbours apart."""
    return np.asarray((np.arange(count) * 0.618034 + 0.5) % 1 - 0.5)


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Label a row for each group, from the top down; or evenly spaced ones among many."""
    shown = range(0, len(names), -(-len(names) // MOST_LABELS))
    ax.set_yticks(shown, [names[i] for i in shown], parse_math=False)
    ax.set_ylim(len(names) - 0.5, -0.5)


def strips(ax: Axes, groups: Sequence[Array]) -> None:
    """Draw a row of dots for each group."""
    few = max(map(len, groups)) <= 60
    height, size, alpha = (0.4, 4.5, 0.8) if few else (0.65, 2.5, 0.55)
    for place, values in enumerate(groups):
        rows = place + height * jitter(len(values))
        ax.plot(values, rows, "o", color=BLUE, ms=size, mew=0, alpha=alpha)


def title(ax: Axes, text: str, width: int = 70) -> None:
    ax.set_title(textwrap.fill(text, width), fontsize="medium", parse_math=False)


def annotate(ax: Axes, text: str, point: Any, offset: Any, side: str = "left") -> None:
    note = ax.annotate(text, point, offset, textcoords="offset points", ha=side)
    note.set(size="small", parse_math=False)


def legend(ax: Axes, **options: Any) -> None:
    box = ax.legend(fontsize="small", framealpha=0.9, edgecolor="none", **options)
    for text in (*box.get_texts(), box.get_title()):
        text.set_parse_math(False)


def clear_legend(ax: Axes, own_figure: bool, **options: Any) -> None:
    """Add a legend that hides no mark. Call it when the scales are set."""
    if own_figure:  # Its layout makes room beside the Axes.
        legend(ax, loc="upper left", bbox_to_anchor=(1, 1), **options)
        return
    scale = ax.yaxis.get_transform()
    bottom, top = scale.transform(ax.get_ylim())
    ax.set_ylim(*scale.inverted().transform([bottom, top + 0.2 * (top - bottom)]))
    legend(ax, loc="upper center", ncols=2, **options)


def short(name: Hashable, width: int = 32) -> str:
    """Return a label, less its middle if it is long: labels tend to differ at the ends."""
    text, half = label(name), width // 2
    return text if len(text) <= width else f"{text[: half - 1]}…{text[-half:]}"


def short_but_distinct(names: Sequence[Hashable], width: int = 32) -> list[str]:
    """Shorten labels, but never so that two of them look alike."""
    texts = [label(name) for name in names]
    columns = enumerate(zip(*texts, strict=False))
    first_difference = next((i for i, column in columns if len(set(column)) > 1), 0)
    start = texts[0].rfind(" ", 0, first_difference) + 1
    for candidates in (texts, [f"…{text[start:]}" for text in texts]):
        shortened = [short(text, width) for text in candidates]
        if len(set(shortened)) == len(set(texts)):
            return shortened
    return texts


def log_scale(ax: Axes, which: Literal["x", "y"]) -> None:
    """Use a logarithmic axis with plain numbers. Call it when all is drawn."""
    (ax.set_xscale if which == "x" else ax.set_yscale)("log")
    axis = ax.xaxis if which == "x" else ax.yaxis
    low, high = axis.get_view_interval()
    if high / low < 5:
        axis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 5, 10]))
    else:
        steps = (1, 2, 5) if high / low < 1e3 else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=steps))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())
