"""Independent groups."""

from collections.abc import Iterator

from .base import Design, NullKind
from .checks import Check
from .order import ORDER


class Independent(Design):
    allows = frozenset(NullKind)
    is_plain = True

    def checks(self) -> Iterator[Check]:
        yield ORDER
