"""The default's policy."""

from typing import Any

LARGE, MAY_DIFFER, DIFFER = 50, 0.2, 0.05


def is_large(size: Any) -> Any:
    return size >= LARGE


def are_unlike(shape_pvalue: Any, has_mass: Any, *, has_safeguard: bool) -> Any:
    return has_mass | (shape_pvalue < (MAY_DIFFER if has_safeguard else DIFFER))
