"""The result of `VarianceModelResult.joint_test`."""

import math
from typing import Any

import attrs

from .._common.notes import Heading
from .._common.text import (
    is_at_floor,
    listed,
    p_equals,
    p_for_a_paper,
    statistic_for_a_paper,
)
from .reporting.lines import resamples_line
from .reporting.report import Report, Unpacks
from .reporting.tables import one_row


@attrs.frozen(kw_only=True, eq=False, repr=False)
class JointTest(Unpacks):
    """One test of several terms of the variance, from `VarianceModelResult.joint_test`.

    It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    terms : tuple of str
        The terms that were tested together.
    statistic, pvalue : float
        F and its p-value; NaN if there is no test.
    df : tuple of float
        The two degrees of freedom of F.
    method : str
        The test in words.
    n_resamples, seed : int
        The resamples, and the model's `rng`; 0 and None if there were none.
    notes : tuple of str
        Why there is no test, if there is none.
    provisos : tuple of str
        What the answer hangs on, such as the order of the rows, with both p-values.

    See Also
    --------
    VarianceModelResult.joint_test : Where this result comes from.

    Examples
    --------
    >>> import homvar
    >>> bars = homvar.datasets.ceramic_strength()
    >>> joint = homvar.variance_model("strength ~ speed * batch", bars).joint_test()
    >>> joint.terms
    ('speed', 'batch', 'speed:batch')
    """

    terms: tuple[str, ...]
    statistic: float
    df: tuple[float, float]
    pvalue: float
    method: str
    n_resamples: int
    seed: int | None
    notes: tuple[str, ...]
    provisos: tuple[str, ...]
    #: Such as "SD of y".
    _subject: str
    _alpha: float

    def table(self) -> dict[str, Any]:
        """Return a dict of columns with one row, for pandas or polars."""
        names = "terms", "statistic", "df1", "df2", "pvalue"
        return one_row(
            self, *names, terms=" + ".join(self.terms), df1=self.df[0], df2=self.df[1]
        )

    def sentence(self) -> str:
        """Return the result as a sentence for a paper."""
        start = f"The joint effect of {listed(self.terms)} on the {self._subject}"
        if math.isnan(self.pvalue):
            return f"{start} could not be tested."
        pvalue = p_for_a_paper(self.pvalue, is_at_floor(self.pvalue, self.n_resamples))
        statistic = statistic_for_a_paper("F", self.df, self.statistic)
        text = f"{start} was tested by {self.method}: {statistic}, {pvalue}."
        return " ".join([text, *self.provisos])

    def __repr__(self) -> str:
        return f"JointTest(terms={len(self.terms)}, pvalue={self.pvalue:.6g})"

    def _report(self) -> Report:
        start, at_alpha = f"The {self._subject}", f"(at alpha = {self._alpha:g})"
        together = " together" if len(self.terms) > 1 else ""
        answer = f"{start} depends on {listed(self.terms)}{together} {at_alpha}."
        if self.pvalue > self._alpha:
            answer = (
                f"{start} was not shown to depend on {listed(self.terms, 'or')} "
                f"{at_alpha}, which is no proof that it does not."
            )
        statistic = statistic_for_a_paper("F", self.df, self.statistic)
        pvalue = p_equals(self.pvalue, is_at_floor(self.pvalue, self.n_resamples))
        facts = [
            (Heading.ANSWER, " ".join([answer, *self.provisos])),
            ("Result", f"{statistic}, {pvalue}"),
            ("Test", self.method),
            *resamples_line(self.n_resamples, self.seed, "the test"),
        ]
        if math.isnan(self.pvalue):
            facts = [(Heading.ANSWER, "There is no test, and a note says why.")]
        return Report(
            f"A joint test of what acts on the {self._subject}", facts, notes=self.notes
        )
