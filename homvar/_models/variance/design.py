"""The two linear models behind a model of the variance: of the mean and of the log SD."""

from collections.abc import Collection, Iterable
from typing import Literal, NamedTuple

import attrs
import numpy as np

from ..._common.arrays import lazy
from ..._common.errors import Refusal
from ..._common.text import name_groups
from ..._common.typing import Array, Mask
from ..._input.columns.covariates import Covariates
from ..._input.columns.labels import Factor, example_rows
from ..._input.columns.slopes import RandomSlopes
from ..._input.columns.terms import Term, Terms, Variable, term_name
from ..._input.formulas.random_terms import outermost_first
from ..._input.observations import Dependence, Observations
from ..._linear.absorbing import (
    LinearModel,
    count_dense_columns,
    covariates_of,
    unweighted_model,
)
from ..._linear.cells import Cells
from ..._linear.least_squares import EXACT_FIT
from ..._linear.leverage import correlation_within, kept_shares
from ..._linear.model_matrix import ModelMatrix, SizeLimit
from ..._linear.nesting import cell_codes, codes_of, labels_of
from ..._linear.robust import RobustModel, Scale, is_constant
from ..._linear.units import choose_units

_FOR_THE_VARIANCE = SizeLimit("the terms that act on the variance", 200)
_FOR_THE_MEAN = SizeLimit("the mean, beside its largest factor,")
#: A cell needs this many values to show its spread. Two values are always equally far from
#: their centre.
LEAST_CELL = 3


Transform = Literal["abs", "square"]


class Options(NamedTuple):
    """What the call asked for. None leaves a choice to homvar."""

    transform: Transform | None = None
    calibrate: Literal["bootstrap", "asymptotic"] | None = None
    n_resamples: int | None = None
    #: Whether each cluster has a mean of its own, and any random slopes.
    within: bool = False


def compares_groups(observed: Observations, options: Options) -> bool:
    """Tell whether the variance has just one factor, which gets the test of groups.

    Independent values whose scores the call names get the score test that it names.
    """
    terms = observed.variance_terms or observed.terms
    if len(terms.variables) != 1 or not terms.factors:
        return False
    return options.transform is None or observed.dependence is not Dependence.NONE


def least_cell(observed: Observations, options: Options) -> int:
    """Return how many values a cell needs. A test of groups takes two."""
    return 2 if compares_groups(observed, options) else LEAST_CELL


class VarianceDesign:
    """The rows that have a residual, with both models."""

    def __init__(self, observed: Observations, options: Options) -> None:
        terms = observed.variance_terms or observed.terms
        if not terms.terms:
            raise Refusal(
                "There are no terms that could act on the variance. Pass several groups, "
                "or values with by=labels, or a formula such as 'y ~ arm'. For one SD with "
                "its interval, call homvar.describe."
            )
        if is_constant(observed.y):
            raise Refusal("The response is constant, so it has no variance to model.")
        self.within, self.least_cell = options.within, least_cell(observed, options)
        self._set_rows(observed)
        #: Why each term has no test whatever the values are; or "" if it has one.
        self.reasons = [self._on_small_cells(term) for term in self.terms.terms]
        has_residual = self.mean_model.leverages < EXACT_FIT
        if not has_residual.any():
            raise Refusal(self._why_no_residuals())
        if not has_residual.all():
            note = (
                "Values dropped because the model of the mean fits them exactly, leaving "
                f"no residual: {np.sum(~has_residual):,}."
            )
            self._set_rows(observed.only(has_residual, note))
        if is_constant(self.observed.y):
            raise Refusal(self._why_no_residuals())
        self.scale = Scale.of(self.observed.y)
        self.y = self.scale.apply(self.observed.y)
        #: The ordinary residuals, each corrected for its leverage.
        self.residuals = self.corrected_residuals(self.mean_model)
        if np.abs(self.residuals).max() <= 8 * self.scale.noise:
            raise Refusal(self._why_no_residuals())
        self._refuse_constant_cells()

    def _set_rows(self, observed: Observations) -> None:
        self.observed, self.n_rows = observed, len(observed.y)
        given = (observed.variance_terms or observed.terms).terms
        #: The terms that act on the log SD.
        self.terms = Terms(sorted(given, key=len))
        self._known_cells: dict[Term, Cells] = {}
        self.units = choose_units(observed, may_have_blocks=False)
        self.matrix = ModelMatrix(self.terms, self.n_rows, _FOR_THE_VARIANCE)
        self.robust = RobustModel(self.matrix, self.units)
        #: The terms of the mean, without and with the clusters' own means.
        self.mean_terms = self.fixed_terms = self._widened_mean()
        if self.within:
            self.mean_terms = self.fixed_terms.with_terms([self._cluster_cells])
        covariates = self.covariates_with([])
        _FOR_THE_MEAN.require(count_dense_columns(covariates), self.n_rows)
        self.mean_model = unweighted_model(covariates)
        #: If the model is only a mean for each cell, no weights can change its fit.
        self.is_cell_means = covariates.codes.shape[1] == 1 and not (
            covariates.numeric.size or covariates.own_slopes
        )

    def covariates_with(self, more: Iterable[Term]) -> Covariates:
        """Return the columns of the model of the mean, with some further terms."""
        covariates = covariates_of(self.mean_terms.with_terms(more), self.n_rows)
        if self.own_slopes is None:
            return covariates
        cells = cell_codes(self._cluster_cells, self.n_rows)
        return attrs.evolve(covariates, own_slopes=(cells, self.own_slopes))

    @property
    def own_slopes(self) -> RandomSlopes | None:
        """The slopes that each cluster has for itself, if the spread is within those."""
        random = self.observed.random if self.within else ()
        return RandomSlopes.joined(factor.slopes for factor in random)

    @property
    def _cluster_cells(self) -> Term:
        """The innermost clusters, crossed with the factors that act on the variance."""
        random = self.observed.random
        innermost = random[outermost_first(random)[-1]]
        levels = Factor(range(innermost.n_levels), innermost.codes, True)
        return Variable(innermost.name, innermost.name, levels), *self.terms.factors

    def _widened_mean(self) -> Terms:
        """Widen the model of the mean, so that no difference in means passes for spread."""
        terms = self.observed.terms.with_terms(self.terms.terms)
        factors = terms.factors
        if self.within:
            return terms
        if factors and np.bincount(cell_codes(factors, self.n_rows)).min() >= 2:
            return terms.with_terms([tuple(factors)])
        return terms

    def corrected_residuals(self, model: LinearModel) -> Array:
        """Return the residuals of a weighted fit, scaled to have the errors' variances."""
        weighted = model.residuals(self.y * model.weights)
        return np.asarray(weighted / (model.weights * self.root_shares(model)))

    def root_shares(self, model: LinearModel) -> Array:
        """Return each residual's SD over its error's, in a fit of the mean."""
        clusters = None if self.within else self.units.codes
        return np.sqrt(kept_shares(model, clusters, self._correlation))

    @lazy
    def _correlation(self) -> float:
        if self.units.codes is None:
            return 0.0
        residuals = self.mean_model.residuals(self.y[None])
        cells = self.cells_of(self.terms.factors)
        return correlation_within(self.units.codes, cells.codes, residuals).item()

    def residuals_mirror(self, directions: Array) -> bool:
        """Tell whether any data would give residuals of like size along some directions."""
        return bool(np.abs(self._effects_on_noise @ directions).max() < 1e-9)

    @lazy
    def _effects_on_noise(self) -> Array:
        # The seed is one that no user's simulated covariate is likely to share.
        noise = np.random.default_rng(0x5D_0F_E2_20_25_C0).standard_normal(self.n_rows)
        sizes = np.abs(self.mean_model.residuals(noise)) / np.sqrt(
            kept_shares(self.mean_model)
        )
        return np.asarray(sizes @ self.robust.unweighted.basis)

    def cells_for_medians(self, factors: Iterable[Variable]) -> Cells:
        """Return the cells of all the factors in the terms that contain some variables.

        If one of those is too small, they are the cells of the variables' own factors.
        """
        own = set(factors)
        related = own.union(*(term for term in self.terms.terms if own <= set(term)))
        cells = self.cells_of(related)
        return cells if cells.sizes.min() >= LEAST_CELL else self.cells_of(own)

    def cells_of(self, variables: Collection[Variable]) -> Cells:
        factors = tuple(factor for factor in self.terms.factors if factor in variables)
        if factors not in self._known_cells:
            self._known_cells[factors] = Cells(cell_codes(factors, self.n_rows))
        return self._known_cells[factors]

    def _on_small_cells(self, term: Term) -> str:
        least = self.least_cell
        if (is_small := self.cells_of(term).sizes < least).any():
            if not (any(v.factor for v in term) and self.n_rows >= least):
                return f"it needs at least {least} values"
            remedy = "Name fewer terms in variance="
            if not is_small.all():
                remedy = "small_groups='omit' leaves out such cells"
            return (
                f"a spread needs {least} values, and there are fewer in "
                f"{self._name_cells(term, is_small)}. {remedy}"
            )
        return ""

    def _name_cells(self, term: Term, chosen: Mask) -> str:
        factors = [factor for factor in self.terms.factors if factor in term]
        rows = example_rows(self.cells_of(term).codes)[chosen]
        by_factor = [np.fromiter(labels_of(x), object)[codes_of(x)[rows]] for x in factors]
        return name_groups(
            by_factor[0] if len(factors) == 1 else zip(*by_factor, strict=True)
        )

    def _refuse_constant_cells(self) -> None:
        """A cell with no spread has no log SD, and would get an infinite weight."""
        noise = 8 * self.scale.noise
        for term in self.terms.terms:
            if not any(variable.factor for variable in term):
                continue
            cells = self.cells_of(term)
            steps = np.abs(self.y - self.y[example_rows(cells.codes)][cells.codes])
            is_flat = (cells.means(steps[None])[0] <= noise) & (cells.sizes >= LEAST_CELL)
            is_flat |= cells.means(np.abs(self.residuals)[None])[0] <= noise
            if is_flat.any():
                raise Refusal(
                    f"The values in {self._name_cells(term, is_flat)} of {term_name(term)} "
                    "are constant, or are fitted exactly, and an SD of zero has no "
                    "logarithm. Leave out those rows, or leave that term out of variance=. "
                    "homvar.test compares groups even if one is constant."
                )

    def _why_no_residuals(self) -> str:
        if self.own_slopes is not None:
            return (
                f"Each cluster's mean and random slopes in {self.own_slopes.in_words} fit "
                "its values in a cell exactly, so there is no spread within clusters. "
                "Leave out within=True."
            )
        if self.within:
            return (
                "No cluster has two values that differ in the same cell, so there is no "
                "spread within clusters. Leave out within=True."
            )
        return (
            "The model of the mean fits the values exactly, which leaves no residuals "
            "whose spread could be modelled. Leave out an interaction or another term, or "
            "collect replicates."
        )
