"""Which of a parent's claims still hold for a subclass that changes its formula."""

import functools
import inspect
from types import MemberDescriptorType
from typing import NamedTuple

import attrs
import numpy as np

from .._common.typing import Sizes
from .._samples import Samples
from ._base import Statistic
from ._scores import ScoreStatistic
from ._traits import Traits

_PLAIN = Traits()
_TRIAL_SIZES: list[Sizes] = [(5, 9), (40, 40), (7, 12, 30)]
#: The methods that are true of one formula only.
_CLAIMS = {"exact_reference_for", "log_variance_contrasts", "paired_statistic"}
_CLAIMS |= {"explain_undefined", "notes_for"}
#: A subclass that overrides one of these loses its parent's ``uneven`` trait.
_SEE_SIZES = ("compute", "scores", "reference", "adjust_for_kurtosis", "compared_spreads")


class Inheritance(NamedTuple):
    traits: Traits
    #: Inherited methods that describe a formula which the subclass has replaced.
    outdated: frozenset[str] = frozenset()
    #: The class whose `reference` it has, if that was written for another `compute`.
    reference_from: str | None = None
    #: Whether it overrides `compute`, but gave its parent's values at the sizes tried.
    only_wraps: bool = False


def inheritance(statistic: Statistic, sizes: Sizes | None = None) -> Inheritance:
    """Work out what a statistic may keep of its parent's traits and methods.

    An override of `compute` is compared with its parent at a few sizes, and at any that
    are given. If they agree, it keeps everything.
    """
    kind: type = type(statistic)
    traits, depth = _declared_traits(statistic)
    if traits.uneven and any(_depth(kind, name) < depth for name in _SEE_SIZES):
        traits = attrs.evolve(traits, uneven=False)
    if (parent := _replaced_parent(kind)) is None:
        return Inheritance(traits)
    old = kind.__mro__.index(parent)
    new_compute = _depth(kind, "compute") < old
    trials = _TRIAL_SIZES if sizes is None else [*_TRIAL_SIZES, sizes]
    if new_compute and traits is not _PLAIN and _computes_as(parent, statistic, trials):
        return Inheritance(traits, only_wraps=True)
    if depth >= old:
        scheme = "pooled" if traits.bootstrap == "within" else traits.bootstrap
        traits = attrs.evolve(
            traits, name="", title="", invariant=False, same_shape=False, bootstrap=scheme
        )
    outdated = {name for name in _CLAIMS if _depth(kind, name) >= old}
    if not new_compute:  # New scores get the same analysis.
        return Inheritance(traits, frozenset(outdated - {"paired_statistic"}))
    inherited = parent.__name__ if _depth(kind, "reference") >= old else None
    return Inheritance(traits, frozenset({*outdated, "scores"}), inherited)


def _declared_traits(statistic: Statistic) -> tuple[Traits, int]:
    """Return the nearest ``traits`` that is a `Traits`, and how far up it is."""
    # What a cached property leaves on the instance was still declared by its class.
    declared = getattr(type(statistic), "traits", None)
    is_cached = isinstance(declared, functools.cached_property)
    if not is_cached and isinstance(own := vars(statistic).get("traits"), Traits):
        return own, -1
    for depth, kind in enumerate(type(statistic).__mro__):
        declared = vars(kind).get("traits")
        if isinstance(
            declared, property | functools.cached_property | MemberDescriptorType
        ):
            declared = declared.__get__(statistic, kind)
        if isinstance(declared, Traits):
            return declared, depth
    return _PLAIN, -1


@functools.lru_cache(maxsize=1024)
def _depth(kind: type, method: str) -> int:
    """Return how far up its classes a method is defined."""
    depths = (i for i, base in enumerate(kind.__mro__) if callable(vars(base).get(method)))
    return next(depths, len(kind.__mro__))


@functools.lru_cache(maxsize=256)
def _replaced_parent(kind: type) -> type[Statistic] | None:
    """Return the complete statistic whose formula a class overrides, if there is one."""
    formula = ("compute", "scores") if issubclass(kind, ScoreStatistic) else ("compute",)
    above = kind.__mro__[min(_depth(kind, name) for name in formula) + 1 :]
    complete = (c for c in above if issubclass(c, Statistic) and not inspect.isabstract(c))
    return next(complete, None)


def _computes_as(
    parent: type[Statistic], statistic: Statistic, trials: list[Sizes]
) -> bool:
    """Tell whether an override only wraps the formula, as one that logs or counts does."""
    rng = np.random.default_rng(0)
    try:
        for sizes in trials:
            count = min(24, 1 + 2**16 // sum(sizes))
            spreads = np.linspace(6, 0, count)[:, None]
            scales = np.exp(rng.normal(size=(len(sizes), count, 1)) * spreads)
            pairs = zip(sizes, scales, strict=True)
            groups = [(rng.standard_t(2, (count, n)) + 3) * scale for n, scale in pairs]
            with np.errstate(all="ignore"):
                new = statistic.compute(Samples(groups))
                old = parent.compute(statistic, Samples(groups))
            if not np.allclose(new, old, rtol=1e-7, atol=0, equal_nan=True):
                return False
    except Exception:  # The test of the real data will show it, if it matters.
        return False
    return True
