"""Taking the effect of some terms out of the residuals' spread.

The residuals' sizes are regressed on the terms by a gamma model with a logarithmic link,
and the residuals are divided by the spread that it fits. That one step serves
``adjust_spread=True``, the terms of a model of the variance, and each of its resamples.
"""

from collections.abc import Callable

import numpy as np

from .._common.arrays import dot, is_all, mean, total
from .._common.typing import Array


def standardize(
    residuals: Array, log_fit: Callable[[Array], Array], power: int = 1
) -> tuple[Array, Array]:
    """Return a batch of residuals over their fitted spread, and that spread's logarithm.

    `log_fit` is the gamma model, which is fitted to their sizes to a `power`, 1 or 2.
    """
    sizes = np.abs(residuals) if power == 1 else np.square(residuals)
    log_spread = log_fit(sizes)
    log_spread /= power
    spread = np.exp(log_spread)
    return np.divide(residuals, spread, out=spread), log_spread


def log_gamma_fit(
    project: Callable[[Array], Array],
    y: Array,
    *,
    shares: Array | None = None,
    start: Array | None = None,
    tolerance: float = 1e-9,
) -> Array:
    """Return the logarithms of the fitted means, for a batch of responses as rows.

    They solve X'(y / mean - 1) = 0. `project` gives the least-squares fitted values of a
    batch. In this model the weights of Fisher's scoring are constant, so each step is one
    such projection. If an entry of `y` is the average of several values, `shares` holds
    each entry's share of all the values.
    """

    def average(x: Array) -> Array:
        return mean(x) if shares is None else (x @ shares)[:, None]

    scale = average(y)
    scale = np.where(scale > 0, scale, 1.0)
    y = np.maximum(y / scale, 1e-8)  # A cell of zeros would have no logarithm.
    if start is None:
        logs = project(np.log(y + 0.1))
        logs += np.log(average(y / np.exp(logs)))
    else:
        logs = start - np.log(scale)
    # Only the responses that have not yet converged are worked on.
    unfinished, current = np.arange(len(y)), logs
    for _ in range(500):
        ratios = y / np.exp(current)
        step = project(ratios) - 1
        largest = np.abs(step).max(axis=-1)
        squares = step * step if shares is None else step * step * shares
        newton_length = total(squares) / dot(squares, ratios)
        step *= np.fmin(newton_length, 2 / np.maximum(largest, 1e-3))[:, None]
        current += step
        if not is_all(goes_on := largest > tolerance):
            logs[unfinished] = current
            unfinished, current, y = unfinished[goes_on], current[goes_on], y[goes_on]
            if not len(unfinished):
                break
    logs[unfinished] = current
    return np.asarray(logs + np.log(scale))
