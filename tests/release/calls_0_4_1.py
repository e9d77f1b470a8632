"""The calls that pin what release 0.4.1 corrected, and the fits that no record had.

``python -m tests.release.calls_0_4_1`` prints the record of whichever homvar is imported.
`record_0_4_1.json` is its output at commit aae2f77, and is never made again.
"""

import numpy as np
import statsmodels.api as sm
import statsmodels.formula.api as smf

import homvar

from .calls_0_2 import SEEDED
from .calls_0_4 import call, frame
from .recording import print_record, public_names


def corrected_calls():
    """Release 0.4.0 gave other numbers for some of these, through rounding error."""
    halves = np.array([[3, 0, 3, 0, 0, 3], [2, 3, 1, 0, 3, 3]])
    for unit in (0.01, 0.1, 0.3, 0.7):
        for shift in (0, 1, 7, 10.1):
            pairs = list((halves + shift) * unit)
            yield f"halves {unit} {shift}", call(homvar.test, pairs, "bonett", paired=True)


def with_gaps():
    data = frame()
    data.loc[[0, 7, 70], "y"], data.loc[[3, 90], "age"] = np.nan, np.nan
    return data.iloc[np.arange(len(data)) * 7 % len(data)]


def model_calls():
    def fitted(make, **options):
        return homvar.test(make(with_gaps()), **options, **SEEDED)

    for formula in [
        "np.log(y) ~ arm * site",
        "y ~ arm + age + I(age**2)",
        "y ~ arm * age",
        "y ~ arm + C(mouse % 2) + bs(age, df=4)",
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


def calls():
    """Yield each call's name, and a function of no arguments that makes it."""
    yield from corrected_calls()
    yield from model_calls()


def interface():
    return public_names(leaving_out=["TestResult"])


if __name__ == "__main__":
    print_record(interface(), calls())
