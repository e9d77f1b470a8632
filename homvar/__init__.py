"""Do these groups have the same variance?

`test` combines a `Statistic` with a `Calibrator` and returns a `TestResult`. The names
in ``__all__`` are the public interface; the submodules' contents are not.
"""

import importlib as _importlib
import typing as _typing

from . import datasets
from ._api.test import test, test_from_stats
from ._common.errors import HomvarWarning
from ._results.intervals import Interval
from ._results.test import TestResult
from ._results.test_fields import Diagnostics
from ._samples import Samples
from .calibrators import (
    Asymptotic,
    Bootstrap,
    Calibrator,
    Exact,
    KurtosisAdjusted,
    ParametricCAT,
    Permutation,
    Resampler,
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
    QuasiLikelihood,
    ScoreStatistic,
    Shoemaker,
    Statistic,
    Traits,
    VarianceRatio,
    Wald,
)

# What `test` does not need is imported on first use, which keeps ``import homvar`` quick.
if _typing.TYPE_CHECKING:
    from ._api.chart import chart
    from ._api.check import check_statistic
    from ._api.compare import compare
    from ._api.describe import describe
    from ._api.equivalence import equivalence
    from ._api.pairwise import pairwise
    from ._api.sample_size import sample_size
    from ._api.simulate import simulate
    from ._results.chart import ChartResult
    from ._results.comparison import ComparedTest, ComparisonResult
    from ._results.description import DescribeResult
    from ._results.equivalence import EquivalenceResult
    from ._results.pairwise import PairwiseResult
    from ._results.sample_size import SampleSizeResult
    from ._results.simulation import SimulationResult
else:
    _ON_FIRST_USE = {
        "chart": "._api.chart",
        "check_statistic": "._api.check",
        "compare": "._api.compare",
        "describe": "._api.describe",
        "equivalence": "._api.equivalence",
        "pairwise": "._api.pairwise",
        "sample_size": "._api.sample_size",
        "simulate": "._api.simulate",
        "ChartResult": "._results.chart",
        "ComparedTest": "._results.comparison",
        "ComparisonResult": "._results.comparison",
        "DescribeResult": "._results.description",
        "EquivalenceResult": "._results.equivalence",
        "PairwiseResult": "._results.pairwise",
        "SampleSizeResult": "._results.sample_size",
        "SimulationResult": "._results.simulation",
    }

    def __getattr__(name: str) -> object:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module 'homvar' has no attribute {name!r}")
        module = _importlib.import_module(_ON_FIRST_USE[name], __name__)
        return globals().setdefault(name, getattr(module, name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *_ON_FIRST_USE})


__version__ = "0.2.0"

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
    "ChartResult",
    "Cochran",
    "ComparedTest",
    "ComparisonResult",
    "DescribeResult",
    "Diagnostics",
    "EquivalenceResult",
    "Exact",
    "Fligner",
    "Gini",
    "Gokpinar",
    "Hartley",
    "HomvarWarning",
    "Interval",
    "Jackknife",
    "KurtosisAdjusted",
    "Levene",
    "LikelihoodRatio",
    "LiuXu",
    "MeanDeviation",
    "OBrien",
    "PairwiseResult",
    "ParametricCAT",
    "Permutation",
    "QuasiLikelihood",
    "Resampler",
    "SampleSizeResult",
    "Samples",
    "ScoreStatistic",
    "Shoemaker",
    "SimulationResult",
    "StandardizedLRT",
    "Statistic",
    "TestResult",
    "Traits",
    "VarianceRatio",
    "Wald",
    "chart",
    "check_statistic",
    "compare",
    "datasets",
    "describe",
    "equivalence",
    "pairwise",
    "sample_size",
    "simulate",
    "test",
    "test_from_stats",
]
