"""Random numbers for compiled code (SplitMix64). The state is an array that the caller owns."""

import numpy as np

from geotransit.compute.compiled import inlined
from geotransit.model import Array


def new_rng(*keys: int) -> Array:
    """Return a generator's state. Different keys give unrelated streams.

    Parameters
    ----------
    *keys
        The seed, and whatever tells its streams apart.
    """
    return np.random.SeedSequence(keys).generate_state(1, np.uint64)


@inlined
def uniform(rng: Array) -> float:
    """Draw a number above 0 and below 1.

    Parameters
    ----------
    rng
        The generator's state, which is advanced.

    Returns
    -------
    float
        The number.
    """
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    return (np.int64(scramble(rng[0]) >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def scramble(bits: np.uint64) -> np.uint64:
    """Mix the bits of a number, so that near numbers give unrelated results.

    Parameters
    ----------
    bits
        The number.

    Returns
    -------
    np.uint64
        The mixed number.
    """
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def below(rng: Array, count: int) -> int:
    """Draw a whole number from 0 to `count` - 1.

    Parameters
    ----------
    rng
        The generator's state, which is advanced.
    count
        How many numbers there are.

    Returns
    -------
    int
        The number.
    """
    return int(uniform(rng) * count)


@inlined
def few(rng: Array, mean: float) -> int:
    """Draw a small whole number from 0 up, each less likely than the one before.

    Parameters
    ----------
    rng
        The generator's state, which is advanced.
    mean
        About the mean of the draws.

    Returns
    -------
    int
        The number.
    """
    return int(-np.log(uniform(rng)) * (mean + 0.5))


@inlined
def pick(rng: Array, weights: Array) -> int:
    """Draw an index in proportion to its weight.

    Parameters
    ----------
    rng
        The generator's state, which is advanced.
    weights
        One for each index, none negative.

    Returns
    -------
    int
        The index.
    """
    total = 0.0
    for weight in weights:
        total += weight
    left = uniform(rng) * total
    for index in range(len(weights)):
        left -= weights[index]
        if left <= 0:
            return index
    return 0
