"""The result of `homvar.pairwise`."""

from collections.abc import Hashable, Sequence
from typing import Any

import attrs
import numpy as np

from .._common import multiplicity
from .._common.notes import Fact
from .._common.text import RELATIONS, counted, label, percent
from .._common.typing import Alternative, Array, Axes, Integers
from .._models.letters import letters_of
from .reporting.lines import dropped_line
from .reporting.pairs import copies, how_many_pairs_differ, pair_rows, pairs_for_a_paper
from .reporting.report import MAX_ROWS, Report, Reported
from .reporting.tables import label_column


@attrs.frozen(kw_only=True, eq=False, repr=False)
class PairwiseResult(Reported):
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
    method: str
    interval_method: str
    adjust: str
    alternative: Alternative
    confidence_level: float
    n_resamples: int
    n_missing: int
    seed: int | None
    notes: tuple[str, ...]
    _labels: tuple[Hashable, ...]
    #: The places of each pair's groups among the labels.
    _places: Integers
    _n_incomplete: int
    _facts: Sequence[Fact] = ()
    _test_in_a_sentence: str = ""

    @property
    def letters(self) -> dict[Hashable, str] | None:
        """Each group's letters. Two share one exactly when they are not found to differ.

        That is at alpha = 1 - `confidence_level`, and "a" goes to the widest group. It is
        None unless all pairs were compared, two-sided. A group whose pairs could not be
        tested has no letter.
        """
        if self.alternative != "two-sided":
            return None
        is_larger, level = self.ratios >= 1, self.confidence_level
        return letters_of(self._labels, self._places, self.pvalues, is_larger, level)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the ratios with their intervals (the 40 of least p), and return the Axes."""
        from .plots.groups import pair_intervals

        figures = self.ratios, self.low, self.high, self.pvalues
        ranking = self.unadjusted_pvalues
        return pair_intervals(ax, self.pairs, figures, ranking, self.confidence_level)

    def table(self) -> dict[str, Any]:
        """Return a dict of columns with a row for each pair, for pandas or polars."""
        in_pairs = label_column([name for pair in self.pairs for name in pair])
        figures = {"ratio": self.ratios, "low": self.low, "high": self.high}
        figures |= {"pvalue": self.pvalues, "unadjusted_pvalue": self.unadjusted_pvalues}
        return {"first": in_pairs[::2], "second": in_pairs[1::2], **copies(figures)}

    def sentence(self) -> str:
        """Return the comparisons as a sentence for a paper."""
        effects = self.ratios, self.low, self.high
        clauses = pairs_for_a_paper(
            self.pairs, effects, self.pvalues, self.confidence_level, 1
        )
        adjustment = "a joint bootstrap of all the pairs"
        if self.adjust != "joint":
            adjustment = f"the {multiplicity.METHODS[self.adjust]} method"
        sided = ""
        if self.alternative != "two-sided":
            sided = (
                f" The alternative was that the first {RELATIONS[self.alternative]} the "
                "second."
            )
        return (
            "Variances were compared in pairs with "
            f"{self._test_in_a_sentence or self.method}, and the p-values were adjusted by "
            f"{adjustment}.{sided} In ratios of variances, with simultaneous "
            f"{percent(self.confidence_level)} intervals, {clauses}."
        )

    def __repr__(self) -> str:
        return f"PairwiseResult(pairs={len(self.pairs)}, method={self.method!r})"

    def _report(self) -> Report:
        joint = self.adjust == "joint"
        jointly = "by the largest t of each resample"
        adjustment = jointly if joint else multiplicity.METHODS[self.adjust]
        count = counted(len(self.pairs), "pair")
        claim = f"the first group's variance {RELATIONS[self.alternative]} the second's"
        limits = f"{percent(self.confidence_level)} simultaneous ({self.interval_method})"
        differ = self.pvalues <= round(1 - self.confidence_level, 15)
        facts = [("Answer", how_many_pairs_differ(differ, "variance"))]
        facts += [("Test", self.method), ("Alternative", claim)]
        facts += [("Adjustment", f"{adjustment}, for {count}"), ("Intervals", limits)]
        facts += self._facts
        if self.n_resamples:
            whom = "all pairs" if joint else "each pair"
            drawn = f"{self.n_resamples:,} for {whom} (seed {self.seed})"
            facts.append(("Resamples", drawn))
        if 2 < len(self._labels) <= MAX_ROWS and (letters := self.letters):
            each = (f"{label(g)}: {own or 'not tested'}" for g, own in letters.items())
            listed = "; ".join(each)
            meaning = "groups that share one are not shown to differ"
            facts.append(("Letters", f"{listed} ({meaning})"))
        order = np.lexsort((self.unadjusted_pvalues, self.pvalues))
        figures = self.ratios, self.low, self.high
        table = pair_rows("ratio", self.pairs, figures, self.pvalues, order)
        facts += dropped_line(self.n_missing, self._n_incomplete)
        title = "Pairwise comparisons of variances"
        return Report(title, facts, table, self.notes, n_pairs=len(self.pairs))
