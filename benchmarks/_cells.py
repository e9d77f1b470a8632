"""What the simulation studies share."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

#: The distributions of Boos and Brownie (1986) and Cahoy (2010).
PAPERS_SIX = ("uniform", "normal", "extreme", "laplace", "t5", "exponential")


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
    return "-".join(map(str, sizes))
