"""How many tones peeling can decode, in the limit of many bins: the paper's density evolution.

η is the bins of one stage over the number of tones, f/k, and d the number of stages.
"""

import math
from collections.abc import Sequence

from scipy.optimize import brentq, minimize_scalar

from ffast_stream.errors import InputError

_LOAD_RANGE = (1e-12, 30.0)
"""Undecoded tones a bin, in the widest stage: the limiting fixed point lies within this."""


def evolve(stages: int, eta: float, rounds: int) -> list[float]:
    """The share of edges left after 0, 1, ... `rounds` rounds: p ← (1 − exp(−p/η))^(d − 1)."""
    left = [1.0]
    for _ in range(rounds):
        left.append((-math.expm1(-left[-1] / eta)) ** (stages - 1))
    return left


def threshold(stages: int) -> float:
    """The least η at which `evolve` falls to 0."""
    return 1 / peeling_capacity([1] * stages)


def oversampling_ratio(stages: int) -> float:
    """Samples a tone at the threshold, with two chains: 2·d·η."""
    return 2 * stages * threshold(stages)


def peeling_capacity(bins: Sequence[int]) -> float:
    """The threshold as a number of complex tones, for stages of any sizes. A cosine counts twice.

    Finite front ends start to fail some way below it: 511/512/513 has a capacity of 1257, and
    plain peeling fails 1% of frames at 1200.

    Let x[i] be the chance that a tone's bin in stage i holds another undecoded tone. Peeling
    stalls with u = k·Π x tones left if `−x[i]·ln(1 − x[i]) = u/bins[i]` in every stage. The
    capacity is the least k that has such a fixed point.
    """
    if len(bins) < 2 or min(bins) < 1:
        raise InputError(f"peeling needs two or more stages with bins, not {list(bins)}")

    def log_tones(log_load: float) -> float:
        left = math.exp(log_load) * max(bins)
        return math.log(left) - sum(math.log(_crowding(left / f)) for f in bins)

    bounds = [math.log(load) for load in _LOAD_RANGE]
    return math.exp(minimize_scalar(log_tones, bounds=bounds, method="bounded").fun)


def _crowding(load: float) -> float:
    """The x in (0, 1] with −x·ln(1 − x) = load, found through its Poisson mean −ln(1 − x)."""
    mean = brentq(lambda m: -m * math.expm1(-m) - load, 0, load + 1, xtol=1e-18)
    return -math.expm1(-mean)
