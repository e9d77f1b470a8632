"""A formula and its frame, as a `Model`."""

from collections.abc import Hashable, Mapping

from ..columns.terms import Terms
from ..containers import Column, Frame, MappingFrame, adapt
from ..data.roles import Roles
from .code import Code
from .expressions import evaluate, variable_of
from .model import Indexed, Model
from .scope import Scope
from .syntax import right_side, split_sides


def from_formula(formula: str, roles: Roles) -> Model:
    frame = adapt(roles.data)
    frame = MappingFrame(frame) if isinstance(frame, Mapping) else frame
    if not isinstance(frame, Frame):
        raise TypeError(f"A formula needs a frame: call test({formula!r}, data=frame).")
    if roles.values is not None:
        raise TypeError("A formula's left side gives the values. Leave out values=.")
    scope, (left, right) = Scope(frame), split_sides(formula)
    code = Code.parse(left, scope)
    on_left = [name for name, _ in code.columns.values()]
    others = (n for n in frame.names if isinstance(n, str) and n not in on_left)
    for_a_dot = tuple(others) if "." in right else ()
    terms, has_intercept, cluster = right_side(formula, for_a_dot)
    if cluster and roles.cluster is not None:
        raise TypeError("The formula gives the clusters already. Leave out cluster=.")
    atoms = dict.fromkeys(atom for term in terms for atom in term)
    scope.take_rows_of(_first_column(scope, [*on_left, *(atom.text for atom in atoms)]))
    responses = dict(_response(part, scope) for part in code.responses())
    variables = {atom: variable_of(atom, scope) for atom in atoms}
    model = Terms([tuple(variables[x] for x in term) for term in terms], has_intercept)
    units = [variable_of(atom, scope, is_factor=True) for atom in cluster]
    title = " ".join(formula.split())
    return Model(title, frame, responses, model.with_distinct_names(), units)


def _first_column(scope: Scope, names: list[str]) -> Column:
    """Return the column whose rows the others must match: as a rule, the response."""
    for column in map(scope.find, [*names, *scope.frame.names[:1]]):
        if column is not None and getattr(column.data, "ndim", 1) == 1:
            return column
    raise scope.unknown(names[0] if names else "a response")


def _response(code: Code, scope: Scope) -> tuple[Hashable, Column]:
    if (name := code.column_name()) is not None:
        column = scope.column(name)
        is_alone = getattr(column.data, "ndim", 1) > 1 or scope.places(column, name) is None
        if is_alone:
            return name, column
    values = evaluate(code, scope)[0].array()
    return name or code.name, Indexed(values, scope.rows.index)
