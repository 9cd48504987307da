"""Algorithm 1 of the paper: find the single-ton bins, peel their tones off, and repeat."""

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.exact.graph import Graph
from ffast_stream.decode.exact.singleton import find_singletons
from ffast_stream.decode.exact.workspace import Observations, Peeled, Trials, set_bins
from ffast_stream.decode.kernels.arithmetic import remainder
from ffast_stream.decode.kernels.compiled import inline
from ffast_stream.decode.kernels.lanes import LANES, load_at, store_at, times

HELD = 0x80
"""Set in a bin's count of uses, this keeps the bin from being tested."""


@inline
def peel(
    y: Observations,
    graph: Graph,
    tolerance: float,
    lockstep: bool,
    uses: NDArray[np.uint8],
    trials: Trials,
    peeled: Peeled,
    tones: int,
) -> tuple[int, int]:
    """Peel `y`, in place, until no bin is a single-ton.

    `peeled` holds `tones` tones so far. Returns their new number, and the iterations that found
    any. In `lockstep` an iteration takes only the bins that were single-tons when it began, which
    is how the paper counts its ℓ. Without it the same tones take about half as many.
    """
    iterations = fruitless = 0
    while True:
        before = tones
        for stage in range(len(graph.stages)):
            count = find_singletons(y, graph, stage, tolerance, uses, trials)
            fruitless = 0 if count or lockstep else fruitless + 1
            if fruitless == len(graph.stages):
                break
            if count:
                tones = peel_off(y, graph, trials, count, peeled, tones)
            if lockstep:
                _hold_bins(graph, peeled.location[before:tones], uses)
        if lockstep:
            _release_bins(uses)
        if tones == before:
            return tones, iterations
        iterations += 1


@inline
def peel_off(
    y: Observations, graph: Graph, trials: Trials, count: int, peeled: Peeled, tones: int
) -> int:
    """Subtract the trial tones from their bin in every stage, and add them to `peeled`."""
    values = trials.phasor
    for chain in range(len(y)):
        own = values[chain]
        for i in range(0, count, LANES):
            store_at(own, i, times(load_at(own, i), load_at(trials.amplitude, i)))
    for s in range(len(graph.stages)):
        stage = graph.stages[s]
        set_bins(stage, trials, count)
        for chain in range(len(y)):
            if graph.present[s, chain]:
                bins = y[chain, stage.start :]
                for i in range(np.uint64(count)):
                    bins[trials.bin[i]] -= values[chain, i]
    for i in range(np.uint64(count)):
        if trials.amplitude[i] != 0:
            peeled.location[np.uint64(tones)] = trials.location[i]
            peeled.amplitude[np.uint64(tones)] = trials.amplitude[i]
            tones += 1
    return tones


@inline
def _hold_bins(graph: Graph, location: NDArray[np.float64], uses: NDArray[np.uint8]) -> None:
    for s in range(len(graph.stages)):
        stage = graph.stages[s]
        for i in range(len(location)):
            uses[stage.start + remainder(int(location[i]), stage.bins)] |= HELD


@inline
def _release_bins(uses: NDArray[np.uint8]) -> None:
    for j in range(len(uses)):
        uses[j] &= HELD - 1
