"""Screen 20,000 simulated features for unequal variances, at a 5% false discovery rate."""

import numpy as np

import homvar

rng = np.random.default_rng(1)
condition = np.repeat(["control", "low dose", "high dose"], 30)
measured = rng.standard_t(8, size=(len(condition), 20_000))  # One column for each feature.
changed = np.arange(measured.shape[1]) < 200
measured[np.ix_(condition == "high dose", changed)] *= 2.5

# Only the features that still look promising get more resamples.
result = homvar.test(measured, by=condition, rng=1)
print(result)

found = result.adjusted_pvalue("bh") <= 0.05
print(f"\nFound {(found & changed).sum()} of the {changed.sum()} changed features.")
print(f"False discoveries: {(found & ~changed).sum()}.")
print(f"The average feature took {result.n_resamples.mean():,.0f} resamples.")
# For a table: pandas.DataFrame(result.table()) or polars.DataFrame(result.table())
