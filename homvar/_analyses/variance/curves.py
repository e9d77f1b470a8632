"""Which of a model's variables are functions of one covariate, as x and its square are."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._common.typing import Array
from ..._input.columns.terms import Variable
from ..._linear.least_squares import orthonormal_span

#: On fewer rows than this, a cubic could fit a column by chance.
_LEAST_ROWS = 8
#: Columns are first compared on about this many rows.
_SAMPLE = 200
#: A column that was computed beforehand may have been rounded, by this share of its range.
_ROUNDING = 1e-4


class Curve(NamedTuple):
    #: The covariate. The model may have it only inside a function, such as a spline.
    axis: Variable
    members: list[Variable]


def curves_in(variables: Iterable[Variable]) -> list[Curve]:
    """Sort the numeric variables by the covariate that each is a function of.

    That shows in the formula, or else in the numbers: a square may be a column of its own.
    """
    by_name: dict[str, Curve] = {}
    for variable in (v for v in variables if v.factor is None):
        axis = variable
        while axis.argument is not None:
            axis = axis.argument
        by_name.setdefault(axis.name, Curve(axis, [])).members.append(variable)
    curves = list(by_name.values())
    plain = [curve for curve in curves if len(curve.axis.numbers) == 1]
    if len(plain) < 2 or (n_rows := plain[0].axis.numbers.size) < _LEAST_ROWS:
        return curves
    rows = slice(None, None, max(n_rows // _SAMPLE, 1))
    sample = np.concatenate([curve.axis.numbers[:, rows] for curve in plain])
    merged = set[int]()
    for i, base in enumerate(plain):
        for j in np.flatnonzero(are_spanned(sample, _cubic(sample[i]))).tolist():
            if i == j or merged & {i, j}:
                continue
            if are_spanned(plain[j].axis.numbers, _cubic(base.axis.numbers[0])).item():
                base.members.extend(plain[j].members)
                merged.add(j)
    return [x for x in curves if not any(x is plain[j] for j in merged)]


def are_spanned(columns: Array, by: Array) -> Array:
    """Tell which columns a constant and some others fit exactly. Both are given as rows."""
    own, others = _standardized(columns), _standardized(by)
    basis = orthonormal_span(others.T)
    rest = own - own @ basis @ basis.T
    return np.asarray(np.ptp(rest, axis=1) <= _ROUNDING * np.ptp(own, axis=1))


def _cubic(x: Array) -> Array:
    return np.asarray(_standardized(x[None]) ** np.array([[1], [2], [3]]))


def _standardized(columns: Array) -> Array:
    scaled = columns / np.abs(columns).max(axis=1, keepdims=True, initial=1e-300)
    centred = scaled - scaled.mean(axis=1, keepdims=True)
    return np.asarray(
        centred / np.maximum(np.linalg.norm(centred, axis=1), 1e-300)[:, None]
    )
