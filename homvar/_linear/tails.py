"""How heavy the tails of a random factor's effects are, or may be. This is homvar's own.

A mean square's *effects* are a list with an array for each group. The results have the
groups on their first axis.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .._common.typing import Array
from .._samples import Samples
from ..statistics._bonett import trimmed_squares

#: Fewer effects than this cannot show a shape.
_LEAST_EFFECTS = 6
#: Heavy tails leave a mean square at least the degrees of freedom of five such effects. On
#: fewer, one stray level in six would put an upper limit at dozens of times the estimate.
LEAST_DOF = 4
#: The excess kurtosis that goes with each unit of squared skewness. A gamma distribution
#: has 1.5, but the samples that mislead have lost most of their skewness too.
_PER_SQUARED_SKEWNESS = 6
#: A sample that shows this much excess kurtosis is not one that has missed its tails.
_MOST_SUSPECTED = 5
#: With this many degrees of freedom, a mean square's own effects show a stray among them.
_ENOUGH_DOF = 25


def dof_for_heavy_tails(dof: Array, excess: Array) -> Array:
    """Cut a mean square's degrees of freedom for its effects' excess kurtosis."""
    return np.maximum(2 * dof / (2 + excess), np.minimum(dof, LEAST_DOF))


def dof_for_a_stray_level(dof: Array, excess: Array) -> Array:
    """Return the degrees of freedom for a lower limit, which one stray level could raise.

    A few levels cannot show that it is a stray, so they are taken to have up to twice the
    highest excess kurtosis of any mean square.
    """
    borrowed = 2 * excess.max(axis=1, keepdims=True) * np.maximum(1 - dof / _ENOUGH_DOF, 0)
    return np.asarray(np.maximum(2 * dof / (2 + borrowed), 1))


def excess_kurtosis(effects: Sequence[Array], dof: Array) -> Array:
    """Return each group's kurtosis beyond that of normal effects, and at least 0.

    The fourth powers are about a trimmed mean, as in Bonett (2006).
    """
    kurtosis = _by_group(lambda x: _fourth_powers(x).means, effects)
    return np.asarray(np.fmax((kurtosis - 3 * dof / (dof + 2)) * (dof + 4) / dof, 0))


def suspected_excess(effects: Sequence[Sequence[Array]], excess: Array) -> Array:
    """Return the excess kurtosis for an upper limit, given the `excess` that is seen.

    A sample that lacks its rare large values has both a small variance and a small
    kurtosis. Skewness shows more readily, and if one source has it the others are likely
    to. The residual, which is last, also has the values to say how unsure its kurtosis is.
    """
    squared = np.max([_by_group(_squared_skewness, own) for own in effects], axis=0)
    suspected = np.ones_like(excess) * _PER_SQUARED_SKEWNESS * squared[:, None]
    error = _by_group(lambda x: np.sqrt(_fourth_powers(x).variances / x.n), effects[-1])
    suspected[:, -1] = np.maximum(suspected[:, -1], excess[:, -1] + error)
    return np.asarray(np.minimum(suspected, _MOST_SUSPECTED))


def _by_group(figure: Callable[[Samples], Array], effects: Sequence[Array]) -> Array:
    """Return a figure for each group's shape, or 0 if it has too few effects for one."""
    figures = np.zeros(len(effects))
    if enough := [i for i, x in enumerate(effects) if len(x) >= _LEAST_EFFECTS]:
        figures[enough] = figure(Samples([effects[i] for i in enough]))
    return np.fmax(figures, 0)


def _fourth_powers(effects: Samples) -> Samples:
    squares = trimmed_squares(effects).map(np.divide, effects.map(np.square).means)
    return squares.map(np.square)


def _squared_skewness(effects: Samples) -> Array:
    """Take off half of what chance would give normal effects."""
    cubes = effects.map(lambda x: x * x * x).means
    return np.asarray(cubes**2 / effects.map(np.square).means ** 3 - 3 / effects.n)
