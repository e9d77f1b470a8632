"""The result of `homvar.test`."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal

import attrs
import numpy as np

from ..._common import multiplicity
from ..._common.arrays import read_only
from ..._common.errors import ignoring_float_errors, warn
from ..._common.options import alpha_of, check_choice, check_probability
from ..._common.typing import Array, Axes, Integers
from ..._references import TailArea
from ...calibrators._method import ALPHA
from ...resampling._tally import Tally
from ..reporting.report import Report, public_fields, to_json
from ..reporting.tables import Interval
from . import layout
from .fields import EFFECTS, TestFields, feature_names
from .notes import floor_note


@attrs.frozen(kw_only=True, eq=False, repr=False)
class TestResult(TestFields):
    """The result of a test of equal variances. It unpacks as ``statistic, pvalue``.

    For many features, `statistic`, `pvalue`, `variances` and the diagnostics are arrays
    with the features in front. `sizes`, `df` and `n_resamples` are too where they can
    differ between features: with missing values, ``"kurtosis"`` or early stopping.

    Attributes
    ----------
    statistic, pvalue : float
        The statistic is the one that was compared with the null distribution: after
        any adjustment, and a signed root in most one-sided tests.
    df : tuple or None
        The degrees of freedom of the reference distribution.
    method, alternative : str
        The exact variant in words, and the alternative as it was given.
    labels, sizes, variances : sequence
        One for each group. With covariates, a variance is that of the errors: the residual
        sum of squares over the group's share of the degrees of freedom.
    means : ndarray
        The mean of each group's values, before any covariate is taken out.
    sd_ratio, variance_ratio : float
        The largest SD over the smallest; and for two groups, the first variance over the
        second.
    log_sd_ratio, log_sd_ratio_se : float
        For two groups, the log of the first SD over the second, and its standard error.
    n_resamples : int
        The number of resamples behind the p-value; 0 if there were none.
    seed : int or None
        Pass it as `rng` to repeat the run.
    diagnostics : Diagnostics
        What bears on how far the p-value can be trusted, with ``notes`` in words.
    features : tuple or None
        The features' names, when they have any.

    See Also
    --------
    test, test_from_stats : Where this result comes from.

    Examples
    --------
    .. plot::

       >>> import homvar
       >>> groups = homvar.datasets.calcium_edetate()
       >>> ax = homvar.test(groups, "bartlett", "bootstrap", rng=1).plot()
    """

    #: The null distributions, each with the features that it served.
    _nulls: Sequence[tuple[Integers, Tally | TailArea]]
    #: The alternative, as one about the first of two groups against the second.
    _side: str
    _is_ratio: bool
    #: What the values are called, if anything.
    _variable: str = ""

    @property
    def null_distribution(self) -> Array | None:
        """The resampled statistics of one data set, read-only; otherwise None.

        An undefined one is stored as the infinity that counts as extreme, or as NaN
        when both tails do.
        """
        values = self._nulls[0][1].values if self._nulls else None
        return None if values is None else read_only(values.view())

    def __repr__(self) -> str:
        if np.ndim(self.pvalue):
            return f"TestResult(features={self.pvalue.size}, method={self.method!r})"
        return (
            f"TestResult(statistic={self.statistic:.6g}, pvalue={self.pvalue:.6g}, "
            f"method={self.method!r})"
        )

    def _limits(self, get: Callable[[Tally | TailArea], tuple[Array, Array]]) -> Interval:
        limits = np.full((2, np.size(self.pvalue)), np.nan)
        for features, null in self._nulls:
            limits[0, features], limits[1, features] = get(null)
        return Interval(*map(self._shaped, limits))

    @ignoring_float_errors
    def critical_value(self, alpha: float = 0.05) -> Any:
        """Return the value beyond which the p-value is at most `alpha`.

        The test rejects above it, or below it for ``alternative="less"``. A two-sided
        ratio (``"f"``, ``"gini"``) has a pair, ``(low, high)``. With too few resamples
        to reach `alpha`, the value is infinite. Among 100 or more features the default
        may raise small p-values, and this value does not follow: decide by `pvalue`.
        """
        alpha = check_probability("alpha", alpha)
        limits = self._limits(lambda null: null.critical(alpha))
        tail = self._nulls[0][1].tail if self._nulls else "upper"
        return {"upper": limits.high, "lower": limits.low, "both": limits}[tail]

    @ignoring_float_errors
    def pvalue_interval(self, confidence_level: float = 0.95) -> Interval:
        """Return the Clopper-Pearson interval for the p-value without Monte Carlo error.

        Where nothing was random, both limits are the p-value.
        """
        level = check_probability("confidence_level", confidence_level)
        return self._limits(lambda null: null.interval(level))

    @ignoring_float_errors
    def confidence_interval(self, confidence_level: float = 0.95) -> Interval:
        """Return ``(low, high)`` for the first group's variance over the second's.

        The F test with its classical p-value gets the F interval, and any other test
        Bonett's robust interval, which needs five values in each group. A one-sided
        test gets a one-sided interval. Only for ``"f"`` and ``"bonett"`` with their
        classical p-values must the interval agree with the p-value. For paired data
        the intervals allow for the pairing, and summaries get the F interval.
        """
        level = check_probability("confidence_level", confidence_level)
        if len(self.labels) != 2:
            raise ValueError(
                f"A ratio of variances needs two groups; got {len(self.labels)}. Use "
                "homvar.pairwise for an interval for each pair."
            )
        if not self._details.get().intervals.parts:
            return Interval(self.pvalue, self.pvalue)  # Nothing was tested, so NaN.
        low, high = self._details.get().intervals.limits(level, self._side)
        if not np.ndim(self.pvalue) and np.isnan(low[0]):
            raise ValueError(
                "Bonett's interval needs at least five values, not all equal, in each of "
                f"groups {self.labels[0]!r} and {self.labels[1]!r}; the sizes are "
                f"{self.sizes}. For normal data, stat='f' gives the F interval."
            )
        return Interval(self._shaped(low), self._shaped(high))

    @ignoring_float_errors
    def contrast_box(self, confidence_level: float = 0.95) -> Interval:
        """Return simultaneous limits for each ln(variance / geometric mean of all).

        This is the box of Cahoy (2010), for two-sided ``"cahoy"`` and ``"alam_cahoy"``
        tests of one data set. It leaves out zero exactly when the test rejects.
        """
        level = check_probability("confidence_level", confidence_level)
        with_errors = self._details.get().contrasts
        if with_errors is None or self.alternative != "two-sided":
            raise ValueError(
                "The box of log contrasts needs a two-sided test of one data set with "
                f"stat='cahoy' or stat='alam_cahoy'; this is {self.method}."
            )
        contrasts, errors = with_errors
        half_width = self.critical_value(alpha_of(level)) * errors
        return Interval((contrasts - half_width)[0], (contrasts + half_width)[0])

    def adjusted_pvalue(self, method: Literal["bh", "by", "holm"] = "bh") -> Any:
        """Return the p-values adjusted for the number of features that were tested.

        ``"bh"`` (Benjamini-Hochberg) and ``"by"`` (Benjamini-Yekutieli, valid under any
        dependence) control the false discovery rate, and ``"holm"`` the chance of any
        false discovery.

        Warns
        -----
        HomvarWarning
            If too few resamples alone keep an adjusted p-value above 0.05.
        """
        adjusted = multiplicity.adjust(np.ravel(self.pvalue), method)
        if np.ndim(self.pvalue) and (
            hidden := np.count_nonzero(adjusted[self._details.get().at_floor] > ALPHA)
        ):
            harshness = 1 + math.log(len(adjusted)) if method == "by" else 1
            warn(floor_note(int(hidden), len(adjusted), harshness))
        return self._shaped(adjusted)

    def to_dict(self) -> dict[str, Any]:
        """Return a dictionary that `json.dumps` accepts, with None for NaN and infinity.

        It leaves out the null distribution. For many features each entry is a column
        or a constant, so ``DataFrame(result.to_dict())`` has a row for each feature.
        """
        if np.ndim(self.pvalue):
            members = layout.columns_for_json(self)
        else:
            members = public_fields(self)
            members |= {name: getattr(self, name) for name in (*EFFECTS, "diagnostics")}
        return {name: to_json(member) for name, member in members.items()}

    @ignoring_float_errors
    def sentence(self) -> Any:
        """Return the result as a sentence for a paper; for many features, a list of them.

        It names the test, and gives its statistic, degrees of freedom and p-value. For two
        groups it adds the ratio of variances with its interval, and otherwise the SDs.
        """
        sentences = layout.write_sentences(self, self._details.get(), self._side)
        return sentences if np.ndim(self.pvalue) else sentences[0]

    @ignoring_float_errors
    def table(self) -> dict[str, Any]:
        """Return a dict of columns with a row for each feature, for pandas or polars.

        Every cell is a single value. Each group has a column for its size and one for its
        variance and its mean, and ``adjusted_pvalue`` is Benjamini and Hochberg's. Two
        groups also have ``log_sd_ratio``, with its standard error and 95% limits.
        """
        return layout.table(self, self._details.get())

    @ignoring_float_errors
    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        kind: Literal["histogram", "volcano"] = "histogram",
    ) -> "Axes":
        """Draw the null distribution with the observed value and the 5% rejection region.

        For many features, draw a histogram of the p-values or, by `kind`, a volcano
        plot. It needs matplotlib, and returns the Axes.
        """
        from ..plots import pvalues as plots

        check_choice("kind", kind, ("histogram", "volcano"))
        if np.ndim(self.pvalue) and kind == "histogram":
            return plots.histogram(ax, self.pvalue, self.method)
        if np.ndim(self.pvalue):
            return plots.volcano(
                ax,
                variances=self.variances.reshape(self.pvalue.size, -1),
                pvalue=self.pvalue.ravel(),
                adjusted=multiplicity.adjust(self.pvalue.ravel(), "bh"),
                labels=self.labels,
                features=feature_names(self),
                title=self.method,
            )
        if kind == "volcano":
            raise ValueError("kind='volcano' needs many features; this is one data set.")
        if not self._nulls:
            raise ValueError("There is nothing to plot: the result is NaN.")
        title = f"{self._variable}: {self.method}" if self._variable else self.method
        null = self._nulls[0][1]
        return plots.null_distribution(
            ax, null, self.statistic, title, logged=self._is_ratio
        )

    def _report(self) -> Report:
        if np.ndim(self.pvalue):
            return layout.report_for_many(self, self._details.get())
        exhaustive = any(isinstance(x, Tally) and x.exhaustive for _, x in self._nulls)
        return layout.report_for_one(self, self._details.get(), self._side, exhaustive)


def cures_in(result: TestResult) -> tuple[str, ...]:
    """Return a sentence on each change that a failed check has made to a test's model."""
    return result._details.get().words.cures  # noqa: SLF001
