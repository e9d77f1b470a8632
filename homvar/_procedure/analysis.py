"""Applying a procedure to features: in chunks of equal group sizes, never one by one."""

import functools

import attrs
import numpy as np

from .._common.arrays import keep_freed_memory
from .._common.errors import name_groups
from .._common.typing import Array, Integers, Labels, Mask, Sizes
from .._input import Data
from .._samples.samples import Samples
from ..calibrators._calibration import Calibration
from ..resampling._run import Run
from ..statistics._bonett import MIN_SIZE, BonettSummary
from .procedure import Procedure

#: The most values in a chunk, and the most features in one that is resampled.
_CHUNK_VALUES = 2**18
_CHUNK_FEATURES = 1024


@attrs.frozen(eq=False)
class Verdict:
    """The test of some features that share their group sizes."""

    samples: Samples
    #: What each feature was divided by, to keep its powers within range.
    units: Array | None
    value: Array
    defined: Mask
    #: Of the defined features only.
    calibration: Calibration | None

    @property
    def pvalue(self) -> Array:
        return _pvalue(self.defined, self.calibration)


def _pvalue(defined: Mask, calibration: Calibration | None) -> Array:
    if calibration is not None and len(calibration.statistic) == len(defined):
        return calibration.null.pvalue
    pvalue = np.full(len(defined), np.nan)
    if calibration is not None:
        pvalue[defined] = calibration.null.pvalue
    return pvalue


def judge(procedure: Procedure, groups: list[Array], run: Run) -> Verdict:
    """Test finite groups of shape (features, n)."""
    samples = Samples(groups)
    units = samples._rescale()
    hypothesis = procedure.hypothesis
    value = hypothesis.compute(samples)
    varies = samples._sums_of_squares > 0
    traits = procedure.statistic._statistic_traits
    defined = np.isfinite(value) & (
        varies.all(axis=-1) if traits.needs_spread else varies.any(axis=-1)
    )
    if traits.ratio:
        defined &= value > 0
    elif hypothesis.signed:
        defined &= value >= 0
    usable, kept = samples, value
    if not defined.all():
        if not defined.any():
            return Verdict(samples, units, value, defined, None)
        usable, kept = Samples(x[defined] for x in groups), value[defined]
        usable._rescale()
    calibrator = procedure.calibrator(samples.sizes)
    calibration = calibrator._calibration(hypothesis, usable, kept, run)
    return Verdict(samples, units, value, defined, calibration)


def all_constant(labels: Labels) -> str:
    return (
        f"Every group is constant, to within rounding error ({name_groups(labels)}), so "
        "there are no variances to compare."
    )


def explain(procedure: Procedure, verdict: Verdict, labels: Labels) -> str:
    """Say why one data set has no p-value."""
    statistic, samples = procedure.statistic, verdict.samples
    traits, value = statistic._statistic_traits, float(verdict.value[0])
    if verdict.calibration is not None:
        return procedure.calibrator(samples.sizes)._why_no_pvalue()
    flat = [g for g, v in zip(labels, samples.variances[0], strict=True) if v == 0]
    if len(flat) == len(labels):
        return all_constant(labels)
    if flat and traits.needs_spread:
        return (
            f"{traits.name!r} needs every group to vary, and the values in "
            f"{name_groups(flat)} are constant, to within rounding error. stat='levene' "
            "works with a constant group."
        )
    if reason := statistic._why_undefined(samples, labels):
        return reason
    name = f"{type(statistic).__name__}.compute"
    if np.isfinite(value):
        return (
            f"A one-sided test takes the signed root of the statistic, and {name} returned "
            f"{value:g}. Make it non-negative, or use alternative='two-sided'."
        )
    cause = f" The values in {name_groups(flat)} are constant." if flat else ""
    return (
        f"{name} returned {'NaN' if np.isnan(value) else value} for the observed data, and "
        f"a test needs a finite value.{cause} stat='levene' is defined for most data."
    )


@attrs.frozen(eq=False)
class Finding:
    """What a result keeps of a `Verdict`: no data, so that it is cheap to send back."""

    rows: Integers
    sizes: Sizes
    defined: Mask
    calibration: Calibration | None
    value: Array
    variances: Array
    kurtosis: Array
    skewness: Array
    #: The first variance over the last, and what Bonett's interval needs beside it.
    ratio: Array
    peakedness: Array
    contrasts: tuple[Array, Array] | None
    constant: Mask
    rescaled: bool
    depends_on_location: bool

    @property
    def pvalue(self) -> Array:
        return _pvalue(self.defined, self.calibration)

    @property
    def tested_rows(self) -> Integers:
        complete = self.calibration and len(self.calibration.statistic) == len(self.rows)
        return self.rows if complete else self.rows[self.defined]


def find(
    procedure: Procedure,
    rows: Integers,
    groups: list[Array],
    labels: Labels | None,
    run: Run,
) -> Finding:
    """Test a chunk. With `labels` it is the only data set, which must give a p-value."""
    random = procedure.is_random(tuple(x.shape[1] for x in groups))
    verdict = judge(procedure, groups, run)
    if labels is not None and np.isnan(verdict.pvalue[0]):
        raise ValueError(explain(procedure, verdict, labels))
    if not random:
        run.advance(1.0)
    samples, statistic, units = verdict.samples, procedure.statistic, verdict.units
    variances = samples.variances
    if units is not None:
        variances = variances * units[:, None] * units[:, None]
    paired = len(samples) == 2 and min(samples.sizes) >= MIN_SIZE
    boxed = labels is not None and statistic._statistic_traits.contrasts
    return Finding(
        rows,
        samples.sizes,
        verdict.defined,
        verdict.calibration,
        verdict.value,
        variances,
        samples.kurtosis,
        samples.skewness,
        samples.variances[:, 0] / samples.variances[:, -1],
        BonettSummary.of(samples).peakedness
        if paired
        else np.broadcast_to(np.nan, (len(rows), 2)),
        statistic._log_contrasts(samples) if boxed else None,
        samples.variances == 0,
        units is not None,
        random and not procedure.hypothesis.is_location_free(samples, verdict.value),
    )


def examine(procedure: Procedure, data: Data, run: Run) -> list[Finding]:
    """Test every feature that can be tested; raise if the sizes rule out all of them."""
    chunks: list[Integers] = []
    refusal = None
    for sizes, rows in data.patterns():
        if min(sizes) < 2:
            continue
        if reason := procedure.refusal(sizes, data.labels):
            refusal = refusal or reason
            continue
        most = max(1, _CHUNK_VALUES // sum(sizes))
        if procedure.is_random(sizes):
            most = min(max(most, 2**20 // sum(sizes)), _CHUNK_FEATURES)
        chunks += (
            np.array_split(rows, -(-len(rows) // most)) if len(rows) > most else [rows]
        )
    if not chunks:
        if refusal:
            raise ValueError(refusal)
        return []
    labels = None if data.shape else data.labels
    run = attrs.evolve(run, keep=not data.shape)
    tasks = [functools.partial(find, procedure, r, data.take(r), labels) for r in chunks]
    # One chunk shares its resamples among the workers, and several share themselves.
    if len(tasks) == 1:
        return [tasks[0](run)]
    keep_freed_memory()
    return run.map(tasks, [len(rows) for rows in chunks])
