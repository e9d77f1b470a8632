"""From the findings on chunks of features to one `TestResult`."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from .._analysis import Finding
from .._arrays import read_only
from .._errors import warn
from .._input import Data
from .._procedure import Procedure
from .._typing import Array
from ..calibrators._base import Calibration
from ..statistics._bonett import BonettSummary
from ._intervals import NormalRatio, RobustRatio
from ._notes import notes
from ._test_result import Diagnostics, TestResult


@attrs.frozen
class _Columns:
    """Gathers one value per feature from the findings."""

    data: Data
    findings: Sequence[Finding]

    def described(self, get: Callable[[Finding], Any], *width: int) -> Array:
        column = np.full((self.data.count, *width), np.nan)
        for finding in self.findings:
            if (values := get(finding)) is not None:
                column[_where(finding.rows)] = values
        return column

    def tested(
        self, get: Callable[[Calibration], Any], fill: float = np.nan
    ) -> NDArray[Any]:
        column = np.full(self.data.count, fill)
        for finding in self.findings:
            if finding.calibration is not None:
                column[_where(finding.rows[finding.defined])] = get(finding.calibration)
        return column

    def shaped(self, column: NDArray[Any]) -> Any:
        """Return a number for one data set, and an array with the features' shape for many."""
        array = read_only(column.reshape(self.data.shape + column.shape[1:]))
        return array if array.ndim else array.item()

    def shared(self, column: NDArray[Any], among: NDArray[np.bool_]) -> Any:
        """Return one number if these features agree on it."""
        values = column[among]
        if len(values) and values.min() != values.max():
            return self.shaped(column)
        value = values[0].item() if len(values) else 0
        return int(value) if value % 1 == 0 else value


def _where(rows: NDArray[Any]) -> Any:
    """Return increasing rows as a slice, which is faster, if they have no gaps."""
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] + 1 == len(rows) else rows


def assemble(
    procedure: Procedure, data: Data, findings: Sequence[Finding], seed: int
) -> TestResult:
    columns = _Columns(data, findings)
    calibrations = [f.calibration for f in findings if f.calibration is not None]
    pvalue = columns.tested(lambda c: c.null.pvalue)
    defined = pvalue == pvalue
    _warn_of_undefined(data, defined)

    def where_defined(column: Array) -> Any:
        return columns.shaped(
            column if defined.all() else np.where(defined, column, np.nan)
        )

    missing = (
        np.zeros(data.count, int) if data.missing is None else data.missing.sum(axis=1)
    )
    sizes: Any = data.nominal_sizes
    if data.missing is not None and not data.propagate:
        sizes = columns.shaped(data.sizes) if data.shape else tuple(data.sizes[0].tolist())
    ways = " or ".join(dict.fromkeys(c.method for c in calibrations))
    statistic = columns.tested(lambda c: c.statistic)
    return TestResult(
        statistic=where_defined(statistic),
        pvalue=columns.shaped(pvalue),
        df=_degrees_of_freedom(columns, calibrations, defined),
        method=procedure.statistic._variant_in_words()
        + (" (signed root)" if procedure.hypothesis.signed else "")
        + (f", {ways}" if ways else ""),
        alternative=procedure.hypothesis.alternative,
        labels=data.labels,
        sizes=sizes,
        variances=columns.shaped(
            columns.described(lambda f: f.variances, len(data.labels))
        ),
        n_resamples=columns.shared(
            columns.tested(lambda c: c.null.n_resamples, 0), defined
        ),
        seed=seed if any(map(procedure.is_random, {f.sizes for f in findings})) else None,
        diagnostics=Diagnostics(
            kurtosis=columns.shaped(columns.described(lambda f: f.kurtosis)),
            skewness=columns.shaped(columns.described(lambda f: f.skewness)),
            n_missing=columns.shaped(missing + data.n_unlabelled),
            n_degenerate=columns.shaped(columns.tested(lambda c: c.null.n_degenerate, 0)),
            mc_error=where_defined(columns.tested(lambda c: c.null.error)),
            raw_statistic=where_defined(columns.described(lambda f: f.value)),
            notes=notes(procedure, data, findings),
        ),
        features=data.feature_names,
        nulls=[(f.rows[f.defined], f.calibration.null) for f in findings if f.calibration],
        ratio=_ratio(procedure, columns, statistic),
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
            f"The test is undefined for {count} of {data.count} features, whose results are "
            "NaN. The usual causes are a constant group and too few values. Test the "
            f"first, feature {name!r}, alone to see the reason."
        )


def _degrees_of_freedom(
    columns: _Columns, calibrations: Sequence[Calibration], defined: NDArray[np.bool_]
) -> tuple[Any, ...] | None:
    def entry(i: int) -> Any:
        column = columns.tested(lambda c: c.null.df[i] if c.null.df else np.nan)
        return columns.shared(column, defined)

    count = max((len(c.null.df or ()) for c in calibrations), default=0)
    return tuple(map(entry, range(count))) or None


def _ratio(
    procedure: Procedure, columns: _Columns, statistic: Array
) -> NormalRatio | RobustRatio | None:
    """Return what gives the interval for the ratio of two variances."""
    data, findings = columns.data, columns.findings
    if len(data.labels) != 2 or not findings:
        return None
    sizes, n = findings[0].sizes, data.sizes.astype(np.float64)
    classical = procedure.calibrator(
        sizes
    )._assumes_normality() and not procedure.is_random(sizes)
    if classical and procedure.statistic._statistic_traits.ratio:
        return NormalRatio(statistic, n)
    return RobustRatio(
        BonettSummary(
            n,
            columns.described(lambda f: f.bonett and f.bonett.log_ratio),
            columns.described(lambda f: f.bonett and f.bonett.peakedness, 2),
        )
    )
