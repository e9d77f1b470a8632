"""A statistic as the rest of the package sees it, with its tail and optional methods.

One rule settles what a subclass inherits: overriding the formula drops the parent's claims.
"""

import functools
import inspect
from collections.abc import Callable
from types import MemberDescriptorType

import attrs
import numpy as np

from .._common.text import name_groups
from .._common.typing import Alternative, Array, Labels, Sizes, Tail
from .._references import Reference, SignedRoot
from .._samples import Samples
from ._base import Statistic
from ._scores import ScoreStatistic
from ._traits import Traits

_HOOKS = ["exact_reference_for", "log_variance_contrasts", "paired_statistic"]
_HOOKS += ["refusal_for", "explain_undefined", "notes_for"]
#: The hooks that are true of one formula only.
_CLAIMS = {"exact_reference_for", "log_variance_contrasts", "paired_statistic"}
_CLAIMS |= {"explain_undefined", "notes_for"}
#: A subclass that overrides one of these loses its parent's ``uneven`` trait.
_SEE_SIZES = ("compute", "scores", "reference", "adjust_for_kurtosis", "compared_spreads")
_DEFAULT_TRAITS = Traits()


def missing_hook(*_: object) -> None:
    """Stand in for a hook that a statistic lacks."""


@attrs.frozen(eq=False)
class OrientedStatistic:
    """A statistic and an alternative.

    Each of the statistic's optional methods, or *hooks*, is a field here. It is
    `missing_hook` if the statistic lacks it, or inherits one that was written for another
    formula.
    """

    statistic: Statistic
    traits: Traits
    alternative: Alternative = "two-sided"
    reference: Callable[[Sizes], Reference | None] = missing_hook
    exact_reference_for: Callable[[Sizes], Reference | None] = missing_hook
    log_variance_contrasts: Callable[[Samples], tuple[Array, Array] | None] = missing_hook
    paired_statistic: Callable[[], Statistic | None] = missing_hook
    refusal_for: Callable[[Sizes, Labels], str | None] = missing_hook
    explain_undefined: Callable[[Samples, Labels], str | None] = missing_hook
    notes_for: Callable[[Sizes, str], list[str] | None] = missing_hook
    adjusts_for_kurtosis: bool = False
    #: The statistic again, if it has a score for each value.
    scored: ScoreStatistic | None = None
    #: The class whose `reference` it has, if that was written for another `compute`.
    reference_from: str | None = None

    @classmethod
    def of(
        cls, own: Statistic, alternative: Alternative = "two-sided"
    ) -> "OrientedStatistic":
        kind: type = type(own)
        dropped, reference_from = _dropped_methods(kind), _reference_from(kind)

        def has(name: str) -> bool:
            is_own = getattr(kind, name) is not getattr(Statistic, name)
            return is_own and name not in dropped

        hooks = {name: getattr(own, name) for name in _HOOKS if has(name)}
        is_scored = isinstance(own, ScoreStatistic) and "scores" not in dropped
        hooks |= {"scored": own} if is_scored else {}
        hooks |= {"adjusts_for_kurtosis": has("adjust_for_kurtosis")}
        hooks |= {"reference_from": reference_from}
        return cls(own, _valid_traits(own), alternative, own.reference, **hooks)

    def with_alternative(self, alternative: Alternative) -> "OrientedStatistic":
        is_same = alternative == self.alternative
        return self if is_same else attrs.evolve(self, alternative=alternative)

    def replaced_by(self, form: Statistic, suffix: str) -> "OrientedStatistic":
        """Return the form that stands in for the statistic in a design, or for a trend."""
        new = self.of(form, self.alternative)
        traits = attrs.evolve(
            self.traits,
            name=self.name,
            title=new.traits.title or f"{self.title} {suffix}",
            min_size=max(self.traits.min_size, new.traits.min_size),
            ratio=new.traits.ratio,
            uneven=False,
        )
        return attrs.evolve(new, traits=traits, reference_from=None)

    @property
    def name(self) -> str:
        return self.traits.name or type(self.statistic).__name__

    @property
    def title(self) -> str:
        return self.traits.title or f"{type(self.statistic).__name__} test"

    @property
    def has_contrasts(self) -> bool:
        return self.log_variance_contrasts is not missing_hook

    @property
    def signed(self) -> bool:
        """Whether a one-sided test uses the signed root of the statistic."""
        return self.alternative != "two-sided" and not self.traits.ratio

    @property
    def tail(self) -> Tail:
        if self.alternative == "two-sided":
            return "both" if self.traits.ratio else "upper"
        return "upper" if self.alternative == "greater" else "lower"

    def compute(self, samples: Samples) -> Array:
        """Return the statistic's own values, having checked their form."""
        returned = self.statistic.compute(samples)
        values, shape = np.asarray(returned), samples.batch_shape
        if values.dtype.kind not in "fiub":
            raise TypeError(
                f"{type(self.statistic).__name__}.compute must return an array of real "
                f"numbers; got {type(returned).__name__} of {values.dtype}."
            )
        if values.shape != shape and not (values.ndim == 0 and np.prod(shape) == 1):
            raise ValueError(
                f"{type(self.statistic).__name__}.compute must return one value per data "
                f"set, with shape samples.batch_shape = {shape}; got shape {values.shape}. "
                "Reduce over the last axis only, with axis=-1."
            )
        return values.astype(np.float64, copy=False).reshape(shape)

    def orient(self, samples: Samples, values: Array) -> Array:
        """Take the signed root, if the alternative calls for it."""
        if not self.signed:
            return values
        spreads = self.statistic.compared_spreads(samples)
        first, second = spreads[..., 0], spreads[..., 1]
        tied = np.abs(first - second) <= 1e-12 * (np.abs(first) + np.abs(second))
        return np.asarray(np.where(tied, 0.0, np.sign(first - second)) * np.sqrt(values))

    def evaluate(self, samples: Samples) -> Array:
        return self.orient(samples, self.compute(samples))

    def orient_reference(self, reference: Reference) -> Reference:
        return SignedRoot(reference) if self.signed else reference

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
        return self.refusal_for(sizes, labels)


# What a subclass inherits. A depth counts the steps up from a class through its parents.


@functools.lru_cache(maxsize=1024)
def _depth(kind: type, method: str) -> int:
    """Return the depth at which a method is defined."""
    depths = (i for i, base in enumerate(kind.__mro__) if callable(vars(base).get(method)))
    return next(depths, len(kind.__mro__))


@functools.lru_cache(maxsize=256)
def _overridden_parent(kind: type) -> type | None:
    """Return the complete statistic whose formula a class overrides, if there is one."""
    formula = ("compute", "scores") if issubclass(kind, ScoreStatistic) else ("compute",)
    above = kind.__mro__[min(_depth(kind, name) for name in formula) + 1 :]
    complete = (c for c in above if issubclass(c, Statistic) and not inspect.isabstract(c))
    return next(complete, None)


def _is_for_old_formula(kind: type, depth: int) -> bool:
    """Tell whether what is defined at this depth was written for an overridden formula."""
    parent = _overridden_parent(kind)
    return parent is not None and depth >= kind.__mro__.index(parent)


def _overrides_compute(kind: type) -> bool:
    has_new_formula = _overridden_parent(kind) is not None
    return has_new_formula and not _is_for_old_formula(kind, _depth(kind, "compute"))


def _dropped_methods(kind: type) -> set[str]:
    """Return the inherited methods that describe a formula which has been overridden."""
    dropped = {name for name in _CLAIMS if _is_for_old_formula(kind, _depth(kind, name))}
    if _overrides_compute(kind):
        return dropped | {"scores"}  # It need no longer compare mean scores.
    return dropped - {"paired_statistic"}  # New scores get the same paired analysis.


def _reference_from(kind: type) -> str | None:
    """Name the parent whose `reference` a class keeps, though it has a new `compute`."""
    parent = _overridden_parent(kind)
    if parent is None or not _overrides_compute(kind):
        return None
    return parent.__name__ if _is_for_old_formula(kind, _depth(kind, "reference")) else None


def _valid_traits(statistic: Statistic) -> Traits:
    """Return a statistic's traits, less those that its overrides may have made untrue."""
    kind: type = type(statistic)
    traits, depth = _declared_traits(statistic)
    if traits.uneven and any(_depth(kind, name) < depth for name in _SEE_SIZES):
        traits = attrs.evolve(traits, uneven=False)
    if not _is_for_old_formula(kind, depth):
        return traits
    scheme = "pooled" if traits.bootstrap == "within" else traits.bootstrap
    return attrs.evolve(
        traits, name="", title="", invariant=False, same_shape=False, bootstrap=scheme
    )


def _declared_traits(statistic: Statistic) -> tuple[Traits, int]:
    """Return the nearest ``traits`` that is a `Traits`, and its depth.

    The depth is -1 for the instance's own traits, and for the default ones.
    """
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
    return _DEFAULT_TRAITS, -1
