"""The kernel that Python calls: it peels a chunk of frames, one after another."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.compiled import kernel, step
from ffast_stream.decode.exact.arithmetic import power, scaled
from ffast_stream.decode.exact.candidates import START
from ffast_stream.decode.exact.doubletons import Search, find_doubletons, new_search
from ffast_stream.decode.exact.graph import Graph
from ffast_stream.decode.exact.peeling import peel, peel_off
from ffast_stream.decode.exact.singleton import MAX_USES
from ffast_stream.decode.exact.tolerance import (
    SAFE_POWER,
    count_above,
    find_tolerance,
    measure,
    rescale,
)
from ffast_stream.decode.exact.workspace import Peeled, Trials, new_trials

OUTCOME = np.dtype(
    [
        ("tones", np.int64),
        ("iterations", np.int64),
        ("occupied", np.int64),  # bins that are not empty at the end
        ("unit", np.float64),  # what the observations were divided by; the next two are in it
        ("tolerance", np.float64),
        ("residual", np.float64),  # the power left, summed over the channels
    ]
)

SLOTS_A_TONE = 8
"""The least size of the table that finds repeated locations. Sparse, it seldom collides."""

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
"""2^64 over the golden ratio: multiplying by it spreads evenly spaced locations over the table."""


class Scratch(NamedTuple):
    bin_power: NDArray[np.float64]
    uses: NDArray[np.uint8]
    slots: NDArray[np.uint32]


def peel_frames(
    y: NDArray[np.complex128], graph: Graph, tolerances: tuple[float, float], plain_peeling: bool
) -> tuple[Peeled, NDArray[np.void]]:
    """Peel (frames, chains, all stages' bins) in place: all the tones, and an `OUTCOME` a frame."""
    frames, _, bins = y.shape
    trials = new_trials(graph)
    search = new_search(graph, trials, plain_peeling)
    # Single-tons give at most MAX_USES tones a bin, and the search stops at one more.
    room = (MAX_USES + 1) * bins + len(trials.location)
    peeled = Peeled(np.empty(frames * room, np.int64), np.empty(frames * room, np.complex128))
    slots = np.empty(2 * SLOTS_A_TONE * room, dtype=np.uint32)
    scratch = Scratch(np.empty(bins), np.empty(bins, dtype=np.uint8), slots)
    outcomes = np.empty(frames, dtype=OUTCOME)
    tones = _peel_frames(y, graph, *tolerances, trials, search, scratch, peeled, outcomes)
    return Peeled(peeled.location[:tones], peeled.amplitude[:tones].copy()), outcomes


@kernel
def _peel_frames(
    frames: NDArray[np.complex128],
    graph: Graph,
    least: float,
    most: float,
    trials: Trials,
    search: Search,
    scratch: Scratch,
    peeled: Peeled,
    outcomes: NDArray[np.void],
) -> int:
    bin_power, uses, slots = scratch
    channels = 0
    for s in range(len(graph.stages)):
        channels += graph.stages[s].chains
    tones = np.int64(0)
    for frame in range(len(frames)):
        y, outcome, first = frames[frame], outcomes[frame], tones
        total = measure(y, bin_power)
        outcome.unit = 1.0
        if not 1 / SAFE_POWER < total < SAFE_POWER:
            outcome.unit = rescale(y)
            total = measure(y, bin_power)
        rms = math.sqrt(total / channels) if total < np.inf else 0.0
        tolerance = outcome.tolerance = find_tolerance(bin_power, least * rms, most * rms)

        for j in range(len(uses)):
            uses[j] = 0
        search.cursor[-1] = START
        steps_left, searched, outcome.iterations = search.steps, 0, 0
        while True:
            tones, iterations = peel(y, graph, tolerance, uses, trials, peeled, tones)
            outcome.iterations += iterations
            outcome.residual = measure(y, bin_power)
            outcome.occupied = count_above(bin_power, tolerance)
            # With no empty bin at all, this is noise or far too many tones.
            if not 0 < outcome.occupied < len(uses) or searched >= len(uses):
                break
            count, steps_left = find_doubletons(
                y, graph, bin_power, tolerance, search, trials, steps_left
            )
            if count == 0:
                break
            searched -= tones
            tones = peel_off(y, graph, trials, count, peeled, tones)
            searched += tones

        location, amplitude = peeled.location[first:tones], peeled.amplitude[first:tones]
        _add_repeats(location, amplitude, slots)
        outcome.tones = _keep_nonzero(location, amplitude, tolerance, outcome.unit)
        tones = first + outcome.tones
    return tones


@step
def _add_repeats(
    location: NDArray[np.int64], amplitude: NDArray[np.complex128], slots: NDArray[np.uint32]
) -> None:
    """Move the amplitude of each repeated location to its first entry, which cancels ghosts."""
    size = 1
    while size < SLOTS_A_TONE * len(location):
        size *= 2
    for slot in range(size):
        slots[slot] = 0
    mask = np.uint64(size - 1)
    for i in range(len(location)):
        at = (np.uint64(location[i]) * _GOLDEN) >> np.uint64(32) & mask
        while slots[at] and location[slots[at] - 1] != location[i]:
            at = (at + np.uint64(1)) & mask
        if slots[at]:
            amplitude[slots[at] - 1] += amplitude[i]
            amplitude[i] = 0
        else:
            slots[at] = i + 1


@step
def _keep_nonzero(
    location: NDArray[np.int64], amplitude: NDArray[np.complex128], tolerance: float, unit: float
) -> int:
    """Close up the tones above the tolerance, back in the samples' unit; returns how many."""
    kept = np.uint64(0)
    for i in range(len(location)):
        if power(amplitude[i]) > tolerance**2:
            location[kept], amplitude[kept] = location[i], scaled(amplitude[i], unit)
            kept += np.uint64(1)
    return np.int64(kept)
