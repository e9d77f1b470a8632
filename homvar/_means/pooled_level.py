"""The true level of the pooled F test of means, when normal groups have unequal SDs."""

import numpy as np

from .._common import special
from .._common.typing import Array

#: Beyond this many groups, Box's approximation is close, and much the faster.
_MOST_GROUPS = 100
#: More error degrees of freedom than this change nothing but the work of the integral.
_MOST_DOF = 2_000


def anova_level(n: Array, variances: Array, alpha: float) -> float:
    """By Imhof's (1961) integral, or for many groups Box's (1954) approximation."""
    k, shares, dof = len(n), n / n.sum(), n - 1
    variances = variances / variances.max()
    if k > _MOST_GROUPS:
        between, within = (1 - shares) @ variances, dof @ variances
        squares = (shares @ variances) ** 2 + (1 - 2 * shares) @ variances**2
        critical = special.fdtri(k - 1, dof.sum(), 1 - alpha)
        bias = between / (k - 1) / (within / dof.sum())
        df = between**2 / squares, within**2 / (dof @ variances**2)
        return float(special.fdtrc(*df, critical / bias))
    dof = dof * min(1, _MOST_DOF / dof.sum())
    critical = special.fdtri(k - 1, dof.sum(), 1 - alpha)
    u = np.sqrt(shares * variances)
    roots = np.linalg.eigvalsh(np.diag(variances) - np.outer(u, u))[1:]
    weights = np.concatenate([roots / (k - 1), -critical * variances / dof.sum()])
    return _chance_of_positive(weights, np.concatenate([np.ones(k - 1), dof]))


def _chance_of_positive(weights: Array, dof: Array) -> float:
    """Return the chance that a weighted sum of chi-squared variables exceeds zero."""
    step = 0.005 if len(weights) < 20 else 0.04
    x = np.outer(np.exp(np.arange(-14, 16, step)), weights / (np.abs(weights) @ dof))
    integrand = np.sin(np.arctan(x) @ dof / 2) * np.exp(-np.log1p(x * x) @ dof / 4)
    return float(np.clip(0.5 + integrand.sum() * step / np.pi, 0, 1))
