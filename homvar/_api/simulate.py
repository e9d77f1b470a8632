"""`homvar.simulate`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from .._common.arrays import read_only
from .._common.errors import quiet
from .._common.options import check_probability, check_resamples
from .._common.typing import Alternative, Array, RandomSource, Sizes, Workers
from .._procedure.procedure import Procedure
from .._references.parents import Parent
from .._results.intervals import Interval
from .._results.report import Report, Reported, number
from ..calibrators import Calibrator
from ..resampling._run import start
from ..resampling._seeds import child_seed
from ..resampling._tally import clopper_pearson
from ..statistics import Statistic
from .study import DEFAULT_RESAMPLES, Study, check_sizes, check_variances

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.frozen(kw_only=True, eq=False, repr=False)
class SimulationResult(Reported):
    """How often a test rejected on simulated data.

    Attributes
    ----------
    rate : float
        The share of data sets with p <= alpha: the level if the variances are equal,
        and otherwise the power. An undefined data set counts as not rejected.
    pvalues : ndarray
        One for each data set, and NaN for an undefined one.
    n_undefined : int
        The data sets for which the test gave no p-value.
    level : float
        The rate with equal variances; from a second simulation if these are not.
    uniformity_chi2 : float
        Boos and Brownie's measure of how far the null p-values are from uniform, over
        the cells .01, .02, ..., .10 and the rest. It has 10 degrees of freedom.
    adjusted_power : float or None
        The power at the cut-off that gives a level of exactly alpha; None for equal
        variances.
    method, alternative, sizes, variances, distribution, alpha, n_simulations, seed
        What was simulated. Pass `seed` as `rng` to repeat it.
    """

    rate: float
    pvalues: Array
    n_undefined: int
    level: float
    uniformity_chi2: float
    adjusted_power: float | None
    method: str
    alternative: Alternative
    sizes: Sizes
    variances: tuple[float, ...]
    distribution: str
    alpha: float
    n_simulations: int
    seed: int

    def rate_interval(self, confidence_level: float = 0.95) -> Interval:
        """Return the Clopper-Pearson interval for `rate`."""
        level = check_probability("confidence_level", confidence_level)
        return rate_interval(self.rate, self.n_simulations, level)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the rejection rate against the nominal level, and return the Axes."""
        from .._results.plots.studies import rejection_curve

        return rejection_curve(self, ax)

    def __repr__(self) -> str:
        return f"SimulationResult(rate={self.rate:.4g}, method={self.method!r})"

    def _report(self) -> Report:
        low, high = self.rate_interval()
        rate = f"{self.rate:.4f} (95% interval {low:.4f} to {high:.4f})"
        facts = [
            (
                "Data",
                f"{self.n_simulations:,} {self.distribution} data sets (seed {self.seed})",
            ),
            ("Sizes", ", ".join(map(str, self.sizes))),
            ("Variances", ", ".join(map(number, self.variances))),
            ("Test", f"{self.alternative}, at alpha = {self.alpha:g}"),
        ]
        if self.adjusted_power is None:
            facts.append(("Level", rate))
        else:
            facts += [("Power", rate), ("Level", f"{self.level:.4f}")]
            facts.append(("Size-adjusted", f"power {self.adjusted_power:.4f}"))
        facts.append(("Uniformity", f"chi-squared = {self.uniformity_chi2:.1f} on 10 df"))
        if self.n_undefined:
            facts.append(
                ("Undefined", f"{self.n_undefined:,} data sets, counted as not rejected")
            )
        return Report(f"Simulation of: {self.method}", facts)


def rate_interval(rate: float, count: int, confidence_level: float) -> Interval:
    limits = clopper_pearson(
        np.array(round(rate * count)), np.array(count), confidence_level
    )
    return Interval(*map(float, limits))


@quiet
def simulate(
    sizes: Sequence[int],
    stat: str | Statistic | None = None,
    calibrate: str | Calibrator | None = None,
    *,
    variances: Sequence[float] | None = None,
    distribution: Any = "normal",
    n_simulations: int = 10_000,
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
    n_resamples: int | None = None,
    rng: RandomSource = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> SimulationResult:
    """Estimate a test's level or power for your design.

    Parameters
    ----------
    sizes : sequence of int
        The size of each group.
    stat, calibrate, alternative, rng, workers, progress
        As in `homvar.test`. One seed gives every test the same data sets.
    variances : sequence of float, optional
        The variance of each group; equal by default.
    distribution : str, frozen SciPy distribution or callable
        ``"normal"``, ``"uniform"``, ``"t5"``, ``"laplace"``, ``"extreme"`` (Gumbel),
        ``"exponential"`` or ``"lognormal"``; a SciPy distribution; or a function
        ``(rng, size) -> array`` of independent values. Each group is drawn from it and
        multiplied by the root of its variance.
    n_simulations : int
        The number of data sets.
    alpha : float
        The nominal level.
    n_resamples : int, optional
        For a calibrator that resamples; 999 by default.

    Returns
    -------
    SimulationResult
        With ``rate``, ``rate_interval()``, ``pvalues``, ``n_undefined``, ``level``,
        ``uniformity_chi2``, ``adjusted_power`` and ``plot()``.

    References
    ----------
    Boos and Brownie (1986), Institute of Statistics Mimeo Series 1969, section 4.

    Examples
    --------
    On skewed data, Bartlett's test rejects a true null about 40% of the time:

    >>> import homvar
    >>> study = homvar.simulate([10] * 4, "bartlett", distribution="exponential", rng=1)
    >>> round(study.rate, 1)
    0.4
    """
    procedure = Procedure.of(stat, calibrate, alternative, n_resamples, DEFAULT_RESAMPLES)
    sizes = check_sizes(sizes)
    equal = (1.0,) * len(sizes)
    variances = equal if variances is None else check_variances(variances, len(sizes))
    count, alpha = (
        check_resamples("n_simulations", n_simulations),
        check_probability("alpha", alpha),
    )
    study = Study(procedure, sizes, variances, Parent.of(distribution))
    is_null = len(set(variances)) == 1
    with start(rng, workers, progress) as run:
        pvalues = null = study.pvalues(count, run if is_null else run.part(0.5))
        if not is_null:
            second = attrs.evolve(run.part(0.5), seed=child_seed(run.seed))
            null = attrs.evolve(study, variances=equal).pvalues(count, second)
    return SimulationResult(
        rate=float(np.mean(pvalues <= alpha)),
        pvalues=read_only(pvalues),
        n_undefined=int(np.isnan(pvalues).sum()),
        level=float(np.mean(null <= alpha)),
        uniformity_chi2=_uniformity(null),
        adjusted_power=None if is_null else _adjusted_power(null, pvalues, alpha),
        method=procedure.in_words(sizes),
        alternative=alternative,
        sizes=sizes,
        variances=variances,
        distribution=study.parent.name,
        alpha=alpha,
        n_simulations=count,
        seed=run.seed,
    )


def _uniformity(pvalues: Array) -> float:
    defined = pvalues[~np.isnan(pvalues)]
    counts = np.bincount(np.searchsorted(np.arange(1, 11) / 100, defined), minlength=11)
    expected = len(defined) * np.array([0.01] * 10 + [0.9])
    return float(((counts - expected) ** 2 / expected).sum())


def _adjusted_power(null: Array, pvalues: Array, alpha: float) -> float:
    """Reject below the null's alpha quantile, and at it as often as fills the level."""
    cut = np.sort(null)[int(alpha * len(null))]
    at_cut = (alpha - np.mean(null < cut)) / np.mean(null == cut)
    return float(np.mean(pvalues < cut) + at_cut * np.mean(pvalues == cut))
