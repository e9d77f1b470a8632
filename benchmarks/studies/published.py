"""Re-run the published rejection rates through `homvar.simulate`.

python -m benchmarks.studies.published
"""

import collections
import csv
import math
import sys
import time
from pathlib import Path

import homvar

from ._cells import parse_command_line, print_table, run_cells

_MEANS = homvar.Bootstrap(center="mean")
TESTS = {
    "f_table": ("f", "asymptotic"),
    "box_andersen": ("f", "kurtosis"),
    "f_bootstrap": ("f", _MEANS),
    "f_permutation": ("f", homvar.Permutation(center="mean")),
    "jackknife_t": ("jackknife", "asymptotic"),
    "jackknife_f": ("jackknife", "asymptotic"),
    "jackknife_t_bootstrap": ("jackknife", _MEANS),
    "levene_t": ("levene", "asymptotic"),
    "levene_median": ("levene", "asymptotic"),
    "levene_bootstrap": ("levene", "bootstrap"),
    "bartlett_chi2": ("bartlett", "asymptotic"),
    "bar2": ("bartlett", "kurtosis"),
    "glg_bootstrap": ("gini", "bootstrap"),
    "cahoy_t": ("cahoy", "bootstrap"),
    "shoemaker": ("shoemaker", "asymptotic"),
    "bhandary_dai": ("bhandary_dai", "asymptotic"),
    "gpa": ("liu_xu", "cat"),
    "cat": ("gokpinar", "cat"),
    "cat_lr": ("lrt", "cat"),
    "slrt": ("lrt", "slrt"),
} | {
    f"{stat}_bootstrap{suffix}": (stat, homvar.Bootstrap(center=suffix[1:] or "mean"))
    for stat in ("bartlett", "jackknife")
    for suffix in ("", "_trimmed", "_median")
}

Outcome = collections.namedtuple("Outcome", "row rate errors")


def targets():
    """Return the rows to reproduce, each with its line number as its seed."""
    with Path(__file__).with_name("data").joinpath("published_rates.csv").open() as file:
        rows = [row | {"seed": line} for line, row in enumerate(csv.DictReader(file), 2)]
    return [row for row in rows if not row["excluded_because"]]


def _designs(text, kind):
    return [[kind(x) for x in design.split("-")] for design in text.split(";")]


def reproduce(row):
    """Simulate a row, and give its distance from the paper in combined standard errors."""
    stat, calibrate = TESTS[row["test"]]
    resampled = "bootstrap" in row["test"] or row["test"] in ("f_permutation", "cahoy_t")
    count = 2_000 if resampled else 10_000
    designs = [
        (n, v)
        for n in _designs(row["sizes"], int)
        for v in _designs(row["variances"], float)
    ]
    rates = [
        homvar.simulate(
            sizes,
            stat,
            calibrate,
            variances=variances,
            distribution=row["distribution"],
            alternative=row["alternative"],
            n_simulations=count,
            n_resamples=499 if resampled else 4_999,
            rng=[row["seed"], i],
            progress=False,
        ).rate
        for i, (sizes, variances) in enumerate(designs)
    ]
    rate, theirs, printed = (
        sum(rates) / len(rates),
        int(row["replications"]),
        float(row["rate"]),
    )
    pooled = (count * rate + theirs * printed) / (count + theirs)
    error = math.sqrt(pooled * (1 - pooled) * (1 / count + 1 / theirs) / len(rates))
    two_decimals = row["source"] == "cahoy_2010" or (
        row["source"] == "boos_brownie_1986" and row["table"] in ("3", "6")
    )
    gap = max(abs(rate - printed) - (0.005 if two_decimals else 0.0005), 0)
    return Outcome(row, rate, gap / error if gap else 0.0)


def main():
    start = time.perf_counter()
    outcomes = run_cells(reproduce, targets())
    papers = collections.defaultdict(list)
    for outcome in outcomes:
        papers[outcome.row["source"]].append(outcome.errors)
        papers["all"].append(outcome.errors)
    print_table(
        ["paper", "rows", "within 2 SE", "within 4 SE"],
        [
            [name, len(errors), *(sum(e <= limit for e in errors) for limit in (2, 4))]
            for name, errors in sorted(papers.items(), key=lambda item: item[0] == "all")
        ],
    )
    misses = [outcome for outcome in outcomes if outcome.errors > 4]
    keys = [
        "source",
        "table",
        "test",
        "distribution",
        "sizes",
        "variances",
        "rate",
        "resimulated",
    ]
    print_table(
        [*keys, "homvar", "SEs"],
        [
            [*(m.row[key] for key in keys), f"{m.rate:.3f}", f"{m.errors:.1f}"]
            for m in misses
        ],
        text_columns=6,
    )
    print(f"{len(outcomes):,} rows in {time.perf_counter() - start:.0f} s")
    return len(misses) > 0.01 * len(outcomes)


if __name__ == "__main__":
    parse_command_line()
    sys.exit(main())
