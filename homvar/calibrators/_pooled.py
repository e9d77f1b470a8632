"""What the bootstrap and the permutation test share: both resample a centred pool."""

from .._common.typing import Array, Center
from .._samples.samples import Samples
from ..resampling._engine import tally
from ..resampling._pool import Pool
from ..resampling._run import Run
from ._calibration import Calibration, ties_for
from ._hypothesis import Hypothesis

_CENTERS = {"mean": "means", "median": "medians", "trimmed": "20% trimmed means"}


def pool_in_words(center: Center | None, early_stop: int | None) -> str:
    pool = "the raw values" if center is None else f"residuals from {_CENTERS[center]}"
    return f"{pool}, stopped at {early_stop} exceedances" if early_stop else pool


def resample(
    hypothesis: Hypothesis,
    samples: Samples,
    value: Array,
    pool: Pool,
    count: int,
    run: Run,
    *,
    early_stop: int | None = None,
    exhaustive: bool = False,
) -> Calibration:
    observed = hypothesis.orient(samples, value)
    ties = ties_for(hypothesis, samples, hypothesis.is_scale_free(samples, value))
    counts = tally(
        pool,
        hypothesis.evaluate,
        observed,
        hypothesis.tail,
        ties,
        count,
        run,
        early_stop=early_stop,
        exhaustive=exhaustive,
    )
    return Calibration(observed, counts)
