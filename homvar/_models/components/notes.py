"""Where variance components may mislead."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..._common.notes import Kind, Note
from ..._common.text import listed
from ..._common.typing import Array
from .analysis import Components

#: A factor with fewer levels than this has a variance that is barely estimated.
_FEW_LEVELS = 5
#: The tails are judged only from at least this many degrees of freedom.
_LEAST_DOF = 8


def notes_on_components(components: Components) -> Iterator[Note]:
    if components.is_too_coarse:
        yield Note(
            Kind.INTERVAL,
            "The repeated readings are all equal, so the gauge is too coarse to show its "
            "repeatability. That SD has no upper limit, nor has any sum that includes it. "
            "Record the readings with more digits.",
        )
    if negative := list(itertools.compress(components.names, components.solutions < 0)):
        yield Note(
            Kind.ESTIMATE,
            f"For {listed(negative)}, the estimate is negative, and is reported as zero. "
            "That often happens by chance when a component is small beside those within "
            "it. The upper limit shows how large it could still be.",
        )
    few = [
        f"{factor.name} has only {count}"
        for factor in components.observed.random
        if (count := factor.n_levels) < _FEW_LEVELS
    ]
    if few:
        yield Note(
            Kind.ESTIMATE,
            f"A variance from under {_FEW_LEVELS} levels is very uncertain, and "
            f"{listed(few)}. Read the limits, and not only the estimate. If those are the "
            "only levels of interest, make the factor a fixed term.",
        )
    if heavy := list(_with_heavy_tails(components)):
        yield Note(
            Kind.ASSUMPTION,
            f"The variation from {listed(heavy)} looks skewed or heavy-tailed. The limits "
            "assume normal data, and on such data 95% limits may cover only 70% to 80% of "
            "the time. Look for wild values, or analyse the logarithms if the values are "
            "skewed.",
        )


def _with_heavy_tails(components: Components) -> Iterator[str]:
    """Judge each factor by its levels' effects, and the residual by its values."""
    equations, y = components.equations, components.y
    effects = []
    for i, factor in enumerate(components.observed.random):
        sums = np.bincount(factor.codes, equations.added_by(i, y))
        effects.append(sums / _spread_of_sums(components, i))
    effects.append(equations.residuals(y))
    for name, x, dof in zip(components.names, effects, equations.dof, strict=True):
        x = x[np.abs(x) > 8 * components.scale.noise]  # Others were fitted exactly.
        if dof < _LEAST_DOF or not len(x):
            continue
        squares = x * x
        skewness = np.mean(squares * x) / squares.mean() ** 1.5
        kurtosis = np.mean(squares * squares) / squares.mean() ** 2
        is_heavy = kurtosis - 3 > max(0.75, 2.5 * math.sqrt(24 / dof))
        if is_heavy or abs(skewness) > max(0.5, 2.5 * math.sqrt(6 / dof)):
            yield name


def _spread_of_sums(components: Components, factor: int) -> Array:
    """Return about the relative SD of each level's sum, which grows with its size."""
    variances = np.maximum(components.solutions, 0)
    sizes = np.bincount(components.observed.random[factor].codes)
    relative = sizes * (sizes * variances[factor] + variances[-1]) / variances.sum()
    return np.asarray(np.sqrt(np.maximum(relative, 1e-6)))
