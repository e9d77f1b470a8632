"""Three jobs for variance components: a gauge, a precision profile, and two treatments.

    python examples/method_validation.py

The gauge study is NIST's. The other readings are simulated.
"""

import numpy as np

import homvar

rng = np.random.default_rng(3)

# 1. Is the gauge good enough? Five probes measure five wafers, and we take the tolerance to
# be 4 ohm cm.
formula = "resistivity ~ (1 | wafer) + (1 | probe) + (1 | wafer:probe)"
parts = homvar.variance_components(formula, homvar.datasets.resistivity())
print(parts.gauge("wafer", tolerance=4), end="\n\n")

# 2. From what concentration is the assay precise enough? Each of four samples is assayed in
# duplicate, in two runs a day for 20 days. The specification is a total CV under 5%.
sample, day, run, _ = np.indices((4, 20, 2, 2)).reshape(4, -1)
nominal = np.array([2, 10, 50, 250])[sample]
errors = rng.normal(0, 0.8, (4, 20))[sample, day] + rng.normal(0, 1, len(day))
errors += rng.normal(0, 0.5, (4, 20, 2))[sample, day, run]
found = nominal + (0.1 + 0.015 * nominal) * errors
assays = {"mg_per_l": found, "nominal": nominal, "day": day, "run": run}

profile = homvar.variance_components("mg_per_l ~ (1 | day/run)", assays, by="nominal")
print(profile, end="\n\n")
for concentration in profile:
    # An estimate under the limit is no proof. The upper confidence limit must be under it.
    total = profile[concentration].combined()
    verdict = "meets" if total.cv_high < 0.05 else "is not shown to meet"
    print(
        f"At {concentration} mg/L the CV is {total.cv:.1%} and at most "
        f"{total.cv_high:.1%}, so it {verdict} the specification."
    )

# 3. Does a treatment make behaviour more repeatable? In each of two tanks, 40 fish are
# scored four times. With a predator, they differ as much but each is more consistent.
tank, fish, trial = np.indices((2, 40, 4)).reshape(3, -1)
boldness = rng.normal(10, 1, (2, 40))[tank, fish] + rng.normal(0, np.take([1.2, 0.6], tank))
treatment = np.take(["control", "predator"], tank)
scores = {"boldness": boldness, "treatment": treatment, "fish": fish, "trial": trial}

tanks = homvar.variance_components("boldness ~ trial + (1 | fish)", scores, by="treatment")
print()
for name in tanks:
    own = tanks[name].combined("fish")
    print(
        f"The repeatability is {own.share:.2f} ({own.share_low:.2f} to "
        f"{own.share_high:.2f}) for {name}."
    )
for component in "fish", "residual":
    print(tanks.pairs(component, control="control").sentence())
