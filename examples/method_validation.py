"""A method's validation: from a nested study to a claim against its specification.

    python examples/method_validation.py

The first readings are simulated: a control sample in duplicate, in two runs a day for 20
days. The specification is a repeatability under 1.5 mg/L, and an intermediate precision
under 2.5. The gauge study after it is NIST's.
"""

import numpy as np

import homvar

rng = np.random.default_rng(3)
day, run = np.arange(80) // 4, np.arange(80) // 2
errors = rng.normal(0, 1.5, 20)[day] + rng.normal(0, 0.8, 40)[run] + rng.normal(0, 1, 80)
readings = {"mg_per_l": 100 + errors, "day": day, "run": run}

# 1. How much of the variation comes from days, from runs, and from the reading itself?
parts = homvar.variance_components(readings, values="mg_per_l", random=["day", "run"])
print(parts, parts.sentence(), sep="\n\n", end="\n\n")

# 2. An estimate under the limit is no proof. The upper confidence limit must be under it.
for name, precision, limit in [
    ("repeatability", parts.combined(["residual"]), 1.5),
    ("intermediate precision", parts.combined(), 2.5),
]:
    verdict = "meets" if precision.high < limit else "is not shown to meet"
    print(
        f"The {name} is {precision.sd:.2f} mg/L and at most {precision.high:.2f}, "
        f"so it {verdict} its specification."
    )

# 3. A gauge R&R study: five probes measure five wafers, whose tolerance we take as 4 ohm
# cm.
parts = homvar.variance_components(
    homvar.datasets.resistivity(),
    values="resistivity",
    random=["wafer", "probe", ("wafer", "probe")],
)
gauge, tolerance = parts.combined(["probe", "wafer:probe", "residual"]), 4
print("", parts, gauge, sep="\n\n")
print(
    f"\nThe gauge takes {6 * gauge.sd / tolerance:.1%} of the tolerance, "
    f"and at most {6 * gauge.high / tolerance:.1%}."
)
