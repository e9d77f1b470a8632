"""The calls that pin what release 0.5.0 added.

``python -m tests.release.calls_0_5`` prints the record of whichever homvar is imported.
`record_0_5.json` is its output at commit 474351a, and is never made again.
"""

import numpy as np
import statsmodels.formula.api as smf

import homvar

from . import calls_0_2
from .calls_0_2 import SEEDED
from .calls_0_4 import call, frame
from .calls_0_4_1 import with_gaps
from .recording import print_record, public_names


def split_plot():
    """Twelve subjects in two arms of unequal size, each seen at four visits."""
    subject, visit = np.divmod(np.arange(48), 4)
    y = np.sin(np.arange(48) ** 2) * (1 + visit) + np.cos(3 * subject) + visit / 2
    arm = np.where(subject < 5, "treated", "control")
    return {"y": y, "arm": arm, "visit": visit.astype(str), "subject": subject}


def in_sequence():
    """Three series, one after another."""
    time = np.arange(210)
    return {"y": np.sin(time / 3) + np.sin(time**2), "line": time // 80, "time": time}


#: For each table: its call, and the factor whose pairs are pinned.
TABLES = {
    "one way": (call(homvar.anova, homvar.datasets.calcium_edetate()), "group"),
    "factorial": (call(homvar.anova, "y ~ arm * site", with_gaps()), "site"),
    "cells": (call(homvar.anova, "y ~ arm * site", with_gaps(), ss_type=3), "arm:site"),
    "covariate": (call(homvar.anova, "y ~ site * age + arm", with_gaps()), "site"),
    "nested": (call(homvar.anova, "y ~ arm / site", with_gaps(), ss_type=3), "arm"),
    "fit": (lambda: homvar.anova(smf.ols("np.log(y) ~ site + age", with_gaps())), "site"),
    "keywords": (
        call(homvar.anova, with_gaps(), values="y", by=["site", "arm"], covariates="age"),
        "site",
    ),
    "split plot": (
        call(homvar.anova, "y ~ arm * visit + (1 | subject)", split_plot()),
        "visit",
    ),
    "subjects": (
        call(homvar.anova, split_plot(), values="y", by="visit", subject="subject"),
        "visit",
    ),
    "paired": (
        call(homvar.anova, list(split_plot()["y"].reshape(4, 12)), paired=True),
        "group",
    ),
    "series": (call(homvar.anova, "y ~ C(line)", in_sequence(), serial="time"), "line"),
    "paired series": (
        call(
            homvar.anova, list(in_sequence()["y"].reshape(3, 70)), serial=True, paired=True
        ),
        "group",
    ),
}


def pairs(table, term, *, with_control):
    found = table().pairs(term)
    return table().pairs(term, control=found.first[0]) if with_control else found


def calls_on_means():
    for name, (table, term) in TABLES.items():
        yield f"anova {name}", table
        yield f"pairs {name}", call(pairs, table, term, with_control=False)
        yield f"control {name}", call(pairs, table, term, with_control=True)
    for formula in ["y ~ arm", "y ~ arm * site + age"]:
        yield f"diagnose {formula}", call(homvar.diagnose, formula, with_gaps(), **SEEDED)


def calls_on_precision():
    for formula in ["y ~ arm", "y ~ site"]:
        run = call(homvar.test_cv, formula, frame(), rng=1)
        yield f"cv {formula}", call(run, n_resamples=999)
        yield f"feltz {formula}", call(run, method="feltz_miller")
    yield "cv less", call(homvar.test_cv, "y ~ arm", frame(), alternative="less", **SEEDED)
    for right in ["arm", "arm + age", "arm + (1 | mouse)", "1 + age + (1 | mouse)"]:
        given = {"data": with_gaps(), "by": "arm"}
        yield f"precision {right}", call(homvar.describe, f"y ~ {right}", **given)
        for side in ("two-sided", "less"):
            run = call(homvar.test_sd, f"y ~ {right}", 0.6, alternative=side, **given)
            yield f"sd {right} {side}", run
    inside = {"data": frame(), "within": True}
    yield "repeatability", call(homvar.describe, "y ~ arm + (1 | mouse)", **inside)
    yield "sd within", call(homvar.test_sd, "y ~ arm + (1 | mouse)", 0.6, **inside)
    yield "sd chi2", call(homvar.test_sd, frame().y, 0.6, method="chi2")


def calls_that_stop_early():
    run = call(homvar.test, n_resamples="auto", rng=1)
    yield "auto", call(run, homvar.datasets.calcium_edetate())
    yield "auto screen", call(run, calls_0_2.screen((12, 12)))
    yield (
        "auto permutation",
        call(run, calls_0_2.screen((12, 12)), "bartlett", "permutation"),
    )


def calls():
    """Yield each call's name, and a function of no arguments that makes it."""
    yield from calls_on_means()
    yield from calls_on_precision()
    yield from calls_that_stop_early()


def interface():
    return public_names(leaving_out=["TestResult"])


if __name__ == "__main__":
    print_record(interface(), calls())
