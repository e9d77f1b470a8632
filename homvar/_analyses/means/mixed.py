"""The weights for a test of means with clusters: which random effects they allow for.

- If the model declares random slopes, they allow for those.
- If it declares none, but the subjects with gaps may differ from the rest, they allow for
  slopes in the terms that vary within subjects.
- Otherwise they allow for random intercepts.

If the slopes need too many columns, intercepts will do unless the subjects with gaps
clearly differ from the rest. Then there is no test.
"""

from typing import NamedTuple

import numpy as np

from ..._common.text import listed, p_equals
from ..._common.typing import Array
from ..._input.columns.slopes import RandomSlopes, count_columns
from ..._input.columns.terms import Term, Terms, term_name
from ..._input.data.rows import RandomFactor
from ..._linear.model_matrix import MOST_ENTRIES
from ..._linear.random_slopes import error_of_weights, likelihood_weights
from ..._linear.robust import RobustFit, RobustModel
from ..._linear.units import is_constant_within
from .gaps import Gaps

#: The subjects with gaps may differ from the rest under the first p-value, and clearly do
#: under the second. The first is lenient, since slopes that are not needed cost little.
_MAY_DIFFER, _DIFFER = 0.1, 0.01
#: The covariance of this many random effects can be estimated from any number of subjects.
#: For more, up to the most, each effect needs so many subjects.
_FEW_EFFECTS, _MOST_EFFECTS, _SUBJECTS_PER_EFFECT = 3, 20, 4
#: Clusters of up to this many values are taken to be subjects with repeated measures.
_FEW_VISITS = 12


class MixedFit(NamedTuple):
    fit: RobustFit
    #: Which slopes the weights allow for and why, in whole sentences.
    choice: str = ""
    #: Why no estimate can be trusted, if none can.
    why_no_test: str = ""


def allow_for_slopes(model: RobustModel, y: Array, with_intercepts: RobustFit) -> MixedFit:
    """Fit a response again, if its clusters have slopes of their own or may have."""
    factors, choices = list(model.units.factors), []
    has_declared = any(factor.slopes for factor in factors)
    for i in range(model.units.n_blocks, len(factors)):
        factor, residuals = factors[i], with_intercepts.raw_residuals
        gaps, most = Gaps.of(factor.codes), _most_slopes(factor)
        pvalue = gaps.pvalue(factors[i - 1].less_means(residuals) if i else residuals)
        if (slopes := factor.slopes) is not None:
            names, count = slopes.in_words, len(slopes.columns)
            why = "as the model declares"
        elif pvalue < _MAY_DIFFER and not has_declared:
            terms = _terms_within(model.matrix.model, factor, gaps, most)
            if not terms:
                continue
            names, count = listed(list(map(term_name, terms))), count_columns(terms)
            slopes = RandomSlopes.of(terms) if count <= most else None
            why = f"because those with gaps may differ from the rest ({p_equals(pvalue)})"
        else:
            continue
        which = f"random slopes in {names} for the levels of {factor.name}"
        if count <= most:
            choices.append(f"The weights allow for {which}, {why}.")
        elif pvalue < _DIFFER:
            return MixedFit(with_intercepts, why_no_test=_too_many(factor, names))
        elif factor.slopes is not None:
            choices.append(f"Only the standard errors allow for {which}, which are many.")
        factors[i] = factor._replace(slopes=slopes if count <= most else None)
    if not (with_intercepts.has_error and any(factor.slopes for factor in factors)):
        return MixedFit(with_intercepts, " ".join(choices))
    weights = likelihood_weights(model.matrix.columns(), y, factors)
    if all(len(effects.columns) == 1 for effects in weights.effects):
        return MixedFit(with_intercepts)  # The slopes are in columns that never vary.
    fit = model.fit(y, with_intercepts.noise, weights)
    fit.error_of_weights = error_of_weights(fit, weights, model.units.n_blocks)
    return MixedFit(fit, " ".join(choices))


def _most_slopes(factor: RandomFactor) -> int:
    """Return how many columns of slopes a factor's levels can give a covariance for."""
    for_the_subjects = max(_FEW_EFFECTS, factor.n_levels // _SUBJECTS_PER_EFFECT)
    for_the_memory = int(np.sqrt(2 * MOST_ENTRIES / len(factor.codes)))
    return min(for_the_subjects, for_the_memory, _MOST_EFFECTS) - 1


def _terms_within(model: Terms, factor: RandomFactor, gaps: Gaps, most: int) -> list[Term]:
    """Return the parts of the model's terms that vary within a factor's levels.

    Large clusters, such as schools, differ in size without anyone's dropping out. For
    those, and where all the parts need over `most` columns, only the variables that mark
    the gaps are kept, as time does.
    """
    varying = [v for v in model.variables if not is_constant_within(v, factor.codes)]
    parts = (tuple(v for v in varying if v in term) for term in model.terms)
    terms = [part for part in dict.fromkeys(parts) if part]
    # An interaction of factors spans their main effects.
    terms = [
        term
        for term in terms
        if not any(set(term) < set(x) and all(v.factor for v in x) for x in terms)
    ]
    if gaps.full_size <= _FEW_VISITS and count_columns(terms) <= most:
        return terms
    return [(variable,) for variable in varying if gaps.are_marked_by(variable)]


def _too_many(factor: RandomFactor, names: str) -> str:
    return (
        f"the levels of {factor.name} that have gaps differ from the rest, so the "
        f"estimates are biased unless they are weighted for random slopes in {names}. "
        f"Those have too many columns for {factor.n_levels:,} levels. Give each level a "
        "slope in the time as a number, as in "
        f"'y ~ arm * C(time) + (time | {factor.name})'"
    )
