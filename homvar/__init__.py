"""Do these groups have the same variance?

`test` combines a `Statistic` with a `Calibrator` and returns a `TestResult`. The names
in ``__all__`` are the public interface; the submodules' contents are not.
"""

from . import datasets
from ._api.chart import chart
from ._api.check import check_statistic
from ._api.compare import compare
from ._api.equivalence import equivalence
from ._api.pairwise import pairwise
from ._api.sample_size import sample_size
from ._api.simulate import simulate
from ._api.test import test
from ._common.errors import HomvarWarning
from ._results import TestResult
from ._samples.samples import Samples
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
