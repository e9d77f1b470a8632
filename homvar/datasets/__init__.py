"""Example data."""

import csv
import pkgutil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.typing import Array

__all__ = ["calcium_edetate", "ceramic_strength", "resistivity"]


def calcium_edetate() -> dict[str, Array]:
    """Return the food consumption of 40 rats under calcium edetate, by dose group.

    Group ``"1"`` is the control, and ``"2"`` to ``"5"`` had increasing doses. The data
    are those of Brownie et al. (1986), as printed in Table 7 of Boos and Brownie (1986).

    Returns
    -------
    dict
        The values of each group, by its label.

    See Also
    --------
    ceramic_strength, resistivity : The other bundled data sets.

    References
    ----------
    Boos and Brownie (1986). Bootstrap methods for testing homogeneity of variances.
    Institute of Statistics Mimeo Series 1969; also Technometrics 31 (1989), 69-82.

    Examples
    --------
    >>> import homvar
    >>> {label: len(x) for label, x in homvar.datasets.calcium_edetate().items()}
    {'1': 6, '2': 7, '3': 7, '4': 8, '5': 12}
    """
    groups: dict[str, list[float]] = {}
    for row in _rows("calcium_edetate"):
        groups.setdefault(row["group"], []).append(float(row["value"]))
    return {label: np.array(values) for label, values in groups.items()}


def ceramic_strength() -> dict[str, NDArray[Any]]:
    """Return the strength of 480 ceramic bars from a grinding experiment.

    The experiment is a two-level factorial in the table's ``speed``, the ``feed`` rate, the
    wheel's ``grit`` and the ``batch`` of material, shared among eight laboratories
    (``lab``). The data are six columns of NIST's JAHANMI2.DAT, with words for the coded
    levels. They are in the public domain.

    Returns
    -------
    dict
        A column for each name. It serves as a data frame in homvar.

    See Also
    --------
    homvar.variance_model : The analysis that these data illustrate.

    Examples
    --------
    >>> import homvar
    >>> list(homvar.datasets.ceramic_strength())
    ['lab', 'speed', 'feed', 'grit', 'batch', 'strength']
    """
    return _columns("ceramic_strength", lab=int, strength=float)


def resistivity() -> dict[str, NDArray[Any]]:
    """Return a gauge study in which five probes measured five silicon wafers.

    Each ``probe`` measured each ``wafer`` on six days, in each of two runs (``run``). A
    value of ``resistivity`` is one day's average, in ohm cm. The data are four columns of
    NIST's MPC61.DAT, and are in the public domain.

    Returns
    -------
    dict
        A column for each name. It serves as a data frame in homvar.

    See Also
    --------
    homvar.variance_components : The analysis that these data illustrate.

    Examples
    --------
    >>> import homvar
    >>> {name: len(x) for name, x in homvar.datasets.resistivity().items()}
    {'run': 300, 'wafer': 300, 'probe': 300, 'resistivity': 300}
    """
    return _columns("resistivity", run=int, wafer=int, probe=int, resistivity=float)


def _rows(name: str) -> list[dict[str, str]]:
    text = (pkgutil.get_data(__name__, f"{name}.csv") or b"").decode()
    return list(csv.DictReader(text.splitlines()))


def _columns(name: str, **types: type) -> dict[str, NDArray[Any]]:
    """Read a file's columns: as text, unless `types` says otherwise."""
    rows = _rows(name)
    return {
        column: np.array([types.get(column, str)(row[column]) for row in rows])
        for column in rows[0]
    }
