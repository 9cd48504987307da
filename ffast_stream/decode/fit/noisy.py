"""On-grid decoding in noise: peel single-tons, refit jointly, and search where peeling stalls."""

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.compiled import kernel, lean
from ffast_stream.decode.fit import noise
from ffast_stream.decode.fit.aliases import lowest_alias, nearest_alias, score_aliases
from ffast_stream.decode.fit.findings import Findings, doubt, record_frame
from ffast_stream.decode.fit.geometry import BLOCK, Geometry
from ffast_stream.decode.fit.noisy_state import (
    Workspace,
    accept,
    aim,
    correlate,
    grow,
    load,
    stage_sum,
)
from ffast_stream.decode.fit.phasors import power
from ffast_stream.decode.fit.ranking import rank

MOST_ROUNDS, MOST_SWEEPS = 40, 50

SEARCHED_ALIASES = 20_000_000
"""Aliases that a frame may score one by one, which bounds its time at any n."""

SEARCHED_SHARE = 6
"""A round searches at most one bin in this many, loudest first."""

KEEP = 0.8
"""The share of the reporting threshold at which a tone stays in the fit."""


@kernel
def decode_frames(
    g: Geometry, work: Workspace, dfts: NDArray[np.complex128], precision: float, found: Findings
) -> None:
    """Decode `dfts`, (frames, samples). `precision` is the samples' relative rounding error."""
    for frame in range(len(dfts)):
        load(g, work, dfts[frame])
        total = noise.mean_power(g, work.energy)
        if not 0 < total < noise.HUGE:
            record_frame(found, frame, 0, total == 0, total, 0)
            continue
        rounding = total * precision**2
        count, rounds, budget, last = 0, 0, SEARCHED_ALIASES, np.inf
        while True:
            count = _refit(g, work, _peel_singletons(g, work, count, rounding), rounding)
            rounds += 1
            left = noise.mean_power(g, work.energy)
            white = noise.is_white(g, work.energy, rounding)
            if white or rounds == MOST_ROUNDS or left >= last * (1 - 1 / g.samples):
                break
            last = left
            count, budget = _search(g, work, count, budget, rounding)
        _report(g, work, count, white, rounding, rounds, found, frame)


@lean
def _peel_singletons(g: Geometry, work: Workspace, count: int, rounding: float) -> int:
    """The paper's peeling. Its test is relative to the bin's energy, so it needs no noise level."""
    for _ in range(MOST_SWEEPS):
        peeled = False
        for s in range(len(g.stage)):
            stage = g.stage[s]
            for b in range(stage.bins):
                energy = work.energy[stage.first_bin + b]
                if not work.changed[stage.first_bin + b] or energy <= stage.loud * rounding:
                    continue
                work.changed[stage.first_bin + b] = False
                observed = work.residual[stage.first_sample + b * stage.chains :]
                energy /= stage.bins
                if _unevenness(observed, stage.chains, energy) >= 4 * work.lone[s]:
                    continue
                start = lowest_alias(g.n, stage.bins, float(b))
                alias = nearest_alias(g, s, observed, start, work.phases)
                aim(g, work, count, int(start) + alias * stage.bins)
                amplitude = stage_sum(g, work, count, s) * (1 / stage.chains)
                if energy - power(amplitude) * stage.chains < work.lone[s] * energy:
                    count, peeled = accept(g, work, count, amplitude), True
        if not peeled:
            break
    return count


@lean
def _unevenness(observed: NDArray[np.complex128], chains: int, energy: float) -> float:
    """The relative variance of the chains' powers: about twice a single-ton's misfit."""
    squares = 0.0
    for c in range(chains):
        squares += power(observed[c]) ** 2
    return squares * chains / (energy * energy) - 1


@lean
def _refit(g: Geometry, work: Workspace, count: int, rounding: float) -> int:
    """Least squares over all amplitudes, by Gauss-Seidel. Drops the tones that shrink to nothing."""
    threshold = KEEP * noise.threshold(g, 0, 0)
    for _ in range(MOST_SWEEPS):
        level = (noise.mean_power(g, work.energy) + rounding) / g.samples
        largest = 0.0
        for t in range(count - 1, -1, -1):
            change = correlate(g, work, t)[0]
            if power(change) > 0.05 * level:
                grow(g, work, t, change)
                largest = max(largest, power(change))
        if largest > level:
            continue
        before = count
        for t in range(count - 1, -1, -1):
            if power(work.amplitude[t]) < threshold * level / 4:
                edge = g.real and (work.location[t] == 0 or 2 * work.location[t] == g.n)
                grow(g, work, t, -work.amplitude[t] * (2 if edge else 1))
                count -= 1
                aim(g, work, t, work.location[count])
                work.amplitude[t] = work.amplitude[count]
        if count == before:
            break
    return count


@lean
def _search(
    g: Geometry, work: Workspace, count: int, budget: int, rounding: float
) -> tuple[int, int]:
    """Try every alias of the loudest bins on all stages at once, and peel the best supported."""
    left = noise.mean_power(g, work.energy)
    level = max(min(noise.floor_power(g, work.energy, left), left), rounding)
    least = 0.5 * noise.threshold(g, 0, 0) * level / g.samples
    bins = len(work.energy)
    for index in range(bins):
        work.order[index] = index
    rank(work.order, bins, work.energy)
    searched = 0
    for i in range(min(bins, bins // SEARCHED_SHARE + 8)):
        index, s = work.order[i], len(g.stage) - 1
        while index < g.stage[s].first_bin:
            s -= 1
        stage = g.stage[s]
        if work.energy[index] > stage.median * level * 1.5 and stage.period <= budget:
            budget -= stage.period
            work.order[searched] = index
            searched += 1
            _best_alias(g, work, count, s, index - stage.first_bin, least)
    rank(work.order, searched, work.support)
    for i in range(searched):
        index = work.order[i]
        if work.support[index] <= max(least, 0.5 * work.support[work.order[0]]):
            break
        aim(g, work, count, work.candidate[index])
        amplitude, departure = correlate(g, work, count)
        if _support(amplitude, departure) > 0.8 * work.support[index]:
            count = accept(g, work, count, amplitude)
    return count, budget


@lean
def _best_alias(g: Geometry, work: Workspace, spare: int, s: int, b: int, least: float) -> None:
    """Write a bin's best supported alias to `work.candidate` and `work.support`."""
    stage = g.stage[s]
    index = stage.first_bin + b
    observed = work.residual[stage.first_sample + b * stage.chains :]
    start = int(lowest_alias(g.n, stage.bins, float(b)))
    likely = min(2 / stage.chains, 0.5) * work.energy[index] / stage.bins
    work.support[index] = least
    for alias in range(stage.period):
        location = start + alias * stage.bins
        if alias % BLOCK == 0:
            score_aliases(g, s, observed, float(location), work.scores)
        if work.scores[0, alias % BLOCK] < likely:
            continue
        bound = np.sqrt(work.scores[0, alias % BLOCK] * stage.chains) * stage.bins
        for o in range(len(g.stage)):
            if o != s:
                other = g.stage[o]
                energy = work.energy[other.first_bin + location % other.bins]
                bound += np.sqrt(energy * other.bins * other.chains)
        if (bound / g.samples) ** 2 > work.support[index]:
            aim(g, work, spare, location)
            amplitude, departure = correlate(g, work, spare)
            if _support(amplitude, departure) > work.support[index]:
                work.candidate[index], work.support[index] = (
                    location,
                    _support(amplitude, departure),
                )


@lean
def _support(amplitude: complex, departure: float) -> float:
    """A candidate's power, discounted by how little of its bins' energy it explains."""
    return power(amplitude) * np.sqrt(power(amplitude) / (power(amplitude) + departure + 1e-300))


@lean
def _report(
    g: Geometry,
    work: Workspace,
    count: int,
    white: bool,
    rounding: float,
    rounds: int,
    found: Findings,
    frame: int,
) -> None:
    """Write out each tone, and the least amplitude to be trusted there."""
    measured = noise.mean_power(g, work.energy) / noise.free_share(g, 2 * count)
    level = max(measured, rounding)
    threshold = noise.threshold(g, count, 2 * count)
    complete, first, both = white, found.offsets[frame], 2 if g.real else 1
    for t in range(count):
        least = doubt(g, level, 1 / g.samples, threshold, correlate(g, work, t)[1])[1]
        strength = power(work.amplitude[t])
        complete &= strength > least or strength * g.samples < 3 * noise.threshold(g, 0, 0) * level
        found.location[first + t] = work.location[t]
        found.amplitude[first + t] = both * work.amplitude[t]
        found.least[first + t] = both * np.sqrt(least)
    record_frame(found, frame, count, complete, measured, rounds)
