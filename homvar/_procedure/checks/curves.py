"""Finding the polynomial that a curved mean needs, for groups and for models alike."""

from collections.abc import Callable, Sequence

from ..._common.arrays import dot
from ..._common.text import listed
from ..._common.typing import Array
from ..._linear.absorbing import LinearModel
from ..._linear.least_squares import nested_f_test

_HIGHEST_DEGREE = 6
#: A higher degree is taken at the first p-value, and a covariate keeps its powers at the
#: second.
_TO_RAISE, _TO_KEEP = 0.01, 0.05


def has_three_values(x: Array) -> bool:
    """Tell whether a covariate could show a curve."""
    return bool(((x > x.min()) & (x < x.max())).any())


def curve_that_fits(
    with_powers: Callable[[int, Sequence[int]], LinearModel],
    candidates: list[int],
    residuals: Array,
    dof: int,
) -> tuple[int, list[int]]:
    """Return the least degree that no higher one improves on, and the covariates for it.

    `with_powers` gives the model with the powers, up to some degree, of some of the
    `candidates`. `residuals` and `dof` are those of the straight lines.
    """

    def fit(degree: int, which: Sequence[int]) -> tuple[Array, int]:
        model = with_powers(degree, which)
        rest = model.residuals(residuals)
        return dot(rest, rest), model.dof

    def improves(narrow: tuple[Array, int], wide: tuple[Array, int], alpha: float) -> bool:
        return bool(nested_f_test(narrow[0], wide[0], narrow[1] - wide[1], wide[1]) < alpha)

    fits = {2: fit(2, candidates)}
    for degree in range(3, _HIGHEST_DEGREE + 1):
        if (wider := fit(degree, candidates))[1] < dof / 2:
            break
        fits[degree] = wider
    degree, best = next(
        (degree, own)
        for degree, own in fits.items()
        if not any(improves(own, other, _TO_RAISE) for other in fits.values())
    )
    curved = candidates
    for candidate in candidates:
        if not (others := [i for i in curved if i != candidate]):
            break
        if not improves(without := fit(degree, others), best, _TO_KEEP):
            curved, best = others, without
    return degree, curved


def powers_in_words(names: Sequence[str], degree: int) -> str:
    """Return a phrase such as "the square of age"."""
    which = listed(names) if len(names) <= 6 else f"{len(names):,} covariates"
    squares = "squares" if len(names) > 1 else "square"
    return f"the {f'powers 2 to {degree}' if degree > 2 else squares} of {which}"
