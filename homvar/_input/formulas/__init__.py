"""Formulas, fitted models and AnnData: other spellings of the data and their keywords."""

from typing import Any

from ..._common.errors import called
from ..data.roles import Roles
from .anndata import from_anndata, is_anndata
from .fitted import from_fit, is_model
from .formula import from_formula
from .model import Model


def read_model(groups: Any, roles: Roles) -> Model | None:
    """Return the model that a call was given, if it was given one."""
    if isinstance(groups, Model):
        return groups
    if isinstance(groups, str) and ("~" in groups or roles.data is not None):
        return from_formula(groups, roles)
    if roles.data is not None:
        raise TypeError(
            f"data= goes with a formula, as in {called()}('y ~ arm', data=frame). Without "
            f"one, the frame comes first: {called()}(frame, values='y', by='arm')."
        )
    is_plain = type(groups) in (list, tuple, dict)
    return None if is_plain or not is_model(groups) else from_fit(groups, roles)
