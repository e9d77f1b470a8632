"""Finding the curves and products that a mean needs, for groups and models alike."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ..._common.text import listed
from ..._common.typing import Array, Integers
from ..._linear.absorbing import LinearModel
from ..._linear.added_terms import Improvement, improvement

_T = TypeVar("_T")
#: A polynomial has at most this degree, and leaves at least this share of the df.
_HIGHEST_DEGREE, _LEAST_LEFT = 6, 1 / 8
#: Only this many covariates are tried for products.
_MOST_IN_PRODUCTS = 6
#: A higher degree is taken at the first p-value, and a covariate keeps its powers at the
#: second.
_TO_RAISE, _TO_KEEP = 0.01, 0.05
#: With few degrees of freedom, this is enough for the next degree.
_MAY_RAISE = 0.2


def has_three_values(x: Array) -> bool:
    """Tell whether a covariate could show a curve."""
    return bool(((x > x.min()) & (x < x.max())).any())


class Residuals(NamedTuple):
    """What the model as it stands leaves over, with any clusters that the rows are in."""

    values: Array
    clusters: Integers | None

    def improvement(self, wide: LinearModel, narrow: LinearModel) -> Improvement:
        """Test whether the wider of two other models fits better."""
        return improvement(narrow, wide, narrow.residuals(self.values)[None], self.clusters)


class CurvedModel(Protocol):
    """Gives the model with a curve of some degree in some covariates."""

    def __call__(
        self, degree: int, which: Sequence[int], *, with_logs: bool
    ) -> LinearModel: ...


class FittingCurve(NamedTuple):
    degree: int
    #: The covariates that need it, and whether any has its logarithm among its terms.
    which: list[int]
    with_logs: bool


def curve_that_fits(
    model: CurvedModel,
    candidates: list[int],
    skewed: list[int],
    residuals: Residuals,
    dof: int,
) -> FittingCurve:
    """Return the curve for some `candidates`, of which the `skewed` may need logarithms.

    `residuals` and `dof` are those of the straight lines. Schwarz's criterion chooses
    between the best polynomial and the best curve with logarithms.
    """

    def best(with_logs: bool) -> tuple[float, FittingCurve]:
        own = functools.partial(model, with_logs=with_logs)
        degree, which = _least_degree(own, candidates, residuals, dof)
        fitted, n = own(degree, which), len(residuals.values)
        misfit = n * np.log(np.sum(fitted.residuals(residuals.values) ** 2))
        has_logs = with_logs and not set(which).isdisjoint(skewed)
        return misfit + fitted.rank * np.log(n), FittingCurve(degree, which, has_logs)

    return min(map(best, {False, bool(skewed)}))[1]


def _least_degree(
    with_powers: Callable[[int, Sequence[int]], LinearModel],
    candidates: list[int],
    residuals: Residuals,
    dof: int,
) -> tuple[int, list[int]]:
    """Return the least degree that no higher one improves on, and the covariates for it."""
    fits = {2: with_powers(2, candidates)}
    for degree in range(3, _HIGHEST_DEGREE + 1):
        if (wider := with_powers(degree, candidates)).dof < _LEAST_LEFT * dof:
            break
        fits[degree] = wider

    def falls_short(degree: int) -> bool:
        for higher in range(degree + 1, max(fits) + 1):
            tested = residuals.improvement(fits[higher], fits[degree])
            is_open = higher == degree + 1 and tested.is_inconclusive
            if tested.pvalue < (_MAY_RAISE if is_open else _TO_RAISE):
                return True
        return False

    degree = next(itertools.filterfalse(falls_short, fits))
    return degree, those_needed(
        functools.partial(with_powers, degree), candidates, residuals
    )


def those_needed(
    model: Callable[[list[_T]], LinearModel], candidates: list[_T], residuals: Residuals
) -> list[_T]:
    """Drop, in turn, each candidate that the model can do without. One always stays."""
    kept, best = candidates, model(candidates)
    for candidate in candidates:
        if not (others := [x for x in kept if x != candidate]):
            break
        if not residuals.improvement(best, without := model(others)).suggests(_TO_KEEP):
            kept, best = others, without
    return kept


def powers_in_words(names: Sequence[str], degree: int) -> str:
    """Return a phrase such as "the square of age"."""
    which = listed(names) if len(names) <= 6 else f"{len(names):,} covariates"
    squares = "squares" if len(names) > 1 else "square"
    return f"the {f'powers 2 to {degree}' if degree > 2 else squares} of {which}"


def pairs_of(columns: Sequence[Array]) -> list[tuple[int, int]]:
    """Return the pairs of covariates whose products are tried. Indicators have none."""
    places = [i for i, x in enumerate(columns) if has_three_values(x)]
    return list(itertools.combinations(places[:_MOST_IN_PRODUCTS], 2))


def products_in_words(names: Sequence[str], pairs: Sequence[tuple[int, int]]) -> str:
    if len(pairs) > 1:
        return f"{len(pairs)} products of two covariates"
    return f"the product of {listed([names[i] for i in pairs[0]])}"
