"""The paper's bipartite graph, as the kernels read it: which bins exist and how each is tested."""

import math
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffast_stream.design.front_end import FrontEnd

MAX_ALIASES = 64
"""The most locations tried for one bin, when its stage's ratio test leaves several."""

STAGE = np.dtype(
    [
        ("start", np.int64),  # of its bins, in a frame's row of all stages' bins
        ("bins", np.int64),
        ("period", np.int64),
        ("chains", np.int64),  # how many arrived
        ("first", np.int64),  # the pair of chains for the ratio test
        ("second", np.int64),
        ("lag", np.int64),  # ticks from the first to the second; 0 if there is no pair
        ("aliases", np.int64),  # locations of a bin that give one ratio; 0 if it is not tested
        ("inverse", np.int64),  # of period / aliases, modulo lag / aliases
    ]
)


class Graph(NamedTuple):
    """The stages of which at least one channel arrived."""

    n: int
    advances: NDArray[np.int64]
    stages: NDArray[Any]
    """One `STAGE` record each."""
    present: NDArray[np.bool_]
    """Shape (stages, chains)."""
    strides: NDArray[np.int64]
    """1, then the least common multiple of the bins of the first 1, 2, ... stages, then n."""


def build_graph(front_end: FrontEnd, present: NDArray[np.bool_]) -> Graph | None:
    """The graph of the channels in `present`, or None if they cannot locate a tone."""
    used = np.flatnonzero(present.any(axis=1))
    records, strides, start = [], [1], 0
    for stage in used:
        bins, period = front_end.bins[stage], front_end.periods[stage]
        arrived = np.flatnonzero(present[stage]).tolist()
        records.append((start, bins, period, len(arrived), *_pair(front_end, period, arrived)))
        strides.append(math.lcm(strides[-1], bins))
        start += bins
    stages = np.array(records, dtype=STAGE)
    if not stages["aliases"].any() or tick_spacing(front_end, present) > 1:
        return None
    return Graph(
        n=front_end.n,
        advances=np.array(front_end.advances, dtype=np.int64),
        stages=stages,
        present=present[used],
        strides=np.array([*strides, front_end.n], dtype=np.int64),
    )


def tick_spacing(front_end: FrontEnd, present: NDArray[np.bool_]) -> int:
    """The step of the coarsest grid that holds every sampled tick.

    Above 1, tones `n / step` bins apart give the same samples.
    """
    stages, chains = np.nonzero(present)
    advances = [front_end.advances[chain] for chain in chains]
    return math.gcd(*(front_end.periods[s] for s in stages), *(a - advances[0] for a in advances))


def _pair(front_end: FrontEnd, period: int, arrived: list[int]) -> tuple[int, int, int, int, int]:
    """The last five fields of a `STAGE`: the two chains that leave the fewest aliases."""
    advances = front_end.advances
    options = [
        (math.gcd(advances[second] - advances[first], period), advances[second] - advances[first])
        + (first, second)
        for first, second in combinations(sorted(arrived, key=advances.__getitem__), 2)
    ]
    if not options:
        return arrived[0], arrived[0], 0, 0, 0
    aliases, lag, first, second = min(options)
    if aliases > MAX_ALIASES:
        return first, second, lag, 0, 0
    return first, second, lag, aliases, pow(period // aliases, -1, lag // aliases)
