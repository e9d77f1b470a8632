"""The two linear models behind a model of the variance: of the mean and of the log SD."""

from collections.abc import Collection, Iterable
from typing import Literal, NamedTuple

import attrs
import numpy as np

from ..._common.arrays import lazy
from ..._common.typing import Array
from ..._input.columns.covariates import Covariates
from ..._input.columns.labels import Factor, lies_inside
from ..._input.columns.slopes import RandomSlopes
from ..._input.columns.terms import Term, Terms, Variable
from ..._input.formulas.random_terms import outermost_first
from ..._input.observations import Dependence, Observations
from ..._linear.absorbing import (
    LinearModel,
    count_dense_columns,
    covariates_of,
)
from ..._linear.cells import Cells
from ..._linear.drift_lines import inflation_by_lines, kept_by_lines
from ..._linear.least_squares import LeastSquares
from ..._linear.leverage import correlation_within, kept_shares
from ..._linear.model_matrix import ModelMatrix, SizeLimit
from ..._linear.nesting import cell_codes, codes_of, count_levels
from ..._linear.robust import RobustModel, Scale
from ..._linear.units import Units, choose_units
from .curves import curves_in

_FOR_THE_VARIANCE = SizeLimit("the terms that act on the variance", 200)
_FOR_THE_MEAN = SizeLimit("the mean, beside its largest factor,")
#: A cell needs this many values to show its spread. Two values are always equally far from
#: their centre.
LEAST_CELL = 3
#: No weight is further than this from the others, on the logarithmic scale.
_MOST_LOG_WEIGHT = 15

Transform = Literal["abs", "square"]


class Options(NamedTuple):
    """What the call asked for. None leaves a choice to homvar."""

    transform: Transform | None = None
    calibrate: Literal["bootstrap", "asymptotic"] | None = None
    n_resamples: int | None = None
    #: Whether each cluster has a mean of its own, and any random slopes.
    within: bool = False


@attrs.frozen(eq=False, slots=False)
class VarianceDesign:
    """Some rows, with both models. `prepare_design` picks and checks the rows."""

    observed: Observations
    options: Options
    _known_cells: dict[Term, Cells] = attrs.field(factory=dict, init=False)

    @property
    def n_rows(self) -> int:
        return len(self.observed.y)

    @lazy
    def units(self) -> Units:
        return choose_units(self.observed, may_have_blocks=False)

    @property
    def is_independent(self) -> bool:
        return self.observed.dependence is Dependence.NONE

    # The model of the log SD

    @lazy
    def terms(self) -> Terms:
        given = self.observed.variance_terms or self.observed.terms
        return Terms(sorted(given.terms, key=len))

    @property
    def compares_groups(self) -> bool:
        """Whether the variance has just one factor, which gets the test of groups.

        Independent values whose scores the call names get the score test that it names.
        """
        if len(self.terms.variables) != 1 or not self.terms.factors:
            return False
        if self.options.within and not self.has_replicates_in_clusters:
            return False
        return self.options.transform is None or not self.is_independent

    @property
    def least_cell(self) -> int:
        """How many values a cell needs. A test of groups takes two."""
        return 2 if self.compares_groups else LEAST_CELL

    @lazy
    def matrix(self) -> ModelMatrix:
        return ModelMatrix(self.terms, self.n_rows, _FOR_THE_VARIANCE)

    @lazy
    def robust(self) -> RobustModel:
        """The regression of scores on the terms, with the sandwich as its error."""
        return RobustModel(self.matrix, self.units)

    @property
    def least_squares(self) -> LeastSquares:
        return self.robust.unweighted

    @property
    def omitted_terms(self) -> list[Term]:
        """The variables of the mean that the variance has in no form, each as a term."""
        modelled, given = set(self.terms.variables), self.observed.given_terms.variables
        if modelled.issuperset(given):
            return []
        for curve in curves_in(dict.fromkeys([*self.terms.variables, *given])):
            if not modelled.isdisjoint(curve.members):
                modelled.update(curve.members)
        return [(x,) for x in given if x not in modelled]

    def with_omitted_terms(self) -> "VarianceDesign":
        terms = self.terms.with_terms(self.omitted_terms)
        return VarianceDesign(
            attrs.evolve(self.observed, variance_terms=terms), self.options
        )

    def cells_of(self, variables: Collection[Variable]) -> Cells:
        """Return the combinations of the factors among some variables."""
        factors = tuple(factor for factor in self.terms.factors if factor in variables)
        if factors not in self._known_cells:
            self._known_cells[factors] = Cells(cell_codes(factors, self.n_rows))
        return self._known_cells[factors]

    def cells_for_medians(self, factors: Iterable[Variable]) -> Cells:
        """Return the cells of all the factors in the terms that contain some variables.

        If one of those is too small, they are the cells of the variables' own factors.
        """
        own = set(factors)
        related = own.union(*(term for term in self.terms.terms if own <= set(term)))
        cells = self.cells_of(related)
        return cells if cells.sizes.min() >= LEAST_CELL else self.cells_of(own)

    # The model of the mean

    @lazy
    def fixed_terms(self) -> Terms:
        """The terms of the mean, widened so that no shift in it passes for spread."""
        terms = self.observed.terms.with_terms(self.terms.terms)
        if not terms.factors or (self.options.within and self.has_replicates_in_clusters):
            return terms
        is_replicated = np.bincount(cell_codes(terms.factors, self.n_rows)).min() >= 2
        return terms.with_terms([tuple(terms.factors)] if is_replicated else [])

    @property
    def gives_cells_own_means(self) -> bool:
        """Whether that widening has added an interaction."""
        given = self.observed.terms.with_terms(self.terms.terms)
        return len(self.fixed_terms.terms) > len(given.terms)

    @lazy
    def _cluster_cells(self) -> Term:
        """The innermost clusters, crossed with the factors that act on the variance.

        A subject with one value at each visit has one mean, and not one for each visit. So
        a factor is left out if it would leave most values alone in their cells.
        """
        random = self.observed.random
        innermost = random[outermost_first(random)[-1]]
        levels = Factor(range(innermost.n_levels), innermost.codes, True)
        cells: Term = (Variable(innermost.name, innermost.name, levels),)
        for factor in sorted(self.terms.factors, key=count_levels):
            sizes = np.bincount(cell_codes((*cells, factor), self.n_rows))
            if np.count_nonzero(sizes == 1) <= self.n_rows / 2 or lies_inside(
                innermost.codes, codes_of(factor)
            ):
                cells += (factor,)
        return cells

    @property
    def has_replicates_in_clusters(self) -> bool:
        """Whether each cluster has its own mean in each cell of the variance's factors."""
        return len(self._cluster_cells) > len(self.terms.factors)

    @property
    def own_slopes(self) -> RandomSlopes | None:
        """The slopes that each cluster has for itself, if the spread is within those."""
        random = self.observed.random if self.options.within else ()
        return RandomSlopes.joined(factor.slopes for factor in random)

    def covariates_with(self, more: Iterable[Term]) -> Covariates:
        """Return the columns of the model of the mean, with some further terms."""
        of_clusters = [self._cluster_cells] if self.options.within else []
        terms = self.fixed_terms.with_terms([*of_clusters, *more])
        covariates = covariates_of(terms, self.n_rows)
        if self.own_slopes is None:
            return covariates
        cells = cell_codes(self._cluster_cells, self.n_rows)
        return attrs.evolve(covariates, own_slopes=(cells, self.own_slopes))

    @lazy
    def mean_model(self) -> LinearModel:
        covariates = self.covariates_with([])
        _FOR_THE_MEAN.require(count_dense_columns(covariates), self.n_rows)
        return self.model_of(covariates)

    def model_of(self, covariates: Covariates) -> LinearModel:
        """Return a model of the mean with no weights but those of a weighted fit."""
        return LinearModel(np.zeros(self.n_rows, np.intp), covariates, self.root_weights)

    def weights_for(self, variances: Array, mean_square: float, n_columns: int) -> Array:
        """Return the roots of the weights for the mean, given some fitted variances.

        In a small design the heaviest rows would be fitted ever more exactly, and so get
        ever more weight. A little of the residuals' `mean_square` is added to each variance
        to stop that. It grows with their `n_columns`, and vanishes in large samples.
        """
        share = (n_columns / self.mean_model.dof) ** 2
        logs = np.log(variances + share * mean_square) / -2
        logs = np.clip(logs - logs.mean(), -_MOST_LOG_WEIGHT, _MOST_LOG_WEIGHT)
        return np.asarray(np.exp(logs) * self.root_weights)

    @property
    def contraction(self) -> float:
        """Bound the share of a change in the fitted variances that new weights pass on.

        They reach the residuals only through the fitted means, which many rows steady.
        """
        return min(1.0, 100 * float(self.mean_model.leverages.max()))

    @property
    def is_cell_means(self) -> bool:
        """Whether the model is only a mean for each cell, which no weights can change."""
        covariates = self.mean_model.covariates
        has_slopes = covariates.numeric.size or covariates.own_slopes
        return covariates.codes.shape[1] == 1 and not has_slopes

    # The residuals

    @lazy
    def scale(self) -> Scale:
        return Scale.of(self.observed.y)

    @lazy
    def y(self) -> Array:
        return self.scale.apply(self.observed.y)

    @lazy
    def _typical_root(self) -> float:
        weights = self.observed.weights
        return 1.0 if weights is None else float(np.exp(np.log(weights).mean() / 2))

    @lazy
    def root_weights(self) -> Array:
        """The roots of a weighted fit's weights, scaled to be about 1."""
        weights = self.observed.weights
        return (
            np.ones(self.n_rows)
            if weights is None
            else np.sqrt(weights) / self._typical_root
        )

    @property
    def sd_unit(self) -> float:
        """What gives a residual or an SD the response's unit, times any weight's root."""
        return self.scale.unit * self._typical_root

    @lazy
    def residuals(self) -> Array:
        """The ordinary residuals, each corrected for its leverage."""
        return self.corrected_residuals(self.mean_model)

    def corrected_residuals(self, model: LinearModel) -> Array:
        """Return the residuals of a weighted fit, scaled to have the errors' variances."""
        weighted = model.residuals(self.y * model.weights) * self.root_weights
        return np.asarray(weighted / (model.weights * self.root_shares(model)))

    def root_shares(self, model: LinearModel) -> Array:
        """Return each residual's SD over its error's, in a fit of the mean."""
        if self.is_independent or self.options.within:
            return np.sqrt(kept_shares(model))
        if self.observed.stretches is not None:
            cells = self.cells_of(self.terms.factors).codes
            return np.asarray(np.sqrt(kept_shares(model) * self._kept_by_lines[0, cells]))
        return np.sqrt(kept_shares(model, self.units.codes, self._correlation))

    @lazy
    def _kept_by_lines(self) -> Array:
        observed, cells = self.observed, self.cells_of(self.terms.factors).codes
        assert observed.times is not None
        assert observed.stretches is not None
        order = np.lexsort((observed.times, observed.stretches))
        residuals = self.mean_model.residuals(self.y[None] * self.root_weights)
        return kept_by_lines(residuals[:, order], cells[order], observed.stretches[order])

    @property
    def inflation(self) -> float:
        """What the variance of any effect is multiplied by, once a drift is taken out."""
        has_lines = self.observed.stretches is not None
        return inflation_by_lines(self._kept_by_lines) if has_lines else 1.0

    @lazy
    def _correlation(self) -> float:
        assert self.units.codes is not None
        residuals = self.mean_model.residuals(self.y[None] * self.root_weights)
        cells = self.cells_of(self.terms.factors)
        return correlation_within(self.units.codes, cells.codes, residuals).item()

    def residuals_mirror(self, directions: Array) -> bool:
        """Tell whether any data would give residuals of like size along some directions.

        So it is in blocks of two, whose residuals differ only in sign. Multiplying the
        residuals by such a direction gives values that the mean's model fits exactly.
        """
        model = self.mean_model
        residuals = model.residuals(self.y * model.weights) / kept_shares(model)
        products = (residuals * (self.least_squares.basis @ x) for x in directions.T)
        return all(
            np.abs(model.residuals(x)).max() <= 1e-7 * np.abs(x).max() for x in products
        )
