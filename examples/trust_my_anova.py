"""From a fitted analysis of variance to the analysis to report.

    python examples/trust_my_anova.py

It needs statsmodels and the extra `formula`. The masses are simulated.
"""

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from statsmodels.stats.oneway import anova_oneway

import homvar

rng = np.random.default_rng(4)
frame = pd.DataFrame({"soil": ["clay"] * 30 + ["loam"] * 30 + ["peat"] * 10})
typical = frame.soil.map({"clay": 10, "loam": 14, "peat": 40})
frame["mass"] = typical * rng.lognormal(0, 0.25, len(frame))

# 1. The small group is the widest, so the pooled F test would reject far too often.
found = homvar.diagnose(smf.ols("mass ~ soil", frame).fit(), rng=1)
print(found, end="\n\n")

# 2. Welch's test does not need equal variances.
welch = anova_oneway(frame.mass, frame.soil, use_var="unequal")
print(f"Welch's F = {welch.statistic:.1f}, p = {welch.pvalue:.1g}")
print(found.test.sentence())
