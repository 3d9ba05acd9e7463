"""Random numbers for all lanes at once, from Blackman and Vigna's xoshiro128+ generator."""

import math

import numpy as np

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.compiled import compiled
from xtobias.numerics.samplers.simd.lanes import (
    Lanes,
    from_bits,
    load,
    sqrt,
    store,
    to_bits,
    to_float,
)
from xtobias.numerics.samplers.simd.rows import empty_rows


def new_streams(rng: np.random.Generator) -> Ints:
    """Return the state of one generator for each lane."""
    streams = empty_rows(4).view(np.uint32)
    streams[:] = rng.integers(1, 2**32, streams.shape, dtype=np.uint32)
    return streams


@compiled
def _next_bits(streams: Ints) -> Lanes:
    a, b, c, d = load(streams, 0), load(streams, 1), load(streams, 2), load(streams, 3)
    mixed_c, mixed_d = c ^ a, d ^ b
    store(streams, 0, a ^ mixed_d)
    store(streams, 1, b ^ mixed_c)
    store(streams, 2, mixed_c ^ (b << 9))
    store(streams, 3, (mixed_d << 11) | (mixed_d >> 21))
    return a + d


@compiled
def _unit_interval(bits: Lanes) -> Lanes:
    return (to_float(bits >> 9) + 0.5) * 2.0**-23


@compiled
def uniform(streams: Ints) -> Lanes:
    """Draw from the open interval (0, 1)."""
    return _unit_interval(_next_bits(streams))


@compiled
def log(value: Lanes) -> Lanes:
    """Return the logarithm of positive floats, to single precision."""
    # Split into a power of two and a factor within √2 of one, whose atanh series is short.
    bits = to_bits(value) + (0x3F800000 - 0x3F3504F3)
    factor = from_bits((bits & 0x007FFFFF) + 0x3F3504F3)
    s = (factor - 1) / (factor + 1)
    s2 = s * s
    series = s * (2 + s2 * (2 / 3 + s2 * (2 / 5 + s2 * (2 / 7))))
    return (to_float(bits >> 23) - 127) * math.log(2) + series


@compiled
def fill_normal(streams: Ints, out: Floats) -> None:
    """Fill an even number of rows with standard normal draws, by Box and Muller's method."""
    for row in range(0, len(out), 2):
        radius = sqrt(log(uniform(streams)) * -2)
        bits = _next_bits(streams)
        # Half a circle keeps the Taylor series short, and a spare bit picks the half.
        x = (_unit_interval(bits) - 0.5) * math.pi
        radius = from_bits(to_bits(radius) ^ ((bits >> 8) << 31))
        x2 = x * x
        sine = x * (1 + x2 * (-1 / 6 + x2 * (1 / 120 + x2 * (-1 / 5040 + x2 * (1 / 362880)))))
        tail = 1 / 24 + x2 * (-1 / 720 + x2 * (1 / 40320 + x2 * (-1 / 3628800)))
        store(out, row, radius * sine)
        store(out, row + 1, radius * (1 + x2 * (-1 / 2 + x2 * tail)))
