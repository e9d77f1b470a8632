"""The joint test, the one fit and the predictions of `homvar.variance_model`.

python -m benchmarks.studies.predictions [joint] [answers] [limits] [small_design] [within]
"""

import itertools

import numpy as np
import pandas as pd
from scipy import signal
from statsmodels.stats.diagnostic import het_breuschpagan, het_white

import homvar
from homvar._analyses.variance.answer import announced_terms

from ._cells import print_table, run_cells, run_parts, seeded
from .variance_model import RESAMPLES, SHAPES

RUNS = 1_000
QUIET = {"n_resamples": RESAMPLES, "progress": False}


def regression(n, count, rng, is_skewed=False):
    """Return covariates that have a correlation of about a half, on about -1 to 1."""
    x = (rng.standard_normal((n, count)) + rng.standard_normal((n, 1))) / 3
    return pd.DataFrame(np.expm1(x * 1.5) if is_skewed else x).add_prefix("x")


#: The rows, the covariates, and whether those are skewed.
REGRESSIONS = {
    "20 rows, 2 covariates": (20, 2),
    "50 rows, 3": (50, 3),
    "100 rows, 3, skewed": (100, 3, True),
    "300 rows, 3": (300, 3),
    "300 rows, 3, skewed": (300, 3, True),
}


def joint_cell(cell):
    """For the power, the log SD has a slope of 5 / sqrt(n) in one covariate."""
    (name, shape, slope), rng, found = cell, seeded(cell), []
    n, count, *is_skewed = REGRESSIONS[name]
    for _ in range(RUNS if slope == 0 else RUNS // 4):
        frame = regression(n, count, rng, *is_skewed)
        x = np.c_[np.ones(n), frame]
        y = x[:, 1] + np.exp(slope * x[:, 1] / np.sqrt(n)) * SHAPES[shape](rng, n)
        e = y - x @ np.linalg.lstsq(x, y, None)[0]
        model = homvar.variance_model("y ~ .", frame.assign(y=y), rng=rng, **QUIET)
        peers = het_breuschpagan(e, x, False), het_breuschpagan(e, x), het_white(e, x)
        found.append([model.joint_test().pvalue, *(peer[1] for peer in peers)])
    return np.mean(np.array(found) <= 0.05, axis=0)


def joint():
    cells = list(itertools.product(REGRESSIONS, SHAPES, [0]))
    rates = np.reshape(run_cells(joint_cell, cells), (len(REGRESSIONS), len(SHAPES), -1))
    cells = list(itertools.product(REGRESSIONS, ["normal", "exponential"], [5]))
    powers = np.reshape(run_cells(joint_cell, cells), (len(REGRESSIONS), 2, -1))
    rows = [
        ["highest rate, normal errors", *(f"{x:.3f}" for x in rates[:, 0].max(axis=0))],
        ["the same, the other three", *(f"{x:.3f}" for x in rates[:, 1:].max(axis=(0, 1)))],
    ]
    rows += [
        [f"power: {name}", *(f"{a:.2f}; {b:.2f}" for a, b in own.T)]
        for name, own in zip(REGRESSIONS, powers, strict=True)
    ]
    print_table(["", "joint_test", "Breusch-Pagan", "Koenker's form", "White"], rows)


def answer_cell(cell):
    (n, shape), rng, found = cell, seeded(cell), []
    for _ in range(RUNS // 2):
        frame = regression(n, 10, rng).assign(y=SHAPES[shape](rng, n))
        model = homvar.variance_model("y ~ .", frame, rng=rng, n_resamples=399)
        pvalue = model.joint_test().pvalue
        claims = pvalue <= 0.05 or announced_terms(model.pvalue, pvalue, 0.05).any()
        found.append([claims, model.pvalue.min() <= 0.05])
    return np.mean(found, axis=0)


def answers():
    cells = list(itertools.product([100, 600], ["normal", "exponential"]))
    rows = [
        [f"{n} rows, {shape}", *(f"{x:.3f}" for x in rates)]
        for (n, shape), rates in zip(cells, run_cells(answer_cell, cells), strict=True)
    ]
    print_table(
        ["ten idle covariates", "the answer claims an effect", "some p ≤ .05"], rows
    )


def noise_of(design, n, draw):
    """Return errors of variance 1, the options that go with them, and some new errors."""
    if design == "clusters of 5":
        unit = np.arange(n) // 5
        own, new = draw(n // 5)[unit] + draw(n), draw(400) + draw(400)
        return own / 2**0.5, {"cluster": unit}, new / 2**0.5
    if design == "AR(.5)":
        series = signal.lfilter([0.75**0.5], [1, -0.5], draw(n + 4_050))[50:]
        return series[:n], {"serial": True}, series[n::10]
    return draw(n), {}, draw(400)


def limits_cell(cell):
    """The SD doubles from one level to the other, and again along the covariate."""
    (design, n, shape), rng, found = cell, seeded(cell), []
    new = {"g": ["a", "a", "b"], "x": np.array([0.1, 0.5, 0.9])}
    truth = 2 ** (new["x"] + [0, 0, 1])
    for _ in range(RUNS // 2):
        errors, options, later = noise_of(design, n, lambda k: SHAPES[shape](rng, k))
        is_b, x = np.arange(n) >= n / 2, rng.random(n)
        frame = {"g": np.where(is_b, "b", "a"), "x": x, "y": x + 2 ** (x + is_b) * errors}
        model = homvar.variance_model("y ~ g + x", frame, calibrate="asymptotic", **options)
        own, values = model.predict(new), new["x"] + truth * later[:, None]
        found.append(
            [
                (own.sd_low <= truth) & (truth <= own.sd_high),
                np.mean(values < own.low, axis=0),
                np.mean(values > own.high, axis=0),
                own.sd_high / own.sd_low,
            ]
        )
    covered, under, over = np.mean(found, axis=0)[:3]
    return (
        covered.min(),
        under.max(),
        over.max(),
        np.mean(1 - under - over),
        np.nanmedian(np.array(found)[:, 3]),
    )


def limits():
    designs = [("independent", n) for n in (16, 40, 100, 400)]
    designs += [("clusters of 5", 50), ("clusters of 5", 200), ("AR(.5)", 200)]
    cells = [(*x, shape) for x in designs for shape in ("normal", "exponential")]
    rows = [
        [
            f"{design}, {n} rows",
            shape,
            f"{sd:.3f}",
            f"{width:.2f}",
            f"{new:.3f}",
            f"{under:.3f}; {over:.3f}",
        ]
        for (design, n, shape), (sd, under, over, new, width) in zip(
            cells, run_cells(limits_cell, cells), strict=True
        )
    ]
    header = [
        "design",
        "errors",
        "the SD is covered",
        "high over low",
        "a new value is covered",
        "under; over",
    ]
    print_table(header, rows, text_columns=2)


def small_design_cell(cell):
    ratios, rng, errors = np.array(cell, float), seeded(cell), []
    frame = pd.DataFrame(itertools.product([-1, 1], repeat=4), columns=list("ABCD"))
    sd = np.prod(ratios ** frame[["B", "C", "D"]].to_numpy(), axis=1)
    for _ in range(RUNS):
        frame["y"] = frame.A + sd * rng.standard_normal(16)
        model = homvar.variance_model(
            "y ~ A + B", frame, variance="~ B + C + D", calibrate="asymptotic"
        )
        errors.append(np.exp(np.abs(np.log(model.sd_ratio / ratios)).max()))
    return np.nanmedian(errors), np.nanmax(errors), np.isnan(errors).sum()


def small_design():
    cells = [(1, 1, 1), (0.5, 1, 1.5)]
    rows = [
        [cell, f"{median:.2f}", f"{most:.1f}", failed]
        for cell, (median, most, failed) in zip(
            cells, run_cells(small_design_cell, cells), strict=True
        )
    ]
    print_table(["true ratios", "worst of three: median", "highest", "failed fits"], rows)


def within_cell(cell):
    """The factor that is not tested triples the SD, in one arm or at one visit."""
    (n_subjects, n_visits, shape, tested), rng, found = cell, seeded(cell), []
    subject, visit = np.divmod(np.arange(n_subjects * n_visits), n_visits)
    sd = 3.0 ** ((visit == 0) if tested == "arm" else subject % 2)
    frame = {"arm": (subject % 2).astype(str), "visit": visit.astype(str), "id": subject}
    for _ in range(RUNS // 2):
        frame["y"] = 4 * rng.standard_normal(n_subjects)[subject] + sd * SHAPES[shape](
            rng, len(sd)
        )
        model = homvar.variance_model(
            "y ~ arm * visit + (1 | id)", frame, variance="~ arm + visit", within=True
        )
        found.append(model.pvalue[model.terms.index(tested)])
    return np.mean(np.array(found) <= 0.05)


def within():
    sizes = [(16, 3), (16, 6), (40, 4), (120, 3)]
    cells = [
        (*x, shape, term) for x in sizes for shape in SHAPES for term in ("arm", "visit")
    ]
    rates = np.reshape(run_cells(within_cell, cells), (len(sizes), len(SHAPES), 2))
    rows = [
        [f"{n} subjects, {k} visits", *(f"{a:.3f}; {b:.3f}" for a, b in own)]
        for (n, k), own in zip(sizes, rates, strict=True)
    ]
    print_table(["false positives: arm; visit", *SHAPES], rows)


if __name__ == "__main__":
    run_parts(joint, answers, limits, small_design, within)
