"""The pooled F test's false-positive rate, when normal errors have unequal variances.

The test rejects where a weighted sum of chi-squared variables is positive, and that chance
is Imhof's (1961) integral.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._common import special
from ..._common.typing import Array, Integers
from ..._linear.robust import RobustFit
from ..._linear.sandwich import Stratum

#: More error degrees of freedom than this only make the integrand oscillate, unless the
#: hypothesis has many too.
_MOST_DOF, _MANY = 2_000, 100
#: The largest matrix whose eigenvalues are found.
_MOST_EIGENVALUES = 1_500
#: The integral's error is about 1e-7, so it says nothing at a smaller alpha than this.
LEAST_ALPHA = 1e-5


def _critical(q: int, dof: float, alpha: float) -> tuple[float, float]:
    """Return the critical F over the error's df, and the share of those that is kept."""
    kept = 1.0 if q >= _MANY else min(1, _MOST_DOF / dof)
    return special.fdtri(q, dof * kept, 1 - alpha) / dof, kept


def one_way_level(n: Array, variances: Array, alpha: float) -> float:
    """The hypothesis has matrix diag(v) - uu', whose determinant needs no eigenvalues."""
    q, v = len(n) - 1, variances / variances.max()
    critical, kept = _critical(q, n.sum() - len(n), alpha)
    weights, u2 = np.concatenate([v / q, -critical / kept * v]), n / n.sum() * v / q
    dof = np.concatenate([np.ones(len(n)), (n - 1) * kept])

    def rank_one(t: Array) -> Any:
        return np.log(1 + 1j * t * (1 / (1 - 1j * np.outer(t, v / q)) @ u2))

    return _chance_of_positive(weights, dof, np.abs(weights) @ dof - u2.sum(), rank_one)


class PooledLevel:
    """For any model, with the variance that each stratum's residuals show."""

    def __init__(self, fit: RobustFit) -> None:
        """The values must be independent."""
        strata, leverages = fit.strata, fit.fitter.leverages
        dof = np.array([max(np.sum(1 - leverages[x.rows]), 1e-9) for x in strata])
        variances = np.array([np.sum(fit.residuals[x.rows] ** 2) for x in strata]) / dof
        self._dof, self._variances = fit.fitter.residual_dof, variances / variances.max()
        # A stratum's errors have a few dimensions that the model touches, and many that go
        # wholly to the residuals.
        ranks = [len(stratum.lengths) for stratum in strata]
        #: The variance of each dimension of the first kind, and the effects of one SD in
        #: it.
        self._inside = np.repeat(self._variances, ranks)
        effects = np.concatenate([x.axes * x.lengths[:, None] for x in strata])
        self._span = effects * np.sqrt(self._inside)[:, None]
        #: Each stratum's number of dimensions of the second kind.
        self._outside: Integers = np.array([len(x.rows) for x in strata]) - ranks

    @staticmethod
    def is_feasible(strata: list[Stratum]) -> bool:
        return len(strata) > 1 and sum(len(s.lengths) for s in strata) <= _MOST_EIGENVALUES

    def of(self, directions: Array, alpha: float) -> float:
        q, term = directions.shape[1], self._span @ directions
        critical, kept = _critical(q, self._dof, alpha)
        error = np.diag(self._inside) - self._span @ self._span.T
        roots = np.linalg.eigvalsh(term @ term.T / q - critical * error)
        weights = np.concatenate([roots, -critical / kept * self._variances])
        dof = np.concatenate([np.ones(len(roots)), self._outside * kept])
        is_used = np.abs(weights) * dof > 1e-12
        return _chance_of_positive(weights[is_used], dof[is_used], np.abs(weights) @ dof)


def _chance_of_positive(
    weights: Array, dof: Array, scale: float, more: Callable[[Array], Any] | None = None
) -> float:
    """`more` is any addition to the log determinant of I - it diag(weights)."""
    step, area = 0.04, 0.0
    points = np.exp(np.arange(-14, 16, step)) / scale
    for t in np.array_split(points, 12 + len(weights) // 1_000):
        x = np.outer(t, weights)
        log = np.log1p(x * x) @ dof / 2 - 1j * (np.arctan(x) @ dof)
        log += more(t) if more else 0
        area += np.exp(-log / 2).imag.sum() * step
        if log[-1].real > 80:  # The rest is far below rounding error.
            break
    return float(np.clip(0.5 + area / np.pi, 0, 1))
