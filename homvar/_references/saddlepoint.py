"""The far tail of mean scores, from the cumulant function K of the pooled scores.

After Robinson, Ronchetti and Young (2003). With I(x) the largest tx - K(t), the statistic
2 sum(n I(mean)) is near chi-squared far out, however skewed the scores are.
"""

import numpy as np

from .._common.arrays import dot, total
from .._common.typing import Array

#: The most distinct scores. Any more are put in this many bins, each at its own mean.
_BINS = 256


def saddlepoint_statistic(
    scores: Array, present: Array | None, means: Array, n: Array, levels: Array | None
) -> Array:
    """Return the chi-squared statistic of each feature, for all groups or for a trend.

    `scores` are not negative, with shape (features, values); `present` is 0 for any
    padding.
    """
    points, shares = _distribution(
        scores, np.ones_like(scores) if present is None else present
    )
    center = dot(points, shares)[:, None]
    spread = np.sqrt(dot((points - center) ** 2, shares))[:, None]
    points, gaps = (points - center) / spread * (shares > 0), (means - center) / spread
    (count, k), n = gaps.shape, np.broadcast_to(n, gaps.shape)
    if levels is None:  # A problem for each group, of one term.
        rows = np.repeat(np.arange(count), k)
        n = n.reshape(-1, 1)
        gaps = gaps.reshape(-1, 1)
        rates = _largest(points[rows], shares[rows], n, gaps, np.ones_like(n))
        return 2 * total(rates.reshape(count, k))
    slopes = levels - (n @ levels / total(n))[:, None]
    slopes /= np.abs(slopes).max(axis=-1, keepdims=True)
    return 2 * _largest(points, shares, n, gaps, slopes)


def _distribution(scores: Array, weights: Array) -> tuple[Array, Array]:
    if scores.shape[1] > _BINS:
        # Bins widen with the root, since most scores are small.
        roots = np.sqrt(scores / scores.max(axis=1, keepdims=True))
        bins = (roots * (_BINS - 1)).astype(np.intp)
        bins += _BINS * np.arange(len(scores))[:, None]
        size = _BINS * len(scores)
        binned = (np.bincount(bins.ravel(), x.ravel(), size) for x in (scores, weights))
        sums, weights = (np.asarray(x, float).reshape(-1, _BINS) for x in binned)
        scores = sums / np.maximum(weights, 1)
    return scores, weights / total(weights)[:, None]


def _largest(points: Array, shares: Array, n: Array, gaps: Array, slopes: Array) -> Array:
    """Return the largest sum of n (t slope gap - K(t slope)), by Newton's method."""
    best, t = np.zeros(len(n)), np.zeros(len(n))
    low, high, active = t - np.inf, t + np.inf, np.arange(len(n))
    weights = n * slopes
    gradient, curvature = dot(weights, gaps), dot(weights, slopes)
    least, most = points.min(axis=-1, keepdims=True), points.max(axis=-1, keepdims=True)
    for _ in range(60):
        low, high = np.where(gradient > 0, t, low), np.where(gradient > 0, high, t)
        # K grows exponentially along the long tail, so a step may at most about double t.
        ends = (gradient[:, None] * slopes * x for x in (least, most))
        edge = np.maximum(*ends).max(axis=-1) / np.abs(gradient)
        reach = np.abs(t) + 4 / edge
        t = t + np.clip(gradient / curvature, -reach, reach)
        t = np.where((low < t) & (t < high), t, (low + high) / 2)
        tilts = t[:, None] * slopes
        peak = np.maximum(tilts * least, tilts * most)
        tilted = tilts[..., None] * points[:, None]
        tilted -= peak[..., None]
        tilted = np.multiply(np.exp(tilted, out=tilted), shares[:, None], out=tilted)
        mass = total(tilted)
        tilted *= points[:, None]
        mean = total(tilted) / mass
        variance = np.maximum(dot(tilted, points[:, None]) / mass - mean * mean, 1e-300)
        best[active] = np.fmax(best[active], dot(n, tilts * gaps - peak - np.log(mass)))
        gradient, curvature = dot(weights, gaps - mean), dot(weights * slopes, variance)
        going = (gradient * gradient > 1e-4 * curvature) & (best[active] < 1e4)
        if not going.any():
            break
        if not going.all():
            active = active[going]
            t, low, high, gradient, curvature = (
                x[going] for x in (t, low, high, gradient, curvature)
            )
            points, shares, least, most, n, gaps, slopes, weights = (
                x[going] for x in (points, shares, least, most, n, gaps, slopes, weights)
            )
    return best
