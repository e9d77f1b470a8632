"""The plot of a simulation."""

import numpy as np
from matplotlib.axes import Axes

from ..._common.typing import Array
from ...resampling._tally import clopper_pearson
from . import style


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
    ax.plot(nominal, nominal, color=style.GREY, ls="--", label="nominal level")
    text = f"{rate:.3f} at alpha = {alpha:g}"
    ax.plot(alpha, rate, "D", color=style.VERMILION, label=text)
    ax.set(xlim=(0, nominal[-1]), ylim=(0, None), xlabel="nominal level")
    ax.set_ylabel(f"rejection rate\n({data})", parse_math=False)
    style.title(ax, title)
    style.legend(ax, loc="best")
    return ax
