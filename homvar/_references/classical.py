"""The textbook reference distributions."""

from typing import Any, Protocol

import attrs
import numpy as np

from .._common import special
from .._common.typing import Array


class Reference(Protocol):
    """A null distribution. A frozen SciPy distribution is one."""

    def sf(self, x: Any, /) -> Any: ...
    def cdf(self, x: Any, /) -> Any: ...
    def isf(self, q: Any, /) -> Any: ...


@attrs.frozen
class ChiSquared:
    """`scale` times a chi-squared variable."""

    dof: Any
    scale: float = 1.0

    @property
    def df(self) -> tuple[Any]:
        return (self.dof,)

    def sf(self, x: Array) -> Array:
        x = np.maximum(x, 0) / self.scale
        # The closed forms are several times as fast as the incomplete gamma function.
        dof = None if isinstance(self.dof, np.ndarray) else self.dof
        if dof == 1:
            return np.asarray(special.erfc(np.sqrt(x / 2)))
        if dof == 2:
            return np.exp(-x / 2)
        return np.asarray(special.chdtrc(self.dof, x))

    def cdf(self, x: Array) -> Array:
        return np.asarray(special.chdtr(self.dof, np.maximum(x, 0) / self.scale))

    def isf(self, q: Array) -> Array:
        return np.asarray(self.scale * special.chdtri(self.dof, q))


@attrs.frozen(eq=False)
class FisherF:
    """The F distribution. Its degrees of freedom may differ between features."""

    numerator: Any
    denominator: Any

    @property
    def df(self) -> tuple[Any, Any]:
        return (self.numerator, self.denominator)

    def sf(self, x: Array) -> Array:
        return np.asarray(special.fdtrc(*self.df, np.maximum(x, 0)))

    def cdf(self, x: Array) -> Array:
        return np.asarray(special.fdtr(*self.df, np.maximum(x, 0)))

    def isf(self, q: Array) -> Array:
        return 1 / FisherF(self.denominator, self.numerator).ppf(q)

    def ppf(self, q: Array) -> Array:
        # Older SciPy's fdtri works from 1 - q, which loses a small q.
        shapes = self.numerator / 2, self.denominator / 2
        share = special.betaincinv(*shapes, np.minimum(q, 1e-4))
        far = share / (1 - share) * self.denominator / self.numerator
        return np.asarray(np.where(q < 1e-4, far, special.fdtri(*self.df, q)))


@attrs.frozen(eq=False)
class LargestShare:
    """Cochran's max(s^2) / sum(s^2): k times an F tail, which is exact above 1/2."""

    k: int
    dof: Any

    @property
    def df(self) -> tuple[Any, Any]:
        return (self.dof, (self.k - 1) * self.dof)

    def sf(self, x: Array) -> Array:
        tail = special.betainc(self.df[1] / 2, self.dof / 2, np.clip(1 - x, 0, 1))
        return np.asarray(np.minimum(self.k * tail, 1.0))

    def cdf(self, x: Array) -> Array:
        return 1 - self.sf(x)

    def isf(self, q: Array) -> Array:
        return np.asarray(1 - special.betaincinv(self.df[1] / 2, self.dof / 2, q / self.k))


@attrs.frozen
class Exponential:
    """The distribution of -ln(p) for a uniform p."""

    def sf(self, x: Array) -> Array:
        return np.asarray(np.exp(-np.maximum(x, 0)))

    def cdf(self, x: Array) -> Array:
        return np.asarray(-np.expm1(-np.maximum(x, 0)))

    def isf(self, q: Array) -> Array:
        return np.asarray(-np.log(q))


@attrs.frozen(eq=False)
class SignedRoot:
    """The root of a statistic, with either sign: t for F(1, d), normal for chi2(1)."""

    square: Reference

    @property
    def df(self) -> tuple[Any, ...] | None:
        df = degrees_of_freedom(self.square)
        if chi_squared_df(self.square) == 1:
            return None
        return df[1:] if df and len(df) == 2 and np.all(df[0] == 1) else df

    def sf(self, x: Array) -> Array:
        half: Array = np.asarray(self.square.sf(x * x)) / 2
        return np.where(x > 0, half, 1 - half)

    def cdf(self, x: Array) -> Array:
        return self.sf(-x)

    def isf(self, q: Array) -> Array:
        root: Array = np.sqrt(self.square.isf(2 * np.minimum(q, 1 - q)))
        return np.where(q <= 0.5, root, -root)

    def ppf(self, q: Array) -> Array:
        return -self.isf(q)


def lower_quantile(reference: Any, q: Array) -> Any:
    """Return the value with `q` below it. A tiny q is lost in 1 - q."""
    return reference.ppf(q) if hasattr(reference, "ppf") else reference.isf(1 - q)


def degrees_of_freedom(reference: Any) -> tuple[Any, ...] | None:
    """Return the degrees of freedom of one of these distributions, or of SciPy's."""
    family = getattr(getattr(reference, "dist", None), "name", None)
    if family in ("chi2", "f", "t"):
        names = ("dfn", "dfd") if family == "f" else ("df",)
        given = dict(zip(names, reference.args, strict=False)) | reference.kwds
        return tuple(given[name] for name in names)
    df = getattr(reference, "df", None)
    return df if isinstance(df, tuple) else None


def chi_squared_df(reference: Any) -> Any:
    """Return the degrees of freedom of a chi-squared reference, and None for another."""
    family = getattr(getattr(reference, "dist", None), "name", None)
    df = degrees_of_freedom(reference)
    return df[0] if df and (isinstance(reference, ChiSquared) or family == "chi2") else None
