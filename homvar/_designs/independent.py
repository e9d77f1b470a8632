"""Independent groups."""

from collections.abc import Iterator

from .base import Design, Null
from .checks import Check
from .order import ORDER


class Independent(Design):
    allows = frozenset(Null)
    is_plain = True

    def checks(self) -> Iterator[Check]:
        yield ORDER
