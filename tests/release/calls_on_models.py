"""The recorded calls on formulas, fits and the three linear models."""

import numpy as np  # noqa: F401 (the fits' formulas use it)
import statsmodels.api as sm
import statsmodels.formula.api as smf

import homvar

from .data import SEEDED, call, frame, in_sequence, split_plot, with_gaps


def formulas():
    for formula in [
        "y ~ arm",
        "log(y) ~ arm * site",
        "y ~ arm + age + I(age**2)",
        "y ~ arm * age",
        "y ~ arm + (1 | mouse)",
    ]:
        yield formula, call(homvar.test, formula, frame(), **SEEDED)
        yield f"diagnose {formula}", call(homvar.diagnose, formula, frame(), **SEEDED)
    yield (
        "formula with blocks",
        call(homvar.test, "y ~ arm + site", frame(), by="arm", **SEEDED),
    )


def fits():
    def fitted(make, **options):
        return homvar.test(make(with_gaps()), **options, **SEEDED)

    for formula in [
        "np.log(y) ~ arm * site",
        "y ~ arm + age + I(age**2)",
        "y ~ arm * age",
        "y ~ arm + C(mouse % 2) + bs(mouse, df=4)",
    ]:
        yield f"fit {formula}", call(fitted, call(smf.ols, formula))
    yield "fit blocks", call(fitted, call(smf.ols, "y ~ age + arm + site"), by="arm")
    mixed = call(smf.mixedlm, "y ~ arm + age", groups="mouse", missing="drop")
    yield "fit mixed", call(fitted, mixed)

    def of_arrays(data):
        return sm.OLS(data.y, sm.add_constant(data[["age"]]), missing="drop")

    yield "fit arrays", call(fitted, of_arrays, by=with_gaps().arm)
    for formula in ["y + age ~ arm", "y ~ arm + site:age", "y ~ arm + I(age > 0)"]:
        yield formula, call(homvar.test, formula, with_gaps(), **SEEDED)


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


def means():
    for name, (table, term) in TABLES.items():
        yield f"anova {name}", table
        yield f"pairs {name}", call(pairs, table, term, with_control=False)
        yield f"control {name}", call(pairs, table, term, with_control=True)
    for formula in ["y ~ arm", "y ~ arm * site + age"]:
        yield (
            f"diagnose with gaps {formula}",
            call(homvar.diagnose, formula, with_gaps(), **SEEDED),
        )


def precision():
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


def means_of_clusters():
    def simple_effects():
        return homvar.anova("y ~ arm * site", with_gaps()).pairs("site", by="arm")

    yield "simple effects", simple_effects
    for right in ["arm + age + (1 | mouse)", "arm * site + (1 | mouse)"]:
        yield f"anova {right}", call(homvar.anova, f"y ~ {right}", with_gaps())
    yield "anova in blocks", call(homvar.anova, "y ~ site + (1 | mouse/site)", frame())


def models_of_the_variance():
    model = call(homvar.variance_model, data=with_gaps(), **SEEDED)
    for right in ["arm", "arm * site", "arm + age", "age", "arm + age + (1 | mouse)"]:
        for transform in (None, "square"):
            yield (
                f"variance {right} {transform}",
                call(model, f"y ~ {right}", transform=transform),
            )
    yield "variance named", call(model, "y ~ arm * site", variance="~ arm + age")
    yield "variance within", call(model, "y ~ arm + (1 | mouse)", within=True)
    yield "variance asymptotic", call(model, "y ~ arm + site", calibrate="asymptotic")
    yield "variance series", call(model, "y ~ C(line)", data=in_sequence(), serial="time")
    yield "variance pairs", lambda: model("y ~ arm + site").pairs("site")
    yield "diagnose regression", call(homvar.diagnose, "y ~ age", frame(), **SEEDED)
    bars = homvar.datasets.ceramic_strength()
    yield (
        "variance ceramics",
        call(homvar.variance_model, bars, values="strength", by=["speed", "batch"], rng=1),
    )


def components():
    """The release's limits and tests were those for normal data."""
    normal = {"method": "normal"}

    def gauge(*random):
        readings = homvar.datasets.resistivity()
        return homvar.variance_components(
            readings, values="resistivity", random=random, **normal
        )

    for right in [
        "1 + (1 | mouse)",
        "arm + age + (1 | mouse/site)",
        "(1 | mouse) + (1 | site)",
    ]:
        yield (
            f"components {right}",
            call(homvar.variance_components, f"y ~ {right}", with_gaps(), **normal),
        )
    yield "gauge", call(gauge, "wafer", "probe")
    yield "gauge with cells", call(gauge, "wafer", "probe", ("wafer", "probe"))
    yield "gauge combined", lambda: gauge("wafer", "probe").combined(["probe", "residual"])


SETS = (
    formulas,
    fits,
    means,
    means_of_clusters,
    precision,
    models_of_the_variance,
    components,
)
