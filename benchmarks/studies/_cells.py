"""What the simulation studies share."""

import argparse
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

#: The distributions of Boos and Brownie (1986) and Cahoy (2010).
PAPERS_SIX = ("uniform", "normal", "extreme", "laplace", "t5", "exponential")
#: Each has variance 1.
DRAW = {
    "uniform": lambda rng, size: rng.random(size) * 12**0.5,
    "normal": lambda rng, size: rng.standard_normal(size),
    "extreme": lambda rng, size: rng.gumbel(size=size) * 6**0.5 / np.pi,
    "laplace": lambda rng, size: rng.laplace(size=size) / 2**0.5,
    "t5": lambda rng, size: rng.standard_t(5, size) * 0.6**0.5,
    "exponential": lambda rng, size: rng.standard_exponential(size),
}


def contaminated(rng, size):
    """Normal data, a tenth of which have three times the standard deviation."""
    return rng.standard_normal(size) * np.where(rng.random(size) < 0.1, 3, 1)


def seeded(*keys):
    """Return a generator whose seed is a cell's description."""
    return np.random.default_rng(list(repr(keys).encode()))


def run_cells(function, cells):
    """Apply a function to each cell, with one single-threaded process on each core."""
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(function, cells))


def print_table(header, rows, text_columns=1):
    """Print a Markdown table."""
    rule = ["---"] * text_columns + ["--:"] * (len(header) - text_columns)
    for row in (header, rule, *rows):
        print(f"| {' | '.join(map(str, row))} |")
    print(flush=True)


def dashed(sizes):
    if len(sizes) > 4 and len(set(sizes)) == 1:
        return f"{len(sizes):,} groups of {sizes[0]}"
    return "-".join(map(str, sizes))


def print_grid(title, function, rows, columns, corner, name=str):
    """Print the rate that `function` gives each (row, column), and return them all."""
    cells = run_cells(function, [(row, column) for row in rows for column in columns])
    rates = np.reshape(cells, (len(rows), len(columns)))
    print(f"{title}\n")
    lines = [
        [name(row), *(f"{r:.3f}" for r in line)]
        for row, line in zip(rows, rates, strict=True)
    ]
    print_table([corner, *columns], lines)
    return rates


def parse_command_line(parts=()):
    """Answer --help with the study's docstring, and return the parts that were named."""
    parser = argparse.ArgumentParser(
        description=sys.modules["__main__"].__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    if parts:
        parser.add_argument("part", nargs="*", help=f"any of {', '.join(parts)}; or all")
    named = getattr(parser.parse_args(), "part", [])
    if unknown := set(named) - set(parts):
        parser.error(f"there is no part called {unknown.pop()}")
    return named or list(parts)


def run_parts(*parts):
    """Run the parts of a study that the command line names, or all of them."""
    named = parse_command_line([part.__name__ for part in parts])
    for part in parts:
        if part.__name__ in named:
            part()
