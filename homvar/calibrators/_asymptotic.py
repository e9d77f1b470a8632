"""The classical p-value."""

import attrs

from .._common.typing import Array, Sizes
from .._references import chi_squared_df, degrees_of_freedom
from .._samples import Samples
from ..resampling._run import Run
from ._base import BuiltIn
from ._calibration import Calibration, refer
from ._hypothesis import Hypothesis
from ._strategy import Strategy, serves


@attrs.frozen
class Asymptotic(BuiltIn):
    """Refer the statistic to its reference distribution, ``calibrate="asymptotic"``.

    This is the p-value that SciPy and R give.

    Examples
    --------
    >>> import homvar
    >>> result = homvar.test(homvar.datasets.calcium_edetate(), "levene", "asymptotic")
    >>> result.df, round(result.pvalue, 4)
    ((4, 35), 0.157)
    """


@serves(Asymptotic)
class AsymptoticStrategy(Strategy[Asymptotic]):
    name = "asymptotic"
    takes_uneven = True

    def is_random(self, hypothesis: Hypothesis, sizes: Sizes) -> bool:
        return False

    def assumes_normality(self) -> bool:
        return True

    def refusal(self, hypothesis: Hypothesis, sizes: Sizes) -> str | None:
        reference = hypothesis.statistic.reference(sizes)
        if reference is None:
            return "it has no reference distribution for these group sizes"
        if not all(hasattr(reference, method) for method in ("sf", "cdf", "isf")):
            raise TypeError(
                f"{type(hypothesis.statistic).__name__}.reference must return None or an "
                f"object with sf, cdf and isf methods; got {type(reference).__name__}."
            )
        return None

    def why_no_pvalue(self) -> str:
        return "The statistic's reference distribution gave NaN. Check its parameters."

    def in_words(self, hypothesis: Hypothesis, sizes: Sizes) -> str:
        reference = hypothesis.statistic.reference(sizes)
        if chi_squared_df(reference) is not None:
            return "normal reference" if hypothesis.signed else "chi-squared reference"
        if len(degrees_of_freedom(reference) or ()) == 2:
            return "t reference" if hypothesis.signed else "F reference"
        return "classical p-value"

    def calibration(
        self, hypothesis: Hypothesis, samples: Samples, value: Array, run: Run
    ) -> Calibration:
        reference = hypothesis.statistic.reference(samples.sizes)
        assert reference is not None
        return refer(hypothesis, samples, value, reference)
