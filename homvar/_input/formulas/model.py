"""`Model`: what a formula or a fit says, and the keywords that say the same."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from ..._common.errors import called
from ..._common.options import show
from ..._common.text import in_a_formula, label
from ..._common.typing import Array
from ..columns.covariates import MOST_ENTRIES
from ..columns.keyword_columns import is_name
from ..columns.slopes import RandomSlopes
from ..columns.terms import Term, Terms, Variable, cells_of, numeric_width, products
from ..columns.text_numbers import numbers_as_text
from ..containers import Column, Frame
from ..containers.base import Coded
from ..data.response_scale import ResponseScale
from ..data.roles import Roles
from .random_terms import RandomTerm, outermost_first


class Indexed(Column):
    """Computed values, with the names of their rows."""

    def __init__(self, data: Any, index: Any, dims: Any = None) -> None:
        super().__init__(data)
        self._index, self.dims = index, dims

    def index(self, axis: int = 0) -> Any:
        return None if axis else self._index


class Extended(Frame):
    """A frame, with the columns that a model has computed."""

    def __init__(self, frame: Frame, added: dict[Hashable, Column]) -> None:
        super().__init__(frame.data, list(dict.fromkeys([*frame.names, *added])))
        self._frame, self._added = frame, added

    def column(self, name: Hashable) -> Column:
        return self._added[name] if name in self._added else self._frame.column(name)

    def index(self) -> Any:
        return self._frame.index()

    def lookup(self, name: Hashable) -> Column | None:
        return self._frame.lookup(name)


@attrs.frozen(eq=False, repr=False)
class _RandomName:
    """The name of a random factor's column. It hides no column that is spelled alike."""

    text: str

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return repr(self.text)


class Model(NamedTuple):
    #: The formula, or the kind of a model that has none.
    title: str
    #: The columns that the call's keywords may name.
    frame: Frame
    responses: dict[Hashable, Column]
    terms: Terms
    #: The random terms, as they were written. For repeated measures, the subjects.
    random: list[RandomTerm]
    random_is_subjects: bool = False
    #: Whether it was fitted with random effects.
    is_mixed: bool = False
    #: The formula's response as it was written, or None for a model made from arrays.
    left_side: str | None = None
    #: For a fit whose errors allow for a series: each row's time.
    times: Column | None = None
    response_scale: ResponseScale = ResponseScale()
    #: For a fit that was made from an array: the names of its columns.
    array_names: Sequence[str] = ()
    #: For a weighted fit: each row's weight.
    weights: Array | None = None

    @property
    def is_one_group(self) -> bool:
        """Whether no term could give groups.

        One with a random slope is surely a slope, and so is one whose values seldom repeat.
        """
        if self.terms.factors:
            return False
        columns = (x for variable in self.terms.variables for x in variable.numbers)
        has_slopes = any(term.slopes for term in self.random)
        return has_slopes or all(2 * len(np.unique(x)) > len(x) for x in columns)

    @property
    def has_random_term(self) -> bool:
        return bool(self.random) and self.left_side is not None

    def with_groups(self, roles: Roles, omits_small: bool) -> tuple[Frame, Roles, int]:
        """Return the keywords for a test of variances: groups, and the rest covariates.

        The number is that of the covariates which stand for terms of the model.
        """
        roles = self._with_own_times(roles)
        for variable in self.terms.variables:
            variable.refuse_if_empty()
        if roles.by is None:
            self._check_cells(omits_small)
        groups = self.groups_for(roles.by)
        if roles.by is not None and (problem := self.numbers_as_text(but=groups)):
            raise ValueError(problem)
        # A column that gives the groups is a factor in every term, even if it is numeric.
        recoded = {
            v: v.as_factor() if v in groups else v.as_fitted() for v in self.terms.variables
        }
        terms = self.terms.replace(recoded)
        covariates, are_separate = _covariates(terms, [recoded[v] for v in groups])
        added = {x: _as_column(v) for v in self.terms.factors for x in (v.name, v.written)}
        added = {
            x: column for x, column in added.items() if not self._is_recoded(x, groups)
        }
        # The columns of arrays have only made-up names, which a title should not show.
        is_nameless = bool(covariates) and self.left_side is None
        names: list[Any] = [covariates] if is_nameless else list(covariates)
        if (given := roles.covariates) is not None:
            are_names = isinstance(given, list) and all(map(is_name, given))
            names += given if are_names else [given]
        order = outermost_first([term.as_factor() for term in self.random])
        frame, roles = self._as_keywords(
            roles,
            covariates | added,
            [self.random[i] for i in order],
            by=[variable.name for variable in groups] if roles.by is None else roles.by,
            covariates=names or None,
            slopes="separate" if are_separate else roles.slopes,
        )
        return frame, roles, len(covariates)

    def _with_own_times(self, roles: Roles) -> Roles:
        return roles if self.times is None else attrs.evolve(roles, serial=self.times)

    def _is_recoded(self, name: str, groups: list[Variable]) -> bool:
        """Tell whether a factor enters as its own contrasts, and not by its levels."""
        recoded = (v for v in self.terms.factors if v.own_contrasts is not None)
        return any(name in (v.name, v.written) and v not in groups for v in recoded)

    def without_groups(self, roles: Roles) -> tuple[Frame, Roles]:
        """Return the keywords that read the response and the design, but not the terms."""
        if problem := self.numbers_as_text():
            raise ValueError(problem)
        roles = self._with_own_times(roles)
        # Each cell of the factors is a series, in which no two values should share a time.
        cells = cells_of(self.terms.factors) if roles.is_serial else None
        series = None if cells is None else _Levels(cells.labels, cells.codes, None)
        return self._as_keywords(roles, {}, self.random, by=series)

    def _as_keywords(
        self,
        roles: Roles,
        columns: dict[str, Column],
        random: list[RandomTerm],
        **keywords: Any,
    ) -> tuple[Frame, Roles]:
        """Add the response and the random factors to some columns and their keywords."""
        added: dict[Hashable, Column] = {}
        names = [[_RandomName(variable.name) for variable in x.variables] for x in random]
        for term, own_names in zip(random, names, strict=True):
            added.update(zip(own_names, map(_as_column, term.variables), strict=True))
        if random:
            keywords["subject" if self.random_is_subjects else "cluster"] = names[0]
            keywords["random_slopes"] = RandomSlopes.joined(term.slopes for term in random)
        if len(random) > 1:
            keywords["random"] = names
        added.update(columns.items())
        if is_name(times := roles.times) and times in self.frame.names:
            keywords["serial"] = self.frame.column(times)  # As a factor it has no order.
        values = list(self.responses)
        keywords |= {"data": None, "values": values[0] if len(values) == 1 else values}
        keywords["row_weights"] = self.weights
        return Extended(self.frame, added | self.responses), attrs.evolve(roles, **keywords)

    def groups_for(self, by: Any) -> list[Variable]:
        """Return the variables that `by` names; by default, every factor."""
        if by is None:
            return self.terms.factors
        names = by if isinstance(by, list) and len(by) < 100 else [by]
        wanted = {name for name in names if isinstance(name, str)}
        # Groups that are a column's values are also that column as a factor.
        wanted |= {f"{f}({name})" for name in wanted for f in ("C", "factor")}
        return [v for v in self.terms.variables if {v.name, v.written} & wanted]

    def has_single_values(self, *, only: bool) -> bool:
        """Tell whether several factors have cells of one value: some, or `only` such."""
        factors = self.terms.factors
        if len(factors) < 2 or self.numbers_as_text():
            return False
        cells = cells_of(factors)
        assert cells is not None
        return bool((np.all if only else np.any)(cells.sizes() < 2))

    def numbers_as_text(self, rarest: float = 1, but: Sequence[Variable] = ()) -> str:
        """Explain the first factor that looks like a covariate stored as text, if any."""
        for variable in self.terms.factors:
            assert variable.factor is not None
            is_declared_factor = variable.name != variable.written or variable in but
            if not is_declared_factor and (
                problem := numbers_as_text(variable.name, variable.factor, rarest)
            ):
                return problem
        return ""

    def _check_cells(self, omits_small: bool) -> None:
        """Explain why the factors' combinations cannot be the groups, if they cannot."""
        factors = self.terms.factors
        if (cells := cells_of(factors)) is None:
            raise ValueError(self._why_no_groups())
        if (sizes := cells.sizes()).min(initial=2) > 1:
            return
        # A lone factor can only be the groups, and the call may expect some to be small.
        is_settled = omits_small and len(factors) == 1
        if not is_settled and (
            problem := self.numbers_as_text(1 if omits_small else np.inf)
        ):
            raise ValueError(problem)
        if len(factors) > 1 and sizes.max() < 2:
            raise ValueError(
                "The groups would be the cells of "
                f"{' and '.join(v.name for v in factors)}, which have one value each. To "
                f"compare the levels of one factor, add by={factors[0].name!r} to the "
                "call; the others are then covariates."
            )

    def _why_no_groups(self) -> str:
        if self.left_side is None:
            return (
                "This model was made from arrays, so it does not say which are the groups. "
                f"Call {called()}(fit, by=labels); the model's columns are then covariates."
            )
        x = next((v.name for v in self.terms.variables if v.name in self.frame.names), "x")
        how = f"call {called()}('{self.left_side} ~ C({in_a_formula(x)})', data=frame)"
        if self.random or len(self.terms.terms) > 1:  # The rest of the model must stay.
            how = f"add by={x!r}"
        if called() in ("describe", "test_sd"):
            return (
                f"The model {show(self.title)} has no factor. If {x} gives the groups, "
                f"{how}. For one group, with {x} as a covariate, add "
                "by=np.zeros(len(frame))."
            )
        return (
            f"The model {show(self.title)} has no factor, and so no groups. If {x} has a "
            f"few levels, {how}. To compare its quartiles, add by=pd.qcut(frame[{x!r}], "
            "4). To test whether the spread changes along a regression, pass the same "
            "model to homvar.variance_model. homvar.anova needs no groups either."
        )

    def in_words(self, roles: Roles) -> str:
        """Say what was taken as what."""

        def listed(given: Any) -> str:
            names = given if isinstance(given, list) else [given]
            names = [*names[0], *names[1:]] if isinstance(names[0], dict) else names
            is_named = len(names) < 20 and all(map(is_name, names))
            return ", ".join(map(label, names)) if is_named else "as given"

        parts = {"groups": roles.by, "covariates": roles.covariates}
        parts |= {"clusters": roles.cluster, "subjects": roles.subject}
        named = {k: x for k, x in parts.items() if not isinstance(x, Coded | None)}
        taken = "; ".join(f"{what} {listed(x)}" for what, x in named.items())
        if roles.random:
            innermost = ":".join(map(str, roles.random[-1]))
            taken += (
                " (the outermost random factor; the spread within clusters is that within "
                f"{innermost})"
            )
        if self.times is not None:
            taken += f"{'; ' if taken else ''}series in the order of the fit's rows"
        return f"{self.title}, with {taken}" if taken else self.title


def _as_column(variable: Variable) -> Column:
    factor = variable.factor
    assert factor is not None
    order = factor.labels if factor.is_declared else None
    return _Levels(factor.labels, factor.codes, order, is_ranked=factor.is_ranked)


class _Levels(Coded):
    """A factor, even if its labels are numbers in no declared order."""

    def is_categorical(self) -> bool:
        return True


def _covariates(model: Terms, groups: list[Variable]) -> tuple[dict[str, Column], bool]:
    """Return the terms beyond the groups, and whether each group has its own of all."""
    kept, are_separate = model.beyond(groups)
    added: dict[str, Column] = {}
    for term in kept.terms:
        title, columns = ":".join(v.name for v in term), _term_columns(term)
        for i, column in enumerate(columns, 1):
            added[title if len(columns) == 1 else f"{title}[{i}]"] = column
    return added, are_separate


def _term_columns(term: Term) -> list[Column]:
    """Return one factor for a term of factors, and otherwise every product of columns."""
    blocks, cells = [v.numbers for v in term if v.factor is None], cells_of(term)
    if cells is not None:
        if not blocks:
            return [_Levels(cells.labels, cells.codes, None)]
        count, rows = numeric_width(term) * len(cells.labels), len(cells.codes)
        if count * rows > MOST_ENTRIES:
            raise ValueError(
                f"The term {':'.join(v.written for v in term)} has {count:,} columns of "
                f"{rows:,} rows, and the limit on their product is {MOST_ENTRIES:,}. Let "
                "the groups interact with every covariate or with none, as in "
                "'y ~ arm * (age + w)'; those models have no such limit."
            )
        known = np.where(cells.codes < 0, np.nan, 1.0)
        blocks.append(known * (cells.codes == np.arange(len(cells.labels))[:, None]))
    return list(map(Column, products(blocks)))
