"""The classical p-value."""

import attrs

from .._common.typing import Array
from .._designs import NullKind
from .._references import chi_squared_df, degrees_of_freedom
from .._samples import Samples
from ..resampling._run import Run
from ._base import BuiltIn
from ._method import Method, Outcome, method_for


@attrs.frozen
class Asymptotic(BuiltIn):
    """Refer the statistic to its reference distribution, ``calibrate="asymptotic"``.

    See Also
    --------
    Bootstrap : A p-value for small groups of any shape.
    Exact : The exact p-value for normal data.

    Notes
    -----
    This is the p-value that SciPy and R give.

    The reference is a formula such as F or chi-squared. It holds in large groups, and for
    `Bartlett` and the other normal-theory statistics only if the data are normal.

    Examples
    --------
    >>> import homvar
    >>> result = homvar.test(homvar.datasets.calcium_edetate(), "levene", "asymptotic")
    >>> result.df, round(result.pvalue, 4)
    ((4, 35), 0.157)
    """


@method_for(Asymptotic)
class AsymptoticMethod(Method[Asymptotic]):
    name = "asymptotic"
    null = NullKind.REFERENCE
    takes_uneven = True
    is_random = False
    assumes_normality = True

    def resolve_options(self) -> None:
        self.uses_own_variances = self.fitted.has_normal_theory(self.statistic)

    def unmet_need(self) -> str | None:
        reference = self.statistic.reference(self.sizes)
        if reference is None:
            return "it has no reference distribution for these group sizes"
        if not all(hasattr(reference, method) for method in ("sf", "cdf", "isf")):
            raise TypeError(
                f"{type(self.statistic.statistic).__name__}.reference must return None or "
                f"an object with sf, cdf and isf methods; got {type(reference).__name__}."
            )
        return None

    def why_no_pvalue(self) -> str:
        return "The statistic's reference distribution gave NaN. Check its parameters."

    def in_words(self) -> str:
        reference = self.statistic.reference(self.sizes)
        if chi_squared_df(reference) is not None:
            return "normal reference" if self.statistic.signed else "chi-squared reference"
        if len(degrees_of_freedom(reference) or ()) == 2:
            return "t reference" if self.statistic.signed else "F reference"
        return "classical p-value"

    def calibrate(self, samples: Samples, value: Array, run: Run) -> Outcome:
        return self.refer(samples, value, self.statistic.reference(samples.sizes))
