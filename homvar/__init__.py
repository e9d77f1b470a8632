"""Do these groups have the same variance?

`test` combines a `Statistic` with a `Calibrator` and returns a `TestResult`. The names
in ``__all__`` are the public interface; the submodules' contents are not.
"""

from . import datasets
from ._check import check_statistic
from ._errors import HomvarWarning
from ._followup import chart, equivalence, pairwise
from ._results import TestResult
from ._samples import Samples
from ._simulation import compare, sample_size, simulate
from ._test import test
from .calibrators import (
    Asymptotic,
    Bootstrap,
    Calibrator,
    Exact,
    KurtosisAdjusted,
    ParametricCAT,
    Permutation,
    StandardizedLRT,
)
from .statistics import (
    AlamCahoy,
    AllinghamRayner,
    Bartlett,
    BhandaryDai,
    Bonett,
    Cahoy,
    Cochran,
    Fligner,
    Gini,
    Gokpinar,
    Hartley,
    Jackknife,
    Levene,
    LikelihoodRatio,
    LiuXu,
    MeanDeviation,
    OBrien,
    Shoemaker,
    Statistic,
    VarianceRatio,
    Wald,
)

__version__ = "0.1.0"

__all__ = [
    "AlamCahoy",
    "AllinghamRayner",
    "Asymptotic",
    "Bartlett",
    "BhandaryDai",
    "Bonett",
    "Bootstrap",
    "Cahoy",
    "Calibrator",
    "Cochran",
    "Exact",
    "Fligner",
    "Gini",
    "Gokpinar",
    "Hartley",
    "HomvarWarning",
    "Jackknife",
    "KurtosisAdjusted",
    "Levene",
    "LikelihoodRatio",
    "LiuXu",
    "MeanDeviation",
    "OBrien",
    "ParametricCAT",
    "Permutation",
    "Samples",
    "Shoemaker",
    "StandardizedLRT",
    "Statistic",
    "TestResult",
    "VarianceRatio",
    "Wald",
    "chart",
    "check_statistic",
    "compare",
    "datasets",
    "equivalence",
    "pairwise",
    "sample_size",
    "simulate",
    "test",
]
