"""The exact normal-theory distribution of Bartlett's and the likelihood ratio statistic."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from .._common import special
from .._common.arrays import bisect
from .._common.typing import Array

_Complex = NDArray[np.complex128]

# The trapezoid rule in v, for the distance t = exp(v - exp(-v)) along the ray.
_STEP = 1 / 20
_V = np.arange(-3.6, 7.5, _STEP)
_NODES = np.exp(_V - np.exp(-_V))
_WEIGHTS = _STEP * _NODES * (1 + np.exp(-_V))
_RAY = np.exp(1j * np.pi / 3)

# Stirling's series for ln Gamma, in powers of 1/z^2, highest first.
_STIRLING = (1 / 156, -691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)


@attrs.frozen(eq=False)
class LogMeanRatio:
    """The distribution of ``(W ln(mean v) - sum(w ln v)) / divisor``.

    Here ``w v`` is chi-squared on `dof` degrees of freedom, W is the sum of the
    `weights` w, and the mean is weighted by them. Tails come from inverting the
    cumulant function K along a ray that leaves the real axis at the saddle point.
    """

    dof: Array
    weights: Array
    divisor: float = 1.0

    def mean(self) -> float:
        w, half = self.weights, self.dof / 2
        terms = special.digamma(half) - special.digamma(half.sum()) + np.log(w.sum() / w)
        return float(-w @ terms / self.divisor)

    def std(self) -> float:
        w, half = self.weights, self.dof / 2
        variance = w**2 @ special.polygamma(1, half)
        variance -= w.sum() ** 2 * special.polygamma(1, half.sum())
        return float(np.sqrt(variance) / self.divisor)

    def sf(self, x: Array) -> Array:
        upper, tail = self._nearer_tail(x)
        return np.where(upper, tail, 1 - tail)

    def cdf(self, x: Array) -> Array:
        upper, tail = self._nearer_tail(x)
        return np.where(upper, 1 - tail, tail)

    def isf(self, q: Array) -> Array:
        low = np.full(np.shape(q), -90.0)
        return np.exp(bisect(lambda t: self.sf(np.exp(t)) > q, low, low + 110, steps=50))

    def _nearer_tail(self, x: Array) -> tuple[NDArray[np.bool_], Array]:
        """Return which side of the mean each x is on, and the tail area on that side.

        Below the mean of many groups, the integrand of the upper tail is huge and
        cancels, so there the ray starts left of the pole at zero instead.
        """
        x = np.asarray(x, dtype=np.float64)
        upper = x > self.mean()
        cumulant = _Cumulant.of(self.dof, self.weights)
        flat, side = np.clip(x * self.divisor, 1e-40, 1e12).reshape(-1, 1), upper.ravel()
        rows = max(1, 512 // len(cumulant.counts))
        parts = (slice(i, i + rows) for i in range(0, x.size, rows))
        tails = [_invert(cumulant, flat[part], side[part, None]) for part in parts]
        tail = np.clip(np.concatenate(tails).reshape(x.shape), 0, 1)
        return upper, np.where(x <= 0, 0.0, tail)


@attrs.frozen(eq=False)
class _Cumulant:
    """K(s), with the large terms of its log-gamma functions cancelled on paper.

    Evaluated as printed, K loses eight digits for groups of 100,000 and all of them
    for x near zero. Groups of one size share a term.
    """

    weights: Array
    poles: Array
    counts: Array

    @classmethod
    def of(cls, dof: Array, weights: Array) -> "_Cumulant":
        _, first, counts = np.unique(dof, return_index=True, return_counts=True)
        return cls(weights[first], dof[first] / (2 * weights[first]), counts.astype(float))

    def __call__(self, s: NDArray[Any]) -> _Complex:
        return self._unanchored(s.astype(complex)) - self._unanchored(np.zeros(1, complex))

    def _unanchored(self, s: _Complex) -> _Complex:
        mass = self.counts * self.weights
        center = mass @ self.poles / mass.sum()
        u = center - s
        z = self.weights * (self.poles - s[..., None])
        terms = (z - 0.5) * special.log1p((self.poles - center) / u[..., None])
        groups = ((terms + _stirling_remainder(z)) * self.counts).sum(axis=-1)
        pooled = _stirling_remainder(mass.sum() * u)
        return np.asarray(groups - pooled - (self.counts.sum() - 1) / 2 * np.log(u))


def _stirling_remainder(z: _Complex) -> _Complex:
    """Return ln Gamma(z) - (z - 1/2) ln z + z - ln(2 pi) / 2."""
    result: _Complex = np.polyval(_STIRLING, 1 / (z * z)) / z
    small = np.abs(z) < 12
    y = z[small]
    result[small] = special.loggamma(y) - (y - 0.5) * np.log(y) + y - np.log(2 * np.pi) / 2
    return result


def _invert(cumulant: _Cumulant, x: Array, upper: NDArray[np.bool_]) -> Array:
    """Return P(T > x) where `upper`, and P(T < x) elsewhere, for a column of x."""
    pole = cumulant.poles.min()

    def start(y: Array) -> Array:
        return np.where(upper, pole * special.expit(y), -np.exp(y))

    def height(s: Array) -> Array:
        return np.asarray(cumulant(s).real - s * x - np.log(np.abs(s)))

    def falling(y: Array) -> NDArray[np.bool_]:
        return np.diff(height(start(y + np.array([-1e-3, 1e-3])))) < 0

    c = start(bisect(falling, np.full(x.shape, -20.0), np.where(upper, 25.0, 110.0), 18))
    step = 0.01 * np.minimum(np.abs(c), pole - c)
    curvature = np.diff(height(c + step * np.array([-1, 0, 1])), 2)
    width = step / np.sqrt(np.maximum(curvature, 1e-6))
    s = c + width * _NODES * _RAY
    integral = (np.exp(cumulant(s) - s * x) / s * _WEIGHTS).sum(axis=-1, keepdims=True)
    return np.asarray((np.sign(c) * width * (integral * _RAY).imag / np.pi)[:, 0])
