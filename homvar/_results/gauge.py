"""The result of `VarianceComponentsResult.gauge`."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from .._analyses.components.analysis import Components
from .._common.arrays import read_only
from .._common.notes import Fact, Heading, Kind, Note
from .._common.options import is_number, show
from .._common.text import listed, percent
from .._common.typing import Array, Axes, Integers
from .._input.columns.labels import combine, lies_inside
from .._input.columns.terms import term_name
from .base import Result
from .reporting.report import Report
from .reporting.shares import as_percent, percent_with_limits
from .reporting.tables import Column, IntervalEstimates, as_rows

_NAMES = "repeatability", "reproducibility", "gauge R&R", "part", "total"
_REPRODUCIBILITY, _GAUGE, _PART = 1, 2, 3
#: A source's spread is taken as this many of its SDs.
_SPREAD = 6
#: The usual names for a gauge whose share is under, between or over these bounds.
_GRADES, BOUNDS = ("acceptable", "marginal", "unacceptable"), (0.1, 0.3)


@attrs.frozen(kw_only=True, eq=False, repr=False)
class GaugeResult(Result):
    """The table of a gauge R&R study, from `VarianceComponentsResult.gauge`.

    Each array has a row for each of `names`. Shares are fractions, and not percentages.

    Attributes
    ----------
    names : tuple of str
        ``"repeatability"``, which is the residual; ``"reproducibility"``, which is all else
        but the parts, or NaN if there is nothing else; ``"gauge R&R"``, which is those two;
        ``"part"``; and ``"total"``. If no reading was repeated, the first two are NaN.
    variances : ndarray
        The variance of each.
    sd, sd_low, sd_high : ndarray
        Its root, with limits.
    study_variation, study_variation_low, study_variation_high : ndarray
        Each SD over the total's. The gauge's is what is judged against 10% and 30%.
    contribution, contribution_low, contribution_high : ndarray
        Each variance over the total's.
    tolerance_share, tolerance_share_low, tolerance_share_high : ndarray
        Six SDs over the tolerance; NaN if none was given.
    tolerance : float
        As it was given, or NaN.
    distinct_categories, distinct_categories_low, distinct_categories_high : int
        The root of 2 times the parts' SD over the gauge's, rounded down, and at least 1.
        It is infinite if the gauge's SD is zero.
    confidence_level : float
        That of each interval.
    n_missing, notes
        The rows that were dropped for a missing value, and where the figures may mislead.

    See Also
    --------
    VarianceComponentsResult.gauge : Where this result comes from.

    Examples
    --------
    .. plot::

       >>> import homvar
       >>> formula = "resistivity ~ (1 | wafer) + (1 | probe) + (1 | wafer:probe)"
       >>> parts = homvar.variance_components(formula, homvar.datasets.resistivity())
       >>> ax = parts.gauge("wafer", tolerance=4).plot()
    """

    names: tuple[str, ...]
    variances: Array
    sd: Array
    sd_low: Array
    sd_high: Array
    study_variation: Array
    study_variation_low: Array
    study_variation_high: Array
    contribution: Array
    contribution_low: Array
    contribution_high: Array
    tolerance_share: Array
    tolerance_share_low: Array
    tolerance_share_high: Array
    tolerance: float
    distinct_categories: float
    distinct_categories_low: float
    distinct_categories_high: float
    confidence_level: float
    _response: str
    #: What the limits assume, as in "allow for heavy tails".
    _on_tails: str

    def _figures(self, name: str) -> IntervalEstimates:
        return IntervalEstimates(*(getattr(self, name + x) for x in ("", "_low", "_high")))

    def _judged(self) -> dict[str, IntervalEstimates]:
        """Return the shares that a gauge is judged by, under what they are shares of."""
        judged = {"study variation": self._figures("study_variation")}
        if not math.isnan(self.tolerance):
            judged["tolerance"] = self._figures("tolerance_share")
        return judged

    def _columns(self) -> list[Column]:
        shares = "contribution", "study_variation", "tolerance_share"
        return [
            Column("source", list(self.names), "source", write=str),
            Column("variance", self.variances, "variance"),
            *self._figures("sd").columns("sd", "SD", qualified=True),
            Column("", _SPREAD * self.sd, f"{_SPREAD} x SD"),
            *(
                Column(name + end, getattr(self, name + end))
                for name in shares
                for end in ("", "_low", "_high")
            ),
        ]

    def _findings(self) -> str:
        shares = [
            f"{percent_with_limits(*(x[_GAUGE] for x in figures))} of the {whole}"
            for whole, figures in self._judged().items()
        ]
        return (
            f"{listed(shares)}. The number of distinct categories is "
            f"{self.distinct_categories:,} ({self.distinct_categories_low:,} to "
            f"{self.distinct_categories_high:,})."
        )

    def _grades(self) -> str:
        clauses = []
        for whole, (_, low, high) in self._judged().items():
            best, worst = np.searchsorted(BOUNDS, [low[_GAUGE], high[_GAUGE]])
            verb = "is" if best == worst else "could be"
            clauses.append(
                f"{verb} {listed(_GRADES[best : worst + 1], 'or')} for the {whole}"
            )
        return (
            f"Under {percent(BOUNDS[0])} is usually called {_GRADES[0]}, and over "
            f"{percent(BOUNDS[1])} {_GRADES[2]}. By its limits, this gauge "
            f"{', and '.join(clauses)}."
        )

    def sentence(self) -> str:
        """Return the gauge's figures as sentences for a report."""
        sd, low, high = self._figures("sd").written(_GAUGE, null=math.nan)
        return (
            f"The gauge R&R of {self._response} has an SD of {sd} "
            f"({percent(self.confidence_level)} interval {low} to {high}, by modified "
            f"large-sample limits that {self._on_tails}), which is {self._findings()}"
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each source's share of the study variation, and of any tolerance.

        It returns the first Axes. Given `ax`, it splits that one's place if need be.
        """
        from .plots.components import gauge_shares

        return gauge_shares(ax, self.names, self._judged(), BOUNDS, self.confidence_level)

    def __repr__(self) -> str:
        return f"GaugeResult(study_variation={self.study_variation[_GAUGE]:.4g})"

    def _report(self) -> Report:
        facts: list[Fact] = [
            (Heading.ANSWER, f"The gauge takes {self._findings()}"),
            ("Guide", self._grades()),
            ("Limits", f"{percent(self.confidence_level)}; they {self._on_tails}"),
            *self._facts,
            *self._dropped_line(),
        ]
        shares = [Column("", list(self.names), "source", write=str)]
        for heading, figures in (
            {"contribution": self._figures("contribution")} | self._judged()
        ).items():
            texts = list(map(_in_percent, *figures))
            shares.append(Column("", figures.values, f"% {heading}", texts=texts))
        shown = np.flatnonzero(~np.isnan(self.sd)).tolist()
        return Report(
            f"Gauge R&R study of {self._response}",
            facts,
            as_rows(self._columns(), shown),
            self.notes,
            second_table=as_rows(shares, shown),
        )


def _in_percent(share: float, low: float, high: float) -> str:
    own = as_percent(share, 2).rstrip("%")
    limits = (as_percent(x, 1).rstrip("%") for x in (low, high))
    return own if low == high else f"{own} ({', '.join(limits)})"


def gauge_result(
    components: Components,
    part: Any,
    tolerance: float | None,
    confidence_level: float,
    facts: Sequence[Fact],
    notes: Sequence[str],
) -> GaugeResult:
    """Divide some components between the parts and the gauge."""
    if tolerance is not None and not (is_number(tolerance) and 0 < tolerance < math.inf):
        raise ValueError(
            "tolerance must be a positive number, the upper specification limit less the "
            f"lower; got {show(tolerance)}."
        )
    if tolerance is not None and not components.observed.response_scale.is_amount:
        raise ValueError(
            f"A tolerance is in the unit of the readings, but the SDs are those of "
            f"{components.observed.response}. Analyse the readings as they are; or put the "
            "transformed ones in a column, and give the tolerance on that scale."
        )
    *factors, residual = range(len(components.names))
    if residual in (parts := components.places_of(part, "part")):
        raise ValueError(
            "part must name the random factors that the parts differ by, among "
            f"{show(list(components.names[:-1]))}. The residual is the repeatability."
        )
    others = [i for i in factors if i not in parts]
    members = [[residual], others, [*others, residual], parts, [*factors, residual]]
    sums = components.sums([own for own in members if own], 1 - confidence_level)
    figures = np.array(sums[:6])
    if not others:
        figures = np.insert(figures, _REPRODUCIBILITY, np.nan, axis=1)
    cells = functools.reduce(combine, (x.codes for x in components.observed.random))
    if not (is_repeated := cells.max() + 1 < len(cells)):
        figures[:, :_GAUGE] = np.nan
    sd, shares = read_only(figures[:3]), read_only(figures[3:])
    width = math.nan if tolerance is None else float(tolerance)
    # The gauge's share is the one that keeps its digits when the parts have nearly all.
    categories = np.sqrt(2 * shares[:, _PART] / shares[[0, 2, 1], _GAUGE])

    def with_its_limits(name: str, rows: Any) -> dict[str, Any]:
        return dict(zip((name, f"{name}_low", f"{name}_high"), rows, strict=True))

    def named(places: Sequence[int]) -> str:
        return listed([components.names[i] for i in places])

    sources = f"the parts are {named(parts)}, and "
    sources += f"reproducibility is {named(others)}" if others else "nothing else varied"
    random = components.observed.random
    if outer := [
        i for i in others if lies_inside(random[parts[-1]].codes, random[i].codes)
    ]:
        sources += (
            f". The parts lie within {named(outer)}, as they do within operators in a "
            "destructive test; if that means lots, name it among the parts too"
        )
    return GaugeResult(
        names=_NAMES,
        variances=read_only(np.square(sd[0])),
        **with_its_limits("sd", sd),
        **with_its_limits("study_variation", read_only(np.sqrt(shares))),
        **with_its_limits("contribution", shares),
        **with_its_limits("tolerance_share", read_only(_SPREAD * sd / width)),
        **with_its_limits("distinct_categories", map(_rounded_down, categories)),
        tolerance=width,
        confidence_level=confidence_level,
        n_missing=components.observed.n_missing,
        notes=(*notes, *_notes(components, cells if is_repeated else None)),
        facts=[("Sources", sources), *facts],
        response=components.observed.response,
        on_tails=components.on_tails,
    )


def _rounded_down(categories: float) -> float:
    return max(int(categories), 1) if categories < math.inf else math.inf


def _notes(components: Components, repeated_cells: Integers | None) -> Iterator[Note]:
    if repeated_cells is None:
        yield Note(
            Kind.ESTIMATE,
            "No reading was repeated, so the gauge R&R cannot be divided into "
            "repeatability and reproducibility.",
        )
    elif not any(lies_inside(x.codes, repeated_cells) for x in components.observed.random):
        yield Note(
            Kind.ESTIMATE,
            "The model has no term for the factors' interaction, so any that there is "
            "counts as repeatability. To part them, add one, as in (1 | part:operator).",
        )
    if fixed := list(map(term_name, components.observed.terms.terms)):
        yield Note(
            Kind.ESTIMATE,
            f"What is due to {listed(fixed)} was taken out first, and counts for neither "
            "the gauge nor the parts. For operators to count, make them a random factor.",
        )
