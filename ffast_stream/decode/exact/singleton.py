"""Algorithm 2 of the paper, the single-ton estimator, for all the bins of a stage.

The paper tests only that the ratio's phase gives a whole location. Here the chains' magnitudes
must agree too, the location must belong to the bin, and the one tone must explain every chain.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.exact.graph import Graph
from ffast_stream.decode.exact.workspace import Observations, Trials, padded, set_phasors
from ffast_stream.decode.kernels.arithmetic import angle, float_remainder, power
from ffast_stream.decode.kernels.compiled import inline
from ffast_stream.decode.kernels.lanes import (
    LANES,
    conjugate,
    load_at,
    products,
    store_at,
    times,
    zeros,
)

MAX_TONES_PER_BIN = 3
"""Tones that one bin may give. A true single-ton gives one; the others take ghosts back.

Three tones of equal magnitude can pass for one, a ghost, whose negative then shows in its other
bins. Without a limit two bins could hand it back and forth for ever.
"""


@inline
def find_singletons(
    y: Observations, graph: Graph, s: int, tolerance: float, uses: NDArray[np.uint8], trials: Trials
) -> int:
    """Put the tones of stage `s`'s single-ton bins in `trials`; returns the length of the list."""
    stage = graph.stages[s]
    used = uses[stage.start :]
    count = _screen(y, stage, tolerance, trials) if stage.tested else 0
    if count == 0:
        return 0
    _copy_bins(y, stage, trials, count)
    _ratio_test(stage, trials, count)
    if stage.lag > 1:
        count = _undo_lag(stage, trials, count)
        if stage.aliases > 1:
            _copy_bins(y, stage, trials, count)
    bins = float(stage.bins)
    for i in range(padded(count)):
        trials.location[i] = np.int32(trials.bin[i]) + bins * trials.location[i]
    set_phasors(graph, trials, count)
    _fit(graph, s, trials, count)
    if stage.aliases > 1:
        _refuse_ambiguous(stage.aliases, tolerance, trials, count)
    for i in range(np.uint64(count)):
        if trials.misfit[i] <= tolerance**2 and used[trials.bin[i]] < MAX_TONES_PER_BIN:
            used[trials.bin[i]] += 1
        else:
            trials.amplitude[i] = 0
    return count


@inline
def _screen(y: Observations, stage: Any, tolerance: float, trials: Trials) -> int:
    """List the bins whose two chains have one magnitude, large enough to be located."""
    first, second = y[stage.first, stage.start :], y[stage.second, stage.start :]
    min_power = (stage.min_norm * tolerance) ** 2
    passed, bins, passes = trials.passed, np.uint64(stage.bins), 0
    for j in range(bins):
        total = power(first[j]) + power(second[j])
        difference = power(first[j]) - power(second[j])
        balanced = difference * difference <= 4 * tolerance * tolerance * total
        passed[j] = balanced & (total > min_power)
        passes += passed[j]
    count = 0
    for j in range(bins if passes else np.uint64(0)):
        trials.bin[np.uint64(count)] = j
        count += passed[j]
    return count


@inline
def _copy_bins(y: Observations, stage: Any, trials: Trials, count: int) -> None:
    for chain in range(len(y)):
        bins = y[chain, stage.start :]
        for i in range(np.uint64(count)):
            trials.seen[chain, i] = bins[trials.bin[i]]


@inline
def _ratio_test(stage: Any, trials: Trials, count: int) -> None:
    """A tone at `bin + bins·m` turns by `lag·(bin/bins + m)/period` from one chain to the other.

    Leaves `lag·m mod period` in `trials.location`.
    """
    first, second = trials.seen[stage.first], trials.seen[stage.second]
    period, turn_per_bin = float(stage.period), stage.lag / stage.bins
    for i in range(padded(count)):
        steps = angle(second[i] * first[i].conjugate()) * period
        steps -= np.int32(trials.bin[i]) * turn_per_bin
        trials.location[i] = float_remainder(np.rint(steps), period)


@inline
def _undo_lag(stage: Any, trials: Trials, count: int) -> int:
    """Solve `lag·m mod period` for m. Each of the `aliases` solutions becomes a trial."""
    aliases = stage.aliases
    lag, period = stage.lag // aliases, stage.period // aliases
    for i in range(count - 1, -1, -1):
        steps, j = int(trials.location[i]) // aliases, trials.bin[i]
        wraps = -steps % lag * stage.inverse % lag
        for alias in range(aliases):
            trials.location[i * aliases + alias] = (steps + wraps * period) // lag + alias * period
            trials.bin[i * aliases + alias] = j
    return count * aliases


@inline
def _fit(graph: Graph, s: int, trials: Trials, count: int) -> None:
    """Each trial's least-squares amplitude, and the power that it leaves in its bin.

    Against the paper's `y[0]`, the mean over the chains keeps rounding errors from growing as
    they pass from tone to tone. The work is in lanes, since the compiler leaves a loop over a
    few complex numbers unvectorised.
    """
    share, present = 1 / graph.stages[s].chains, graph.present[s]
    seen, phasor, row = trials.seen, trials.phasor, len(trials.amplitude)
    for i in range(0, count, LANES):
        amplitude = squares = zeros()
        for chain in range(len(seen)):
            if present[chain]:
                at = chain * row + i
                amplitude += times(load_at(seen, at), conjugate(load_at(phasor, at))) * share
        for chain in range(len(seen)):
            if present[chain]:
                at = chain * row + i
                left = load_at(seen, at) - times(amplitude, load_at(phasor, at))
                squares += products(left, left)
        store_at(trials.amplitude, i, amplitude)
        store_at(trials.squares, i, squares)
    for i in range(padded(count)):
        trials.misfit[i] = trials.squares[i].real + trials.squares[i].imag


@inline
def _refuse_ambiguous(aliases: int, tolerance: float, trials: Trials, count: int) -> None:
    """Fail all the trials of a bin that more than one of them fits: no chain tells them apart."""
    for group in range(0, count, aliases):
        fitting = 0
        for i in range(group, group + aliases):
            fitting += trials.misfit[i] <= tolerance**2
            if fitting > 1:
                trials.misfit[group : group + aliases] = np.inf
                break
