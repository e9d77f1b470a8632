"""Evaluating a formula's variables as R would: in floating point, with rows by name."""

import ast
import contextlib
import copy
import functools
from typing import Any

import attrs
import numpy as np

from ..._common.errors import Refusal
from ..._common.typing import Integers
from ..columns.labels import factorize
from ..columns.spellings import tidied
from ..columns.terms import Variable
from ..containers import Column, adapt
from . import logic
from .code import MOST_DEPTH, Code, function_name, is_percent_operator, too_deep
from .functions import (
    MAKE_GAPS,
    MAY_FILL_GAPS,
    SEE_GAPS,
    Categories,
    as_float,
    functions,
    is_huge,
    subtract,
)
from .scope import Scope, as_variable
from .syntax import Atom

_LOGARITHMS = {"log", "log2", "log10", "log1p"}
#: The functions that are undefined for some numbers.
HAVE_A_DOMAIN = _LOGARITHMS | {"sqrt"}
_COMPARISONS = {
    ast.Eq: "eq",
    ast.NotEq: "ne",
    ast.Lt: "lt",
    ast.LtE: "le",
    ast.Gt: "gt",
    ast.GtE: "ge",
}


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
        variable = attrs.evolve(variable, is_code=True, argument=argument)
        return _with_own_contrasts(variable.tidied(), code, scope)
    column = scope.column(atom.text)
    found = as_variable(atom.text, atom.text, column, is_factor)
    places = scope.places(column, atom.text)
    found = found if places is None else found.aligned(places)
    return found.tidied(are_categories=column.is_categorical())


def _with_own_contrasts(variable: Variable, code: Code, scope: Scope) -> Variable:
    """Apply ``C(k, matrix)``, if it has too few columns to tell the levels apart."""
    if (node := code.contrast_matrix()) is None or (factor := variable.factor) is None:
        return variable
    try:
        given = eval(_compiled(node), {"np": np, **scope.outside})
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


def evaluate(code: Code, scope: Scope, *, as_fitted: bool = False) -> tuple[Column, bool]:
    """Return a value for each row, and whether the code declares those a factor.

    The code sees tidied labels, unless it is run `as_fitted` by another library.
    """
    import pandas as pd

    try:
        if code.depth() > MOST_DEPTH:
            raise too_deep(code.text)
        program = _Program(code, scope, as_fitted=as_fitted)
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


def as_values(value: Any) -> tuple[Any, bool]:
    """Unwrap what a transform returned. The flag tells whether it is a factor."""
    if isinstance(value, Categories):
        return value.resolved(), True
    value = getattr(value, "__wrapped__", value)
    if isinstance(value, dict):  # A basis of splines.
        columns = [x for key, x in value.items() if not str(key).startswith("__")]
        value = np.column_stack(columns)
    if np.ndim(value) == 2:
        value = np.asarray(value, dtype=np.float64)
        value = value[:, 0] if value.shape[1] == 1 else value
    return value, False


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


class _Program(ast.NodeTransformer):
    """Code that is ready to run, with its columns and the other names that it uses."""

    def __init__(self, code: Code, scope: Scope, *, as_fitted: bool) -> None:
        self._scope, self._tidies = scope, not (as_fitted or code.handles_spelling())
        used = {k: x[0] for k, x in code.columns.items() if k in code.used(code.tree)}
        self.series = {k: self._aligned(scope.column(x), x) for k, x in used.items()}
        self.names: dict[str, Any] = {"_float": as_float, "_call": _call, "_logic": logic}
        self.names["_subtract"] = subtract
        #: The columns whose missing values the code deals with itself.
        self.sees_gaps: set[str] = set()
        #: Whether a result can be known although a value that it uses is missing.
        self.may_fill_gaps = False
        self._compiled = _compiled(self.visit(_copy_of(code.tree)))

    def run(self, rows: Integers) -> tuple[Any, bool]:
        """Return the values in some rows, and whether the code declares them a factor."""
        is_all = len(rows) == len(self._scope)
        columns = {key: x if is_all else x.iloc[rows] for key, x in self.series.items()}
        value, is_factor = as_values(eval(self._compiled, self.names | columns))
        if np.ndim(value) == 0 or len(value) != len(rows):
            raise ValueError("it must give one value for each row")
        return value, is_factor

    def _aligned(self, column: Column, name: str) -> Any:
        import pandas as pd

        values = getattr(column.data, "array", None)
        if not isinstance(values, pd.api.extensions.ExtensionArray):
            values = column.array()
            if np.ma.isMA(values):
                values = np.ma.filled(as_float(values), np.nan)
        series = pd.Series(values)
        if (places := self._scope.places(column, name)) is not None:
            series = series.reindex(places).reset_index(drop=True)
        if is_huge(series.dropna() if series.dtype.kind in "iu" else None):
            return series
        if self._tidies and series.dtype.kind == "O":
            series = _with_tidy_labels(series, name, column.is_categorical())
        if series.dtype.kind == "f" or (series.dtype.kind in "iu" and series.hasnans):
            return series.astype(np.float64)
        return series.astype(np.int64) if series.dtype.kind in "iu" else series

    def complete_rows(self) -> Integers:
        """Return the rows to run on, since a spline or a mean cannot skip a gap."""
        complete = np.ones(len(self._scope), dtype=bool)
        for key in self.series.keys() - self.sees_gaps:
            complete &= self.series[key].notna().to_numpy()
        return np.flatnonzero(complete)

    def _used(self, node: ast.AST) -> set[str]:
        names = (x.id for x in ast.walk(node) if isinstance(x, ast.Name))
        return self.series.keys() & names

    def _look_up(self, name: str, *, is_called: bool) -> None:
        """Prefer the caller's meaning. As in R, a call passes over what is no function."""
        theirs, ours = self._scope.outside.get(name), functions().get(name)
        is_unfit = not callable(theirs) or getattr(theirs, "__module__", "") == "math"
        if ours is not None and (theirs is None or name == "C" or (is_called and is_unfit)):
            self.names[name] = ours
        elif name in self._scope.outside:
            self.names[name] = theirs

    def _as_column(self, node: ast.expr) -> ast.expr:
        """Treat a part of the code that gives one of the caller's columns as a column."""
        if self._used(node):
            return node
        try:
            value = eval(_compiled(node), self.names)
        except Exception:  # It is tried again with the whole, and explained then.
            return node
        if (column := self._scope.as_column(value)) is None:
            return node
        key = f"_outside{len(self.series)}_"
        self.series[key] = self._aligned(column, ast.unparse(node))
        return ast.Name(key, ast.Load())

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self.series or not isinstance(node.ctx, ast.Load):
            return node
        self._look_up(node.id, is_called=False)
        return self._as_column(node)

    def visit_Attribute(self, node: ast.Attribute | ast.Subscript) -> ast.expr:
        self.generic_visit(node)
        return self._as_column(node)

    visit_Subscript = visit_Attribute

    def visit_Call(self, node: ast.Call) -> ast.expr:
        name = function_name(node)
        if isinstance(node.func, ast.Name):
            self._look_up(name, is_called=True)
        else:
            node.func = self.visit(node.func)
        if name == "C":  # Contrasts may have names that we lack, and are read apart.
            node.args[1:2] = [ast.Constant(None)] * len(node.args[1:2])
            node.keywords = [given for given in node.keywords if given.arg == "levels"]
        found = _calling("_call", node.func, *map(self.visit, node.args))
        found.keywords = list(map(self.visit, node.keywords))
        if name in SEE_GAPS:
            self.sees_gaps |= self._used(found)
        self.may_fill_gaps |= name in MAY_FILL_GAPS
        return found

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        if is_percent_operator(node) and isinstance(node.op, ast.MatMult):  # R's %in%.
            assert isinstance(node.right, ast.UnaryOp)
            self.may_fill_gaps = True
            return _calling(
                "_logic.is_in", *map(self.visit, (node.left, node.right.operand))
            )
        left, right = self.visit(node.left), self.visit(node.right)
        if isinstance(node.op, ast.Sub):
            return _calling("_subtract", left, right)
        return ast.BinOp(_calling("_float", left), node.op, _calling("_float", right))

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        name = _COMPARISONS.get(type(node.ops[0]))
        if name is None or len(node.ops) > 1:
            return node
        return _calling("_logic.compare", ast.Constant(name), node.left, *node.comparators)

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        name = "_logic.both" if isinstance(node.op, ast.And) else "_logic.either"
        self.may_fill_gaps = True
        values: list[ast.expr] = list(map(self.visit, node.values))
        return functools.reduce(lambda a, b: _calling(name, a, b), values)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        if isinstance(node.op, ast.Not | ast.Invert):
            return _calling("_logic.negate", self.visit(node.operand))
        return ast.UnaryOp(node.op, _calling("_float", self.visit(node.operand)))


def _with_tidy_labels(series: Any, name: str, are_categories: bool) -> Any:
    column = adapt(series)
    assert isinstance(column, Column)
    given = factorize(column)
    if (factor := tidied(given, name, are_categories=are_categories)) is given:
        return series
    labels = np.fromiter([*factor.labels, None], object)[factor.codes]
    return type(series)(labels).astype(series.dtype)


def _copy_of(tree: ast.expr) -> ast.expr:
    """Copy a tree without recursion, which a long sum would exhaust."""
    root = copy.copy(tree)
    waiting: list[ast.AST] = [root]
    while waiting:
        node = waiting.pop()
        for field, value in ast.iter_fields(node):
            if isinstance(value, list):
                setattr(node, field, [copy.copy(item) for item in value])
            elif isinstance(value, ast.AST):
                setattr(node, field, copy.copy(value))
        waiting.extend(ast.iter_child_nodes(node))
    return root


def _calling(function: str, *args: ast.expr) -> ast.Call:
    return ast.Call(ast.parse(function, mode="eval").body, list(args), [])


def _compiled(node: ast.expr) -> Any:
    return compile(ast.fix_missing_locations(ast.Expression(node)), "<formula>", "eval")


def _call(function: Any, /, *args: Any, **options: Any) -> Any:
    """Call a function, and give NumPy's arithmetic ones floating point."""
    is_arithmetic = isinstance(function, np.ufunc) and "d" in "".join(function.types)
    return function(*(map(as_float, args) if is_arithmetic else args), **options)
