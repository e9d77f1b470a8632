"""A statistic as the rest of the package sees it, with its tail and optional methods."""

from collections.abc import Callable

import attrs
import numpy as np

from .._common.text import name_groups
from .._common.typing import Alternative, Array, Labels, Sizes, Tail
from .._references import Reference, SignedRoot
from .._samples import Samples
from ._base import Statistic
from ._inheritance import inheritance
from ._scores import ScoreStatistic
from ._traits import Traits

_HOOKS = ["exact_reference_for", "log_variance_contrasts", "paired_statistic"]
_HOOKS += ["refusal_for", "explain_undefined", "notes_for"]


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
    #: See `Inheritance`.
    reference_from: str | None = None
    only_wraps: bool = False

    @classmethod
    def of(
        cls,
        own: Statistic,
        alternative: Alternative = "two-sided",
        sizes: Sizes | None = None,
    ) -> "OrientedStatistic":
        traits, outdated, reference_from, only_wraps = inheritance(own, sizes)

        def has(name: str) -> bool:
            is_own = getattr(type(own), name) is not getattr(Statistic, name)
            return is_own and name not in outdated

        hooks = {name: getattr(own, name) for name in _HOOKS if has(name)}
        is_scored = isinstance(own, ScoreStatistic) and "scores" not in outdated
        hooks |= {"scored": own} if is_scored else {}
        hooks |= {"adjusts_for_kurtosis": has("adjust_for_kurtosis")}
        hooks |= {"reference_from": reference_from, "only_wraps": only_wraps}
        return cls(own, traits, alternative, own.reference, **hooks)

    def for_sizes(self, sizes: Sizes) -> "OrientedStatistic":
        """Check again, at the data's sizes, an override that seemed to change nothing."""
        return self.of(self.statistic, self.alternative, sizes) if self.only_wraps else self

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
