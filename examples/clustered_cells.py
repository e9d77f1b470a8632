"""Cells from mice: what changes when the mice are the units.

    python examples/clustered_cells.py

The cell sizes are simulated. Some mice are noisier than others, but the strains are alike.
"""

import numpy as np

import homvar

rng = np.random.default_rng(8)
mouse = np.repeat(range(16), 40)
strain = np.where(mouse < 8, "wild", "mutant")
size = rng.normal(rng.normal(10, 0.5, 16)[mouse], rng.lognormal(0, 0.3, 16)[mouse])

# 0. A look at the mice. `pilot.plot()` draws each one.
cells = {"size": size, "strain": strain, "mouse": mouse}
pilot = homvar.describe(cells, values="size", by="strain", cluster="mouse")
print(pilot, end="\n\n")

# 1. Taking 640 cells as independent finds a difference, and the order check objects.
print(homvar.test(size, by=strain), end="\n\n")

# 2. Sixteen mice do not show one.
print(homvar.test(size, by=strain, cluster=mouse), end="\n\n")

# 3. The variation from cell to cell alone, without that between the mice.
print(homvar.test(size, by=strain, cluster=mouse, within=True), end="\n\n")

# 4. How many mice would show a variance twice as large?
print(homvar.sample_size([1, 2], distribution=pilot, n_simulations=2_000, rng=1))
