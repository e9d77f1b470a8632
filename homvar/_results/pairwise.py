"""The result of `homvar.pairwise`."""

from collections.abc import Hashable

import attrs
import numpy as np

from .._common import multiplicity
from .._common.notes import Heading, with_provisos
from .._common.text import RELATIONS, counted, label, percent
from .._common.typing import Alternative, Array
from .pairs import Effect, PairsResult
from .reporting.lines import resamples_line
from .reporting.report import MAX_ROWS, Report
from .reporting.tables import Column, IntervalEstimates, as_rows


@attrs.frozen(kw_only=True, eq=False, repr=False)
class PairwiseResult(PairsResult):
    """Comparisons of pairs of groups. Each array has one entry for each pair.

    Attributes
    ----------
    pairs : tuple
        The two labels of each pair.
    ratios : ndarray
        The first group's variance over the second's. Under ``"joint"`` that is estimated
        by the squared ratio of their mean distances from the median.
    low, high : ndarray
        Limits for the ratios that hold together.
    pvalues, unadjusted_pvalues : ndarray
        After and before the adjustment for multiplicity; NaN for an undefined pair.
    method, interval_method, adjust, alternative, confidence_level
        How they were found.
    n_resamples, n_missing, seed, notes
        As for `homvar.test`.

    See Also
    --------
    pairwise : Where this result comes from.

    Examples
    --------
    .. plot::

       >>> import homvar
       >>> groups = homvar.datasets.calcium_edetate()
       >>> ax = homvar.pairwise(groups, method="joint", rng=1).plot()
    """

    pairs: tuple[tuple[Hashable, Hashable], ...]
    ratios: Array
    low: Array
    high: Array
    pvalues: Array
    unadjusted_pvalues: Array
    interval_method: str
    adjust: str
    alternative: Alternative
    n_resamples: int
    seed: int | None
    #: The tests as a paper would name them.
    _test_in_a_sentence: str

    _effect = Effect(quantity="variance", column="ratio", heading="ratio", is_ratio=True)

    @property
    def letters(self) -> dict[Hashable, str] | None:
        """Each group's letters. Two share one exactly when they are not found to differ.

        That is at alpha = 1 - `confidence_level`, and "a" goes to the widest group. It is
        None unless all pairs were compared, two-sided. A group whose pairs could not be
        tested has no letter.
        """
        letters = self._letters() if self.alternative == "two-sided" else None
        return dict(zip(self._compared.labels, letters, strict=True)) if letters else None

    def _estimates(self) -> IntervalEstimates:
        return IntervalEstimates(self.ratios, low=self.low, high=self.high)

    def _adjusted_pvalues(self) -> Array:
        return self.pvalues

    def _ranking(self) -> Array:
        return self.unadjusted_pvalues

    def _axis_title(self) -> str:
        return "ratio of variances"

    def _columns(self) -> list[Column]:
        return [*super()._columns(), Column("unadjusted_pvalue", self.unadjusted_pvalues)]

    def sentence(self) -> str:
        """Return the comparisons as a sentence for a paper."""
        adjustment = "a joint bootstrap of all the pairs"
        if self.adjust != "joint":
            adjustment = f"the {multiplicity.METHODS[self.adjust]} method"
        sided = ""
        if self.alternative != "two-sided":
            sided = (
                f" The alternative was that the first {RELATIONS[self.alternative]} the "
                "second."
            )
        text = (
            f"Variances were compared in pairs with {self._test_in_a_sentence}, and the "
            f"p-values were adjusted by {adjustment}.{sided} In ratios of variances, with "
            f"simultaneous {percent(self.confidence_level)} intervals, {self._clauses()}."
        )
        return with_provisos(text, self._facts)

    def _report(self) -> Report:
        adjustment, resampled = "by the largest t of each resample", "all pairs"
        if self.adjust != "joint":
            adjustment, resampled = multiplicity.METHODS[self.adjust], "each pair"
        claim = f"the first group's variance {RELATIONS[self.alternative]} the second's"
        limits = f"{percent(self.confidence_level)} simultaneous ({self.interval_method})"
        facts = [
            (Heading.ANSWER, self._answer()),
            ("Test", self.method),
            ("Alternative", claim),
            ("Adjustment", f"{adjustment}, for {counted(len(self.pairs), 'pair')}"),
            ("Intervals", limits),
            *self._facts,
            *resamples_line(self.n_resamples, self.seed, resampled),
        ]
        if 2 < len(self._compared.labels) <= MAX_ROWS and (letters := self.letters):
            each = (f"{label(g)}: {own or 'not tested'}" for g, own in letters.items())
            meaning = "groups that share one are not shown to differ"
            facts.append(("Letters", f"{'; '.join(each)} ({meaning})"))
        facts += self._dropped_line()
        clearest_first = np.lexsort((self.unadjusted_pvalues, self.pvalues))
        table = as_rows(self._columns(), rows=clearest_first[: MAX_ROWS + 1])
        title = "Pairwise comparisons of variances"
        return Report(title, facts, table, self.notes, n_pairs=len(self.pairs))
