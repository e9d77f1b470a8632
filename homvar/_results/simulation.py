"""The results of `homvar.simulate` and `homvar.sample_size`."""

import math
from typing import Any

import attrs
import numpy as np

from .._common.options import check_probability
from .._common.text import number
from .._common.typing import Alternative, Array, Axes, Sizes
from ..resampling._tally import clopper_pearson
from .reporting.report import Report, Reported
from .reporting.tables import Interval, one_row


@attrs.frozen(kw_only=True, eq=False, repr=False)
class _StudyResult(Reported):
    """A test, the data that it was tried on, and its false-positive rate there."""

    method: str
    alternative: Alternative
    variances: tuple[float, ...]
    distribution: str
    alpha: float
    n_simulations: int
    level: float
    #: What a size counts, such as "clusters", unless that is values.
    _units: str = ""

    def _exact_interval(self, rate: float, confidence_level: float = 0.95) -> Interval:
        """Return the Clopper-Pearson interval for a share of the simulations."""
        trials = np.array(self.n_simulations)
        hits = np.array(round(rate * self.n_simulations))
        low, high = clopper_pearson(hits, trials, confidence_level)
        return Interval(float(low), float(high))


@attrs.frozen(kw_only=True, eq=False, repr=False)
class SimulationResult(_StudyResult):
    """How often a test rejected on simulated data.

    Attributes
    ----------
    rate : float
        The share of data sets with p <= alpha: the false-positive rate if the variances
        are equal, and otherwise the power. An undefined data set counts as not
        rejected.
    pvalues : ndarray
        One for each data set, and NaN for an undefined one.
    n_undefined : int
        The data sets for which the test gave no p-value.
    level : float
        The false-positive rate; from a second simulation if the variances differ.
    uniformity_chi2 : float
        Boos and Brownie's measure of how far the null p-values are from uniform, over
        the cells .01, .02, ..., .10 and the rest. It has 10 degrees of freedom.
    adjusted_power : float or None
        The power at the cut-off that gives a false-positive rate of exactly alpha; None
        for equal variances.
    method, alternative, sizes, variances, distribution, alpha, n_simulations, seed
        What was simulated. Pass `seed` as `rng` to repeat it.

    See Also
    --------
    simulate : Where this result comes from.

    Examples
    --------
    .. plot::

       >>> import homvar
       >>> ax = homvar.simulate([10] * 4, "bartlett", distribution="t5", rng=1).plot()
    """

    rate: float
    pvalues: Array
    n_undefined: int
    uniformity_chi2: float
    adjusted_power: float | None
    sizes: Sizes
    seed: int

    def rate_interval(self, confidence_level: float = 0.95) -> Interval:
        """Return the Clopper-Pearson interval for `rate`."""
        level = check_probability("confidence_level", confidence_level)
        return self._exact_interval(self.rate, level)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the rejection rate against alpha, and return the Axes."""
        from .plots.pvalues import rejection_curve

        design = ", ".join(map(str, self.sizes))
        if len(self.sizes) > 6:
            design = f"{sum(self.sizes):,} values in {len(self.sizes)} groups"
        kind = "false-positive rate" if self.adjusted_power is None else "power"
        data = f"{self.distribution} data; {design}"
        return rejection_curve(ax, self.pvalues, self.alpha, kind, data, self.method)

    def table(self) -> dict[str, Any]:
        """Return a dict of columns with one row, for pandas or polars."""
        measured = "rate", "low", "high", "level", "adjusted_power", "uniformity_chi2"
        asked = "n_simulations", "alpha", "alternative", "distribution", "method", "seed"
        power = math.nan if self.adjusted_power is None else self.adjusted_power
        others = self.rate_interval()._asdict() | {"adjusted_power": power}
        return one_row(self, *measured, "n_undefined", *asked, **others)

    def __repr__(self) -> str:
        return f"SimulationResult(rate={self.rate:.4g}, method={self.method!r})"

    def _report(self) -> Report:
        low, high = self.rate_interval()
        rate = f"{self.rate:.4f} (95% interval {low:.4f} to {high:.4f})"
        data = f"{self.n_simulations:,} {self.distribution} data sets (seed {self.seed})"
        sizes = f"{', '.join(map(str, self.sizes))} {self._units}".strip()
        truth = "equal" if self.adjusted_power is None else "as given"
        answer = (
            f"With the variances {truth}, the test rejected {self.rate:.1%} of the time at "
            f"alpha = {self.alpha:g}."
        )
        facts = [("Answer", answer), ("Data", data), ("Sizes", sizes)]
        facts.append(("Variances", ", ".join(map(number, self.variances))))
        facts.append(("Test", f"{self.alternative}, at alpha = {self.alpha:g}"))
        if self.adjusted_power is None:
            facts.append(("False positives", rate))
        else:
            facts += [("Power", rate), ("False positives", f"{self.level:.4f}")]
            facts.append(("Size-adjusted", f"power {self.adjusted_power:.4f}"))
        facts.append(("Uniformity", f"chi-squared = {self.uniformity_chi2:.1f} on 10 df"))
        if self.n_undefined:
            undefined = f"{self.n_undefined:,} data sets, counted as not rejected"
            facts.append(("Undefined", undefined))
        return Report(f"Simulation of: {self.method}", facts)


@attrs.frozen(kw_only=True, eq=False, repr=False)
class SampleSizeResult(_StudyResult):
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
    target: float
    seed: int | None
    n_range: tuple[int, int] | None = None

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
            low, high = self._exact_interval(self.power)
            how = f"95% interval {low:.3f} to {high:.3f}; seed {self.seed}"
            if self._exact_interval(self.level).low > 1.5 * self.alpha:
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
