"""The check for one value that decides the result alone, as a typing error can."""

from collections.abc import Iterator

import numpy as np

from ..._common import special
from ..._common.arrays import total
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
CHECK_THE_VALUE = "Check the value. Correct it if it is an error, and if not, report both."


class WildValue(Check):
    name, min_size, doubts_either_way = "wild", 2, True
    remedy_in_words = "leaving it out"
    consequence = "it outweighs all the other values together"
    hangs_on, both_pvalues = "one wild value", "{own} with it, and {other} without it"

    def applies(self, case: Case) -> bool:
        return max(case.fit.sizes) >= _LEAST_SIZE

    def pvalues(self, case: Case) -> Array:
        return wild_pvalues(case.fit.store, by_own_sd=self._goes_by_own_sd(case))

    def _goes_by_own_sd(self, case: Case) -> bool:
        """A value may rule its own group, though it is small beside another's spread."""
        return self.is_alone and not has_wild_value(case.fit.store).any()

    def _located(self, case: Case) -> tuple[int, int]:
        return locate_wild_value(case.fit.store, by_own_sd=self._goes_by_own_sd(case))

    def failures(self, case: Case, pvalues: Array) -> Mask:
        return has_wild_value(case.fit.store)

    def is_doubtful(self, case: Case, pvalue: float) -> bool:
        if not case.request.is_default:
            return False
        store = case.fit.store
        rules_the_test = suit_squares(case.fit.sizes) and rules_the_squares(store)[0]
        _, n, distance = _farthest(store, by_own_sd=self._goes_by_own_sd(case))
        rules_its_group = (distance > _FAR) & (distance**2 > (n - 2) * n / (n - 1))
        return bool(rules_the_test or rules_its_group[0])

    def problem(self, case: Case) -> str:
        if case.data.shape:
            return "One value lies far from the rest of its group"
        group, row = self._located(case)
        value = case.fit.batch.groups()[group][0, row]
        name = case.batch.labels[group]
        return f"The value {value:.10g} lies far from the rest of group {name!r}"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        (group, row), batch = self._located(case), case.fit.batch
        request = case.request
        if (given := case.data.before_cures) is not None:  # They may hang on the value too.
            value, batch = batch.groups()[group][0, row], Batch.whole(given)
            row = int(np.abs(batch.groups()[group][0] - value).argmin())
            request = request.in_design_of(given)
        starts = np.cumsum(batch.sizes) - batch.sizes
        gone = starts + row if case.structure.paired else starts[group] + row
        rest = batch.take(np.delete(np.arange(sum(batch.sizes)), gone))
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


def _farthest(store: Store, *, by_own_sd: bool = False) -> tuple[Integers, Array, Array]:
    """Return the farthest value's group, that group's size, and its distance in SDs."""
    largest = store.layout.collect(e2.max(axis=-1) for e2 in store.squared_residuals)
    n = store.layout.n
    removed = largest * n / (n - 1)
    rest = np.maximum(store.sums_of_squares - removed, 0) / (n - 2)
    distances = np.sqrt(removed * n / (n - 1) / rest)
    rank = np.nan_to_num(1 / _tail(n, distances)) if by_own_sd else largest
    group = np.where(n >= _LEAST_SIZE, rank, -1).argmax(axis=-1)
    return group, n[group], distances[np.arange(len(group)), group]


def locate_wild_value(store: Store, *, by_own_sd: bool = False) -> tuple[int, int]:
    """Return the wild value's group, and its place in the group."""
    group = int(_farthest(store, by_own_sd=by_own_sd)[0][0])
    return group, int(np.abs(Samples(store).residuals()[group][0]).argmax())
