"""The standardized likelihood ratio test."""

from typing import Any, Literal

import attrs
import numpy as np

from .._common.options import choice, optional_resamples
from .._common.typing import Array
from .._designs import NullKind
from .._references import ChiSquared, TailArea, chi_squared_df
from .._samples import Samples, store_of
from ..resampling._engine import collect
from ..resampling._parametric import Normal
from ..resampling._run import Run
from ._base import BuiltIn
from ._method import Outcome, method_for
from ._resampling import Resampling

_MIN_RESAMPLES = 10


@attrs.frozen(kw_only=True)
class StandardizedLRT(BuiltIn):
    r"""Give the statistic the mean and variance of its reference, ``calibrate="slrt"``.

    Parameters
    ----------
    moments : {"auto", "closed", "simulated"}
        ``"lrt"`` and ``"bartlett"`` have closed forms, which ``"auto"`` uses. The
        paper simulates them, and so must any other statistic with a chi-squared
        reference.
    n_resamples : int, optional
        How many data sets to simulate; 9,999 by default.

    Raises
    ------
    ValueError
        If an option is out of range.

    See Also
    --------
    Exact : The exact p-value for the same statistics.
    LikelihoodRatio : The statistic of its paper.

    Notes
    -----
    For a statistic T with a reference on :math:`\nu` degrees of freedom,

    .. math:: \sqrt{2\nu}\, \frac{T - \operatorname{E} T}{\operatorname{SD} T} + \nu

    is referred to :math:`\chi^2(\nu)`. The moments are those for normal data.

    It corrects for small samples, and not for heavy tails.

    References
    ----------
    Gökpınar (2017). Standardized likelihood ratio test for homogeneity of variance under
    normality. Gazi University Journal of Science, 223-235.

    Examples
    --------
    >>> import homvar
    >>> result = homvar.test(homvar.datasets.calcium_edetate(), "lrt", "slrt")
    >>> round(result.statistic, 4), round(result.diagnostics.raw_statistic, 4)
    (14.4551, 17.7961)
    """

    moments: Literal["auto", "closed", "simulated"] = choice("auto", "closed", "simulated")
    n_resamples: int | None = attrs.field(default=None, converter=optional_resamples)


@method_for(StandardizedLRT)
class StandardizedLRTMethod(Resampling[StandardizedLRT]):
    name = "slrt"
    null = NullKind.STANDARDIZED
    assumes_normality = True

    def resolve_options(self) -> None:
        exact: Any = self.statistic.exact_reference_for(self.sizes)
        known = all(callable(getattr(exact, name, None)) for name in ("mean", "std"))
        self.is_random = self.options.moments == "simulated" or not known
        self._exact = exact

    def unmet_need(self) -> str | None:
        if chi_squared_df(self.statistic.reference(self.sizes)) is None:
            return "it has no chi-squared reference"
        if not self.statistic.traits.finite_moments:
            return "its null mean and variance are not finite"
        if self.options.moments == "closed" and self.is_random:
            return "its moments have no closed form (moments='simulated' does work)"
        return None

    def why_no_pvalue(self) -> str:
        return (
            f"Simulated moments need at least {_MIN_RESAMPLES} finite and varying values "
            "of the statistic. Raise n_resamples, or use calibrate='cat'."
        )

    def in_words(self) -> str:
        how = "simulated" if self.is_random else "closed-form"
        return f"standardized by its {how} moments"

    def calibrate(self, samples: Samples, value: Array, run: Run) -> Outcome:
        dof, simulated = chi_squared_df(self.statistic.reference(self.sizes)), np.empty(0)
        if not self.is_random:
            moments = float(self._exact.mean()), float(self._exact.std())
        else:
            layout, compute = store_of(samples).layout, self.statistic.compute
            null = Normal.suited_to(layout, np.ones(1), self.n_resamples, compute)
            simulated = collect(null, self.statistic.compute, self.n_resamples, run)
            simulated = simulated[np.isfinite(simulated)]
            usable = len(simulated) >= _MIN_RESAMPLES and np.ptp(simulated) > 0
            moments = (simulated.mean(), simulated.std(ddof=1)) if usable else (np.nan,) * 2
        mean, deviation = moments

        def standardize(x: Array) -> Array:
            return np.asarray(np.sqrt(2 * dof) * (x - mean) / deviation + dof)

        value = standardize(value)
        referred = np.maximum(value, 0) if self.statistic.signed else value
        outcome = self.refer(samples, referred, ChiSquared(dof))
        if self.statistic.signed and max(self.sizes) > 1.5 * min(self.sizes):
            note = (
                "With unequal sizes the two tails of this test differ, so its one-sided "
                "p-value is only rough. Use calibrate='cat'."
            )
            outcome.notes = (note,)
        if not len(simulated):
            return outcome
        noise, values = _noise(value, dof, len(simulated)), standardize(simulated)
        if self.statistic.signed:  # The reference gives the root either sign equally often.
            noise = np.sqrt(np.maximum(value, 0) + noise) - np.sqrt(np.maximum(value, 0))
            values = np.sqrt(np.maximum(values, 0)) * np.resize([1, -1], len(values))
        assert isinstance(outcome.null, TailArea)
        outcome.null = attrs.evolve(
            outcome.null,
            noise=noise,
            n_resamples=len(values),
            n_degenerate=self.n_resamples - len(values),
            values=values if run.keeps_null else None,
        )
        return outcome


def _noise(value: Array, dof: float, count: int) -> Array:
    """Return the delta-method error of a standardized value, for chi-squared moments."""
    z = (value - dof) / np.sqrt(2 * dof)
    variance = 1 + z * np.sqrt(8 / dof) + z**2 * (2 + 12 / dof) / 4
    return np.asarray(np.sqrt(2 * dof * variance / count))
