"""The calibrators: ways from a statistic to a p-value. None knows a concrete statistic."""

from ._asymptotic import Asymptotic
from ._base import Calibrator
from ._bootstrap import Bootstrap
from ._exact import Exact
from ._kurtosis import KurtosisAdjusted
from ._parametric import ParametricCAT
from ._permutation import Permutation
from ._resampler import Resampler
from ._standardized import StandardizedLRT

__all__ = [
    "Asymptotic",
    "Bootstrap",
    "Calibrator",
    "Exact",
    "KurtosisAdjusted",
    "ParametricCAT",
    "Permutation",
    "Resampler",
    "StandardizedLRT",
]
