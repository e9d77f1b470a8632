"""Independent groups."""

from .base import Design, NullKind


class Independent(Design):
    allows = frozenset(NullKind)
    is_plain = True
