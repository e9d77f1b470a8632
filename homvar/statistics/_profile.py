"""A statistic as the rest of the package sees it: with only the claims that hold for it."""

import functools
import inspect
from collections.abc import Callable
from types import MemberDescriptorType
from typing import Any

import attrs
import numpy as np

from .._common.errors import name_groups
from .._common.typing import Labels, Sizes
from .._samples import Samples
from ._base import Statistic
from ._scores import ScoreStatistic
from ._traits import Traits

_PLAIN = Traits()
#: The methods that are true of one formula only.
_CLAIMS = frozenset(
    {
        *("exact_reference_for", "log_variance_contrasts", "paired_statistic"),
        *("explain_undefined", "notes_for"),
    }
)
#: The methods that see the sizes of an uneven batch.
_SEE_SIZES = ("compute", "scores", "reference", "adjust_for_kurtosis", "compared_spreads")


@attrs.frozen(eq=False)
class Profile:
    statistic: Statistic
    traits: Traits
    #: Inherited methods that describe a formula which the subclass has replaced.
    outdated: frozenset[str] = frozenset()
    #: The class whose `reference` it has, if that was written for another `compute`.
    reference_from: str | None = None

    @classmethod
    def of(cls, statistic: Statistic) -> "Profile":
        kind: type = type(statistic)
        traits, depth = _declared_traits(statistic)
        if traits.uneven and any(_depth(kind, name) < depth for name in _SEE_SIZES):
            traits = attrs.evolve(traits, uneven=False)
        parent = _replaced_parent(kind)
        if parent is None:
            return cls(statistic, traits)
        old = kind.__mro__.index(parent)
        new_compute = _depth(kind, "compute") < old
        if new_compute and traits is not _PLAIN and _computes_as(parent, statistic):
            return cls(statistic, traits)
        if depth >= old:
            scheme = "pooled" if traits.bootstrap == "within" else traits.bootstrap
            traits = attrs.evolve(
                traits,
                name="",
                title="",
                invariant=False,
                same_shape=False,
                bootstrap=scheme,
            )
        outdated = {name for name in _CLAIMS if _depth(kind, name) >= old}
        if not new_compute:  # New scores get the same analysis.
            return cls(statistic, traits, frozenset(outdated - {"paired_statistic"}))
        inherited = parent.__name__ if _depth(kind, "reference") >= old else None
        return cls(statistic, traits, frozenset({*outdated, "scores"}), inherited)

    @property
    def name(self) -> str:
        return self.traits.name or type(self.statistic).__name__

    @property
    def title(self) -> str:
        return self.traits.title or f"{type(self.statistic).__name__} test"

    @property
    def has_scores(self) -> bool:
        return isinstance(self.statistic, ScoreStatistic) and "scores" not in self.outdated

    def defines(self, name: str) -> bool:
        """Tell whether it has an optional method of its own that still holds."""
        method = getattr(type(self.statistic), name)
        return name not in self.outdated and method is not getattr(Statistic, name)

    def hook(self, name: str) -> Callable[..., Any]:
        """Return an optional method, or the base class's if it does not hold."""
        owner = type(self.statistic) if self.defines(name) else Statistic
        method = next(vars(kind)[name] for kind in owner.__mro__ if name in vars(kind))
        return method.__get__(self.statistic)  # type: ignore[no-any-return]

    def count_refusal(self, k: int) -> str | None:
        if self.traits.two_groups and k != 2:
            return (
                f"{self.name!r} compares two groups; got {k}. For any number of groups use "
                "stat='bartlett' or stat='levene', or homvar.pairwise."
            )
        return None

    def refusal(self, sizes: Sizes, labels: Labels) -> str | None:
        """Say why groups of these sizes cannot be tested, if they cannot."""
        least = self.traits.min_size
        if reason := self.count_refusal(len(sizes)):
            return reason
        if min(sizes) < least:
            small = [g for g, n in zip(labels, sizes, strict=True) if n < least]
            return (
                f"{self.name!r} needs at least {least} values in each group, and there are "
                f"fewer in {name_groups(small)}. stat='bartlett' needs two."
            )
        return self.statistic.refusal_for(sizes, labels)


def _declared_traits(statistic: Statistic) -> tuple[Traits, int]:
    """Return the nearest ``traits`` that is a `Traits`, and how far up it is."""
    if isinstance(own := vars(statistic).get("traits"), Traits):
        return own, -1
    for depth, kind in enumerate(type(statistic).__mro__):
        found = vars(kind).get("traits")
        if isinstance(found, property | functools.cached_property | MemberDescriptorType):
            found = found.__get__(statistic, kind)
        if isinstance(found, Traits):
            return found, depth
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


def _computes_as(parent: type[Statistic], statistic: Statistic) -> bool:
    """Tell whether an override only wraps the formula, as one that logs or counts does."""
    rng = np.random.default_rng(0)
    try:
        for sizes in [(5, 9), (40, 40), (7, 12, 30)]:
            scales = np.exp(
                rng.normal(size=(len(sizes), 24, 1)) * np.linspace(0, 6, 24)[:, None]
            )
            groups = [
                (rng.standard_t(2, (24, n)) + 3) * scale
                for n, scale in zip(sizes, scales, strict=True)
            ]
            with np.errstate(all="ignore"):
                new = statistic.compute(Samples(groups))
                old = parent.compute(statistic, Samples(groups))
            if not np.allclose(new, old, rtol=1e-7, atol=0, equal_nan=True):
                return False
    except Exception:  # The test of the real data will show it, if it matters.
        return False
    return True
