import attrs

from .._arrays import dot
from .._samples import Samples
from .._typing import Array
from ._base import Statistic, built_in, log_mean_ratio


@attrs.frozen
class MeanDeviation(Statistic):
    _statistic_traits = built_in(
        "mad",
        "Mean deviation test",
        needs_spread=True,
        calibrator="permutation",
        center="median",
    )

    def compute(self, samples: Samples) -> Array:
        dof = samples._layout.dof
        a = samples._gaps / dof
        return log_mean_ratio(a, dof) / (
            dot(samples.variances / a**2, dof / dof.sum()) - 0.85
        )
