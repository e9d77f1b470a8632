"""A method's validation: from replicate readings to a claim against its specification.

    python examples/method_validation.py

The readings are simulated: a control sample in triplicate on 20 days, on two analysers. The
specification is a repeatability under 1.5 mg/L, and an intermediate precision under 2.5.
"""

import numpy as np

import homvar

rng = np.random.default_rng(3)
run = np.arange(120) // 3
analyser = np.where(run < 20, "A", "B")
between_days = rng.normal(0, np.repeat([0.8, 2.0], 20))
readings = {"mg_per_l": 100 + between_days[run] + rng.normal(0, 1, 120)}
readings |= {"analyser": analyser, "run": run}
roles = {"values": "mg_per_l", "by": "analyser", "cluster": "run"}

# 1. The precision of each analyser. A run's readings share that day's calibration.
print(homvar.describe(readings, **roles), end="\n\n")

# 2. An estimate under the limit is no proof. The upper confidence limit must be under it.
for name, limit, within in [("repeatability", 1.5, True), ("precision", 2.5, False)]:
    result = homvar.test_sd(readings, limit, alternative="less", within=within, **roles)
    print(result, result.sentence(), sep="\n\n")
    for label, pvalue in zip(result.labels, result.pvalue, strict=True):
        verdict = "meets" if pvalue <= 0.05 else "is not shown to meet"
        print(f"Analyser {label} {verdict} the specification for {name}.")
    print()
