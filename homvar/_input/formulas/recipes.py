"""Coding new rows as a model's own were: with its levels, its centres and its knots."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ..._common.libraries import is_instance
from ..._common.options import is_collection, show, suggest
from ..._common.typing import Array, Integers
from ..columns.labels import Factor, example_rows, factorize
from ..columns.numbers import to_numbers
from ..columns.spellings import tidied
from ..columns.terms import Recipe, Variable
from ..columns.times import days_from_first, in_one_unit, times_of
from ..containers import Column, Frame, MappingFrame, adapt
from .code import Code
from .expressions import evaluate
from .program import Memory, as_series
from .scope import Scope, as_variable

#: This many of the model's own rows are computed beside the new ones, as a check.
_N_CONTROLS = 5


class Uncodable(ValueError):
    """A variable cannot be made for the new rows, whatever values they have."""


def read_new_rows(data: Any, array_names: Sequence[str] = ()) -> Frame:
    """Read a frame, a mapping of columns or single values, or a list of such rows.

    If the model was made from an array, another will do, with the `array_names`.
    """
    if isinstance(data, list) and data and all(isinstance(row, Mapping) for row in data):
        names = dict.fromkeys(name for row in data for name in row)
        data = {name: [row.get(name) for row in data] for name in names}
    elif is_instance(data, "pandas", "Series") and data.index.dtype.kind == "O":
        data = data.to_dict()  # It is one row of a frame.
    frame = adapt(data)
    if isinstance(frame, Column) and np.shape(data)[1:] == (len(array_names),):
        frame = dict(zip(array_names, np.transpose(data), strict=True))
    if isinstance(frame, Mapping):
        are_single = {
            name: not (is_collection(x) and np.shape(x) != ()) for name, x in frame.items()
        }
        count = max(
            (len(x) for name, x in frame.items() if not are_single[name]), default=1
        )
        frame = MappingFrame(
            {name: [x] * count if are_single[name] else x for name, x in frame.items()}
        )
    if not isinstance(frame, Frame):
        arrays = f", or an array of {len(array_names)} columns" if array_names else ""
        raise TypeError(
            f"New rows must be a data frame, or a mapping such as {{'x': [1, 2]}}{arrays}; "
            f"got {show(data)}."
        )
    return frame


def code_new_rows(
    variables: Iterable[Variable], positions: Integers, frame: Frame
) -> dict[Variable, Variable]:
    """Return each of a model's variables as it is in the rows of another frame.

    `positions` are the places of the model's own rows in the frame that it was read from.
    A factor keeps the model's levels. A missing value stays missing.
    """
    scope = Scope(frame)

    def code(variable: Variable) -> Variable:
        recipe = variable.recipe or Recipe(column=variable.written)
        if recipe.why_not:
            raise Uncodable(recipe.why_not)
        if recipe.power is not None and variable.argument is not None:
            numbers = recipe.power.of(code(variable.argument).numbers)
            return attrs.evolve(variable, numbers=numbers)
        if recipe.code:
            return _computed(variable, recipe, positions, scope)
        return _read(variable, recipe, _column(recipe.column, scope))

    coded = {variable: code(variable) for variable in variables}
    if len({len(variable.is_known()) for variable in coded.values()}) > 1:
        raise ValueError("The columns of the new rows must have one length; they differ.")
    return coded


def columns_needed(variables: Iterable[Variable]) -> list[Hashable]:
    """Return the columns of a frame that some variables are made from."""
    recipes = (variable.recipe or Recipe(column=variable.written) for variable in variables)
    names = (name for recipe in recipes for name in (recipe.column, *recipe.inputs))
    return [name for name in dict.fromkeys(names) if name is not None]


def _column(name: Hashable, scope: Scope) -> Column:
    """Return a column. The first that is asked for gives the order of the rows."""
    if (column := scope.find(name)) is None:
        hint = suggest(name, scope.frame.names)
        raise Uncodable(f"The model needs {name!r}, which the new rows lack.{hint}")
    if not len(column):
        raise ValueError("There are no new rows to predict for.")
    if not len(scope):
        scope.take_rows_of(column)
    own = adapt(as_series(column, str(name), scope))
    assert isinstance(own, Column)
    return own


def _read(variable: Variable, recipe: Recipe, column: Column) -> Variable:
    if variable.factor is not None:
        codes = _among_levels(
            variable.name, variable.factor, factorize(column), variable.given_labels
        )
        return attrs.evolve(variable, factor=variable.factor._replace(codes=codes))
    if recipe.first_time is None:
        numbers = to_numbers(column, f"column {variable.name!r}").values
        return attrs.evolve(variable, numbers=np.atleast_2d(numbers.T))
    if (times := times_of(column, from_text=True)) is None:
        raise ValueError(
            f"The model has dates in {variable.name}, and the new rows do not."
        )
    days = days_from_first(in_one_unit([[recipe.first_time], times], np.concatenate))
    return attrs.evolve(variable, numbers=(days[1:] - days[0])[None])


def _among_levels(
    name: str, fitted: Factor, new: Factor, given: Iterable[Hashable] = ()
) -> Integers:
    """Return each new row's place among a factor's levels, or -1 if it has no label.

    So it is for a label that the model was `given`, but only in rows that it dropped.
    """
    new = tidied(new, name, are_categories=True)
    places = dict.fromkeys(map(_spelling, given), -1)
    places |= {_spelling(level): i for i, level in enumerate(fitted.labels)}
    if unseen := [level for level in new.labels if _spelling(level) not in places]:
        raise ValueError(
            f"The model has no level {unseen[0]!r} of {name}. Its levels are "
            f"{show(list(fitted.labels))}.{suggest(unseen[0], fitted.labels)}"
        )
    return np.array([*(places[_spelling(level)] for level in new.labels), -1])[new.codes]


def _spelling(level: Hashable) -> Hashable:
    """Make one level of text with stray spaces, and of numbers that agree to 15 digits."""
    if isinstance(level, float) and level % 1:
        return float(f"{level:.15g}")
    return level.strip() if isinstance(level, str) else level


def _computed(
    variable: Variable, recipe: Recipe, positions: Integers, scope: Scope
) -> Variable:
    """Run a variable's code on the rows that it was made from, and then on the new ones.

    The second run takes its centres, scales and knots from the first. A few of the model's
    rows go with it, and must come out as they were.
    """
    memory = Memory()

    def run(columns: Mapping[str, Any]) -> Variable:
        own = Scope(MappingFrame(columns))
        own.outside = {**own.outside, **recipe.constants}
        own.take_rows_of(Column(range(len(next(iter(columns.values()))))))
        column, is_factor = evaluate(Code.parse(recipe.code, own), own, memory=memory)
        return as_variable(variable.name, variable.written, column, is_factor)

    refusal = Uncodable(
        f"{variable.written} cannot be computed for new rows as it was for the model's "
        "own. Compute it as a column, in the data and in the new rows, and fit again."
    )
    if not recipe.inputs:
        raise refusal
    learned = run(recipe.inputs).take(positions)
    controls = np.linspace(0, len(positions) - 1, _N_CONTROLS).astype(np.intp)
    both = run(
        {
            name: _followed_by(own.iloc[positions[controls]], name, scope)
            for name, own in recipe.inputs.items()
        }
    )
    if both.factor is None:
        fitted, numbers = variable.numbers, both.numbers
        if not _agree(numbers[:, :_N_CONTROLS], fitted[:, controls], fitted):
            raise refusal
        return attrs.evolve(variable, numbers=numbers[:, _N_CONTROLS:], argument=None)
    levels = variable.factor or learned.factor
    levels_given = variable.given_labels or learned.given_labels
    if levels is None:
        raise refusal
    codes = _among_levels(variable.name, levels, both.factor, levels_given)
    if not np.array_equal(codes[:_N_CONTROLS], levels.codes[controls]):
        raise refusal
    codes = codes[_N_CONTROLS:]
    if variable.factor is not None:
        return attrs.evolve(variable, factor=levels._replace(codes=codes))
    # The factor has contrasts of the user's own, which stand for its levels.
    by_level = variable.numbers[:, example_rows(levels.codes)]
    return attrs.evolve(variable, numbers=np.where(codes < 0, np.nan, by_level[:, codes]))


def _followed_by(own: Any, name: str, scope: Scope) -> Any:
    """Append the new rows' column to some of the model's own values, in their type."""
    import pandas as pd

    new = _column(name, scope).data
    if isinstance(own.dtype, pd.CategoricalDtype):
        levels = Factor(own.cat.categories, own.cat.codes.to_numpy(), True)
        codes = _among_levels(name, levels, factorize(Column(list(new))))
        new = pd.Series(pd.Categorical.from_codes(codes, dtype=own.dtype))
    return pd.concat([own, new], ignore_index=True)


def _agree(now: Array, then: Array, whole: Array) -> bool:
    tolerance = 1e-9 * np.abs(whole).max(axis=1, keepdims=True)
    return now.shape == then.shape and bool((np.abs(now - then) <= tolerance).all())
