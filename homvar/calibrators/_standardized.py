"""The standardized likelihood ratio test."""

from typing import Any, Literal

import attrs
import numpy as np

from .._common.options import one_of, optional_resamples
from .._common.typing import Array, Sizes
from .._references import ChiSquared, chi_squared_df
from .._samples import Samples, store_of
from ..resampling._engine import collect
from ..resampling._parametric import Normal
from ..resampling._run import Run
from ._base import BuiltIn
from ._calibration import Calibration, TailArea, refer
from ._hypothesis import Hypothesis
from ._strategy import Strategy, serves

_MIN_RESAMPLES = 10


@attrs.frozen(kw_only=True)
class StandardizedLRT(BuiltIn):
    r"""Give the statistic the mean and variance of its reference, ``calibrate="slrt"``.

    .. math:: \sqrt{2\nu}\, \frac{T - \operatorname{E} T}{\operatorname{SD} T} + \nu

    is referred to :math:`\chi^2(\nu)`. The moments are those for normal data.

    Parameters
    ----------
    moments : {"auto", "closed", "simulated"}
        ``"lrt"`` and ``"bartlett"`` have closed forms, which ``"auto"`` uses. The
        paper simulates them, and so must any other statistic with a chi-squared
        reference.
    n_resamples : int, optional
        How many data sets to simulate; 9,999 by default.

    References
    ----------
    Gökpınar (2017), Gazi University Journal of Science, 223-235.

    Examples
    --------
    >>> import homvar
    >>> result = homvar.test(homvar.datasets.calcium_edetate(), "lrt", "slrt")
    >>> round(result.statistic, 4), round(result.diagnostics.raw_statistic, 4)
    (14.4551, 17.7961)
    """

    moments: Literal["auto", "closed", "simulated"] = attrs.field(
        default="auto", validator=one_of("auto", "closed", "simulated")
    )
    n_resamples: int | None = attrs.field(default=None, converter=optional_resamples)


@serves(StandardizedLRT)
class StandardizedLRTStrategy(Strategy[StandardizedLRT]):
    name = "slrt"

    def own_resamples(self) -> int | None:
        return self.options.n_resamples

    def assumes_normality(self) -> bool:
        return True

    def is_random(self, hypothesis: Hypothesis, sizes: Sizes) -> bool:
        return (
            self.options.moments == "simulated" or _exact_moments(hypothesis, sizes) is None
        )

    def refusal(self, hypothesis: Hypothesis, sizes: Sizes) -> str | None:
        if chi_squared_df(hypothesis.statistic.reference(sizes)) is None:
            return "it has no chi-squared reference"
        if not hypothesis.traits.finite_moments:
            return "its null mean and variance are not finite"
        if self.options.moments == "closed" and _exact_moments(hypothesis, sizes) is None:
            return "its moments have no closed form (moments='simulated' does work)"
        return None

    def why_no_pvalue(self) -> str:
        return (
            f"Simulated moments need at least {_MIN_RESAMPLES} finite and varying values "
            "of the statistic. Raise n_resamples, or use calibrate='cat'."
        )

    def in_words(self, hypothesis: Hypothesis, sizes: Sizes) -> str:
        how = "simulated" if self.is_random(hypothesis, sizes) else "closed-form"
        return f"standardized by its {how} moments"

    def calibration(
        self, hypothesis: Hypothesis, samples: Samples, value: Array, run: Run
    ) -> Calibration:
        sizes = samples.sizes
        dof = chi_squared_df(hypothesis.statistic.reference(sizes))
        moments = (
            None
            if self.options.moments == "simulated"
            else _exact_moments(hypothesis, sizes)
        )
        simulated = np.empty(0)
        if moments is None:
            null = Normal.for_measure(
                store_of(samples).layout, np.ones(1), self.n_resamples, hypothesis.compute
            )
            simulated = collect(null, hypothesis.compute, self.n_resamples, run)
            simulated = simulated[np.isfinite(simulated)]
            usable = len(simulated) >= _MIN_RESAMPLES and np.ptp(simulated) > 0
            moments = (
                (simulated.mean(), simulated.std(ddof=1)) if usable else (np.nan, np.nan)
            )
        mean, deviation = moments

        def standardize(x: Array) -> Array:
            return np.asarray(np.sqrt(2 * dof) * (x - mean) / deviation + dof)

        value = standardize(value)
        calibration = refer(
            hypothesis,
            samples,
            np.maximum(value, 0) if hypothesis.signed else value,
            ChiSquared(dof),
        )
        if hypothesis.signed and max(sizes) > 1.5 * min(sizes):
            note = (
                "With unequal sizes the two tails of this test differ, so its one-sided "
                "p-value is only rough. Use calibrate='cat'."
            )
            calibration = attrs.evolve(calibration, notes=(note,))
        if not len(simulated):
            return calibration
        noise, values = _noise(value, dof, len(simulated)), standardize(simulated)
        if hypothesis.signed:  # The reference gives the root either sign equally often.
            noise = np.sqrt(np.maximum(value, 0) + noise) - np.sqrt(np.maximum(value, 0))
            values = np.sqrt(np.maximum(values, 0)) * np.resize([1, -1], len(values))
        assert isinstance(calibration.null, TailArea)
        referral = attrs.evolve(
            calibration.null,
            noise=noise,
            n_resamples=len(values),
            n_degenerate=self.n_resamples - len(values),
            values=values if run.keep else None,
        )
        return attrs.evolve(calibration, null=referral)


def _exact_moments(hypothesis: Hypothesis, sizes: Sizes) -> tuple[float, float] | None:
    exact: Any = hypothesis.profile.exact_reference_for(sizes)
    known = callable(getattr(exact, "mean", None)) and callable(getattr(exact, "std", None))
    return (float(exact.mean()), float(exact.std())) if known else None


def _noise(value: Array, dof: float, count: int) -> Array:
    """Return the delta-method error of a standardized value, for chi-squared moments."""
    z = (value - dof) / np.sqrt(2 * dof)
    variance = 1 + z * np.sqrt(8 / dof) + z**2 * (2 + 12 / dof) / 4
    return np.asarray(np.sqrt(2 * dof * variance / count))
