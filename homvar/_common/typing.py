"""Type aliases shared by the package."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:  # matplotlib is optional, and slow to import.
    Axes = Any

Array: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Times: TypeAlias = NDArray[np.datetime64]
Sizes: TypeAlias = tuple[int, ...]
Labels: TypeAlias = Sequence[Hashable]

Alternative: TypeAlias = Literal["two-sided", "less", "greater"]
Center: TypeAlias = Literal["mean", "median", "trimmed"]
NanPolicy: TypeAlias = Literal["omit", "raise", "propagate"]
SmallGroups: TypeAlias = Literal["raise", "omit"]
Tail: TypeAlias = Literal["upper", "lower", "both"]

RNGLike: TypeAlias = (
    "int | Sequence[int] | np.integer[Any] | np.random.SeedSequence"
    " | np.random.BitGenerator | np.random.Generator | None"
)
Workers: TypeAlias = int | Executor | Callable[..., Iterable[Any]]
