"""On-grid decoding in noise: peel single-tons, refit jointly, and search where peeling stalls."""

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.fit import noise
from ffast_stream.decode.fit.aliases import lowest_alias, nearest_alias
from ffast_stream.decode.fit.findings import Findings, Frames, all_trusted, record_frame
from ffast_stream.decode.fit.geometry import NEGLIGIBLE, Geometry
from ffast_stream.decode.fit.noisy.search import drop_cancelling_tones, mark_ambiguous, search
from ffast_stream.decode.fit.noisy.state import (
    Workspace,
    accept,
    correlate,
    drop,
    image_bin,
    load,
    peel,
    residual_energy,
    stage_sum,
    steer_to,
)
from ffast_stream.decode.fit.rounding import Rounding, rounding_of
from ffast_stream.decode.kernels.arithmetic import power
from ffast_stream.decode.kernels.compiled import kernel, lean

MAX_ROUNDS = 40
"""Rounds of peeling, refitting and searching per frame."""

MAX_SWEEPS = 50
"""Passes over the bins, or over the tones, within one round."""

MAX_RETRIES = 3
"""Times that the search starts again after cancelling tones were dropped."""

MAX_SEARCHED_ALIASES = 20_000_000
"""Aliases that a frame may score one by one, which bounds its time at any n."""

MAX_VARIANCE_PER_MISFIT = 4
"""A single-ton's `_power_variance` is about twice its misfit. A bin with this many times the
allowed misfit is passed over without looking for its alias."""

MIN_REFIT_CHANGE = 0.05
"""A refit skips a change in amplitude whose power is under this share of its variance."""

FALSE_ALIAS_CHANCE = 1e-3
"""The chance that some wrong location fits a partial frame's bins as well as a reported tone."""

KEEP_THRESHOLD_SHARE = 0.4
"""The share of the reporting threshold at which a tone stays in the fit."""


@kernel
def decode_frames(g: Geometry, work: Workspace, frames: Frames, found: Findings) -> None:
    for frame in range(len(frames.observations)):
        load(g, work, frames.observations[frame])
        total = noise.mean_power(g, work.energy)
        if not 0 < total < noise.MAX_POWER:
            record_frame(found, frame, 0, total == 0, total, 0)
            continue
        rounding = rounding_of(frames.probe_samples[frame], g.real, total * frames.precision**2)
        count = 0
        for t in range(len(frames.seed_location)):
            steer_to(g, work, count, round(frames.seed_location[t]))
            count = accept(g, work, count, frames.seed_amplitude[t] * (0.5 if g.real else 1.0))
        count, explained, rounds = _peel_frame(g, work, count, rounding)
        _report(g, work, count, explained, rounding, rounds, found, frame)


@lean
def _peel_frame(
    g: Geometry, work: Workspace, count: int, rounding: Rounding
) -> tuple[int, bool, int]:
    """Returns the tones, whether they explain the frame, and the rounds taken."""
    rounds, retries, budget = 0, 0, MAX_SEARCHED_ALIASES
    last, wide = np.inf, False
    while True:
        count = _refit(g, work, _peel_singletons(g, work, count, rounding), rounding)
        rounds += 1
        left = noise.mean_power(g, work.energy)
        explained = _is_explained(g, work, count, rounding)
        if explained or rounds >= MAX_ROUNDS or (wide and abs(left - last) <= left / g.samples):
            fitted, count = count, drop_cancelling_tones(g, work, count, rounding.arithmetic)
            if count == fitted or retries == MAX_RETRIES:
                return count, explained and count == fitted, rounds
            retries += 1
        # The search widens after a round that has achieved little.
        last, wide = left, left > (1 - NEGLIGIBLE) * last or retries > 0
        count, budget = search(g, work, count, budget, wide, rounding.arithmetic)


@lean
def _peel_singletons(g: Geometry, work: Workspace, count: int, rounding: Rounding) -> int:
    """The paper's peeling. Its test is relative to the bin's energy, so it needs no noise level."""
    for _ in range(MAX_SWEEPS):
        peeled = False
        for s in range(len(g.stage)):
            stage = g.stage[s]
            for b in range(stage.bins):
                energy = work.energy[stage.first_bin + b]
                if (
                    not work.changed[stage.first_bin + b]
                    or energy <= stage.loud * rounding.arithmetic
                ):
                    continue
                work.changed[stage.first_bin + b] = False
                observed = work.residual[stage.first_sample + b * stage.chains :]
                energy /= stage.bins
                max_variance = MAX_VARIANCE_PER_MISFIT * stage.singleton_misfit
                if _power_variance(observed, stage.chains, energy) >= max_variance:
                    continue
                start = lowest_alias(g.n, stage.bins, float(b))
                alias = nearest_alias(g, s, observed, start, work.phases)
                steer_to(g, work, count, int(start) + alias * stage.bins)
                amplitude = stage_sum(g, work, count, s) * (1 / stage.chains)
                if energy - power(amplitude) * stage.chains < stage.singleton_misfit * energy:
                    count, peeled = accept(g, work, count, amplitude), True
        if not peeled:
            break
    return count


@lean
def _power_variance(observed: NDArray[np.complex128], chains: int, energy: float) -> float:
    """The relative variance of the chains' powers: about twice a single-ton's misfit."""
    squares = 0.0
    for c in range(chains):
        squares += power(observed[c]) ** 2
    return squares * chains / (energy * energy) - 1


@lean
def _refit(g: Geometry, work: Workspace, count: int, rounding: Rounding) -> int:
    """Fit all amplitudes jointly, by Gauss-Seidel. Drops the tones that shrink to nothing."""
    level = noise.floor_power(g, work.energy, rounding.arithmetic)
    variance = level / g.samples
    weakest = KEEP_THRESHOLD_SHARE * noise.threshold(g, 0, 0) * variance
    for _ in range(MAX_SWEEPS):
        largest = 0.0
        for t in range(count):
            change = correlate(g, work, t, level)
            if power(change) > MIN_REFIT_CHANGE * variance:
                peel(g, work, t, change)
                largest = max(largest, power(change))
        if largest > variance:
            continue
        before = count
        for t in range(count - 1, -1, -1):
            if power(work.amplitude[t]) < weakest:
                count = drop(g, work, count, t)
        if count == before:
            break
    return count


@lean
def _is_explained(g: Geometry, work: Workspace, count: int, rounding: Rounding) -> bool:
    """Whether the residual is white, and no louder in the tones' bins than in the others.

    Wrong tones can share a misfit out so evenly that only the second test sees it.
    """
    for index in range(len(work.sharing)):
        work.sharing[index] = 0
    for s in range(len(g.stage)):
        stage = g.stage[s]
        for t in range(count):
            b = work.bin[t, s]
            work.sharing[stage.first_bin + b] += 1
            if g.real:
                work.sharing[stage.first_bin + image_bin(b, stage.bins)] += 1
    images = 2 if g.real else 1
    used, used_free, other, other_free = 0.0, -images * count, 0.0, 0
    for stage in g.stage:
        for index in range(stage.first_bin, stage.first_bin + stage.bins):
            if work.sharing[index]:
                used, used_free = used + work.energy[index], used_free + stage.chains
            else:
                other, other_free = other + work.energy[index], other_free + stage.chains
    if used_free > 0 and other_free > 0 and used + other >= rounding.residual * g.samples:
        margin = np.exp(np.sqrt(2 * g.log_odds * (images / used_free + images / other_free)))
        if used / used_free > margin * (other / other_free + rounding.arithmetic):
            return False
    return noise.is_white(g, work.energy, rounding, 2 * count)


@lean
def _report(
    g: Geometry,
    work: Workspace,
    count: int,
    explained: bool,
    rounding: Rounding,
    rounds: int,
    found: Findings,
    frame: int,
) -> None:
    """Write out each tone, and the threshold that its magnitude must pass."""
    measured = noise.mean_power(g, work.energy) / noise.free_share(g, 2 * count)
    level = max(measured, rounding.arithmetic)
    threshold = noise.threshold(g, count, 2 * count)
    entries, images = found.tone[found.offsets[frame] :], 2 if g.real else 1
    mark_ambiguous(g, work, count, threshold * level)
    for t in range(count):
        disagreement = residual_energy(g, work, t) / g.samples
        min_power = noise.at_tone(g, level, 1 / g.samples, threshold, disagreement)[1]
        entries[t].location = work.location[t]
        entries[t].amplitude = images * work.amplitude[t]
        entries[t].threshold = np.inf if work.ambiguous[t] else images * np.sqrt(min_power)
    complete = all_trusted(g, found, frame, count, level, rounding) and explained
    for t in range(0 if complete else count):
        stricter = images * _partial_frame_threshold(g, work, t, explained)
        entries[t].threshold = max(entries[t].threshold, stricter)
    record_frame(found, frame, count, complete, measured, rounds)


@lean
def _partial_frame_threshold(g: Geometry, work: Workspace, t: int, explained: bool) -> float:
    """In a partial frame, the smallest amplitude at which tone t's own bins rule out a chance fit.

    Among tones of one strength only the phases need agree, so each spare channel counts half.
    """
    spare = len(g.tick) - 1
    for s in range(len(g.stage)):
        spare -= work.sharing[g.stage[s].first_bin + work.bin[t, s]] - 1
    if explained and spare == len(g.tick) - 1:
        return 0.0  # only other tones are in question, and it shares no bin with any
    if spare < 1:
        return np.inf
    return np.sqrt(residual_energy(g, work, t) / g.samples) * (g.n / FALSE_ALIAS_CHANCE) ** (
        1 / spare
    )
