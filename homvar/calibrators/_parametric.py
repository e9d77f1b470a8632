"""The computational approach test, or parametric bootstrap."""

from typing import Any

import attrs
import numpy as np

from .._common.options import optional_resamples
from .._common.typing import Array
from .._designs import NullKind
from .._references.parents import Parent
from .._samples import Samples, store_of
from ..resampling._engine import NullSource
from ..resampling._parametric import Normal, Simulated
from ..resampling._run import Run
from ._base import BuiltIn
from ._method import Outcome, method_for
from ._resampling import Resampling


@attrs.frozen(kw_only=True)
class ParametricCAT(BuiltIn):
    """Simulate the statistic from the fitted null, ``calibrate="cat"``.

    Parameters
    ----------
    n_resamples : int, optional
        How many data sets to simulate; 9,999 by default.
    distribution : str, frozen SciPy distribution or callable
        The parent, as in `homvar.simulate`. Normal by default.

    Raises
    ------
    ValueError
        If `n_resamples` is out of range, or the distribution has a name that is not known.

    See Also
    --------
    Exact : The same for normal data, without simulation.
    Bootstrap : A p-value when the distribution is not known.

    Notes
    -----
    This is the computational approach test (CAT), a parametric bootstrap.

    The p-value is exact, up to Monte Carlo error, when the data come from the parent
    distribution, and no more robust than the statistic when they do not.

    No statistic here depends on the groups' means or on their common variance, so nothing
    need be estimated.

    References
    ----------
    Gökpınar (2017). Standardized likelihood ratio test for homogeneity of variance under
    normality. Gazi University Journal of Science, 223-235.

    Examples
    --------
    >>> import homvar
    >>> heavy = homvar.ParametricCAT(distribution="laplace")
    >>> data = homvar.datasets.calcium_edetate()
    >>> round(homvar.test(data, "bartlett", heavy, rng=1).pvalue, 1)
    0.1
    """

    n_resamples: int | None = attrs.field(default=None, converter=optional_resamples)
    distribution: Any = "normal"

    def __attrs_post_init__(self) -> None:
        Parent.of(self.distribution)


@method_for(ParametricCAT)
class ParametricCATMethod(Resampling[ParametricCAT]):
    name = "cat"
    null = NullKind.SIMULATED

    def resolve_options(self) -> None:
        self._parent = Parent.of(self.options.distribution)
        self.assumes_normality = self._parent.is_normal

    def in_words(self) -> str:
        return f"parametric simulation from {self._parent.name} data"

    def calibrate(self, samples: Samples, value: Array, run: Run) -> Outcome:
        parent, layout = self._parent, store_of(samples).layout
        scale_free = self.is_scale_free(samples, value)
        # Without units, one null distribution serves every feature.
        scales = np.ones(1) if scale_free else np.sqrt(samples.pooled_variance)
        null: NullSource = Simulated(layout, parent, scales)
        if parent.is_normal:
            null = Normal.suited_to(layout, scales, self.n_resamples, self.evaluate)
        return self.count(samples, value, null, run)
