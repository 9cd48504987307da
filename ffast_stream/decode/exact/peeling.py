"""Algorithm 1 of the paper: find the single-ton bins, peel their tones off, and repeat."""

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.compiled import step
from ffast_stream.decode.exact.graph import Graph
from ffast_stream.decode.exact.singleton import find_singletons
from ffast_stream.decode.exact.workspace import Observations, Peeled, Trials, set_bins


@step
def peel(
    y: Observations,
    graph: Graph,
    tolerance: float,
    uses: NDArray[np.uint8],
    trials: Trials,
    peeled: Peeled,
    tones: int,
) -> tuple[int, int]:
    """Peel `y`, in place, until no bin is a single-ton.

    `peeled` holds `tones` tones so far. Returns their new number, and the iterations (the paper's
    ℓ) that found any.
    """
    iterations = 0
    while True:
        before = tones
        for stage in range(len(graph.stages)):
            if graph.stages[stage].aliases:
                count = find_singletons(y, graph, stage, tolerance, uses, trials)
                if count:
                    tones = peel_off(y, graph, trials, count, peeled, tones)
        if tones == before:
            return tones, iterations
        iterations += 1


@step
def peel_off(
    y: Observations, graph: Graph, trials: Trials, count: int, peeled: Peeled, tones: int
) -> int:
    """Subtract the trial tones from their bin in every stage, and add them to `peeled`."""
    for s in range(len(graph.stages)):
        stage = graph.stages[s]
        set_bins(stage, trials, count)
        for chain in range(len(y)):
            if graph.present[s, chain]:
                bins, phasor = y[chain, stage.start :], trials.phasor[chain]
                for i in range(count):
                    bins[trials.bin[i]] -= trials.amplitude[i] * phasor[i]
    for i in range(count):
        if trials.amplitude[i] != 0:
            peeled.location[np.uint64(tones)] = trials.location[i]
            peeled.amplitude[np.uint64(tones)] = trials.amplitude[i]
            tones += 1
    return tones
