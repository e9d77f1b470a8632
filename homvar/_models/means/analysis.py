"""A model of the means, ready to test its terms and to compare its marginal means."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._common import special
from ..._common.arrays import EPSILON
from ..._common.errors import Refusal
from ..._common.text import name_groups
from ..._common.typing import Array, Integers
from ..._input.columns.terms import Term, Variable, cells_of
from ..._input.observations import Observations
from ..linear.model_matrix import ModelMatrix
from ..linear.sandwich import LeastSquares, Sandwich, divide, sandwich
from .pooled_level import PooledLevel, one_way_level
from .welch import welch_test

#: Single values with no residual may carry up to this share of a term's variance. It is
#: then left out, which raises a level of .05 to about .056. No cluster may carry any.
_MOST_UNSEEN = 0.05
_NO_RESIDUALS = "the model fits the values exactly, which leaves no error"


class TermTest(NamedTuple):
    """A row of the table. If there is no test, `reason` says why."""

    statistic: float = np.nan
    df: tuple[float, float] = (np.nan, np.nan)
    pvalue: float = np.nan
    ordinary_pvalue: float = np.nan
    ordinary_level: float = np.nan
    n_contrasts: int = 0
    reason: str = ""


class Differences(NamedTuple):
    """Marginal means; and for some pairs of them, their differences' errors."""

    means: Array
    differences: Array
    errors: Array
    dof: Array


def analyse(observed: Observations) -> "OneWay | AnyModel":
    if not observed.terms.terms:
        raise Refusal(
            "There are no groups or terms whose means could be compared. Pass several "
            "groups, or values with by=labels, or a formula such as 'y ~ arm'."
        )
    if np.ptp(observed.y) <= 4 * EPSILON * np.abs(observed.y).max():
        raise Refusal("The response is constant, so there are no means to compare.")
    (first, *others), is_independent = observed.terms.variables, observed.units is None
    is_one_way = is_independent and not others and first.factor is not None
    return OneWay(observed) if is_one_way else AnyModel(observed)


class _Means:
    """The response is centred and scaled, so that no result depends on its unit."""

    #: The residuals; and each row's stratum, within which the spread is taken as even.
    residuals: Array
    strata: Integers

    def __init__(self, observed: Observations, *, may_centre: bool) -> None:
        self.observed, y = observed, observed.y
        self.origin = float(y.min() / 2 + y.max() / 2) if may_centre else 0.0
        self.unit = float(np.abs(y - self.origin).max())
        self.y = (y - self.origin) / self.unit
        self._noise = 16 * EPSILON * float(np.abs(y).max()) / self.unit + 1e-13

    def is_skewed(self) -> bool:
        """Tell whether the strata's mean skewness is notable, and beyond chance."""
        e, n = self.residuals, np.bincount(self.strata).astype(np.float64)
        squares, cubes = (np.bincount(self.strata, x) / n for x in (e * e, e * e * e))
        skewness = n @ (cubes / np.maximum(squares, self._noise**2) ** 1.5) / len(e)
        variance = n**2 @ (6 * np.maximum(n - 2, 0) / (n + 1) / (n + 3)) / len(e) ** 2
        return bool(abs(skewness) > max(2 * variance**0.5, 0.3))

    def fewest_units(self) -> int:
        """Return the number of independent units in the smallest stratum."""
        return int(np.bincount(self.strata[self.observed.first_rows()]).min())


class OneWay(_Means):
    """One factor and independent values: Welch's test, from each group's summaries."""

    def __init__(self, observed: Observations) -> None:
        super().__init__(observed, may_centre=True)
        factor = observed.terms.variables[0].factor
        assert factor is not None
        self._labels, self.strata = factor.labels, factor.codes
        self._n = n = np.bincount(factor.codes).astype(np.float64)
        self._means = np.bincount(factor.codes, self.y) / n
        self.residuals = self.y - self._means[factor.codes]
        squares = np.bincount(factor.codes, self.residuals**2)
        self._squares = np.where(squares > n * self._noise**2, squares, 0)

    def tests(self, ss_type: int, alpha: float) -> list[TermTest]:
        n, means, q = self._n, self._means, len(self._n) - 1
        if not q:
            return [TermTest(reason="it has only one level")]
        if not self._squares.any():
            return [TermTest(n_contrasts=q, reason=_NO_RESIDUALS)]
        dof, variances = n.sum() - len(n), self._squares / (n - 1)
        f = n @ (means - n @ means / n.sum()) ** 2 / q / (self._squares.sum() / dof)
        level = one_way_level(n, variances, alpha) if n.min() > 1 else np.nan
        pooled = float(special.fdtrc(q, dof, f))
        row = TermTest(ordinary_pvalue=pooled, ordinary_level=level, n_contrasts=q)
        if flat := [g for g, x in zip(self._labels, self._squares, strict=True) if not x]:
            remedy = ". small_groups='omit' leaves out a group of one value" * (1 in n)
            reason = f"Welch's test needs some spread in {name_groups(flat)}"
            return [row._replace(reason=reason + remedy)]
        statistic, df, pvalue = welch_test(means, variances / n, n - 1)
        return [row._replace(statistic=statistic, df=(q, df), pvalue=pvalue)]

    def differences(self, factors: Sequence[Variable], pairs: Integers) -> Differences:
        n, means = self._n[pairs], self._means[pairs]
        parts = self._squares[pairs] / (n - 1) / n
        variance = np.where(parts.sum(axis=1) > 0, parts.sum(axis=1), np.nan)
        df = variance**2 / np.sum(parts**2 / (n - 1), axis=1)
        scaled = (means[:, 0] - means[:, 1]) * self.unit, np.sqrt(variance) * self.unit
        return Differences(self._means * self.unit + self.origin, *scaled, df)


class AnyModel(_Means):
    def __init__(self, observed: Observations) -> None:
        self.matrix = ModelMatrix(observed.terms, len(observed.y))
        super().__init__(observed, may_centre=self.matrix.has_intercept)
        self._fit = LeastSquares(self.matrix.columns(), self.y)
        self.residuals, self.strata = self._fit.residuals, _strata(observed)
        self._by_stratum = list(divide(self._fit, observed.units, self.strata))

    def tests(self, ss_type: int, alpha: float) -> list[TermTest]:
        if ss_type == 3 and (term := self.matrix.empty_cell_term()):
            raise Refusal(
                f"{':'.join(v.written for v in term)} has an empty cell, so sums of "
                "squares of type 3 would depend on the coding. Use ss_type=2."
            )
        levels = None
        has_pooled_test = self.observed.units is None and self._has_error()
        if has_pooled_test and PooledLevel.is_feasible(self._by_stratum):
            levels = PooledLevel(self._fit.dof, self._by_stratum)
        return [self._test(term, ss_type, alpha, levels) for term in self.matrix.terms]

    def _has_error(self) -> bool:
        return bool(self._fit.dof and np.abs(self.residuals).max() > 8 * self._noise)

    def _test(
        self, term: Term, ss_type: int, alpha: float, levels: PooledLevel | None
    ) -> TermTest:
        fit = self._fit
        directions = fit.added_by(*self.matrix.comparison(term, ss_type))
        if not (q := directions.shape[1]):
            return TermTest(reason="the other terms leave no degrees of freedom for it")
        if not self._has_error():
            return TermTest(n_contrasts=q, reason=_NO_RESIDUALS)
        squares = float(np.sum((fit.effects @ directions) ** 2))
        row = TermTest(n_contrasts=q)
        if self.observed.units is None:
            f = squares / q / (self.residuals @ self.residuals / fit.dof)
            level = levels.of(directions, alpha) if levels else np.nan
            pooled = float(special.fdtrc(q, fit.dof, f))
            row = row._replace(ordinary_pvalue=pooled, ordinary_level=level)
        error = sandwich(directions, self._by_stratum)
        if reason := self._why_no_error(error):
            return row._replace(reason=reason)
        f = squares / error.trace
        pvalue = float(special.fdtrc(*error.df, f))
        return row._replace(statistic=f, df=error.df, pvalue=pvalue)

    def _why_no_error(self, error: Sandwich) -> str:
        if self.observed.units is None and error.unseen > _MOST_UNSEEN:
            return (
                "the test rests on a cell with one value, whose spread cannot be seen. "
                "small_groups='omit' leaves out such cells"
            )
        if self.observed.units is not None and error.unseen > 1e-6:
            return (
                "the test rests on a group with only one of the "
                f"{self.observed.units_in_words}, so their scatter cannot be seen. Each "
                "group needs at least two"
            )
        return "" if error.trace > self._noise**2 else "the residuals leave it no error"

    def differences(self, factors: Sequence[Variable], pairs: Integers) -> Differences:
        counts = (range(len(v.factor.labels)) for v in factors if v.factor is not None)
        cells = (dict(zip(factors, x, strict=True)) for x in itertools.product(*counts))
        rows = np.array([*map(self.matrix.marginal_row, cells)])
        weights, unknown = self._fit.weights_of(rows)
        found = np.full((3, len(pairs)), np.nan)
        for i, (first, second) in enumerate(pairs):
            contrast = weights[first] - weights[second]
            length = np.linalg.norm(contrast)
            if not (length > 0 and np.abs(unknown[first] - unknown[second]).max() < 1e-6):
                continue
            found[0, i] = contrast @ self._fit.effects * self.unit
            error = sandwich(contrast[:, None] / length, self._by_stratum)
            if self._has_error() and not self._why_no_error(error):
                found[1:, i] = length * error.trace**0.5 * self.unit, error.df[1]
        means = weights @ self._fit.effects * self.unit + self.origin
        is_known = np.abs(unknown).max(axis=1) < 1e-6
        return Differences(np.where(is_known, means, np.nan), *found)


def _strata(observed: Observations) -> Integers:
    """Number the cells of the factors that no unit crosses, if each has two units."""
    cells = cells_of(filter(observed.is_between_units, observed.terms.factors))
    if cells is None or np.bincount(cells.codes[observed.first_rows()]).min() < 2:
        return np.zeros(len(observed.y), np.intp)
    return cells.codes
