"""The worked example of Boos and Brownie (1986): does calcium edetate make rats' food
consumption more variable?
"""

import homvar

groups = homvar.datasets.calcium_edetate()
print(homvar.test(groups, stat="bartlett", calibrate="bootstrap", rng=1))

print("\nThe paper's other p-values, beside ours:\n")
dosed_and_control = [groups["3"], groups["1"]]
about_means = homvar.Bootstrap(center="mean")
for data, alternative, stat, calibrate, printed in [
    (groups, "two-sided", "bartlett", "asymptotic", 0.008),
    (groups, "two-sided", "jackknife", "asymptotic", 0.050),
    (groups, "two-sided", "bartlett", about_means, 0.053),
    (groups, "two-sided", "bartlett", homvar.Bootstrap(center="median"), 0.065),
    (groups, "two-sided", "bartlett", "kurtosis", 0.122),
    (groups, "two-sided", "levene", "asymptotic", 0.157),
    (dosed_and_control, "greater", "f", homvar.Permutation(center="mean"), 0.031),
    (dosed_and_control, "greater", "f", "kurtosis", 0.035),
    (dosed_and_control, "greater", "f", about_means, 0.052),
    (dosed_and_control, "greater", "f", "asymptotic", 0.074),
]:
    result = homvar.test(data, stat, calibrate, alternative=alternative, rng=1)
    print(f"{printed:.3f}  {result.pvalue:.3f}  {result.method}")
print("\nThe F tests are one-sided, of group 3 against the control.")
