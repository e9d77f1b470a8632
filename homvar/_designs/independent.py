"""Independent groups."""

from .base import Design, NullKind


class Independent(Design):
    allows = frozenset(NullKind)
    sees_raw_values = True
