"""Evaluating a formula's variables as R would: in floating point, with rows by name."""

import ast
import contextlib
from typing import Any

import attrs
import numpy as np

from ..._common.errors import Refusal
from ..columns.terms import Recipe, Variable
from ..columns.times import first_time
from ..containers import Column, adapt
from .code import MOST_DEPTH, Code, too_deep
from .functions import MAKE_GAPS
from .program import Memory, Program, as_series, compiled
from .scope import Scope, as_variable
from .syntax import Atom

_LOGARITHMS = {"log", "log2", "log10", "log1p"}
#: The functions that are undefined for some numbers.
HAVE_A_DOMAIN = _LOGARITHMS | {"sqrt"}


class Undefined(Refusal):
    """A formula's code has no value in some rows, although they lack nothing."""


def variable_of(atom: Atom, scope: Scope, *, is_factor: bool = False) -> Variable:
    if not atom.is_name:
        code = Code.parse(atom.text, scope)
        column, is_declared = evaluate(code, scope)
        name = code.column_name() or code.name
        variable = as_variable(name, atom.text, column, is_factor or is_declared)
        argument = None
        if variable.factor is None and len(code.columns) == 1:
            ((column_name, _),) = code.columns.values()
            argument = variable_of(Atom(column_name, True), scope)
            argument = argument if len(argument.numbers) == 1 else None
        recipe = recipe_of(code, scope)
        variable = attrs.evolve(variable, is_code=True, argument=argument, recipe=recipe)
        return _with_own_contrasts(variable.tidied(), code, scope)
    column = scope.column(atom.text)
    found = as_variable(atom.text, atom.text, column, is_factor)
    if found.factor is None:
        recipe = Recipe(column=atom.text, first_time=first_time(column))
        found = attrs.evolve(found, recipe=recipe)
    places = scope.places(column, atom.text)
    found = found if places is None else found.aligned(places)
    return found.tidied(are_categories=column.is_categorical())


def recipe_of(code: Code, scope: Scope) -> Recipe:
    """Keep what it takes to run some code again, even if the caller's frame changes."""
    if (name := code.column_name()) is not None and code.contrast_matrix() is None:
        return Recipe(column=name)
    columns = (name for name, _ in code.columns.values())
    names = {node.id for node in ast.walk(code.tree) if isinstance(node, ast.Name)}
    outside = {name: scope.outside.get(name) for name in names}
    return Recipe(
        code=code.text,
        inputs={
            name: as_series(scope.column(name), name, scope).copy() for name in columns
        },
        constants={name: x for name, x in outside.items() if np.isscalar(x)},
    )


def _with_own_contrasts(variable: Variable, code: Code, scope: Scope) -> Variable:
    """Apply ``C(k, matrix)``, if it has too few columns to tell the levels apart."""
    if (node := code.contrast_matrix()) is None or (factor := variable.factor) is None:
        return variable
    try:
        given = eval(compiled(node), {"np": np, **scope.outside})
        matrix = np.asarray(getattr(given, "matrix", given), dtype=np.float64)
    except Exception:  # It is a coding of R's or of the user's own, which we lack.
        return variable
    n_levels = len(factor.labels)
    if matrix.ndim == 0 or matrix.reshape(len(matrix), -1).shape[1] >= n_levels - 1:
        return variable
    if len(matrix) != n_levels:
        raise ValueError(
            f"The contrasts in {code.text} need a row for each of the {n_levels} levels, "
            f"in their sorted or declared order; they have {len(matrix)}."
        )
    in_order = factor.labels if factor.is_declared else sorted(factor.labels)
    by_level = matrix.reshape(n_levels, -1)[[in_order.index(x) for x in factor.labels]]
    columns = np.where(factor.codes < 0, np.nan, by_level[factor.codes].T)
    return attrs.evolve(variable, own_contrasts=columns)


def evaluate(
    code: Code, scope: Scope, *, as_fitted: bool = False, memory: Memory | None = None
) -> tuple[Column, bool]:
    """Return a value for each row, and whether the code declares those a factor.

    The code sees tidied labels, unless it is run `as_fitted` by another library.
    """
    import pandas as pd

    try:
        if code.depth() > MOST_DEPTH:
            raise too_deep(code.text)
        program = Program(code, scope, memory, as_fitted=as_fitted)
    except RecursionError:
        raise too_deep(code.text) from None
    rows, invalid = program.complete_rows(), list[Any]()
    try:
        with np.errstate(invalid="call", call=lambda *report: invalid.append(report)):
            value, is_factor = program.run(rows)
    except NameError as error:
        raise scope.unknown(error.name) from None
    except Exception as error:  # The code is the user's, and may raise anything.
        raise ValueError(
            f"{code.text} in the formula cannot be evaluated: {error}. Compute it as a "
            "column first."
        ) from error
    # Levels that leave out some values, and functions such as lag, make gaps on purpose.
    makes_gaps = is_factor or program.sees_gaps or code.functions() & MAKE_GAPS
    if invalid or not makes_gaps:
        refuse_undefined(code, value)
    if program.may_fill_gaps and len(rows) < len(scope):
        # R gives `ifelse(x > 0, w, m)` a value wherever the branch that is taken has one.
        # A function such as a spline may fail on the gaps, and then those rows stay out.
        with contextlib.suppress(Exception):
            everywhere = program.run(np.arange(len(scope)))[0]
            is_lost = np.asarray(pd.isna(everywhere))[rows] & ~np.asarray(pd.isna(value))
            if not is_lost.any():
                value, rows = everywhere, np.arange(len(scope))
    if np.ndim(value) == 2:
        table = np.full((len(scope), value.shape[1]), np.nan)
        table[rows] = value
        return Column(table), False
    series = pd.Series(getattr(value, "array", value), index=rows)
    is_from_integers = all(x.dtype.kind != "f" for x in program.series.values())
    if is_factor and is_from_integers and series.dtype.kind == "f":
        series = series.astype("Int64") if (series % 1 == 0).all() else series
    if len(rows) < len(scope):  # Integers and booleans must survive the gaps.
        nullable = {"i": "Int64", "u": "UInt64", "b": "boolean"}.get(series.dtype.kind)
        series = series.astype(nullable or series.dtype).reindex(range(len(scope)))
    column = adapt(series.array)
    assert isinstance(column, Column)
    return column, is_factor


def refuse_undefined(code: Code, value: Any) -> None:
    """Refuse infinite and missing results, on rows that had all that they need."""
    import pandas as pd

    missing = np.asarray(pd.isna(value))
    is_float = getattr(value, "dtype", None) == np.float64
    infinite = np.isinf(np.asarray(value)) if is_float else np.zeros_like(missing)
    if not (count := int((missing | infinite).reshape(len(value), -1).any(axis=1).sum())):
        return
    names = {node.id for node in ast.walk(code.tree) if isinstance(node, ast.Name)}
    if {"ifelse", "NA"} <= names:  # The code asks for missing values.
        return
    problem = f"{code.text} has no finite value in {count:,} row{'s' * (count > 1)}"
    if code.functions() & _LOGARITHMS:
        problem += ", since a logarithm needs values above zero"
    raise Undefined(
        f"{problem}. Dropping those would change the spread, so use a transform that takes "
        "all the values. If you do mean to drop them, leave them out of the frame first."
    )
