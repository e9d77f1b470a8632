"""`scipy.special`, imported on first use: it takes longer to load than all the rest."""

from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    from scipy import special

    function = globals()[name] = getattr(special, name)
    return function
