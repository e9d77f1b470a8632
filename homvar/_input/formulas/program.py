"""`Program`: a formula's code, rewritten to follow R's rules and bound to its columns."""

import ast
import copy
import datetime
import functools
import itertools
from typing import Any

import numpy as np

from ..._common.typing import Integers
from ..columns.labels import factorize
from ..columns.spellings import tidied
from ..containers import Column, adapt
from . import logic
from .code import Code, function_name, is_percent_operator
from .functions import (
    MAY_FILL_GAPS,
    SEE_GAPS,
    Categories,
    as_float,
    functions,
    is_huge,
    subtract,
)
from .scope import Scope

_COMPARISONS = {
    ast.Eq: "eq",
    ast.NotEq: "ne",
    ast.Lt: "lt",
    ast.LtE: "le",
    ast.Gt: "gt",
    ast.GtE: "ge",
}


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


class Memory:
    """What each call in some code learned from the first rows that it was run on.

    That is a summary, such as a mean, or the state of a transform, such as its knots.
    """

    def __init__(self) -> None:
        self._summaries: dict[int, Any] = {}
        self._states: dict[int, dict[str, Any]] = {}

    def call(self, place: int, function: Any, /, *args: Any, **options: Any) -> Any:
        if place in self._summaries:
            return self._summaries[place]
        if getattr(function, "__is_stateful_transform__", False):  # It is formulaic's mark.
            options["_state"] = self._states.setdefault(place, {})
        result = _call(place, function, *args, **options)
        if np.isscalar(result) or isinstance(result, datetime.date | datetime.timedelta):
            self._summaries[place] = result
        return result


def as_series(column: Column, name: str, scope: Scope) -> Any:
    """Return a column as a pandas Series, with its rows in the formula's order."""
    import pandas as pd

    values = getattr(column.data, "array", None)
    if not isinstance(values, pd.api.extensions.ExtensionArray):
        values = column.array()
        if np.ma.isMA(values):
            values = np.ma.filled(as_float(values), np.nan)
    series = pd.Series(values)
    if (places := scope.places(column, name)) is not None:
        series = series.reindex(places).reset_index(drop=True)
    return series


class Program(ast.NodeTransformer):
    """Code that is ready to run, with its columns and the other names that it uses."""

    def __init__(
        self, code: Code, scope: Scope, memory: Memory | None, *, as_fitted: bool
    ) -> None:
        self._scope, self._tidies = scope, not (as_fitted or code.handles_spelling())
        used = {k: x[0] for k, x in code.columns.items() if k in code.used(code.tree)}
        self.series = {k: self._aligned(scope.column(x), x) for k, x in used.items()}
        self.names: dict[str, Any] = {
            "_float": as_float,
            "_subtract": subtract,
            "_logic": logic,
        }
        self.names["_call"] = _call if memory is None else memory.call
        self._places_of_calls = itertools.count()
        #: The columns whose missing values the code deals with itself.
        self.sees_gaps: set[str] = set()
        #: Whether a result can be known although a value that it uses is missing.
        self.may_fill_gaps = False
        self._compiled = compiled(self.visit(_copy_of(code.tree)))

    def run(self, rows: Integers) -> tuple[Any, bool]:
        """Return the values in some rows, and whether the code declares them a factor."""
        is_all = len(rows) == len(self._scope)
        columns = {key: x if is_all else x.iloc[rows] for key, x in self.series.items()}
        value, is_factor = as_values(eval(self._compiled, self.names | columns))
        if np.ndim(value) == 0 or len(value) != len(rows):
            raise ValueError("it must give one value for each row")
        return value, is_factor

    def _aligned(self, column: Column, name: str) -> Any:
        series = as_series(column, name, self._scope)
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
            value = eval(compiled(node), self.names)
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
        place = ast.Constant(next(self._places_of_calls))
        found = _calling("_call", place, node.func, *map(self.visit, node.args))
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


def compiled(node: ast.expr) -> Any:
    return compile(ast.fix_missing_locations(ast.Expression(node)), "<formula>", "eval")


def _call(place: int, function: Any, /, *args: Any, **options: Any) -> Any:
    """Call a function, and give NumPy's arithmetic ones floating point."""
    is_arithmetic = isinstance(function, np.ufunc) and "d" in "".join(function.types)
    return function(*(map(as_float, args) if is_arithmetic else args), **options)
