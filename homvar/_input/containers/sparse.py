"""SciPy's sparse matrices and arrays, which stay sparse until a batch is tested."""

import sys
from collections.abc import Hashable, Sequence
from typing import Any

from .base import Column


class _Sparse(Column):
    def __len__(self) -> int:
        return int(self.data.shape[0])

    def groups(self) -> tuple[Sequence[Hashable] | None, list[Any]]:
        return None, list(self.data.toarray())


def is_sparse(value: Any) -> bool:
    library = sys.modules.get("scipy.sparse")
    return library is not None and bool(library.issparse(value))


def adapt(value: Any) -> Column | None:
    if not is_sparse(value):
        return None
    return _Sparse(value) if value.ndim == 2 else Column(value.toarray())
