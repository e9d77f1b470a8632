"""The plot of a simulation."""

import numpy as np
from matplotlib.axes import Axes

from ..._api.simulate import SimulationResult
from ...resampling._tally import clopper_pearson
from . import style


def rejection_curve(result: SimulationResult, ax: Axes | None) -> Axes:
    count, is_null = result.n_simulations, result.adjusted_power is None
    nominal = np.arange(401) / 400 * min(max(0.2, 2 * result.alpha), 1)
    hits = np.searchsorted(np.sort(result.pvalues), nominal, side="right")
    ax = style.axes(ax)
    band = clopper_pearson(hits, np.array(count), 0.95)
    ax.fill_between(nominal, *band, color=style.SKY, alpha=0.5, lw=0, label="95% interval")
    ax.plot(nominal, hits / count, color=style.BLUE, label="level" if is_null else "power")
    ax.plot(nominal, nominal, color=style.GREY, ls="--", label="nominal level")
    text = f"{result.rate:.3f} at alpha = {result.alpha:g}"
    ax.plot(result.alpha, result.rate, "D", color=style.VERMILION, label=text)
    ax.set(xlim=(0, nominal[-1]), ylim=(0, None), xlabel="nominal level")
    sizes = ", ".join(map(str, result.sizes))
    if len(result.sizes) > 6:
        sizes = f"{sum(result.sizes):,} values in {len(result.sizes)} groups"
    ax.set_ylabel(
        f"rejection rate\n({result.distribution} data; {sizes})", parse_math=False
    )
    style.title(ax, result.method)
    style.legend(ax, loc="best")
    return ax
