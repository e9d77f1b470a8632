"""The three panels of a diagnosis."""

import numpy as np
from matplotlib.axes import Axes

from ..._common import special
from ..._common.typing import Array
from ..._models.means.spread_trend import SpreadTrend
from ..reporting.pictures import Picture
from . import style

#: With more groups than this, the middle panel does not name each.
_MOST_NAMED = 12


def three_panels(
    ax: Axes | None, picture: Picture, means: Array, slope: float, trend: SpreadTrend | None
) -> Axes:
    ax = style.axes(ax, 12, 4.2)
    middle = style.split(ax, 0.36, share_y=False)
    right = style.split(middle, 0.5, share_y=False)
    names = style.short_but_distinct(picture.labels, 18)
    style.strips(ax, picture.values, names)
    size = min(18, 200 / len(means))
    ax.plot(means, range(len(means)), "|", color="black", ms=size, mew=2)
    ax.set_xlabel(picture.variable, parse_math=False)
    ax.set_ylabel(picture.grouping, parse_math=False)
    style.title(ax, "Values, and their means")

    if trend is None:
        _against_level(middle, picture, names, means, slope)
    else:
        middle.plot(trend.places, trend.sd, "D-", color=style.VERMILION, ms=5, lw=1)
        middle.set_ylim(bottom=0)
        middle.set_xlabel(trend.name, parse_math=False)
        middle.set_ylabel(f"residual SD of {picture.variable}", parse_math=False)
        style.title(middle, f"Spread against {trend.name}")

    # Scaled first, since the squares of very small or large values are out of range.
    scaled = [e / np.abs(e).max() for e in picture.residuals if np.ptp(e) > 0]
    scaled = [e / e.std() for e in scaled]
    ordered = np.sort(np.concatenate(scaled))
    normal = special.ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
    right.axline((0, 0), slope=1, color=style.GREY, ls="--", lw=1)
    right.plot(normal, ordered, "o", color=style.BLUE, ms=3.5, mew=0)
    right.set_xlabel("normal quantile")
    standardized = f"residual of {picture.variable} over its group's SD"
    right.set_ylabel(standardized, parse_math=False)
    style.title(right, "Residuals against the normal")
    return ax


def _against_level(
    ax: Axes, picture: Picture, names: list[str], means: Array, slope: float
) -> None:
    sd = picture.sd
    ax.plot(means, sd, "D", color=style.VERMILION, ms=5)
    if len(names) <= _MOST_NAMED:
        for name, x, y in zip(names, means, sd, strict=True):
            style.annotate(ax, name, (x, y), (4, 4))
    if 0 < slope < 4 and len(names) > 2:
        grid = np.linspace(means.min(), means.max())
        curve = np.exp(np.log(sd).mean() + slope * (np.log(grid) - np.log(means).mean()))
        text = f"SD as mean to the power {slope:.2f}"
        ax.plot(grid, curve, "--", color=style.GREY, label=text)
        style.legend(ax, loc="lower right")
    ax.margins(0.15)
    ax.set_ylim(bottom=0)
    ax.set_xlabel(f"mean of {picture.variable}", parse_math=False)
    ax.set_ylabel(f"SD of {picture.variable}", parse_math=False)
    style.title(ax, "Spread against level")
