"""Plain sentences on why a test may mislead here, and what to use instead."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._common.errors import name_groups
from .._input import Data
from .._procedure.analysis import Finding
from .._procedure.procedure import Procedure
from ..resampling._tally import Tally

_ALPHA = 0.05


def notes(procedure: Procedure, data: Data, findings: Sequence[Finding]) -> tuple[str, ...]:
    tested = [finding for finding in findings if finding.calibration is not None]
    if not tested:
        return ()
    found = cautions(procedure, tested)
    if any(finding.rescaled for finding in tested):
        found.append(_extreme_units(procedure))
    found += _about_features(data, tested) if data.shape else _about_one(data, tested[0])
    return tuple(found)


def cautions(procedure: Procedure, findings: Sequence[Finding]) -> list[str]:
    """Return the notes on the choice of test, judged by the commonest group sizes."""
    typical = max(findings, key=lambda finding: len(finding.rows))
    name = procedure.calibrator(typical.sizes)._calibrator_name
    found = [
        *_heavy_tails(procedure, typical),
        *procedure.statistic._cautions(typical.sizes, name),
    ]
    found += [note for f in findings if f.calibration for note in f.calibration.notes]
    if typical.depends_on_location:
        found.append(
            "The statistic changes when the groups are centred, so centred resamples do "
            "not give its null distribution. See homvar.check_statistic."
        )
    return list(dict.fromkeys(found))


def _heavy_tails(procedure: Procedure, finding: Finding) -> Iterator[str]:
    traits, calibrator = (
        procedure.statistic._statistic_traits,
        procedure.calibrator(finding.sizes),
    )
    if not (traits.normal_theory and calibrator._assumes_normality()):
        return
    values = finding.kurtosis[finding.defined]
    kurtosis = float(values[0] if len(values) == 1 else np.median(values))
    # Beyond what chance gives normal data, and enough to move the level.
    margin = min(max(1.65 * math.sqrt(24 / sum(finding.sizes) / len(values)), 0.5), 1.5)
    if kurtosis > 3 + margin:
        yield (
            f"The pooled kurtosis is {kurtosis:.2f} (normal data: 3), from heavy tails or "
            "from very unequal variances. This p-value assumes normal data, and with heavy "
            "tails it is too small. Use calibrate='bootstrap'."
        )


def _extreme_units(procedure: Procedure) -> str:
    which = "The variances may be beyond float64's range"
    if not procedure.statistic._statistic_traits.invariant:
        which += ", and a statistic that has units is shown rescaled"
    return f"The values are extremely large or small. {which}; the p-value is unaffected."


def _about_one(data: Data, finding: Finding) -> Iterator[str]:
    if flat := [g for g, c in zip(data.labels, finding.constant[0], strict=True) if c]:
        yield (
            f"The values in {name_groups(flat)} are constant. Check that this is not from "
            "rounding or a detection limit."
        )
    assert finding.calibration is not None
    null = finding.calibration.null
    if null.values is None:
        return
    count, degenerate = len(null.values), np.asarray(null.n_degenerate).item()
    pvalue, error = float(null.pvalue[0]), float(null.error[0])
    stopped = isinstance(null, Tally) and not null.added[0]
    if abs(pvalue - _ALPHA) < 2 * error:
        yield (
            f"The p-value is within Monte Carlo error of 0.05, so another seed could put "
            f"it on the other side. Raise n_resamples, say to {10 * count + 9:,}"
            f"{', and early_stop too' if stopped else ''}."
        )
    if degenerate > 0.01 * count:
        yield (
            f"The statistic was undefined or infinite in {degenerate:,} resamples, which "
            "makes the p-value less reliable. For tied data use stat='levene' with "
            "Bootstrap(smooth=True)."
        )


def _about_features(data: Data, findings: Sequence[Finding]) -> Iterator[str]:
    nulls = (finding.calibration.null for finding in findings if finding.calibration)
    tallies = [null for null in nulls if isinstance(null, Tally) and not null.exhaustive]
    floored = np.concatenate([[], *(null.pvalue[null.extreme == 0] for null in tallies)])
    # It matters when the floor keeps even these features from being discoveries.
    if len(floored) and floored.max() * data.count / len(floored) > _ALPHA:
        enough = 10 ** math.ceil(math.log10(data.count / _ALPHA)) - 1
        yield (
            f"No resample was as extreme as the data for {len(floored):,} of the features, "
            "so their p-values are at the floor that n_resamples sets, which may hide "
            f"discoveries. Use, say, n_resamples={enough:_} with early_stop=20."
        )
