"""Parent distributions to simulate from: named ones, SciPy's, and callables."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from .._common.options import check_choice, show
from .._common.typing import Array

_Shape = tuple[int, ...]
_E = math.e

#: A draw, its mean and its variance.
_NAMED: dict[str, tuple[Callable[[Generator, _Shape], Array], float, float]] = {
    "normal": (lambda rng, size: rng.standard_normal(size), 0, 1),
    "uniform": (lambda rng, size: rng.random(size), 1 / 2, 1 / 12),
    "t5": (lambda rng, size: rng.standard_t(5, size), 0, 5 / 3),
    "laplace": (lambda rng, size: rng.laplace(size=size), 0, 2),
    "extreme": (lambda rng, size: rng.gumbel(size=size), np.euler_gamma, math.pi**2 / 6),
    "exponential": (lambda rng, size: rng.standard_exponential(size), 1, 1),
    "lognormal": (lambda rng, size: rng.lognormal(size=size), _E**0.5, _E * (_E - 1)),
}


@attrs.frozen
class Parent:
    """A source of independent values, with mean 0 and variance 1 where those are known."""

    name: str
    source: Any = None
    mean: float = 0.0
    variance: float = 1.0

    @classmethod
    def of(cls, distribution: Any) -> "Parent":
        if isinstance(distribution, str):
            name = check_choice("distribution", distribution.lower(), _NAMED)
            return cls(name, None, *_NAMED[name][1:])
        unfrozen = getattr(distribution, "numargs", 0) > 0
        if hasattr(distribution, "rvs") and hasattr(distribution, "stats") and not unfrozen:
            name = getattr(getattr(distribution, "dist", distribution), "name", "custom")
            mean, variance = map(float, distribution.stats("mv"))
            known = (mean, variance) if 0 < variance < math.inf else (0.0, 1.0)
            return cls(name, distribution, *known)
        if not (unfrozen or inspect.isclass(distribution)):
            if hasattr(distribution, "sample") and hasattr(distribution, "icdf"):
                return cls(type(distribution).__name__, distribution.sample)
            if callable(distribution) and _accepts_generator(distribution):
                name = getattr(distribution, "__name__", "")
                return cls(name if name.isidentifier() else "custom", distribution)
        raise TypeError(
            f"distribution must be one of {', '.join(map(repr, _NAMED))}, a frozen SciPy "
            f"distribution, or a function (rng, size) -> array; got {show(distribution)}."
        )

    @property
    def is_normal(self) -> bool:
        if self.source is None:
            return self.name == "normal"
        return self.name == "norm" and hasattr(self.source, "rvs")

    def draw(self, rng: Generator, size: _Shape) -> Array:
        if self.source is None:
            values = _NAMED[self.name][0](rng, size)
        else:
            values = np.asarray(self._call(rng, size), dtype=np.float64)
            if values.shape != size or not np.isfinite(values).all():
                got = "NaN or infinity" if values.shape == size else f"shape {values.shape}"
                raise ValueError(
                    f"distribution must return finite values of the size asked for, "
                    f"{size}; got {got}."
                )
        return (values - self.mean) / math.sqrt(self.variance)

    def _call(self, rng: Generator, size: _Shape) -> Any:
        if hasattr(self.source, "rvs"):
            return self.source.rvs(size=size, random_state=rng)
        if _takes_size_first(self.source):
            return self.source(size, rng=rng)
        return self.source(rng, size)


def _takes_size_first(function: Callable[..., Any]) -> bool:
    names = list(inspect.signature(function).parameters)
    return "rng" in names[1:] or names[:1] in (["size"], ["shape"])


def _accepts_generator(function: Callable[..., Any]) -> bool:
    try:
        if _takes_size_first(function):
            inspect.signature(function).bind(None, rng=None)
        else:
            inspect.signature(function).bind(None, None)
    except (TypeError, ValueError):
        return False
    # A method of a generator would ignore the seed.
    owner = getattr(function, "__self__", None)
    return not isinstance(owner, Generator | np.random.RandomState)
