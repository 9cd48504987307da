"""The kernel that Python calls: it peels a chunk of frames, one after another."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.exact.candidates import START
from ffast_stream.decode.exact.doubletons import Search, find_doubletons, new_search
from ffast_stream.decode.exact.graph import Graph
from ffast_stream.decode.exact.peeling import peel, peel_off
from ffast_stream.decode.exact.singleton import MAX_TONES_PER_BIN
from ffast_stream.decode.exact.tolerance import count_above, measure, set_level
from ffast_stream.decode.exact.workspace import Peeled, Trials, new_trials
from ffast_stream.decode.kernels.arithmetic import power, scaled
from ffast_stream.decode.kernels.compiled import ZERO, kernel, lean

OUTCOME = np.dtype(
    [
        ("tones", np.int64),
        ("plain_tones", np.int64),  # how many of them, from the first, came before any stall
        ("iterations", np.int64),
        ("occupied", np.int64),  # bins that are not empty at the end
        ("unit", np.float64),  # what the observations were divided by; the next two are in it
        ("tolerance", np.float64),
        ("residual", np.float64),  # the power left, summed over the channels
    ]
)

SLOTS_PER_TONE = 8
"""Slots per tone in the hash table of locations. So sparse a table seldom has collisions."""

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
"""2^64 over the golden ratio: multiplying by it spreads evenly spaced locations over the table."""


class Scratch(NamedTuple):
    bin_power: NDArray[np.float64]
    uses: NDArray[np.uint8]
    slots: NDArray[np.uint32]


class Workspace:
    """One thread's arrays for peeling up to `frames` frames of one graph at a time.

    They are kept from chunk to chunk, since fresh memory costs a good part of what peeling does.
    """

    def __init__(self, graph: Graph, frames: int) -> None:
        bins = int(graph.stages["bins"].sum())
        self.graph = graph
        self.y = np.empty((frames, len(graph.advances), bins), dtype=np.complex128)
        """The caller fills the first frames with observations, and finds the residuals there."""
        self._trials = new_trials(graph)
        self._search = new_search(graph, self._trials)
        # Single-tons give at most MAX_TONES_PER_BIN tones per bin, and the search one more.
        room = (MAX_TONES_PER_BIN + 1) * bins + len(self._trials.location)
        self._peeled = Peeled(np.empty(frames * room), np.empty(frames * room, complex))
        slots = np.empty(2 * SLOTS_PER_TONE * room, dtype=np.uint32)
        self._scratch = Scratch(np.empty(bins), np.empty(bins, dtype=np.uint8), slots)

    def peel(
        self, frames: int, tolerances: tuple[float, float], plain: bool
    ) -> tuple[NDArray[np.float64], NDArray[np.complex128], NDArray[np.void]]:
        """All the frames' locations and amplitudes, and an `OUTCOME` per frame."""
        outcomes = np.zeros(frames, dtype=OUTCOME)
        arrays = self._trials, self._search, self._scratch, self._peeled
        tones = _peel_frames(self.y[:frames], self.graph, tolerances, plain, *arrays, outcomes)
        location, amplitude = self._peeled
        return location[:tones].copy(), amplitude[:tones].copy(), outcomes


@kernel
def _peel_frames(
    frames: NDArray[np.complex128],
    graph: Graph,
    tolerances: tuple[float, float],
    plain: bool,
    trials: Trials,
    search: Search,
    scratch: Scratch,
    peeled: Peeled,
    outcomes: NDArray[np.void],
) -> int:
    bin_power, uses, slots = scratch
    tones = ZERO
    for frame in range(len(frames)):
        y, outcome, first = frames[frame], outcomes[frame], tones
        outcome.unit, tolerance = set_level(y, graph, bin_power, *tolerances)
        for j in range(len(uses)):
            uses[j] = 0
        search.cursor[-1] = START
        steps_left, searched = search.steps, 0
        while True:
            tones, iterations = peel(y, graph, tolerance, plain, uses, trials, peeled, tones)
            if searched == 0:
                outcome.plain_tones = tones - first
            outcome.iterations += iterations
            outcome.residual = measure(y, bin_power)
            outcome.occupied = count_above(bin_power, tolerance)
            # With no empty bin at all, this is noise or far too many tones.
            if plain or not 0 < outcome.occupied < len(uses) or searched >= len(uses):
                break
            count, steps_left = find_doubletons(
                y, graph, bin_power, tolerance, search, trials, steps_left
            )
            if count == 0:
                break
            stalled_at, tones = tones, peel_off(y, graph, trials, count, peeled, tones)
            searched += tones - stalled_at

        outcome.tolerance = tolerance
        location, amplitude = peeled.location[first:tones], peeled.amplitude[first:tones]
        _add_repeats(location, amplitude, slots)
        _keep_nonzero(location, amplitude, outcome)
        tones = first + outcome.tones
    return tones


@lean
def _add_repeats(
    location: NDArray[np.float64], amplitude: NDArray[np.complex128], slots: NDArray[np.uint32]
) -> None:
    """Move the amplitude of each repeated location to its first entry, which cancels ghosts."""
    size = 1
    while size < SLOTS_PER_TONE * len(location):
        size *= 2
    for slot in range(size):
        slots[slot] = 0
    mask = np.uint64(size - 1)
    for i in range(len(location)):
        at = (np.uint64(int(location[i])) * _GOLDEN) >> np.uint64(32) & mask
        while slots[at] and location[slots[at] - 1] != location[i]:
            at = (at + np.uint64(1)) & mask
        if slots[at]:
            amplitude[slots[at] - 1] += amplitude[i]
            amplitude[i] = 0
        else:
            slots[at] = i + 1


@lean
def _keep_nonzero(
    location: NDArray[np.float64], amplitude: NDArray[np.complex128], outcome: Any
) -> None:
    """Close up the tones above the tolerance, back in the samples' unit, and count them."""
    kept, plain_tones = np.uint64(0), outcome.plain_tones
    min_power, unit = outcome.tolerance**2, outcome.unit
    for i in range(len(location)):
        if power(amplitude[i]) > min_power:
            location[kept], amplitude[kept] = location[i], scaled(amplitude[i], unit)
            kept += np.uint64(1)
        elif i < plain_tones:
            outcome.plain_tones -= 1
    outcome.tones = kept
