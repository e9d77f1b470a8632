"""From a designed experiment to the settings with the least variation.

    python examples/least_variation.py

It needs the extra `formula`. The data are NIST's: 480 ceramic bars, from two batches of
material, were ground at two table speeds, feed rates and wheel grits.
"""

import homvar

bars = homvar.datasets.ceramic_strength()
mean = "strength ~ speed * feed * grit * batch"

# 1. Screen the main effects and the two-factor interactions for an effect on the spread.
# The model of the mean keeps every term, so that no shift in strength passes for spread.
screen = homvar.variance_model(
    mean, bars, variance="~ (speed + feed + grit + batch)^2", rng=1
)
print(screen, end="\n\n")

# 2. Only speed:batch stands out, so compare the speeds within each batch.
model = homvar.variance_model(mean, bars, variance="~ speed * batch", rng=1)
pairs = model.pairs("speed", by="batch")
print(pairs, end="\n\n")

# 3. The SD to expect at each setting, and the steadiest speed for each batch.
speeds, batches = ["slow", "fast"], ["first", "second"]
for batch in batches:
    expected = model.predict({"speed": speeds, "batch": batch})
    best = expected.sd.argmin()
    pair = pairs.by.index(batch)
    doubt = (
        ", though that could be chance" if pairs.low[pair] < 1 < pairs.high[pair] else ""
    )
    print(
        f"For the {batch} batch the {speeds[best]} speed varied least{doubt}. Expect an SD "
        f"of {expected.sd[best]:.0f} (95% limits {expected.sd_low[best]:.0f} to "
        f"{expected.sd_high[best]:.0f})."
    )
print("One term was picked from ten, so confirm these settings with new runs.")
