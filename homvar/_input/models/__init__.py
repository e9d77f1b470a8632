"""Formulas, fitted models and AnnData: other spellings of the data and their keywords."""

from typing import Any

from ..._common.libraries import is_instance
from ..roles import Roles
from .anndata import from_anndata
from .fitted import from_model, is_model
from .formula import from_formula

__all__ = ["translate"]


def translate(groups: Any, roles: Roles) -> tuple[Any, Roles, str]:
    """Return plain data and keywords; and for a model, what was taken as what."""
    if isinstance(groups, str) and ("~" in groups or roles.data is not None):
        return from_formula(groups, roles.data, roles)
    if roles.data is not None:
        raise TypeError(
            "data= goes with a formula, as in test('y ~ arm', data=frame). Without one, "
            "the frame comes first: test(frame, values='y', by='arm')."
        )
    if type(groups) in (list, tuple, dict):
        return groups, roles, ""
    if is_instance(groups, "anndata", "AnnData"):
        return *from_anndata(groups, roles), ""
    return from_model(groups, roles) if is_model(groups) else (groups, roles, "")
