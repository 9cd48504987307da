"""Off-grid decoding: peel in rounds, refit every tone jointly, and judge what is left."""

import numpy as np

from ffast_stream.decode.fit import noise
from ffast_stream.decode.fit.findings import AT_A_BAND, WHEN_CROWDED, Findings, Frames, record_frame
from ffast_stream.decode.fit.geometry import Geometry
from ffast_stream.decode.fit.offgrid.grid import PAD
from ffast_stream.decode.fit.offgrid.neighbours import enlist
from ffast_stream.decode.fit.offgrid.probe import steer
from ffast_stream.decode.fit.offgrid.refit import correlate, plan_step, prune, take_step
from ffast_stream.decode.fit.offgrid.report import Outcome, report
from ffast_stream.decode.fit.offgrid.residual import Samples, measure_energy, rebuild
from ffast_stream.decode.fit.offgrid.search import MAX_IDLE, Round, add_tones
from ffast_stream.decode.fit.offgrid.state import Workspace
from ffast_stream.decode.fit.offgrid.unsteady import is_crowded, is_noise
from ffast_stream.decode.fit.rounding import Rounding, rounding_of
from ffast_stream.decode.kernels.arithmetic import phasor, power
from ffast_stream.decode.kernels.compiled import ZERO, kernel, lean

MAX_STEPS = 160
"""Gauss-Newton steps per frame. Tones are added in the first half of them."""

SLIGHT = 0.02
"""The least share of a power to act on. A round that removes less of the residual is idle. Then a
tone that the channels dispute by more is sought afresh, since a wrong alias is the usual cause."""


@kernel
def decode_frames(
    g: Geometry, work: Workspace, frames: Frames, give_up: int, found: Findings
) -> None:
    for frame in range(len(frames.observations)):
        samples, count, seeded = frames.observations[frame], len(frames.seed_location), 0.0
        for t in range(count):
            tone, location = work.tones.tone[t], frames.seed_location[t]
            tone.location, tone.at_edge, tone.merged, tone.held = location, False, False, False
            at_origin = frames.seed_amplitude[t] * phasor(location * g.origin / g.n)
            tone.amplitude = at_origin / (1 + g.real)
            seeded += power(at_origin) / (1 + g.real)
        left = _subtract(g, work, count, samples)
        if not 0 < left + seeded < noise.MAX_POWER:
            record_frame(found, frame, ZERO, left == 0, left, ZERO)
            continue
        arithmetic = (left + seeded) * frames.precision**2
        rounding = rounding_of(frames.probe_samples[frame], g.real, arithmetic)
        fit = _fit(g, work, samples, Outcome(count, ZERO, left, False, ZERO), rounding, give_up)
        report(g, work, fit, rounding, found, frame)


@lean
def _fit(
    g: Geometry, work: Workspace, samples: Samples, start: Outcome, rounding: Rounding, give_up: int
) -> Outcome:
    """All powers are per sample. `left` is the residual's, and `gain` what a step removes of it."""
    count, pairs, left, white, rounds = start
    tones, idle, count_when_white = work.tones, ZERO, -1
    at_last_round, gain, least, damping = np.inf, 0.0, 0.0, 0.0
    # In standard errors. A tone stays in the fit if it is within one of being reported.
    threshold = max(np.sqrt(g.overlap * g.log_trials), 2.0)
    for step in range(MAX_STEPS + 1):
        # A smaller gain is lost in the scatter of the noise's own energy.
        enough = (left + rounding.arithmetic) / np.sqrt(g.samples)
        misfit, before, white, stalled = correlate(g, work, count), count, False, False
        never_white = count_when_white < 0
        if misfit < left / 4 or gain < enough:
            exact = left < max(rounding.residual, rounding.arithmetic)
            level = (
                rounding.arithmetic + left if exact else _measure_floor(g, work, count, rounding)
            )
            least = (threshold - 1) ** 2 * level / g.samples
            white = misfit < 2 * enough and (exact or is_noise(g, work, count, rounding))
            if left < (1 - SLIGHT) * at_last_round and 2 * step < MAX_STEPS:
                idle, at_last_round = ZERO, left
            elif not white:
                idle, stalled = idle + 1, idle == 0
            # A peak of the noise may be added, and dropped again by the fit, without end.
            repeats = white and count <= count_when_white
            count_when_white = count if white else count_when_white
            if idle <= MAX_IDLE and not (stalled or repeats or exact):
                # An idle round takes all that is left for noise, or mismatch would yield junk.
                entry = least * max(left / level, 1.0) if idle else least
                entry = (threshold - 0.5) ** 2 * level / g.samples if white else entry
                rules = Round(level, max(entry, rounding.arithmetic), idle * (not white))
                count = add_tones(g, work, count, rules, give_up == AT_A_BAND)
        if count < 0 or (give_up and is_crowded(g, tones, count, idle)):
            return Outcome(ZERO, ZERO, left, False, -(AT_A_BAND if count < 0 else WHEN_CROWDED))
        if count > before:
            rounds, white = rounds + 1, False
            correlate(g, work, count)
        gain, pairs = plan_step(g, work, count, left, damping)
        if step == MAX_STEPS:
            break

        take_step(tones, count, work.equations.step)
        saved, dispute = count, SLIGHT if stalled else np.inf
        count, lost = prune(g, tones, count, least, dispute, never_white and count_when_white >= 0)
        if gain < enough and not lost and (white or idle > MAX_IDLE):
            return Outcome(count, pairs, max(left - gain, 0.0), white, rounds)
        allowed, left = left + enough + lost, _subtract(g, work, count, samples)
        damping = damping / 3 if left <= allowed else max(10 * damping, 0.01)  # as Marquardt's
        if not left <= allowed:
            for t in range(saved):
                tones.tone[t] = tones.saved[t]
            count, left = saved, _subtract(g, work, saved, samples)
    return Outcome(count, pairs, left, False, rounds)


@lean
def _subtract(g: Geometry, work: Workspace, count: int, samples: Samples) -> float:
    """Steer and list every tone anew, take them all out, and return the residual's power."""
    work.tones.first[:] = -1
    for t in range(count):
        steer(g, work.grid.delay, work.tones, t, work.tones.tone[t].location)
        enlist(g, work.tones, t)
    return rebuild(g, work, count, samples)


@lean
def _measure_floor(g: Geometry, work: Workspace, count: int, rounding: Rounding) -> float:
    """Fill the energy of every point and bin, and return the noise power."""
    for s in range(len(g.stage)):
        stage, plane = g.stage[s], work.grid.plane[s]
        measure_energy(g, work.grid, s, ZERO, plane.points + 2 * PAD)
        points, bins = work.grid.energy[s], work.bin_energy[stage.first_bin :]
        for b in range(stage.bins):
            bins[b] = points[np.uint64(b * plane.scale + PAD + 0.5)] * stage.bins * stage.chains
    floor = noise.floor_power(g, work.bin_energy, rounding.arithmetic)
    return floor / noise.free_share(g, 3 * count)
