"""A formula and its frame, as a `Model`."""

import functools
from collections.abc import Hashable, Mapping
from typing import Any

import attrs
import numpy as np

from ..._common.errors import called
from ..._common.options import show
from ..columns.slopes import RandomSlopes
from ..columns.terms import Terms, Variable
from ..containers import Column, Frame, MappingFrame, adapt
from ..data.roles import Roles
from ..data.rows import Rows
from .code import Code
from .expressions import evaluate, variable_of
from .model import Indexed, Model
from .random_terms import RandomTerm
from .scope import Scope
from .syntax import Atom, RandomEffect, right_side, split_sides


def from_formula(formula: str, roles: Roles) -> Model:
    frame = adapt(roles.data)
    frame = MappingFrame(frame) if isinstance(frame, Mapping) else frame
    if not isinstance(frame, Frame):
        raise TypeError(
            f"A formula needs a frame: call {called()}({formula!r}, data=frame)."
        )
    if roles.values is not None:
        raise TypeError("A formula's left side gives the values. Leave out values=.")
    scope, (left, right) = Scope(frame), split_sides(formula)
    code = Code.parse(left, scope)
    on_left = [name for name, _ in code.columns.values()]
    others = (n for n in frame.names if isinstance(n, str) and n not in on_left)
    for_a_dot = tuple(others) if "." in right else ()
    terms, has_intercept, random = right_side(formula, for_a_dot)
    if random and roles.cluster is not None:
        raise TypeError("The formula gives the clusters already. Leave out cluster=.")
    atoms = dict.fromkeys(atom for term in terms for atom in term)
    scope.take_rows_of(_first_column(scope, [*on_left, *(atom.text for atom in atoms)]))
    responses = dict(_response(part, scope) for part in code.responses())
    variables = {atom: variable_of(atom, scope) for atom in atoms}
    model = Terms([tuple(variables[x] for x in term) for term in terms], has_intercept)
    random_terms = [_random_term(effect, scope) for effect in random]
    title = " ".join(formula.split())
    return Model(
        title,
        frame,
        responses,
        model.with_distinct_names(),
        random_terms,
        left_side=left,
        response_scale=code.responses()[0].response_scale(),
    )


def _random_term(effect: RandomEffect, scope: Scope) -> RandomTerm:
    """Read the levels. A row that lacks a variable of the slopes has no level either."""
    variables = [variable_of(atom, scope, is_factor=True) for atom in effect.levels]
    if not effect.slopes:
        return RandomTerm(tuple(variables))
    terms = [tuple(variable_of(atom, scope) for atom in x) for x in effect.slopes]
    is_known = np.all([variable.is_known() for term in terms for variable in term], axis=0)
    first = variables[0].factor
    assert first is not None
    known = first._replace(codes=np.where(is_known, first.codes, -1))
    variables[0] = attrs.evolve(variables[0], factor=known)
    return RandomTerm(tuple(variables), RandomSlopes.of(terms))


def read_variance_formula(formula: Any, mean: Terms, source: Any, rows: Rows) -> Terms:
    """Read ``variance=``. It may name the mean's variables, or any column of the frame."""
    example = "as in variance='~ arm + age'"
    if not isinstance(formula, str):
        raise TypeError(f"variance must be a formula, {example}; got {show(formula)}.")
    left, _, right = formula.rpartition("~")
    terms, _, random = right_side(f"variance ~ {right.strip()}")
    if left.strip() or random or not terms:
        raise ValueError(
            "variance= takes one fixed term or more, with no left side and no random "
            f"term, {example}; got {formula!r}."
        )
    frame = source if isinstance(source, Frame) else adapt(source)
    frame = MappingFrame(frame) if isinstance(frame, Mapping) else frame
    scope = Scope(frame if isinstance(frame, Frame) else MappingFrame({}))
    scope.take_rows_of(Indexed(range(rows.values.shape[-1]), rows.index))
    known = {Atom(v.written, False).key.text: v for v in mean.variables}

    @functools.cache
    def variable(atom: Atom) -> Variable:
        spelling = Atom(atom.text, False).key.text
        return known.get(spelling) or variable_of(atom, scope).as_fitted()

    return Terms([tuple(map(variable, term)) for term in terms])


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
