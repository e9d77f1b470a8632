"""The checks that choose the default's model.

Where an assumption of the model is false and homvar has the cure, the default takes it:

    check       fails at  the default then takes
    curvature   p < .01   powers or logarithms of the covariates that need them
    slopes      p < .01   slopes of each group's own
    curves      p < .01   powers and slopes of each group's own
    products    p < .01   the products of two covariates that are needed
    order       p < .01   the rows as time series, if they have dates
    drift       p < .05   a line for each stretch of a series
    turns       p < .01   stretches of time as clusters that cross the groups
    spread      p < .2    the larger p-value of the tests with and without ``adjust_spread``
    dependence  p < .2    an error of each group's own, if that is the larger

Each is made on the model that those before it have left. Among many features one choice
serves all: a cure is taken if more of a sample of them fail than chance would give. The
first four are then made again on the discoveries.

A cure can itself mislead: if it takes most of a group's degrees of freedom, or if what it
takes for a drift is only a slow swing. Such a cure is taken only to withdraw a finding. So
is that of a check of the mean which has too few degrees of freedom to clear the model.
If no cure leaves a test, then a finding cannot be checked, and the comparison is refused.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from ..._common import special
from ..._common.errors import Refusal, unless_refused
from ..._common.multiplicity import leading
from ..._common.text import p_equals
from ..._common.typing import Array, Integers
from ..._designs import choose_design
from ..._designs.mean_adjusted import FittedCovariates
from ..._input import Data
from ...calibrators._method import ALPHA
from ...resampling._run import Run
from ..refusals import valid_method
from ..request import Request
from ..run_batch import run_test
from .base import Case, Check, Cure, Findings, cases_of, evenly_spaced
from .covariates import Curvature, OwnCurves, Products, Slopes
from .dependence import Dependence
from .drift import Drift
from .order import DatedOrder, Turns
from .spread import Spread

_OF_THE_MEAN = Curvature(), Slopes(), OwnCurves(), Products()
_FOR_ESTIMATES = *_OF_THE_MEAN, DatedOrder(is_alone=True)
_FOR_COMPARISONS = *_OF_THE_MEAN, DatedOrder(), Drift(), Turns(), Spread(), Dependence()
#: A sample has at least the first number of features. If they are short and have no gaps,
#: it has up to the second, within this many values.
_FEWEST, _MOST, _VALUES = 32, 256, 2**15
#: A p-value up to the first is a finding. To withdraw it, a cure must pass the second.
FINDING, _WITHDRAWN = 0.1, 0.01


def choose_model(request: Request, data: Data) -> tuple[Request, Data]:
    """Return the default's request and data, with the cure for each check that fails."""
    return choose_by(request, data, _FOR_COMPARISONS, may_refuse=True)


def choose_by(
    request: Request, data: Data, checks: Sequence[Check], *, may_refuse: bool = False
) -> tuple[Request, Data]:
    """Make some of the checks. If it `may_refuse`, a finding with no cure is an error."""
    structure = data.structure
    has_model = structure.covariates or structure.clustered or structure.serial
    if not (checks and request.is_default and (has_model or data.has_dates)):
        return request, data
    choice = _Choice(request, data, _sample(request, data))
    for check in _clearest_first(checks, choice):
        choice = _after(check, choice, may_refuse=may_refuse)
    if data.shape or choice.data is data:
        return choice.request, choice.data
    return choice.request, attrs.evolve(choice.data, before_cures=data)


def choose_for_discoveries(
    request: Request, data: Data, pvalues: Array
) -> tuple[Request, Data] | None:
    """Check the mean of a screen's best discoveries, and return any cure that they need.

    A few curved features among thousands escape a sample, but would head the results.
    """
    if not (data.shape and request.is_default and data.structure.covariates):
        return None
    if not len(features := np.sort(leading(pvalues, ALPHA)[: _sample_size(data)])):
        return None
    choice = _Choice(request, data, _sample(request, data, features), features)
    for check in _clearest_first(_OF_THE_MEAN, choice):
        choice = _after(check, choice, may_refuse=False)
    if choice.data is data:
        return None
    return attrs.evolve(choice.request, settled_checks=request.settled_checks), choice.data


class _TriedCure(NamedTuple):
    cure: Cure
    #: The fit of the cured model.
    cases: list[Case]
    is_safe: bool


@attrs.frozen(eq=False)
class _Choice:
    """The model as far as it has been chosen, with its fit to a sample of the features."""

    request: Request
    data: Data
    cases: list[Case]
    #: The features that are checked, if those are not an even sample.
    features: Integers | None = None
    _findings: dict[Check, Findings | None] = attrs.Factory(dict)

    def findings(self, check: Check) -> Findings | None:
        if check not in self._findings:
            cases = self.cases
            if isinstance(check, DatedOrder) and self.data.in_date_order is not None:
                cases = _sample(self.request, self.data.by_date())
            self._findings[check] = check.findings(cases, self.data.count)
        return self._findings[check]

    def requesting(self, **changes: Any) -> "_Choice":
        return attrs.evolve(self, request=attrs.evolve(self.request, **changes))

    def telling(self, sentence: str) -> "_Choice":
        return self.requesting(cures=(*self.request.cures, sentence))

    def taking(self, tried: _TriedCure) -> "_Choice":
        data = tried.cure.data
        if tried.cure.is_rival:
            return self.requesting(rival=choose_design(data.structure))
        request = self.request.in_design_of(data)
        if self.request.rival is not None:  # It takes the later cures too.
            structure = attrs.evolve(data.structure, adjust_spread=True)
            request = attrs.evolve(request, rival=choose_design(structure))
        return _Choice(request, data, tried.cases, self.features)


def _clearest_first(checks: Sequence[Check], choice: _Choice) -> list[Check]:
    """A curve, a product and unequal slopes can pass for one another."""

    def least_pvalue(check: Check) -> float:
        if type(check) not in (Curvature, Slopes, Products):
            return math.inf
        findings = choice.findings(check)
        return 1.0 if findings is None else np.fmin.reduce(findings.pvalues, initial=1.0)

    return sorted(checks, key=least_pvalue)


def _after(check: Check, choice: _Choice, *, may_refuse: bool) -> _Choice:
    """Make one check, and take its cure if that is called for."""
    if (findings := choice.findings(check)) is None:
        return choice
    request, data, (pvalues, failed, doubted) = choice.request, choice.data, findings
    settled = choice.requesting(
        settled_checks={**request.settled_checks, check.name: pvalues}
    )
    if not _calls_for_a_cure(check, findings):
        return settled
    worst = min(failed or doubted, key=pvalues.__getitem__)
    (case,) = cases_of(request, data, np.array([worst])) if data.shape else choice.cases
    sample = "a sample of the features" if choice.features is None else "the discoveries"
    evidence = f"on {sample}" if data.shape else p_equals(pvalues[0])
    problem = check.as_far_as_shown(check.problem(case), pvalues[worst])
    finding = f"{problem} ({check.name} check, {evidence})"
    is_sure = bool(failed) or not check.cure_can_mislead
    best = _best_cure(check.cures(case), choice, is_sure=is_sure)
    uncured = choice if failed else settled  # `run_checks` reports what is not settled.
    if best is not None and not (best.is_safe or data.shape):
        if not (before := _pvalue(case)) <= FINDING:
            return uncured
        if math.isnan(after := _pvalue(best.cases[0])):
            best = None
        elif after <= _WITHDRAWN and failed:
            return settled.telling(
                f"{finding}, but the finding stood when {best.cure.done}."
            )
        elif not withdraws(before, after):
            return uncured
    if best is not None:
        return settled.telling(f"{finding}, so {best.cure.done}.").taking(best)
    is_widespread = len(failed) >= np.count_nonzero(~np.isnan(pvalues)) / 10
    reason = is_widespread and may_refuse and check.refusal(case, evidence)
    if reason and (data.shape or _pvalue(case) <= FINDING):
        raise Refusal(reason)
    return uncured


def _best_cure(
    cures: Iterable[Cure], choice: _Choice, *, is_sure: bool
) -> _TriedCure | None:
    """Return the first cure that is safe, or else the first that leaves a test at all.

    A fuller one that keeps every value and withdraws the safe one's finding is preferred.
    """
    unsafe: list[_TriedCure] = []
    for cure in cures:
        cured = _sample(choice.request.in_design_of(cure.data), cure.data, choice.features)
        cured = list(filter(_has_a_test, cured))
        if _count_features(cured) <= _count_features(choice.cases) / 2:
            continue
        if not is_sure or _is_costly(cured, choice.cases):
            unsafe.append(_TriedCure(cure, cured, is_safe=False))
            continue
        for fuller in unsafe if not choice.data.shape else ():
            (own,), (other,) = cured, fuller.cases
            if other.fit.sizes == own.fit.sizes and withdraws(_pvalue(own), _pvalue(other)):
                return fuller._replace(is_safe=True)
        return _TriedCure(cure, cured, is_safe=True)
    return next(iter(unsafe), None)


def _count_features(cases: Iterable[Case]) -> int:
    return sum(len(case.batch.feature_index) for case in cases)


def _pvalue(case: Case) -> float:
    """Test with a seed of our own, so that every call makes the same choice."""
    if len(case.fit.sizes) < 2:
        return math.nan
    request = attrs.evolve(case.request, n_resamples=999)
    request = request.for_groups(case.batch.group_index)
    tested = unless_refused(run_test, request, case.batch, Run(0))
    return math.nan if tested is None else float(tested[1].pvalue.item())


def withdraws(before: Array | float, after: Array | float) -> bool:
    """Tell whether a cure withdraws any finding, given the p-values without and with it."""
    return bool(np.any((before <= FINDING) & (after > np.maximum(before, _WITHDRAWN))))


def choose_for_estimates(request: Request, data: Data) -> tuple[Request, Data]:
    """Do the same for each group's own variance, of which a drift is a part.

    Clusters that lie far apart would hide a curve, which then passes for repeatability. So
    the mean is checked within them first.
    """
    structure, given = data.structure, data
    if structure.clustered and structure.covariates and not structure.within:
        data = data.collected_as(within=True)
        request, data = choose_by(request.in_design_of(data), data, _OF_THE_MEAN)
        data = data.collected_as(within=False)
        request = request.in_design_of(data)
    request, data = choose_by(request, data, _FOR_ESTIMATES)
    return request, attrs.evolve(data, before_cures=given) if request.cures else given


def _sample(request: Request, data: Data, features: Integers | None = None) -> list[Case]:
    if features is None:
        features = evenly_spaced(data, _sample_size(data))
    return list(cases_of(request, data, features))


def _sample_size(data: Data) -> int:
    if data.sizes.ndim > 1:
        return _FEWEST
    return min(max(_VALUES // max(int(data.sizes.sum()), 1), _FEWEST), _MOST)


def _calls_for_a_cure(check: Check, findings: Findings) -> bool:
    """Tell whether one data set fails, or more of many features than chance would give."""
    pvalues, failed, doubted = findings
    if len(pvalues) == 1:
        return bool(failed or doubted)
    count = np.count_nonzero(~np.isnan(pvalues))

    def by_chance(n_under: int, alpha: float) -> float:
        return float(special.bdtrc(n_under - 1, count, alpha)) if n_under else 1.0

    chances = [by_chance(len(failed), check.alpha), count * pvalues[failed].min(initial=1)]
    # These checks are only approximate, so the excess must also be large.
    if len(doubted) > 1.5 * check.alpha_of_cure * count:
        chances.append(by_chance(len(doubted), check.alpha_of_cure))
    return bool(count and min(chances) < check.alpha)


def _is_costly(cured: list[Case], before: list[Case]) -> bool:
    """Tell whether a cure loses a value, or over half of a group's degrees of freedom."""
    if len(cured) != len(before):  # Features with gaps may be sampled in another way.
        return False
    return any(
        new.fit.n_dropped > old.fit.n_dropped
        or (_residual_dof(new) < _residual_dof(old) / 2).any()
        for new, old in zip(cured, before, strict=True)
    )


def _residual_dof(case: Case) -> Array:
    means = (case.fit.mean_fit or case.fit).fitted
    return (
        means.dof
        if isinstance(means, FittedCovariates)
        else np.subtract(case.fit.sizes, 1.0)
    )


def _has_a_test(case: Case) -> bool:
    fit = case.fit
    if len(fit.sizes) < 2:
        return True
    method = unless_refused(valid_method, case.request, fit.sizes, None, fit.fitted)
    return method is not None
