"""The result of `homvar.sample_size`."""

from typing import Any

import attrs

from .._common.text import number
from .._common.typing import Alternative
from .reporting.intervals import rate_interval
from .reporting.report import Report, Reported
from .reporting.tables import one_row


@attrs.frozen(kw_only=True, eq=False, repr=False)
class SampleSizeResult(Reported):
    """The size of each group that reaches a power.

    Attributes
    ----------
    n : int
        The size of each group.
    n_range : tuple or None
        For a plan from a pilot, the sizes that another pilot as large might have given.
    power : float
        The power attained at `n`.
    level : float
        The rate of false positives at `n`. Power means little if it is far over alpha.
    n_simulations : int
        The data sets behind each power; 0 when it was computed exactly.
    target, method, alternative, variances, distribution, alpha, seed
        What was asked. Pass `seed` as `rng` to repeat it.

    See Also
    --------
    sample_size : Where this result comes from.
    """

    n: int
    power: float
    level: float
    n_simulations: int
    target: float
    method: str
    alternative: Alternative
    variances: tuple[float, ...]
    distribution: str
    alpha: float
    seed: int | None
    n_range: tuple[int, int] | None = None
    _units: str = ""

    def table(self) -> dict[str, Any]:
        """Return a dict of columns with one row, for pandas or polars."""
        asked = "target", "alpha", "alternative", "distribution", "n_simulations"
        return one_row(self, "n", "power", "level", *asked, "method", "seed")

    def __repr__(self) -> str:
        return (
            f"SampleSizeResult(n={self.n}, power={self.power:.4g}, method={self.method!r})"
        )

    def _report(self) -> Report:
        how, notes = "exact", []
        if self.n_simulations:
            low, high = rate_interval(self.power, self.n_simulations, 0.95)
            how = f"95% interval {low:.3f} to {high:.3f}; seed {self.seed}"
            if rate_interval(self.level, self.n_simulations, 0.95).low > 1.5 * self.alpha:
                notes.append(
                    "This test rejects a true null far more often than alpha on such data, "
                    "so its power is overstated. Plan with the default test instead."
                )
        size = f"{self._units} a group" if self._units else "in each group"
        variances = ", ".join(map(number, self.variances))
        facts = [
            ("Size", f"{self.n:,} {size}, for a power of {self.target:g}"),
            ("Variances", f"{variances} ({self.distribution} data)"),
            ("Test", f"{self.alternative}, at alpha = {self.alpha:g}"),
            ("Power", f"{self.power:.3f} ({how})"),
            ("False positives", f"{self.level:.3f}"),
        ]
        if self.n_range:
            text = "{:,} to {:,}, since the pilot is itself a sample".format(*self.n_range)
            facts.insert(1, ("Range", text))
        return Report(f"Sample size for: {self.method}", facts, notes=notes)
