"""What a statistic declares about itself."""

from typing import Any, Literal

import attrs

from .._common.options import check_count, choice
from .._common.typing import Center


def _flag(default: bool = False) -> Any:
    return choice(default, not default)


@attrs.frozen(kw_only=True)
class Traits:
    """What a statistic needs, supports and prefers. Assign one to its ``traits``.

    Parameters
    ----------
    title : str
        What reports call the test. By default it is made from the class's name.
    name : str
        What errors and `compare` call it; by default the class's name.
    min_size : int
        The fewest values that a group may have.
    two_groups : bool
        It compares two groups and no more.
    needs_spread : bool
        It has no value when a group is constant.
    ratio : bool
        It is a positive ratio of the first group to the second, so both tails count.
    invariant : bool
        It is known not to change with the groups' locations or with the units.
        Otherwise homvar tries that out on the data.
    normal_theory : bool
        Its reference holds for normal data only. Heavy tails then get a note, and the
        kurtosis adjustment applies.
    same_shape : bool
        It stands for the variances only when the groups share a shape. Groups that do
        not then get a note.
    finite_moments : bool
        Its null mean and variance are finite, as ``"slrt"`` needs.
    uneven : bool
        It can take a batch whose data sets differ in their sizes, which makes classical
        p-values fast when values are missing. ``samples.n`` then has the batch's axes,
        each member of ``sizes`` is an array, and the groups are padded with NaN.
    calibrator : {"bootstrap", "permutation", "cat"}
        The default where there is no reference distribution.
    center : {"trimmed", "median", "mean"}
        What resampling subtracts from each group, by default.
    bootstrap : {"pooled", "smoothed", "within"}
        The default bootstrap: pooled and smoothed in small groups, pooled and always
        smoothed, or within each group.

    Examples
    --------
    >>> import homvar
    >>> class DeviationRatio(homvar.Statistic):
    ...     traits = homvar.Traits(title="Deviation ratio", two_groups=True, ratio=True)
    ...
    ...     def compute(self, samples):
    ...         return samples.mean_deviations[..., 0] / samples.mean_deviations[..., 1]
    >>> homvar.test([range(20), range(0, 100, 5)], DeviationRatio(), rng=1).pvalue < 0.01
    True
    """

    title: str = ""
    name: str = ""

    min_size: int = 2
    two_groups: bool = _flag()
    needs_spread: bool = _flag()

    ratio: bool = _flag()
    invariant: bool = _flag()
    normal_theory: bool = _flag()
    same_shape: bool = _flag()
    finite_moments: bool = _flag(default=True)
    uneven: bool = _flag()

    calibrator: Literal["bootstrap", "permutation", "cat"] = choice(
        "bootstrap", "permutation", "cat"
    )
    center: Center = choice("trimmed", "median", "mean")
    bootstrap: Literal["pooled", "smoothed", "within"] = choice(
        "pooled", "smoothed", "within"
    )

    def __attrs_post_init__(self) -> None:
        check_count("min_size", self.min_size, 2)
        if self.ratio and not self.two_groups:  # A ratio has two groups, declared or not.
            object.__setattr__(self, "two_groups", True)


def traits_on_logs(name: str, title: str, **others: Any) -> Traits:
    """Those of a statistic on the logs or ratios of spreads, which ignores the units."""
    return Traits(name=name, title=title, needs_spread=True, invariant=True, **others)
