"""Seeds. Each block of resamples has a stream of its own, so any worker can draw it."""

import os

import numpy as np
from numpy.random import PCG64, SFC64, Generator, SeedSequence

from .._common.options import show
from .._common.typing import RNGLike

#: Seeds stay below this, so that they survive JSON and spreadsheets' floats.
_LIMIT = 2**53


def resolve_seed(rng: RNGLike) -> int:
    """Return an integer that gives the same run as `rng`, advancing a generator."""
    if rng is None:
        return int.from_bytes(os.urandom(8)) % _LIMIT
    if type(rng) is int and 0 <= rng < _LIMIT:
        return rng
    try:
        if isinstance(rng, bool):
            raise TypeError
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            "rng must be None, a non-negative integer or a numpy.random.Generator; got "
            f"{show(rng)}."
        ) from None
    # SPEC 7 has rng=1 and rng=default_rng(1) give the same answer.
    bits = generator.bit_generator
    entropy = getattr(bits.seed_seq, "entropy", None)
    if not isinstance(entropy, int | np.integer) or entropy >= _LIMIT:
        return int(generator.integers(_LIMIT))
    unused = isinstance(bits, PCG64) and bits.state == PCG64(entropy).state
    drawn = generator.integers(_LIMIT)
    return int(entropy if unused else drawn)


def stream(seed: int, *key: int) -> Generator:
    """Return the generator for one piece of work."""
    return Generator(SFC64(SeedSequence(seed, spawn_key=key)))


def child_seed(seed: int, *key: int) -> int:
    """Return a seed for a run within a run."""
    return int(SeedSequence(seed, spawn_key=key).generate_state(1, np.uint64)[0]) % _LIMIT
