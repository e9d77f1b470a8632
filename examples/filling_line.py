"""From a data frame to a chart and a conclusion: which filling head is erratic?

    python examples/filling_line.py [chart.png]

It needs pandas and matplotlib. The fill weights are simulated.
"""

import sys

import numpy as np
import pandas as pd

import homvar

rng = np.random.default_rng(4)
heads = {"A": (1.0, 30), "B": (1.0, 30), "C": (1.0, 20), "D": (2.3, 25), "E": (1.0, 30)}
log = pd.concat(
    pd.DataFrame({"head": head, "grams": rng.normal(500, sd, n).round(1)})
    for head, (sd, n) in heads.items()
)
columns = {"values": "grams", "by": "head"}

# 1. Does any head stand out?
chart = homvar.chart(log, **columns, rng=1)
print(chart, end="\n\n")
ax = chart.plot()
ax.set(xlabel="filling head", ylabel="variance of the fill weight, g²")
path = sys.argv[1] if len(sys.argv) > 1 else "filling_line.png"
ax.figure.savefig(path, dpi=110)

# 2. By how much, against the reference head?
against_a = homvar.pairwise(log, **columns, method="joint", control="A", rng=1)
print(against_a, end="\n\n")

# 3. Staying inside the lines does not show that two heads are alike. This can.
alike = homvar.equivalence(log[log["head"].isin(["A", "B"])], **columns, margin=3)
print(alike, end="\n\n")

for i, (head, _) in enumerate(against_a.pairs):
    if head in chart.outside:
        ratio, low, high = against_a.ratios[i], against_a.low[i], against_a.high[i]
        print(f"Service head {head}.", end=" ")
        print(f"Its variance is {ratio:.1f} times head A's ({low:.1f} to {high:.1f}).")
if alike.equivalent:
    print("The variances of heads A and B are within a factor of 3.")
else:
    print("It takes more fills to show that heads A and B are within a factor of 3.")
print(f"The chart is in {path}.")
