"""Example data."""

import csv
import pkgutil

import numpy as np

from .._common.typing import Array

__all__ = ["calcium_edetate"]


def calcium_edetate() -> dict[str, Array]:
    """Return the food consumption of 40 rats under calcium edetate, by dose group.

    Group ``"1"`` is the control, and ``"2"`` to ``"5"`` had increasing doses. The data
    are those of Brownie et al. (1986), as printed in Table 7 of Boos and Brownie (1986).

    Examples
    --------
    >>> import homvar
    >>> {label: len(x) for label, x in homvar.datasets.calcium_edetate().items()}
    {'1': 6, '2': 7, '3': 7, '4': 8, '5': 12}
    """
    text = (pkgutil.get_data(__name__, "calcium_edetate.csv") or b"").decode()
    groups: dict[str, list[float]] = {}
    for row in csv.DictReader(text.splitlines()):
        groups.setdefault(row["group"], []).append(float(row["value"]))
    return {label: np.array(values) for label, values in groups.items()}
