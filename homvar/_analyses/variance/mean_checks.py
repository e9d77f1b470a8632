"""The checks of a variance model's mean: curves, products, slopes and drift."""

import collections
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from ..._common.text import listed
from ..._designs.mean_adjusted import MOST_COST
from ..._input.columns.added import curve_in, has_a_long_tail
from ..._input.columns.covariates import lines_in_stretches
from ..._input.columns.terms import (
    Term,
    Variable,
    numeric_width,
    term_in_a_formula,
)
from ..._input.data.stretches import cut_into_stretches
from ..._input.observations import Observations
from ..._linear.absorbing import LinearModel
from ..._linear.added_terms import (
    NOT_TESTED,
    Improvement,
    improvement,
    improvement_by_level,
)
from ..._linear.by_level import orthonormal_by_level
from ..._linear.nesting import codes_of, count_levels
from ..._linear.robust import Scale
from ..._procedure.checks.covariates import (
    Curvature,
    OwnCurves,
    Products,
    Slopes,
    slopes_differ,
)
from ..._procedure.checks.curves import (
    Residuals,
    curve_that_fits,
    has_three_values,
    pairs_of,
    powers_in_words,
    products_in_words,
    those_needed,
)
from ..._procedure.checks.doubts import Doubt, Remedy
from ..._procedure.checks.drift import LINES_TAKEN_OUT, Drift, drift_pvalues
from ..._samples import Observed
from .analysis import VarianceAnalysis
from .curves import Curve, are_spanned, curves_in
from .design import Options, VarianceDesign

#: Only this many numeric variables are tried for a curve, and for slopes by group.
_MOST_CURVED = 20
#: Under this p-value, a parabola for each level may withdraw a finding.
_MAY_BE_CURVED = 0.1
#: A level with more rows than this is not tiny, however many covariates there are.
_TINY = 12


class Remodel(NamedTuple):
    """A model of the variance, made again with other options, terms or rows."""

    observed: Observations
    options: Options


def _widening(
    analysis: VarianceAnalysis, more: Iterable[Term], written: str, benefit: str, done: str
) -> Remedy[Remodel]:
    """Return the remedy of a wider model of the mean, with the same one of the variance."""
    design = analysis.design
    observed = design.observed.with_wider_mean(more)
    variance = "~ " + " + ".join(map(term_in_a_formula, design.terms.terms))
    call = f"adding {written} to the formula, with variance={variance!r}"
    return Remedy(call, benefit, Remodel(observed, analysis.options), done=done)


def _improvement(
    design: VarianceDesign, model: LinearModel, more: list[Term], fewer: Sequence[Term] = ()
) -> Improvement:
    """Test whether some further terms fit the mean better than none, or than `fewer`.

    `model` is the weighted model of the mean. There is no test of too many terms.
    """

    def with_terms(terms: Iterable[Term]) -> LinearModel:
        return LinearModel(model.groups, design.covariates_with(terms), model.weights)

    if not more:
        return NOT_TESTED
    narrow = with_terms(fewer) if fewer else model
    n_columns = sum(
        numeric_width(x) * math.prod(count_levels(v) for v in x if v.factor) for x in more
    )
    if (n_columns + narrow.covariates.numeric.shape[1]) * design.n_rows > MOST_COST:
        return NOT_TESTED
    wide, residuals = with_terms(more), narrow.residuals(design.y * model.weights)
    return improvement(narrow, wide, residuals[None], design.units.codes)


def _unweighted_residuals(design: VarianceDesign) -> Residuals:
    """The fitted weights follow what the model lacks, so they cannot help to choose it."""
    values = design.mean_model.residuals(design.y * design.root_weights)
    return Residuals(values, design.units.codes)


def _covariates(analysis: VarianceAnalysis) -> list[Variable]:
    variables = analysis.design.fixed_terms.variables
    return [variable for variable in variables if len(variable.numbers) == 1][:_MOST_CURVED]


def doubt_curvature(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    curves = [
        curve
        for curve in curves_in(_covariates(analysis))
        if has_three_values(curve.members[0].numbers)
    ]
    everyone = list(range(len(curves)))

    def powers(degree: int, which: Sequence[int], *, with_logs: bool) -> list[Term]:
        return [(x,) for i in which for x in _lacking_powers(curves[i], degree, with_logs)]

    cubics = powers(3, everyone, with_logs=False)
    design = analysis.design
    tested = _improvement(design, analysis.fit.mean_model, cubics)
    if not tested.suggests(Curvature.alpha):
        return
    residuals = _unweighted_residuals(design)

    def model(degree: int, which: Sequence[int], *, with_logs: bool) -> LinearModel:
        more = powers(degree, which, with_logs=with_logs)
        return design.model_of(design.covariates_with(more))

    skewed = [i for i in everyone if has_a_long_tail(curves[i].members[0].numbers)]
    highest, curved, with_logs = curve_that_fits(
        model, everyone, skewed, residuals, design.mean_model.dof
    )
    if not powers(highest, curved, with_logs=with_logs):  # It has that curve already.
        highest, curved, with_logs = 3, everyone, False
    names, remedies = [curves[i].members[0].name for i in curved], []
    for degree in range(highest, 1, -1):
        if not (more := powers(degree, curved, with_logs=with_logs)):
            continue
        written = " + ".join(x.written for (x,) in more)
        done = f"its model was given {powers_in_words(names, degree)}"
        if len(more) < len(curved) * (degree - 1):  # It had some of them already.
            done = f"its polynomial was raised to degree {degree}"
        if with_logs:
            done = f"its model was given a curve in {'each' if len(names) > 1 else 'that'}"
        remedies.append(_widening(analysis, more, written, "fits the curve", done))
    yield Doubt(
        assumption=Curvature,
        problem=f"The mean is curved in {listed(names)}",
        pvalue=tested.pvalue.item(),
        remedies=remedies,
    )


def _lacking_powers(curve: Curve, degree: int, with_logs: bool) -> Iterator[Variable]:
    """Yield the terms that a curve needs for a polynomial of some degree, or as many."""
    x, present = curve.members[0], [member.numbers for member in curve.members]
    for added in curve_in(x.numbers, degree, with_logs=with_logs):
        (term,) = added.term([x])
        if len(curve.members) == 1 or not are_spanned(term.numbers, np.vstack(present)):
            present.append(term.numbers)
            yield term


def doubt_products(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    design = analysis.design
    plain = [curve.members[0] for curve in curves_in(_covariates(analysis))]
    present = set(map(frozenset, design.fixed_terms.terms))
    pairs = [
        pair
        for pair in pairs_of([x.numbers for x in plain])
        if frozenset(plain[i] for i in pair) not in present
    ]

    def terms(pairs: list[tuple[int, int]]) -> list[Term]:
        return [(plain[i], plain[j]) for i, j in pairs]

    tested = _improvement(design, analysis.fit.mean_model, terms(pairs))
    if not tested.suggests(Products.alpha):
        return
    residuals = _unweighted_residuals(design)
    pairs = those_needed(
        lambda x: design.model_of(design.covariates_with(terms(x))), pairs, residuals
    )
    written = " + ".join(map(term_in_a_formula, terms(pairs)))
    done = f"its model was given {products_in_words([x.name for x in plain], pairs)}"
    yield Doubt(
        assumption=Products,
        problem="The covariates interact in their effect on the mean",
        pvalue=tested.pvalue.item(),
        remedies=[_widening(analysis, terms(pairs), written, "lets them interact", done)],
    )


def doubt_slopes(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    design = analysis.design
    present = set(map(frozenset, design.fixed_terms.terms))
    crossed = itertools.product(design.terms.factors, _covariates(analysis))
    lacking: list[Term] = [term for term in crossed if frozenset(term) not in present]
    model = _with_tiny_levels_in_view(analysis, lacking)
    if not (tested := _improvement(design, model, lacking)).suggests(Slopes.alpha):
        return
    more = lacking
    # Only the factors that need slopes of their own get them.
    for factor in design.terms.factors:
        others = [term for term in more if factor not in term]
        if others and not _improvement(design, model, more, others).suggests(0.05):
            more = others
    factors = listed(list(dict.fromkeys(factor.name for factor, _ in more)))
    done = f"each level of {factors} was given its own slopes"
    # A small level may have rows enough for its own slopes, though not for its own curves.
    plain = [curve.members[0] for curve in curves_in(_covariates(analysis))]
    straight = [term for term in more if term[1] in plain]
    remedies = [
        _widening(
            analysis,
            terms,
            " + ".join(map(term_in_a_formula, terms)),
            "lets them differ",
            done,
        )
        for terms in ([more, straight] if 0 < len(straight) < len(more) else [more])
    ]
    yield Doubt(
        assumption=Slopes,
        problem=slopes_differ(is_clustered=bool(design.observed.random)),
        pvalue=tested.pvalue.item(),
        remedies=remedies,
    )


def _with_tiny_levels_in_view(
    analysis: VarianceAnalysis, slopes: list[Term]
) -> LinearModel:
    """Give the rows of a tiny level at least the usual weight.

    Its fitted variance would otherwise take up all that slopes of its own explain.
    """
    model, is_tiny = analysis.fit.mean_model, np.zeros(analysis.design.n_rows, bool)
    for factor, count in collections.Counter(term[0] for term in slopes).items():
        levels = codes_of(factor)
        is_tiny |= np.bincount(levels)[levels] <= min(2 * (1 + count), _TINY)
    if is_tiny.all() or not is_tiny.any():
        return model
    usual = np.median(model.weights[~is_tiny])
    return model.reweighted(np.where(is_tiny, np.fmax(model.weights, usual), model.weights))


def doubt_own_curves(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    """Try a parabola for each level, since curves that bend opposite ways can cancel."""
    design, model = analysis.design, analysis.fit.mean_model
    alone = [
        x for x, *rest in (c.members for c in curves_in(_covariates(analysis))) if not rest
    ]
    curved = [
        x
        for x in alone
        if has_three_values(x.numbers) and not (x.recipe and x.recipe.why_not)
    ]
    if not (pairs := list(itertools.product(design.terms.factors, curved))):
        return
    residuals, pvalues = model.residuals(design.y * model.weights), []
    for factor, x in pairs:
        z, levels = Scale.of(x.numbers).apply(x.numbers), codes_of(factor)
        columns = np.vstack([np.ones_like(z), z, z * z]) * model.weights
        bend = orthonormal_by_level(levels, columns)[-1]
        tested = improvement_by_level(model, bend, levels, residuals, design.units.codes)
        pvalues.append(len(pairs) * tested.pvalue.item())
    # The fitted weights follow a missing curve, and so hide part of it.
    if not (pvalue := float(np.fmin.reduce(pvalues))) < _MAY_BE_CURVED:
        return
    squares, more = {x: x.to_the_power(2) for x in curved}, list[Term]()
    for factor, x in itertools.compress(pairs, np.less(pvalues, _MAY_BE_CURVED)):
        more += [(squares[x],), (factor, x), (factor, squares[x])]
    added = " + ".join(map(term_in_a_formula, more))
    done = "each level was given a parabola of its own"
    yield Doubt(
        assumption=OwnCurves,
        problem="The covariates' effects on the mean curve differently in the groups",
        pvalue=pvalue,
        remedies=[_widening(analysis, more, added, "lets them differ", done)],
    )


def doubt_drift(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    observed = analysis.design.observed
    if observed.times is None or observed.series is None:
        return
    times = np.unique(observed.times, return_inverse=True)[1].astype(np.float64)
    in_order = np.argsort(times, kind="stable")
    by_series = in_order[np.argsort(observed.series[in_order], kind="stable")]
    series = np.split(by_series, np.cumsum(np.bincount(observed.series))[:-1])
    if min(map(len, series)) < Drift.min_size:
        return
    residuals = Observed(analysis.design.residuals[None, rows] for rows in series)
    if not (pvalue := drift_pvalues(residuals).item()) < Drift.alpha_of_cure:
        return
    stretches = np.empty(len(times), np.intp)
    stretches[by_series] = cut_into_stretches(times, series)
    observed = attrs.evolve(observed, stretches=stretches)
    remodel = Remodel(
        observed.with_wider_mean(lines_in_stretches(stretches, times)), analysis.options
    )
    call = "a line for each stretch of time (which the default fits)"
    yield Doubt(
        assumption=Drift,
        problem="The mean seems to drift or step",
        pvalue=pvalue,
        remedies=[Remedy(call, "", remodel, done=LINES_TAKEN_OUT)],
    )
