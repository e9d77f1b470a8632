"""What to say of a fit of the variance that is no result: where it fails, and what fits."""

from collections.abc import Iterator

import attrs
import numpy as np

from ..._common.errors import unless_refused
from ..._common.notes import Kind, Note
from ..._input.columns.terms import Terms, Variable, term_in_a_formula
from .design import VarianceDesign
from .fit import VarianceFit
from .rows import constant_cells, prepare_design

#: A covariate's value is far off if it lies this many SDs from the mean.
_FAR_OFF = 2.5


def notes_on_fit(fit: VarianceFit) -> list[Note]:
    if not fit.has_failed:
        return []
    design, is_too_large = fit.design, fit.is_too_large(fit.sd)
    rows = np.flatnonzero(is_too_large if is_too_large.any() else fit.is_zero(fit.sd))
    problems = [] if fit.has_settled else ["does not settle"]
    if len(rows):
        size = "far beyond the range of the values" if is_too_large.any() else "of zero"
        problems.append(f"gives an SD {size} to {design.observed.name_rows(*rows)}")
    lost = "those rows have no fitted SD" if fit.has_settled else "no row has a fitted SD"
    remedy = "The data are too few for these terms, or the mean fits some rows exactly."
    if cells := constant_cells(design, tuple(design.terms.factors)):
        remedy = f"The cause is that the values in {cells} are constant. Leave those out."
    elif form := next((x for x in _other_forms(design.terms) if _fits(x, design)), None):
        written = "~ " + " + ".join(map(term_in_a_formula, form.terms))
        remedy = f"A form that may fit is variance={written!r}."
    text = (
        f"The fit of the variance {' and '.join(problems)}. So there are no SD ratios, and "
        f"{lost}. The tests do not rest on that fit. {remedy}"
    )
    return [Note(Kind.NO_TEST, text)]


def _other_forms(terms: Terms) -> Iterator[Terms]:
    """Yield the terms with far-off values drawn in; then without interactions; then few."""
    drawn_in = terms.replace(
        {variable: _drawn_in(variable) for variable in terms.variables}
    )
    if drawn_in.variables != terms.variables:
        yield drawn_in
    if any(len(term) > 1 for term in terms.terms):
        yield Terms([(variable,) for variable in drawn_in.variables])
    if len(terms.variables) > 1:
        yield Terms(
            [(variable,) for variable in drawn_in.factors or drawn_in.variables[:1]]
        )


def _drawn_in(variable: Variable) -> Variable:
    """Return a covariate that has far-off values on a scale that draws them in."""
    x, written = variable.numbers, variable.in_a_formula
    if len(x) != 1 or not np.abs(x - x.mean()).max() > _FAR_OFF * x.std():
        return variable
    if x.min() > 0 and x.max() - x.mean() > x.mean() - x.min():
        return Variable(
            f"log({written})", f"log({written})", numbers=np.log(x), is_code=True
        )
    distances = np.abs(x - (median := np.median(x)))
    centre, unit = (
        float(f"{median:.3g}"),
        float(f"{np.median(distances[distances > 0]):.1g}"),
    )
    if centre:
        written = f"({written} {'+' if centre < 0 else '-'} {abs(centre):g})"
    name = f"np.arcsinh({written} / {unit:g})"
    return Variable(name, name, numbers=np.arcsinh((x - centre) / unit), is_code=True)


def _fits(terms: Terms, design: VarianceDesign) -> bool:
    observed = attrs.evolve(design.observed, variance_terms=terms)
    prepared = unless_refused(prepare_design, observed, design.options)
    return prepared is not None and not VarianceFit.of(prepared[0]).has_failed
