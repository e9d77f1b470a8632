"""NumPy's arrays."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .base import Column, Frame


class _Records(Frame):
    def column(self, name: Hashable) -> Column:
        return Column(self.data[name])


def adapt(value: Any) -> Column | Frame | None:
    if not isinstance(value, np.ndarray) or not value.ndim:
        return None
    return _Records(value, list(value.dtype.names)) if value.dtype.names else Column(value)
