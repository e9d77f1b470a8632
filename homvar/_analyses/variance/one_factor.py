"""A model whose variance has one factor is a comparison of groups.

So it is tested as `homvar.test` tests groups, with the other terms of the mean as
covariates. The same rows and the same seed then give the same p-value.
"""

import math
from collections.abc import Hashable
from typing import Any

import attrs
import numpy as np

from ..._common.errors import Refusal, unless_refused
from ..._common.typing import Array, Integers
from ..._designs import Fit
from ..._designs.base import SQUARES
from ..._input import Batch, Covariates, Data, Names, Structure
from ..._input.columns.labels import combine
from ..._input.columns.row_columns import RowColumns
from ..._input.columns.slopes import RandomSlopes
from ..._input.columns.terms import Term, Variable
from ..._input.data.values import GroupArrays
from ..._input.formulas.random_terms import outermost_first
from ..._input.observations import Dependence, Observations
from ..._linear.absorbing import covariates_of
from ..._linear.nesting import codes_of, labels_of
from ..._linear.robust import NO_DEGREES_OF_FREEDOM, FTest
from ..._procedure.batch_result import BatchResult
from ..._procedure.checks import choose_model
from ..._procedure.checks.covariates import Slopes
from ..._procedure.policy import by_the_rule
from ..._procedure.request import DEFAULT_STATISTIC, Request
from ..._procedure.run_batch import run_batch
from ..._references.classical import degrees_of_freedom
from ..._samples import Samples
from ...calibrators._method import Outcome
from ...resampling._run import Run
from ...resampling._tally import Tally
from .design import VarianceDesign
from .ratios import CalibratedTest, Coefficient, beyond_critical


class OneFactor:
    """The model's rows as groups, and its options as those of a test."""

    def __init__(self, design: VarianceDesign) -> None:
        options, given = design.options, _as_groups(design)
        request = Request.of(None, options.calibrate, n_resamples=options.n_resamples)
        request = request.for_data(given)
        if options.transform is None:
            self.request, self.data = choose_model(request, given)
        else:
            # The model of the mean has the factors' interaction, whatever the scores are.
            checks = [Slopes()] if design.gives_cells_own_means else []
            request, self.data = choose_model(request, given, checks)
            statistic = SQUARES if options.transform == "square" else DEFAULT_STATISTIC
            self.request = request.with_test(statistic, request.calibrator)
        self._levels = labels_of(design.terms.factors[0])
        self.has_other_factors = len(design.fixed_terms.factors) > 1
        #: The model's rows and terms, with what the checks have added to the groups' model.
        self.observed = design.observed
        if self.data is not given:
            self.observed = _with_cures(design, given, self.data)

    def test(self, run: Run, first_level: int = 0) -> CalibratedTest:
        """Compare the groups. For two, the ratio has the SD of `first_level` on top."""
        if len(self._levels) < 2:
            return CalibratedTest(FTest(reason=NO_DEGREES_OF_FREEDOM))
        batch = Batch.whole(self.data)
        is_reversed = self._levels[first_level] != self.data.labels[0]
        try:
            result = run_batch(self.request, batch, run.keeping_null(), alone=True)
        except Refusal as refusal:
            reason = str(refusal).rstrip(".")
            return CalibratedTest(FTest(reason=reason[0].lower() + reason[1:]))
        test = GroupTest(self.request, batch, result, -1 if is_reversed else 1)
        outcome = result.outcomes[-1]
        row = FTest(outcome.statistic.item(), test.df, outcome.pvalue.item())
        resamples = outcome.null if isinstance(outcome.null, Tally) else None
        return CalibratedTest(row, test, resamples)


@attrs.frozen(eq=False)
class GroupTest:
    """The test that some groups got, ready to be made again at any ratio of two SDs."""

    request: Request
    batch: Batch
    result: BatchResult
    #: -1 if the ratio that is sought is the second group's SD over the first's.
    sign: int

    @property
    def fit(self) -> Fit:
        assert self.result.fit is not None
        return self.result.fit

    @property
    def df(self) -> Any:
        statistic = self.result.outcomes[-1].method.statistic
        return degrees_of_freedom(statistic.reference(self.fit.sizes))

    @property
    def coefficient(self) -> Coefficient | None:
        """The logarithm of the ratio of two groups' SDs."""
        if len(self.batch.sizes) != 2:
            return None
        return Coefficient(error=math.sqrt(sum(1 / n for n in self.fit.sizes)))

    def at(self, coefficient: float) -> tuple[FTest, float]:
        """If the default has tested the variances themselves, it is their ratio."""
        if (samples := self._samples_at(coefficient)) is None:
            return FTest(), math.nan
        of_variances = (x for x in self.result.tests[1:] if x is not None)
        outcome = next(of_variances, self.result.outcomes[-1])
        first, second = outcome.method.statistic.statistic.compared_spreads(samples)[0]
        return self._row(outcome, samples), self.sign * (first - second)

    def excess(self, coefficient: float, alpha: float, resamples: Tally | None) -> float:
        """Where the default has made several tests, its rule combines them as it did."""
        if (samples := self._samples_at(coefficient)) is None:
            return math.nan

        def of_one(outcome: Outcome | None) -> float:
            if outcome is None:
                return math.nan
            own = outcome.null if isinstance(outcome.null, Tally) else None
            return beyond_critical(self._row(outcome, samples), alpha, own)

        if self.result.rules is None:
            return of_one(self.result.outcomes[-1])
        shortfalls = -np.array([[of_one(outcome)] for outcome in self.result.tests])
        return -by_the_rule(self.result.rules, shortfalls).item()

    def _samples_at(self, coefficient: float) -> Samples | None:
        ratio = math.exp(2 * self.sign * coefficient)
        fit = unless_refused(self.fit.fitted.design.fit, self.batch, ratio)
        if fit is None or fit.sizes != self.fit.sizes:  # The ratio swamps the covariates.
            return None
        return Samples(fit.store)

    def _row(self, outcome: Outcome, samples: Samples) -> FTest:
        statistic = outcome.method.statistic
        df: Any = degrees_of_freedom(statistic.reference(self.fit.sizes))
        return FTest(statistic.compute(samples).item(), df)


def _with_cures(design: VarianceDesign, given: Data, cured: Data) -> Observations:
    """Make the changes to a model that the checks have made to its groups."""
    observed, (groups,) = design.observed, design.terms.terms
    is_dated = cured.structure.serial or cured.structure.in_stretches
    if is_dated and observed.times is None:
        observed = observed.as_series(_times(design))
    added: list[Term] = []
    if cured.columns is not None:
        before = given.columns.covariates if given.columns else Covariates.none(0)
        places = np.empty(design.n_rows, np.intp)
        _, by_group = _rows_of_groups(observed, groups[0], _order(observed))
        places[np.concatenate(by_group)] = cured.values.rows_of(0, range(len(by_group)))
        added = cured.columns.covariates.take(places).added_to(before)
    terms = observed.terms.with_terms(added)
    if cured.structure.separate_slopes:
        others = (term for term in terms.terms if groups[0] not in term)
        terms = terms.with_terms([groups + term for term in others])
    return attrs.evolve(observed, terms=terms, variance_terms=design.terms)


def _times(design: VarianceDesign) -> Array:
    """Return the rows' dates. The values of a subject all get its first."""
    dates = design.observed.dates
    assert dates is not None
    if not design.observed.random:
        return dates
    subjects = design.observed.random[0].codes
    first = np.full(subjects.max() + 1, np.inf)
    np.minimum.at(first, subjects, dates)
    return np.argsort(np.argsort(first, kind="stable")).astype(np.float64)[subjects]


def _order(observed: Observations) -> Integers:
    """Return the order in which a test of groups takes the rows."""
    if observed.times is not None:
        return np.argsort(observed.times, kind="stable")
    if observed.dependence is Dependence.SUBJECTS:
        return np.argsort(observed.random[0].codes, kind="stable")
    return np.arange(len(observed.y))


def _rows_of_groups(
    observed: Observations, factor: Variable, order: Integers
) -> tuple[tuple[Hashable, ...], list[Integers]]:
    """Return the groups' labels, and the model's rows of each in some order."""
    assert factor.factor is not None
    by_level = dict(zip(labels_of(factor), factor.factor.take(order).rows(), strict=True))
    # A seed's resamples follow the order of the groups, in which dropped rows count too.
    labels = tuple(x for x in factor.given_labels if x in by_level)
    return labels, [order[by_level[x]] for x in labels]


def _as_groups(design: VarianceDesign) -> Data:
    """Return the rows as `homvar.test` would have read them."""
    data = _in_order(design, _order(design.observed))
    if design.observed.dates is not None and not data.structure.clustered:
        data.has_dates = True
        by_date = _order(design.observed.as_series(_times(design)))
        data.in_date_order = _in_order(design, by_date)
    return data


def _in_order(design: VarianceDesign, order: Integers) -> Data:
    observed, ((factor,),) = design.observed, design.terms.terms
    others, are_separate = observed.terms.beyond({factor})
    structure = _structure(design, has_covariates=bool(others.terms))
    structure = attrs.evolve(structure, separate_slopes=are_separate)
    columns = None
    if structure.clustered:
        outermost, *inner = (observed.random[i] for i in outermost_first(observed.random))
        columns = RowColumns(
            covariates=covariates_of(others, design.n_rows),
            clusters=outermost.codes,
            inner_clusters=tuple(x.codes for x in inner),
            cluster_slopes=RandomSlopes.joined(x.slopes for x in observed.random),
        )
    elif structure.covariates:
        columns = RowColumns(covariates_of(others, design.n_rows)).take(order)
    if structure.clustered:
        order = np.arange(design.n_rows)
    labels, rows = _rows_of_groups(observed, factor, order)
    places = np.argsort(order)
    is_as_given = np.array_equal(observed.positions[order], np.arange(observed.n_rows))
    return Data(
        labels=labels,
        values=GroupArrays(
            [observed.y[None, own] for own in rows], [places[own] for own in rows]
        ),
        shape=(),
        sizes=np.array(list(map(len, rows))),
        columns=columns,
        structure=structure,
        names=_names(observed, factor.name),
        n_rows=design.n_rows if is_as_given and not structure.paired else 0,
    )


def _names(observed: Observations, factor: str) -> Names:
    """Return what advice on the clusters needs, to be written as part of a formula."""
    if not observed.has_random_term:
        return Names(by=(factor,))
    outermost = observed.random[outermost_first(observed.random)[0]]
    keys = {"by": [factor], "cluster": outermost.name.split(":")}
    return Names(keys=keys, by=(factor,), has_random_term=True)


def _structure(design: VarianceDesign, *, has_covariates: bool) -> Structure:
    """Subjects are pairs if each has one value in each group, and otherwise clusters."""
    observed, groups = design.observed, codes_of(design.terms.factors[0])
    is_serial = observed.dependence is Dependence.SERIES
    is_paired = (
        bool(observed.random)
        and observed.dependence is not Dependence.CLUSTERS
        and not (has_covariates or design.options.within)
        and _has_each_once(observed.random[0].codes, groups)
    )
    return Structure(
        paired=is_paired,
        covariates=has_covariates,
        clustered=bool(observed.random) and not (is_paired or is_serial),
        within=design.options.within,
        serial=is_serial,
    )


def _has_each_once(subjects: Integers, groups: Integers) -> bool:
    """Tell whether each subject has exactly one value in each group."""
    n_cells = (subjects.max() + 1) * (groups.max() + 1)
    return bool(n_cells == len(groups) == combine(subjects, groups).max() + 1)
