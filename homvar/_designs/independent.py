"""Independent groups."""

from .base import Design, Null


class Independent(Design):
    allows = frozenset(Null)
    is_plain = True
