"""`Plan`: one test for given group sizes, with nothing left to choose."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from .._common.typing import Labels, Sizes
from .._samples import Samples, Summarized, ValuesNeeded
from ..calibrators._hypothesis import Hypothesis
from ..calibrators._strategy import Strategy
from ..statistics._oriented import OrientedStatistic
from .names import STATISTICS, STRATEGIES


@attrs.frozen(eq=False)
class Plan:
    hypothesis: Hypothesis
    strategy: Strategy[Any]
    sizes: Sizes

    @property
    def is_random(self) -> bool:
        return self.strategy.is_random(self.hypothesis, self.sizes)

    @property
    def name(self) -> str:
        """The short names of the statistic and the calibrator."""
        way = self.strategy.name or type(self.strategy.options).__name__
        return f"{self.hypothesis.profile.name}, {way}"

    @property
    def variant(self) -> str:
        hypothesis = self.hypothesis
        title = " ".join(
            filter(None, [hypothesis.profile.title, hypothesis.design.in_words])
        )
        return f"{title}, signed root" if hypothesis.signed else title

    @property
    def way(self) -> str:
        return self.strategy.in_words(self.hypothesis, self.sizes)

    @property
    def is_normal_ratio(self) -> bool:
        """Whether this is a ratio of variances with its normal-theory p-value."""
        hypothesis = self.hypothesis
        if self.is_random or not self.strategy.assumes_normality():
            return False
        if hypothesis.traits.name == "f" or not hypothesis.traits.ratio:
            return hypothesis.traits.name == "f"
        try:
            summaries = Summarized(np.array(self.sizes, float), np.array([[3.0, 2.0]]))
            return math.isclose(hypothesis.compute(Samples(summaries))[0], 9 / 4)
        except ValuesNeeded:
            return False

    def refusal(self, labels: Labels, *, from_summaries: bool = False) -> str | None:
        """Say why groups of these sizes cannot be tested so, and what does work."""
        hypothesis, sizes, profile = self.hypothesis, self.sizes, self.hypothesis.profile
        if reason := profile.refusal(sizes, labels):
            return reason
        if from_summaries and hypothesis.needs_values(sizes):
            return (
                f"{profile.name!r} needs the values themselves. These need only sizes and "
                f"SDs: {', '.join(map(repr, _for_summaries(sizes)))}."
            )

        def objection(strategy: Strategy[Any]) -> str | None:
            if from_summaries and strategy.needs_values:
                return "it needs the values themselves, not only sizes and SDs"
            return hypothesis.design.refusal(strategy.name) or strategy.refusal(
                hypothesis, sizes
            )

        if reason := objection(self.strategy):
            working = [repr(name) for name, s in STRATEGIES.items() if not objection(s)]
            return (
                f"calibrate={self.strategy.name!r} does not work with {profile.name!r}: "
                f"{reason}. These do: {', '.join(working)}."
            )
        return None


def _for_summaries(sizes: Sizes) -> list[str]:
    profiles = {name: OrientedStatistic.of(kind()) for name, kind in STATISTICS.items()}
    usable = {name: p for name, p in profiles.items() if not p.count_refusal(len(sizes))}
    return [name for name, p in usable.items() if not Hypothesis(p).needs_values(sizes)]


def in_words(plans: Sequence[Plan]) -> str:
    """Describe the exact variant, or the variants, that one statistic got."""
    return f"{plans[0].variant}, {' or '.join(dict.fromkeys(plan.way for plan in plans))}"
