"""Recognizing the form that the data came in: separate groups, a wide frame, or long."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from .._common.errors import called
from .._common.options import check_choice, show
from .columns.keyword_columns import is_name
from .containers import Column, Frame, Grouped, MappingFrame, adapt
from .containers.base import Coded
from .data.groups import Data, Policy
from .data.roles import Roles, Structure
from .forms.long import LongData, from_groupby, from_long
from .forms.separate import SeparateGroups, from_collection, from_groups, from_wide
from .formulas import Model, from_anndata, is_anndata, read_model


class Reading(NamedTuple):
    """A call's input, read once. Tests of spread take its groups, and models its rows."""

    form: LongData | SeparateGroups
    #: The keywords, with any model put in their terms.
    roles: Roles
    #: The first argument, or a model's frame.
    source: Any
    model: Model | None = None
    #: How many of the covariates, at their start, stand for terms of the model.
    n_model_covariates: int = 0
    #: For a model: whether the groups of ``by=`` are each analysed apart.
    are_apart: bool = False

    def grouped(self, policy: Policy) -> Data:
        data = self.form.grouped(policy)
        has_covariates = data.columns is not None and not data.columns.covariates.is_empty
        is_weighted = self.roles.row_weights is not None
        data.structure = self.roles.structure(has_covariates or is_weighted)
        if data.is_paired:
            data.note_incomplete()
        if self.model is not None:
            data.response_scale = self.model.response_scale
            data.names = attrs.evolve(
                data.names,
                model=self.model.in_words(self.roles),
                has_random_term=self.model.has_random_term,
            )
        return data


def read(groups: Any, roles: Roles, policy: Policy) -> Data:
    """Return the groups in any of the forms that `homvar.test` documents."""
    return read_for_groups(groups, roles, policy).grouped(policy)


def read_for_groups(groups: Any, roles: Roles, policy: Policy) -> Reading:
    """Read the input of a test of spread, which needs a model to be put as groups."""
    model = read_model(groups, roles)
    if policy.min_groups == 1 and roles.by is None:
        roles = attrs.evolve(roles, by=_one_group(model or adapt(groups), roles.values))
    if model is None:
        return _read_keywords(groups, roles, policy)
    frame, roles, n_covariates = model.with_groups(roles, policy.small_groups == "omit")
    return Reading(from_long(frame, None, roles), roles, frame, model, n_covariates)


def read_for_model(
    groups: Any, roles: Roles, policy: Policy, *, apart: bool = False
) -> Reading:
    """Read the input of a linear model, which needs no groups unless they are `apart`."""
    if (model := read_model(groups, roles)) is None:
        frame = MappingFrame(groups) if isinstance(groups, Mapping) else adapt(groups)
        is_one_column = (
            roles.by is None and roles.values is not None and is_name(roles.values)
        )
        if is_one_column and isinstance(frame, Frame):
            return Reading(from_long(frame, None, roles), roles, frame)
        return _read_keywords(groups, roles, policy)._replace(are_apart=apart)
    if apart and roles.by is not None:
        frame, keywords = model.without_groups(roles)
        roles = attrs.evolve(keywords, by=roles.by)
        return Reading(from_long(frame, None, roles), roles, frame, model, are_apart=True)
    if roles.by is not None:  # A column that it names is a factor, even if it is numeric.
        named = {variable: variable.as_factor() for variable in model.groups_for(roles.by)}
        model = model._replace(terms=model.terms.replace(named))
    frame, roles = model.without_groups(roles)
    return Reading(from_long(frame, None, roles), roles, frame, model)


def _one_group(source: Any, values: Any) -> Column | None:
    """Return one label for all the rows of a frame's column or of a one-group model."""
    source = MappingFrame(source) if isinstance(source, Mapping) else source
    if isinstance(source, Model) and source.is_one_group:
        values, column = next(iter(source.responses.items()))
    elif isinstance(source, Frame) and is_name(values) and values in source.names:
        column = source.column(values)
    else:
        return None
    return Coded([values], np.zeros(len(column), np.intp), None)


def _read_keywords(groups: Any, roles: Roles, policy: Policy) -> Reading:
    if type(groups) is not list and is_anndata(groups):
        groups, roles = from_anndata(groups, roles)
    return Reading(_in_its_form(groups, roles, policy), roles, groups)


def _in_its_form(groups: Any, roles: Roles, policy: Policy) -> LongData | SeparateGroups:
    source = adapt(groups)
    if source is None:
        raise TypeError(
            "groups must be a sequence or mapping of groups, a data frame or a groupby; "
            f"got {show(groups)}, of type {type(groups).__name__}."
        )
    if isinstance(source, Grouped):
        return from_groupby(source, roles)
    if isinstance(source, Mapping) and (
        roles.by is not None or roles.values is not None or roles.random
    ):
        source = MappingFrame(source)
    if isinstance(source, Column) and roles.values is not None:
        raise TypeError(
            f"values= names columns of a data frame, but the data are a "
            f"{type(groups).__name__}. For values and labels, pass {called()}(values, "
            "by=labels)."
        )
    if roles.by is not None or roles.random:
        assert not isinstance(source, Mapping)
        return from_long(source, None, roles)
    for option in ("each", "subject"):
        if getattr(roles, option) is not None:
            remedy = " For groups with the same subjects in order, pass paired=True."
            raise ValueError(
                f"{option}= is for long data, so it needs by= too."
                + (remedy if option == "subject" else "")
            )
    if isinstance(source, Frame):
        labels, tables, roles = from_wide(source, roles)
    else:
        labels, tables = from_collection(source, roles.axis, policy)
    return from_groups(labels, tables, roles)


def read_one(groups: Any, roles: Roles, policy: Policy) -> Data:
    """Read the input of a function that takes one data set, and no NaN, at a time."""
    return as_one(read(groups, roles, for_one(policy)))


def for_one(policy: Policy) -> Policy:
    check_choice("nan_policy", policy.nan_policy, ("omit", "raise"))
    return policy


def as_one(data: Data) -> Data:
    require_one_feature(data.shape)
    data.shape = ()
    return data


def require_one_feature(shape: tuple[int, ...]) -> None:
    if math.prod(shape) != 1:
        raise ValueError(
            f"homvar.{called()} takes one feature at a time; got features of shape "
            f"{shape}. Screen them with homvar.test, and then pass one."
        )


def read_independent(groups: Any, roles: Roles, policy: Policy) -> Data:
    """Like `read_one`, for a function that takes no design, not even from a model."""
    data = read_one(groups, roles, policy)
    if data.structure != Structure():
        raise ValueError(
            f"homvar.{called()} takes independent values, with no covariates, clusters or "
            f"series; got {data.names.model}. homvar.test and homvar.pairwise take the "
            f"whole model. To ignore all but its groups, call {called()}(frame, "
            f"values={data.names.title('values', 'y')!r}, by={list(data.names.by)!r})."
        )
    return data
