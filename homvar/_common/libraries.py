"""Recognizing the objects of optional libraries, without importing those."""

import sys


def is_instance(value: object, module: str, *classes: str) -> bool:
    """Tell whether a value is of a class. Whoever holds one has imported its module."""
    if (library := sys.modules.get(module)) is None:
        return False
    kinds = (getattr(library, name, None) for name in classes)
    return isinstance(value, tuple(kind for kind in kinds if isinstance(kind, type)))
