"""Hartley's distribution: the largest of k equally precise variances over the smallest."""

from typing import Any

import attrs
import numpy as np

from .._common import special
from .._common.arrays import bisect
from .._common.errors import ignoring_float_errors
from .._common.typing import Array

_NODES = 384
_ROWS = 256


@attrs.frozen(eq=False)
class MaximumF:
    """The maximum F ratio of Hartley (1950)."""

    k: int
    dof: Any

    @property
    def df(self) -> tuple[Any]:
        return (self.dof,)

    @ignoring_float_errors
    def sf(self, x: Array) -> Array:
        x, shape = np.broadcast_arrays(np.maximum(x, 1.0), self.dof / 2)
        pairs = np.stack([x.ravel(), shape.ravel()])[..., None]
        parts = [self._integrate(*pairs[:, i : i + _ROWS]) for i in range(0, x.size, _ROWS)]
        return np.where(x == 1, 1.0, np.minimum(np.concatenate(parts).reshape(x.shape), 1))

    def cdf(self, x: Array) -> Array:
        return 1 - self.sf(x)

    def isf(self, q: Array) -> Array:
        low = np.zeros(np.broadcast(q, self.dof).shape)
        return np.exp(bisect(lambda t: self.sf(np.exp(t)) > q, low, low + 700))

    def _integrate(self, x: Array, shape: Array) -> Array:
        """Integrate over the smallest variance u, by the trapezoid rule in ln(u).

        With S the gamma survival function, the others all exceed u and not all stay
        under x u with probability S(u)^(k-1) - (S(u) - S(x u))^(k-1). It is formed
        without that subtraction, so small p-values keep their relative accuracy.
        """
        tiny = 1e-17 / self.k
        bottom = np.log(np.maximum(special.gammaincinv(shape, tiny), 1e-300)) - np.log(x)
        farthest = special.gammainccinv(shape, 1e-300) / x
        top = np.minimum(special.gammainccinv(shape, tiny), farthest)
        step = np.maximum(np.log(top) - bottom, 0) / _NODES
        log_u = bottom + step * np.arange(_NODES + 1)
        u = np.exp(log_u)
        above, beyond = special.gammaincc(shape, u), special.gammaincc(shape, x * u)
        share = np.minimum(beyond / above, 1)
        others = above ** (self.k - 1) * -np.expm1((self.k - 1) * np.log1p(-share))
        density = np.exp(shape * log_u - u - special.gammaln(shape))
        return np.asarray(self.k * np.sum(step * density * others, axis=-1))
