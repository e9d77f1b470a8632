"""Recognizing the form that the data came in: separate groups, a wide frame, or long."""

from collections.abc import Mapping
from typing import Any

import attrs

from .._common.options import check_choice, show
from .adapters import Column, Frame, Grouped, MappingFrame, adapt
from .data import Data, Policy
from .long import from_groupby, from_long
from .models import translate
from .roles import Roles
from .separate import from_collection, from_groups, from_wide


def read(groups: Any, roles: Roles, policy: Policy) -> Data:
    """Return the groups in any of the forms that `homvar.test` documents."""
    groups, roles, model = translate(groups, roles)
    data = _in_its_form(groups, roles, policy)
    if model:
        data.names = attrs.evolve(data.names, model=model)
    data.structure = roles.structure(
        data.columns is not None and not data.columns.covariates.is_empty
    )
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


def read_one(caller: str, groups: Any, roles: Roles, policy: Policy) -> Data:
    """Read the input of a function that takes one data set, and no NaN, at a time."""
    check_choice("nan_policy", policy.nan_policy, ("omit", "raise"))
    data = read(groups, roles, policy)
    if data.count > 1:
        raise ValueError(
            f"homvar.{caller} takes one feature at a time; got features of shape "
            f"{data.shape}. Screen them with homvar.test, and then pass one."
        )
    data.shape = ()
    return data
