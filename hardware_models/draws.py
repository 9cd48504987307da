"""Random draws keyed by what they are for and where they fall, never by the order of asking."""

import hashlib

import numpy as np
from numpy.typing import NDArray

# SplitMix64 (Steele, Lea and Flood, 2014): its step, and the shifts and multipliers of its mixer.
_STEP = np.uint64(0x9E3779B97F4A7C15)
_MIXER = ((30, np.uint64(0xBF58476D1CE4E5B9)), (27, np.uint64(0x94D049BB133111EB)))
_LAST_SHIFT = 31
_MANTISSA_BITS = 53


def derive(*key: int | str) -> int:
    """A 64-bit seed that is independent for every different `key`."""
    text = "/".join(map(str, key))
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


def generator(*key: int | str) -> np.random.Generator:
    return np.random.default_rng(derive(*key))


def uniform_at(index: NDArray[np.int64], *key: int | str) -> NDArray[np.float64]:
    """Entries `index` of an endless sequence that is uniform on [0, 1)."""
    state = index.astype(np.uint64) * _STEP + np.uint64(derive(*key))
    for shift, multiplier in _MIXER:
        state ^= state >> shift
        state *= multiplier
    state ^= state >> _LAST_SHIFT
    return (state >> (64 - _MANTISSA_BITS)) * 2.0**-_MANTISSA_BITS


def gaussian_at(index: NDArray[np.int64], *key: int | str) -> NDArray[np.complex128]:
    """Entries `index` of endless circular Gaussian noise with E|w|² = 1, by Box-Muller."""
    radius = np.sqrt(-np.log1p(-uniform_at(index, *key, "radius")))
    return radius * np.exp(2j * np.pi * uniform_at(index, *key, "angle"))
