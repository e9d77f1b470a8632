"""From the findings on chunks of features to one `TestResult`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import read_only
from .._common.errors import warn
from .._common.typing import Array
from .._input import Data
from .._procedure.analysis import Finding
from .._procedure.procedure import Procedure
from ..calibrators._calibration import Calibration
from .intervals import NormalRatio, RobustRatio, ratio_method
from .notes import notes
from .test import Diagnostics, TestResult


class _Columns:
    """Gathers one value per feature from the findings."""

    def __init__(self, data: Data, findings: Sequence[Finding]) -> None:
        self.data, self.findings = data, findings
        self._described = [(_where(f.rows), f) for f in findings]
        self._tested = [
            (_where(f.tested_rows), f.calibration) for f in findings if f.calibration
        ]
        self._complete = data.count == sum(len(c.statistic) for _, c in self._tested)

    def described(self, get: Callable[[Finding], Any], *width: int) -> Array:
        column = np.empty((self.data.count, *width), order="F")
        if not self._complete:
            column.fill(np.nan)
        for rows, finding in self._described:
            column[rows] = get(finding)
        return column

    def tested(
        self, get: Callable[[Calibration], Any], fill: float = np.nan
    ) -> NDArray[Any]:
        column = np.empty(self.data.count, type(fill))
        if not self._complete:
            column.fill(fill)
        for rows, calibration in self._tested:
            column[rows] = get(calibration)
        return column

    def shaped(self, column: NDArray[Any]) -> Any:
        """Return a number for one data set, and for many an array of their shape."""
        shape = self.data.shape + column.shape[1:]
        return read_only(column.reshape(shape)) if shape else column.item()

    def shared(self, get: Callable[[Calibration], Any], fill: float) -> Any:
        """Return one number if all the tested features agree on it."""
        values = [get(calibration) for _, calibration in self._tested] or [fill]
        values = [
            v.item() if isinstance(v, np.ndarray) and v.size == 1 else v for v in values
        ]
        if any(isinstance(v, np.ndarray) and v.min() != v.max() for v in values):
            return self.shaped(self.tested(get, fill))
        distinct = {v.item(0) if isinstance(v, np.ndarray) else v for v in values}
        return distinct.pop() if len(distinct) == 1 else self.shaped(self.tested(get, fill))


def _where(rows: NDArray[Any]) -> Any:
    """Return increasing rows as a slice, which is faster, if they have no gaps."""
    first, last = rows.item(0), rows.item(-1)
    return slice(first, last + 1) if last - first + 1 == len(rows) else rows


def assemble(
    procedure: Procedure, data: Data, findings: Sequence[Finding], seed: int
) -> TestResult:
    columns = _Columns(data, findings)
    calibrations = [f.calibration for f in findings if f.calibration is not None]
    pvalue = columns.tested(lambda c: c.null.pvalue)
    defined = pvalue == pvalue
    complete = defined.all()
    if not complete:
        _warn_of_undefined(data, defined)

    def where_defined(column: Array) -> Any:
        return columns.shaped(column if complete else np.where(defined, column, np.nan))

    missing = (
        np.zeros(data.count, int) if data.missing is None else data.missing.sum(axis=1)
    )
    if data.n_unlabelled:
        missing += data.n_unlabelled
    designs = dict.fromkeys(f.sizes for f in findings)
    random = any(map(procedure.is_random, designs))
    degenerate, error = np.zeros(data.count, int), np.zeros(data.count)
    if random:
        degenerate = columns.tested(lambda c: c.null.n_degenerate, 0)
        error = columns.tested(lambda c: c.null.error)
    sizes: Any = data.nominal_sizes
    if data.missing is not None and not data.propagate:
        sizes = columns.shaped(data.sizes) if data.shape else tuple(data.sizes[0].tolist())
    statistic = columns.tested(lambda c: c.statistic)
    return TestResult(
        statistic=where_defined(statistic),
        pvalue=columns.shaped(pvalue),
        df=_degrees_of_freedom(columns, calibrations),
        method=procedure.in_words(*designs),
        alternative=procedure.hypothesis.alternative,
        labels=data.labels,
        sizes=sizes,
        variances=columns.shaped(
            columns.described(lambda f: f.variances, len(data.labels))
        ),
        n_resamples=columns.shared(lambda c: c.null.n_resamples, 0),
        seed=seed if random else None,
        diagnostics=Diagnostics(
            kurtosis=columns.shaped(columns.described(lambda f: f.kurtosis)),
            skewness=columns.shaped(columns.described(lambda f: f.skewness)),
            n_missing=columns.shaped(missing),
            n_degenerate=columns.shaped(degenerate),
            mc_error=where_defined(error),
            raw_statistic=where_defined(columns.described(lambda f: f.value)),
            notes=notes(procedure, data, findings),
        ),
        features=data.feature_names,
        nulls=[(f.tested_rows, f.calibration.null) for f in findings if f.calibration],
        ratio=_ratio(procedure, columns),
        is_ratio=procedure.statistic._statistic_traits.ratio,
        contrasts=findings[0].contrasts if findings else None,
    )


def _warn_of_undefined(data: Data, defined: NDArray[np.bool_]) -> None:
    undefined = ~defined
    if data.propagate and data.missing is not None:
        undefined &= ~data.missing.any(axis=1)
    if count := np.count_nonzero(undefined):
        first = int(undefined.argmax())
        place = [int(i) for i in np.unravel_index(first, data.shape)]
        name = (
            data.feature_names[first]
            if data.feature_names
            else place[0]
            if len(place) == 1
            else tuple(place)
        )
        warn(
            f"The test is undefined for {count} of {data.count} features, whose results "
            "are NaN. The usual causes are a constant group and too few values. Test the "
            f"first, feature {name!r}, alone to see the reason."
        )


def _degrees_of_freedom(
    columns: _Columns, calibrations: Sequence[Calibration]
) -> tuple[Any, ...] | None:
    def entry(i: int) -> Any:
        return columns.shared(lambda c: df[i] if (df := c.null.df) else np.nan, np.nan)

    count = max((len(c.null.df or ()) for c in calibrations), default=0)
    return tuple(map(entry, range(count))) or None


def _ratio(procedure: Procedure, columns: _Columns) -> NormalRatio | RobustRatio | None:
    """Return what gives the interval for the ratio of two variances."""
    data, findings = columns.data, columns.findings
    if len(data.labels) != 2 or not findings:
        return None
    ratio, peakedness = (
        columns.described(lambda f: f.ratio),
        columns.described(lambda f: f.peakedness, 2),
    )
    return ratio_method(
        procedure.is_f_test(findings[0].sizes), data.sizes, ratio, peakedness
    )
