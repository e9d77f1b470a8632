"""The gamma model with a logarithmic link, which is how a spread is regressed on terms."""

from collections.abc import Callable

import numpy as np

from .._common.arrays import dot, is_all, mean, total
from .._common.typing import Array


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
