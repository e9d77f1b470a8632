"""Recognizing the form that the data came in: separate groups, a wide frame, or long."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from .._common.errors import called, warn
from .._common.options import check_choice, show
from .columns.keyword_columns import is_name
from .containers import Column, Frame, Grouped, MappingFrame, adapt
from .containers.base import Coded
from .data.groups import Data, Policy
from .data.roles import Roles, Structure
from .forms.long import from_groupby, from_long
from .forms.separate import from_collection, from_groups, from_wide
from .formulas import Model, from_anndata, is_anndata, read_model


def read(groups: Any, roles: Roles, policy: Policy) -> Data:
    """Return the groups in any of the forms that `homvar.test` documents."""
    model = read_model(groups, roles)
    if policy.min_groups == 1 and roles.by is None:
        roles = attrs.evolve(roles, by=_one_group(model or adapt(groups), roles.values))
    if model:
        groups, roles = model.with_groups(roles, policy.small_groups == "omit")
    data = read_keywords(groups, roles, policy)
    if model:
        data.names = attrs.evolve(data.names, model=model.in_words(roles))
        data.terms = model.terms
    return data


def _one_group(source: Any, values: Any) -> Column | None:
    """Return one label for all the rows of a frame's column, or of a model with no term."""
    source = MappingFrame(source) if isinstance(source, Mapping) else source
    if isinstance(source, Model) and not source.terms.terms:
        values, column = next(iter(source.responses.items()))
    elif isinstance(source, Frame) and is_name(values) and values in source.names:
        column = source.column(values)
    else:
        return None
    return Coded([values], np.zeros(len(column), np.intp), None)


def read_keywords(groups: Any, roles: Roles, policy: Policy) -> Data:
    """Read data that are no model, or whose model has been put as keywords."""
    if type(groups) is not list and is_anndata(groups):
        groups, roles = from_anndata(groups, roles)
    data = _in_its_form(groups, roles, policy)
    has_covariates = data.columns is not None and not data.columns.covariates.is_empty
    data.structure = roles.structure(has_covariates)
    if data.is_paired:
        data.note_incomplete()
    return data


def _in_its_form(groups: Any, roles: Roles, policy: Policy) -> Data:
    source = adapt(groups)
    if source is None:
        raise TypeError(
            "groups must be a sequence or mapping of groups, a data frame or a groupby; "
            f"got {show(groups)}, of type {type(groups).__name__}."
        )
    if isinstance(source, Grouped):
        return from_groupby(source, roles, policy)
    if isinstance(source, Mapping) and not (roles.by is None and roles.values is None):
        source = MappingFrame(source)
    if isinstance(source, Column) and roles.values is not None:
        raise TypeError(
            f"values= names columns of a data frame, but the data are a "
            f"{type(groups).__name__}. For values and labels, pass test(values, by=labels)."
        )
    if roles.by is not None:
        assert not isinstance(source, Mapping)
        return from_long(source, None, roles, policy)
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
    return from_groups(labels, tables, roles, policy)


def read_one(groups: Any, roles: Roles, policy: Policy) -> Data:
    """Read the input of a function that takes one data set, and no NaN, at a time."""
    return as_one(read(groups, roles, for_one(policy)))


def for_one(policy: Policy) -> Policy:
    check_choice("nan_policy", policy.nan_policy, ("omit", "raise"))
    return policy


def as_one(data: Data) -> Data:
    if data.count > 1:
        raise ValueError(
            f"homvar.{called()} takes one feature at a time; got features of shape "
            f"{data.shape}. Screen them with homvar.test, and then pass one."
        )
    data.shape = ()
    return data


def read_independent(groups: Any, roles: Roles, policy: Policy) -> Data:
    """Like `read_one`, for a function that takes no design. A model may still bring one."""
    data = read_one(groups, roles, policy)
    if data.structure != Structure():
        warn(
            f"homvar.{called()} takes independent values with no covariates, so it is "
            f"using only the groups of the model ({data.names.model}). homvar.test and "
            "homvar.pairwise use the whole model."
        )
        data.structure, data.columns = Structure(), None
    return data
