"""The check for one value that decides the result alone, as a typing error can."""

from collections.abc import Iterator

import numpy as np

from ..._common import special
from ..._common.arrays import total
from ..._common.text import listed, name_groups
from ..._common.typing import Array, Integers, Mask
from ..._designs.base import suit_squares
from ..._input import Batch
from ..._samples import Samples, Store, store_of
from .base import Case, Check, Retest
from .doubts import Remedy

#: A wild value lies more than this many SDs from the rest of its group.
_FAR = 5
#: In a smaller group, the rest are too few to give an SD to judge by.
_LEAST_SIZE = 4
#: Among very many groups some have such a value by chance, so only the clearest count.
_MOST_GROUPS = 5
CHECK_THE_VALUE = "Check the value. Correct it if it is an error, and if not, report both."


class WildValue(Check):
    name, min_size, doubts_either_way = "wild", 2, True
    remedy_in_words = "leaving it out"
    consequence = "it outweighs all the other values together"
    hangs_on, both_pvalues = "one wild value", "{own} with it, and {other} without it"

    def applies(self, case: Case) -> bool:
        return max(case.fit.sizes) >= _LEAST_SIZE

    def pvalues(self, case: Case) -> Array:
        return wild_pvalues(case.fit.store, by_own_sd=self.is_alone)

    def _suspects(self, store: Store) -> list[int]:
        """Return the groups to look in. For its own SD, no other group may hide one."""
        farthest = _farthest(store)[0].tolist()
        if not self.is_alone:
            return list(farthest)
        in_order = np.argsort(_tail(store.layout.n, _distances(store)[1][0]))
        ruled = in_order[_is_ruled_by_one(store)[0, in_order]][:_MOST_GROUPS].tolist()
        needs_farthest = not ruled or has_wild_value(store)[0]
        return sorted({*ruled, *(farthest if needs_farthest else ())})

    def _located(self, case: Case) -> list[tuple[int, int, float]]:
        """Return each wild value's group, its place there, and the value."""
        store, groups = case.fit.store, case.fit.batch.groups()
        residuals = Samples(store).residuals()
        rows = {i: int(np.abs(residuals[i][0]).argmax()) for i in self._suspects(store)}
        return [(i, row, groups[i][0, row]) for i, row in rows.items()]

    def failures(self, case: Case, pvalues: Array) -> Mask:
        return has_wild_value(case.fit.store)

    def is_doubtful(self, case: Case, pvalue: float) -> bool:
        if not case.request.is_default:
            return False
        store = case.fit.store
        rules_the_test = suit_squares(case.fit.sizes) and rules_the_squares(store)[0]
        return bool(
            rules_the_test or _is_ruled_by_one(store)[0, self._suspects(store)].any()
        )

    def problem(self, case: Case) -> str:
        if case.data.shape:
            return "One value lies far from the rest of its group"
        groups, _, values = zip(*self._located(case), strict=True)
        where = name_groups([case.batch.labels[i] for i in groups])
        if len(values) == 1:
            return f"The value {values[0]:.10g} lies far from the rest of {where}"
        shown = f" ({listed([f'{x:.10g}' for x in values])})" if len(values) <= 3 else ""
        return f"In each of {where}, one value{shown} lies far from the rest"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        request, batch, gone = case.request, case.fit.batch, []
        if (given := case.data.before_cures) is not None:  # They may hang on the value too.
            request, batch = request.in_design_of(given), Batch.whole(given)
        starts, groups = np.cumsum(batch.sizes) - batch.sizes, batch.groups()
        for group, row, value in self._located(case):
            if given is not None:
                row = int(np.abs(groups[group][0] - value).argmin())
            gone.append(starts + row if case.structure.paired else starts[group] + row)
        rest = batch.take(np.delete(np.arange(sum(batch.sizes)), np.ravel(gone)))
        yield Remedy(
            "the same test without it",
            "",
            Retest(request, rest),
            after_function="without it",
        )

    def afterword(self, case: Case) -> str:
        return CHECK_THE_VALUE


def wild_pvalues(store: Store, *, by_own_sd: bool = False) -> Array:
    """Return the farthest value's p-value for normal data, by Bonferroni's rule."""
    _, n, distance = _farthest(store, by_own_sd=by_own_sd)
    return np.asarray(np.minimum(2 * store.layout.total * _tail(n, distance), 1))


def _tail(n: Array, distance: Array) -> Array:
    return np.asarray(special.stdtr(n - 2, -distance * np.sqrt((n - 1) / n)))


def has_wild_value(store: Store) -> Mask:
    """Tell where a value is far out, and has over half of all the squared distances."""
    is_far = _farthest(store)[2] > _FAR
    if not is_far.any():
        return is_far
    ends = ((x[..., i] for x in store.sorted) for i in (0, -1))
    least, most = map(store.layout.collect, ends)
    farthest = np.maximum(most - store.middles, store.middles - least).max(axis=-1)
    squares = total(store_of(Samples(store).distances()).squares)
    # Rounded data can give exactly half, which rounding error must not tip over.
    return np.asarray(is_far & (farthest**2 > (0.5 + 1e-12) * squares))


def rules_the_squares(store: Store) -> Mask:
    """Tell where a value is far out, and has over half of the residuals' fourth powers.

    It then sets the error of any test of the variances themselves.
    """
    is_far = _farthest(store)[2] > _FAR
    if not is_far.any():
        return is_far
    largest = store.layout.collect(e2.max(axis=-1) for e2 in store.squared_residuals)
    return np.asarray(is_far & (largest.max(axis=-1) ** 2 > total(store.fourth_powers) / 2))


def _distances(store: Store) -> tuple[Array, Array]:
    """Return each group's largest square, and that value's distance in SDs of the rest."""
    largest = store.layout.collect(e2.max(axis=-1) for e2 in store.squared_residuals)
    n = store.layout.n
    removed = largest * n / (n - 1)
    rest = np.maximum(store.sums_of_squares - removed, 0) / (n - 2)
    return largest, np.sqrt(removed * n / (n - 1) / rest)


def _is_ruled_by_one(store: Store) -> Mask:
    """Tell in which groups a value is far out, and makes over half of the variance."""
    n, distances = store.layout.n, _distances(store)[1]
    is_far = (n >= _LEAST_SIZE) & (distances > _FAR)
    return np.asarray(is_far & (distances**2 > (n - 2) * n / (n - 1)))


def _farthest(store: Store, *, by_own_sd: bool = False) -> tuple[Integers, Array, Array]:
    """Return the farthest value's group, that group's size, and its distance in SDs."""
    n, (largest, distances) = store.layout.n, _distances(store)
    rank = np.nan_to_num(1 / _tail(n, distances)) if by_own_sd else largest
    group = np.where(n >= _LEAST_SIZE, rank, -1).argmax(axis=-1)
    return group, n[group], distances[np.arange(len(group)), group]


def locate_wild_value(store: Store) -> tuple[int, int]:
    """Return the wild value's group, and its place in the group."""
    group = int(_farthest(store)[0][0])
    return group, int(np.abs(Samples(store).residuals()[group][0]).argmax())
