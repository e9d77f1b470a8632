"""AnnData: a matrix of cells by genes, whose columns of labels are in ``obs``."""

from collections.abc import Hashable
from typing import Any

import attrs
import numpy as np

from ..._common.libraries import is_instance
from ..._common.options import is_collection, show, suggest
from ..columns.keyword_columns import is_name
from ..containers import Column, adapt, is_sparse
from ..data.roles import Roles


class _Matrix(Column):
    def __init__(self, matrix: Any, obs: Any, genes: Any) -> None:
        super().__init__(matrix)
        self._obs, self._genes = obs, genes

    def __len__(self) -> int:
        return len(self._obs)

    def index(self, axis: int = 0) -> Any:
        return self._genes if axis else self._obs.index

    def lookup(self, name: Hashable) -> Column | None:
        found = adapt(self._obs[name]) if name in self._obs.columns else None
        return found if isinstance(found, Column) else None


def is_anndata(value: object) -> bool:
    if is_instance(value, "anndata", "Raw"):
        raise TypeError("adata.raw has no obs for labels. Pass adata.raw.to_adata().")
    return is_instance(value, "anndata", "AnnData")


def from_anndata(adata: Any, roles: Roles) -> tuple[Any, Roles]:
    """``values`` may name a layer, a column of ``obs``, or one gene or several."""
    obs, values = adata.obs, roles.values
    if roles.by is None:
        raise ValueError(
            "An AnnData needs by=, with the column of obs that holds the groups; those "
            f"are {show(list(obs.columns))}."
        )
    for given in roles.columns().values():
        is_listed = isinstance(given, list | tuple) and len(given) != len(obs)
        for name in given if is_listed else [given]:
            if isinstance(name, str) and name not in obs.columns:
                raise _unknown(name, "a column of obs", obs.columns)
    if values is None or (is_name(values) and values in adata.layers):
        matrix, genes = adata.X if values is None else adata.layers[values], adata.var_names
    elif is_name(values) and values in obs.columns:
        return obs, roles
    else:
        wanted = list(values) if is_collection(values) else [values]
        if lacking := [name for name in wanted if name not in adata.var_names]:
            known = [*adata.layers, *adata.var_names]
            raise _unknown(lacking[0], "a layer or a gene", known)
        matrix, genes = _genes(adata, wanted), wanted
    if not (is_sparse(matrix) or isinstance(matrix, np.ndarray)):
        raise ValueError(
            "This AnnData has no matrix in memory. Pass adata.to_memory(), or name a layer "
            "with values=."
        )
    source = _Matrix(matrix, obs, genes)
    if values is not None and is_name(values) and values not in adata.layers:
        source.data = (matrix.toarray() if is_sparse(matrix) else np.asarray(matrix))[:, 0]
        source.name = values
    return source, attrs.evolve(roles, values=None)


def _genes(adata: Any, names: list[Any]) -> Any:
    """Take genes by position. By name, anndata needs every gene's name to be unique."""
    places = adata.var_names.get_indexer_for(names)
    if len(places) > len(names):
        twice = next(n for n in names if np.count_nonzero(adata.var_names == n) > 1)
        raise ValueError(
            f"Several genes are called {twice!r}. Call adata.var_names_make_unique() first."
        )
    if (matrix := adata.X) is None:
        return None
    rising, back = np.unique(places, return_inverse=True)  # As a file on disk needs them.
    return matrix[:, rising][:, back]


def _unknown(name: Any, what: str, known: Any) -> ValueError:
    hint = suggest(name, known)
    return ValueError(f"{show(name)} is not {what} of this AnnData.{hint}")
