"""Do these groups have the same variance?

`test` combines a `Statistic` with a `Calibrator` and returns a `TestResult`. The names
in ``__all__`` are the public interface; the submodules' contents are not.
"""

# ruff: noqa: F403, F405
from . import datasets
from ._api.anova import anova
from ._api.chart import chart
from ._api.check_statistic import check_statistic
from ._api.compare import compare
from ._api.cv import test_cv
from ._api.describe import describe
from ._api.diagnose import diagnose
from ._api.equivalence import equivalence
from ._api.pairwise import pairwise
from ._api.sample_size import sample_size
from ._api.sd import test_sd
from ._api.simulate import simulate
from ._api.test import test, test_from_stats
from ._api.variance_components import variance_components
from ._api.variance_model import variance_model
from ._common.errors import HomvarWarning
from ._results.anova import AnovaResult
from ._results.chart import ChartResult
from ._results.comparison import ComparedTest, ComparisonResult
from ._results.component_pairs import ComponentPairsResult
from ._results.components_by_group import ComponentsByGroup
from ._results.cv import CvTestResult
from ._results.description import DescribeResult
from ._results.diagnosis import DiagnoseResult
from ._results.equivalence import EquivalenceResult
from ._results.gauge import GaugeResult
from ._results.joint_test import JointTest
from ._results.model_pairs import MeanPairsResult, VariancePairsResult
from ._results.pairwise import PairwiseResult
from ._results.prediction import VariancePrediction
from ._results.reporting.tables import Interval
from ._results.sd import SdTestResult
from ._results.simulation import SampleSizeResult, SimulationResult
from ._results.variance_components import CombinedComponents, VarianceComponentsResult
from ._results.variance_model import VarianceModelResult
from ._results.variance_test.fields import Diagnostics
from ._results.variance_test.result import TestResult
from ._samples import Samples
from .calibrators import *
from .statistics import *

__version__ = "0.13.0"

__all__ = [
    "AlamCahoy",
    "AllinghamRayner",
    "AnovaResult",
    "Asymptotic",
    "Bartlett",
    "BhandaryDai",
    "Bonett",
    "Bootstrap",
    "Cahoy",
    "Calibrator",
    "ChartResult",
    "Cochran",
    "CombinedComponents",
    "ComparedTest",
    "ComparisonResult",
    "ComponentPairsResult",
    "ComponentsByGroup",
    "CvTestResult",
    "DescribeResult",
    "DiagnoseResult",
    "Diagnostics",
    "EquivalenceResult",
    "Exact",
    "Fligner",
    "GaugeResult",
    "Gini",
    "Gokpinar",
    "Hartley",
    "HomvarWarning",
    "Interval",
    "Jackknife",
    "JointTest",
    "KurtosisAdjusted",
    "Levene",
    "LikelihoodRatio",
    "LiuXu",
    "MeanDeviation",
    "MeanPairsResult",
    "OBrien",
    "PairwiseResult",
    "ParametricCAT",
    "Permutation",
    "QuasiLikelihood",
    "Resampler",
    "SampleSizeResult",
    "Samples",
    "ScoreStatistic",
    "SdTestResult",
    "Shoemaker",
    "SimulationResult",
    "StandardizedLRT",
    "Statistic",
    "TestResult",
    "Traits",
    "VarianceComponentsResult",
    "VarianceModelResult",
    "VariancePairsResult",
    "VariancePrediction",
    "VarianceRatio",
    "Wald",
    "anova",
    "chart",
    "check_statistic",
    "compare",
    "datasets",
    "describe",
    "diagnose",
    "equivalence",
    "pairwise",
    "sample_size",
    "simulate",
    "test",
    "test_cv",
    "test_from_stats",
    "test_sd",
    "variance_components",
    "variance_model",
]
