"""The model of the mean as it was fitted, written so that statsmodels fits the same."""

import math
import re

import numpy as np

from ..._common.text import in_a_formula
from ..._input.columns.terms import Power, Variable
from .design import VarianceDesign

#: R's names that Python's formulas spell in another way.
_OF_NUMPY = re.compile(r"(?<![\w.])(log|log2|log10|log1p|exp|sqrt|sin|cos)\(")
_OF_FACTORS = re.compile(r"(?<![\w.])(as\.factor|factor|ordered)\(")
#: A power is written with its centre and scale if it would pass this, or the covariate lies
#: this many of its ranges from zero.
_LARGEST_POWER, _FAR_FROM_ZERO = 1e6, 3


def mean_formula(design: VarianceDesign) -> str:
    observed = design.observed
    left, has_formula, _ = observed.model_title.partition("~")
    response = _in_python(left.strip()) if has_formula else in_a_formula(observed.response)
    terms = (":".join(map(_written, term)) for term in design.fixed_terms.terms)
    return f"{response} ~ {' + '.join(terms)}"


def _in_python(code: str) -> str:
    return _OF_FACTORS.sub("C(", _OF_NUMPY.sub(r"np.\1(", code.replace("^", "**")))


def _written(variable: Variable) -> str:
    recipe, name = variable.recipe, variable.in_a_formula
    if recipe is not None and recipe.power is not None and variable.argument is not None:
        return _power(_written(variable.argument), recipe.power)
    if recipe is not None and recipe.first_time is not None:
        first_day = recipe.first_time.astype("M8[us]").astype(np.int64) / 86_400e6
        return f"I({name}.dt.as_unit('us').astype('int64') / 86400e6 - {first_day:.12g})"
    if variable.is_code:
        return _in_python(name)
    labels = () if variable.factor is None else variable.factor.labels
    has_numbers = any(not isinstance(x, str | bool | np.bool_) for x in labels)
    return f"C({name})" if has_numbers and not (recipe and recipe.why_not) else name


def _power(base: str, power: Power) -> str:
    """Any centre and scale give the same fit, since the lower powers are there too."""
    if power.shift is not None:
        base = f"np.log({base}{f' + {power.shift:g}' if power.shift else ''})"
    if power.degree == 1:
        return base
    size = math.log(abs(power.centre) + power.unit) * power.degree
    if (
        abs(size) > math.log(_LARGEST_POWER)
        or abs(power.centre) > _FAR_FROM_ZERO * power.unit
    ):
        digits = 1 - math.floor(math.log10(power.unit))
        centre, unit = (round(x, digits) for x in (power.centre, power.unit))
        base = f"(({base} {'+' if centre < 0 else '-'} {abs(centre):.15g}) / {unit:.15g})"
    return f"I({base}**{power.degree})"
