"""Clusters, pairs and series in the plot of a description, with a row for each group."""

import numpy as np
from matplotlib.axes import Axes

from ..reporting.pictures import Picture
from . import style


def draw_design(ax: Axes, picture: Picture) -> bool:
    """Draw the design in place of the plain values, and tell whether it has one."""
    if picture.clusters:
        _clusters(ax, picture)
    elif picture.series:
        _series(ax, picture)
    elif picture.pairs is not None:
        faint = min(0.7, 4 / len(picture.pairs) ** 0.7)
        rows = np.arange(picture.pairs.shape[1])
        for line in ax.plot(picture.pairs.T, rows, "o-", color=style.BLUE, alpha=faint):
            line.set(ms=3.5, mew=0, lw=0.8)
        style.title(ax, f"Each {picture.unit or 'subject'}'s values, joined")
    return bool(picture.clusters or picture.series or picture.pairs is not None)


def _clusters(ax: Axes, picture: Picture) -> None:
    for place, table in enumerate(picture.clusters):
        (means, sd, heights), few = table.T, len(table) <= 25
        rows = place + 0.8 * (heights - 0.5)
        ax.hlines(rows, means - sd, means + sd, color=style.SKY, lw=2 if few else 0.5)
        ax.plot(means, rows, "o", color=style.BLUE, ms=4 if few else 1.5, mew=0)
    shown = "own SD" if picture.structure.within else "mean, and one SD either side"
    style.title(ax, f"Each {picture.unit or 'cluster'}'s {shown}")


def _series(ax: Axes, picture: Picture) -> None:
    scale = 0.45 / (max(np.abs(table[:, 1:]).max() for table in picture.series) or 1)
    for place, table in enumerate(picture.series):
        time, (low, high, sd) = table[:, 0], table[:, 1:].T * scale
        zigzag = np.column_stack([low, high]).ravel()
        ax.plot(np.repeat(time, 2), place - zigzag, color=style.SKY, lw=0.7)
        ax.plot(time, np.column_stack([place - sd, place + sd]), color="black", lw=1)
    ax.set_xlabel("place in time order")
    style.title(ax, f"{picture.residual_title}, with a running SD")
