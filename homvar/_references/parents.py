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
#: A function's variance is estimated from this many values: to 0.07% if it is normal.
_MOMENT_DRAWS = 2**22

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
    #: Whether those are the source's true mean and variance.
    is_standard: bool = True

    @classmethod
    def of(cls, distribution: Any) -> "Parent":
        if isinstance(distribution, str):
            name = check_choice("distribution", distribution.lower(), _NAMED)
            return cls(name, None, *_NAMED[name][1:])
        unfrozen = getattr(distribution, "numargs", 0) > 0
        if hasattr(distribution, "rvs") and hasattr(distribution, "stats") and not unfrozen:
            family = getattr(distribution, "dist", distribution)
            name = getattr(family, "name", None) or "custom"
            mean, variance = map(float, distribution.stats(moments="mv"))
            if 0 < variance < math.inf:
                return cls(name, distribution, mean, variance)
            return cls(name, distribution, is_standard=False)
        if not (unfrozen or inspect.isclass(distribution)):
            if hasattr(distribution, "sample") and hasattr(distribution, "icdf"):
                name = type(distribution).__name__
                return cls(name, distribution.sample, is_standard=False)
            if callable(distribution) and _accepts_generator(distribution):
                name = getattr(distribution, "__name__", "")
                name = name if name.isidentifier() else "custom"
                return cls(name, distribution, is_standard=False)
        raise TypeError(
            f"distribution must be one of {', '.join(map(repr, _NAMED))}, a frozen SciPy "
            f"distribution, or a function (rng, size) -> array; got {show(distribution)}."
        )

    @classmethod
    def for_groups(cls, distribution: Any, k: int) -> tuple["Parent", ...]:
        """Return a parent for each of k groups, from one distribution or a list."""
        if not isinstance(distribution, list | tuple):
            return (cls.of(distribution),) * k
        if len(distribution) != k:
            raise ValueError(
                f"A list of distributions needs one for each of the {k} groups; got "
                f"{len(distribution)}. For the same in all, pass it alone."
            )
        distinct = {id(each): each for each in distribution}
        if len(distinct) == 1:
            return (cls.of(distribution[0]),) * k
        parents = {key: cls.of(each).standardized() for key, each in distinct.items()}
        return tuple(parents[id(each)] for each in distribution)

    def standardized(self) -> "Parent":
        """Find the mean and the variance, which matter once groups differ in parent."""
        if self.is_standard:
            return self
        owner: Any = getattr(self.source, "__self__", None)
        mean = variance = math.nan
        if hasattr(owner, "icdf"):
            mean, variance = float(owner.mean()), float(owner.variance())
        elif not hasattr(self.source, "rvs"):
            values = self.draw(np.random.default_rng(0), (_MOMENT_DRAWS,))
            squares = (values - values.mean()) ** 2
            if squares.std() < 0.01 * squares.mean() * math.sqrt(_MOMENT_DRAWS):
                mean, variance = float(values.mean()), float(squares.mean())
        if not 0 < variance < math.inf:
            raise ValueError(
                "Each distribution in a list is scaled to its group's variance, and that "
                f"of {self.name!r} is zero, infinite or too erratic to estimate. Use a "
                "SciPy distribution with a finite variance, or one distribution for all "
                "groups."
            )
        return Parent(self.name, self.source, mean, variance)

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


def name_parents(parents: tuple[Parent, ...]) -> str:
    names = [parent.name for parent in parents]
    return names[0] if len(set(names)) == 1 else ", ".join(names)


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
