"""What the plots share. Colour is never the only thing that tells two marks apart."""

import textwrap
from collections.abc import Hashable
from typing import Any, Literal

from matplotlib import ticker
from matplotlib.axes import Axes

from .._results._report import label

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
BLUE, SKY, VERMILION, GREY = "#0072B2", "#56B4E9", "#D55E00", "#555555"


def axes(ax: Axes | None, width: float = 6.8, height: float = 4.4) -> Axes:
    """Return the caller's Axes, or new ones."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def title(ax: Axes, text: str) -> None:
    ax.set_title(textwrap.fill(text, 70), fontsize="medium", parse_math=False)


def legend(ax: Axes, **options: Any) -> None:
    ax.legend(fontsize="small", framealpha=0.9, edgecolor="none", **options)


def short(name: Hashable, width: int = 32) -> str:
    """Return a label, less its middle if it is long: labels tend to differ at the ends."""
    text, half = label(name), width // 2
    return text if len(text) <= width else f"{text[: half - 1]}…{text[-half:]}"


def log_scale(ax: Axes, which: Literal["x", "y"]) -> None:
    """Use a logarithmic axis with plain numbers. Call it when all is drawn."""
    (ax.set_xscale if which == "x" else ax.set_yscale)("log")
    axis = ax.xaxis if which == "x" else ax.yaxis
    low, high = axis.get_view_interval()
    if high / low < 5:
        axis.set_major_locator(ticker.MaxNLocator(6))
    else:
        axis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5) if high / low < 1e3 else (1,))
        )
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())
