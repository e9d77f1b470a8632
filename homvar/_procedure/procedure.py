"""From names and defaults to a statistic and a calibrator that go together."""

import inspect
from collections.abc import Mapping
from typing import TypeVar, cast

import attrs

from .. import calibrators, statistics
from .._common.options import check_alternative, check_resamples, show, suggest
from .._common.typing import Alternative, Labels, Sizes
from ..calibrators import Calibrator
from ..calibrators._hypothesis import Hypothesis
from ..statistics import Statistic

_T = TypeVar("_T")

STATISTICS: dict[str, type[Statistic]] = {
    kind._statistic_traits.name: kind
    for kind in (getattr(statistics, name) for name in statistics.__all__)
    if kind is not Statistic
}
CALIBRATORS: dict[str, type[Calibrator]] = {
    kind._calibrator_name: kind
    for kind in (getattr(calibrators, name) for name in calibrators.__all__)
    if kind is not Calibrator
}
_ALIASES = {
    "brown_forsythe": "levene",
    "kurtosis_adjusted": "kurtosis",
    "parametric": "cat",
    "standardized": "slrt",
}

#: The recommended test is bootstrapped below this group size, up to this total.
_LARGE_GROUP, _LARGE_TOTAL = 50, 20_000


def _instance(option: str, given: object, base: type, known: Mapping[str, type[_T]]) -> _T:
    if isinstance(given, base):
        return cast(_T, given)
    if inspect.isclass(given) and issubclass(given, base):
        raise TypeError(
            f"{option} must be a name or an instance; got the class {given.__name__}. "
            f"Pass {given.__name__}(), with the parentheses."
        )
    if not isinstance(given, str):
        raise TypeError(
            f"{option} must be a name or an instance of homvar.{base.__name__}; got "
            f"{show(given)}."
        )
    name = given.lower().replace("-", "_")
    name = _ALIASES.get(name, name)
    if name in known:
        return known[name]()
    hint = suggest(
        name, [*known, *(a for a, target in _ALIASES.items() if target in known)]
    )
    if name in STATISTICS or name in CALIBRATORS:
        hint = f" Did you mean {'stat' if name in STATISTICS else 'calibrate'}={given!r}?"
    raise ValueError(
        f"Unknown {option}={given!r}.{hint} The names are {', '.join(sorted(known))}."
    )


@attrs.frozen
class Procedure:
    """A test, but for the choices that depend on the group sizes."""

    hypothesis: Hypothesis
    #: None leaves the choice to the statistic.
    chosen: Calibrator | None
    recommended: bool
    n_resamples: int | None

    @classmethod
    def of(
        cls,
        stat: str | Statistic | None,
        calibrate: str | Calibrator | None,
        alternative: Alternative = "two-sided",
        n_resamples: int | None = None,
        default_resamples: int | None = None,
    ) -> "Procedure":
        statistic = _instance(
            "stat", "levene" if stat is None else stat, Statistic, STATISTICS
        )
        hypothesis = Hypothesis(statistic, check_alternative(alternative))
        count = default_resamples
        if n_resamples is not None:
            count = check_resamples("n_resamples", n_resamples)
        chosen = None
        if calibrate is not None:
            chosen = _instance("calibrate", calibrate, Calibrator, CALIBRATORS)
            if count is not None:
                chosen = chosen._with_resamples(count, insist=n_resamples is not None)
        return cls(hypothesis, chosen, stat is None, count)

    @property
    def statistic(self) -> Statistic:
        return self.hypothesis.statistic

    def calibrator(self, sizes: Sizes) -> Calibrator:
        if self.chosen is not None:
            return self.chosen
        if self.recommended:
            small = min(sizes) < _LARGE_GROUP and sum(sizes) <= _LARGE_TOTAL
            name = "bootstrap" if small else "asymptotic"
        elif self.statistic.reference(sizes) is not None:
            name = "asymptotic"
        else:
            name = self.statistic._statistic_traits.calibrator
        calibrator = CALIBRATORS[name]()
        if self.n_resamples is None:
            return calibrator
        return calibrator._with_resamples(self.n_resamples, insist=False)

    def is_random(self, sizes: Sizes) -> bool:
        return self.calibrator(sizes)._is_random(self.statistic, sizes)

    def is_f_test(self, sizes: Sizes) -> bool:
        """Tell whether this is a ratio of variances with its normal-theory p-value."""
        classical = self.calibrator(sizes)._assumes_normality() and not self.is_random(
            sizes
        )
        return classical and self.statistic._statistic_traits.ratio

    def name(self, sizes: Sizes) -> str:
        """Return the short names of the statistic and the calibrator."""
        calibrator = self.calibrator(sizes)
        way = calibrator._calibrator_name or type(calibrator).__name__
        return f"{self._statistic_name}, {way}"

    @property
    def _statistic_name(self) -> str:
        return self.statistic._statistic_traits.name or type(self.statistic).__name__

    def in_words(self, *designs: Sizes) -> str:
        """Describe the exact variant, or the variants, that these group sizes get."""
        ways = (
            self.calibrator(sizes)._way_in_words(self.hypothesis, sizes)
            for sizes in designs
        )
        variant = (
            self.statistic._variant_in_words() + ", signed root" * self.hypothesis.signed
        )
        return ", ".join(filter(None, [variant, " or ".join(dict.fromkeys(ways))]))

    def refusal(self, sizes: Sizes, labels: Labels) -> str | None:
        """Say why groups of these sizes cannot be tested so, and what does work."""
        statistic, alternative = self.statistic, self.hypothesis.alternative
        if alternative != "two-sided" and len(sizes) != 2:
            return (
                f"alternative={alternative!r} compares the first group with the second, so "
                f"it needs two groups; got {len(sizes)}. Use alternative='two-sided'."
            )
        if reason := statistic._size_refusal(sizes, labels):
            return reason
        calibrator = self.calibrator(sizes)
        if reason := calibrator._pair_refusal(statistic, sizes):
            working = [
                repr(other)
                for other, kind in CALIBRATORS.items()
                if kind()._pair_refusal(statistic, sizes) is None
            ]
            return (
                f"calibrate={calibrator._calibrator_name!r} does not work with "
                f"{self._statistic_name!r}: "
                f"{reason}. These do: {', '.join(working)}."
            )
        return None

    def check(self, sizes: Sizes, labels: Labels) -> None:
        if reason := self.refusal(sizes, labels):
            raise ValueError(reason)
