"""Off-grid decoding: peel in rounds, refit every tone jointly, and judge what is left."""

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.compiled import kernel, lean
from ffast_stream.decode.fit import noise
from ffast_stream.decode.fit.cholesky import inverse_diagonal
from ffast_stream.decode.fit.findings import Findings, doubt, record_frame
from ffast_stream.decode.fit.geometry import Geometry
from ffast_stream.decode.fit.lines import LINKED
from ffast_stream.decode.fit.offgrid_evidence import local_noise
from ffast_stream.decode.fit.offgrid_model import evaluate, load
from ffast_stream.decode.fit.offgrid_refit import refit, spacing, take_step
from ffast_stream.decode.fit.offgrid_search import BOLD, QUICK, THOROUGH, Round, add_tones
from ffast_stream.decode.fit.offgrid_state import Workspace
from ffast_stream.decode.fit.phasors import phasor, power

MOST_ROUNDS, MOST_BOLD_ROUNDS = 40, 3

MOST_WORK = 60
"""A frame's bound on work, in Gauss-Newton steps with `max_tones` tones."""

ROUGH = 0.03
"""While tones are still being found, a fit stops when a step would remove this share of the rest."""

TRY, KEEP = 0.8, 0.6
"""Shares of the reporting threshold at which a tone enters the fit, and stays in it."""


@kernel
def decode_frames(
    g: Geometry, work: Workspace, dfts: NDArray[np.complex128], precision: float, found: Findings
) -> None:
    """Decode `dfts`, (frames, samples). `precision` is the samples' relative rounding error."""
    for frame in range(len(dfts)):
        load(g, work.spectra, dfts[frame])
        evaluate(g, work.spectra, work.equations, work.tones, 0)
        total = noise.mean_power(g, work.spectra.energy)
        if not 0 < total < noise.HUGE:
            record_frame(found, frame, 0, total == 0, total, 0)
            continue
        rounding = total * precision**2
        count, rounds = _peel(g, work, rounding)
        _report(g, work, count, rounding, rounds, found, frame)


@lean
def _peel(g: Geometry, work: Workspace, rounding: float) -> tuple[int, int]:
    """Add and refit tones until the residual is noise or yields no more. Returns tones and rounds."""
    energy = work.spectra.energy
    count = rounds = bold_rounds = 0
    effort, settled, spent = QUICK, True, 0.0
    while True:
        left = noise.mean_power(g, energy)
        level = min(noise.floor_power(g, energy, left), left) / noise.free_share(g, 3 * count)
        level = max(level, rounding)
        threshold = noise.threshold(g, 0, 0)
        before = count
        more = rounds < MOST_ROUNDS and spent < MOST_WORK
        if more:
            count = add_tones(g, work, count, Round(level, TRY * threshold, effort, settled))
        progress = count > before
        was_settled = settled
        if progress or not settled:
            rounds += progress
            bold_rounds += progress and effort == BOLD
            enough = ROUGH if progress else 0.0
            while True:
                count, settled, steps = refit(g, work, count, rounding, enough)
                spent += steps * (count / len(work.tones)) ** 2
                kept = _prune(g, work, count, KEEP * threshold, rounding)
                if kept == count:
                    break
                count = kept
            removed = (left - noise.mean_power(g, energy)) * g.samples
            progress = removed > KEEP * threshold * level
        if progress or (not was_settled and before == count and not progress and effort == QUICK):
            effort = QUICK
        elif settled:
            effort += 1
            if effort > (BOLD if bold_rounds < MOST_BOLD_ROUNDS else THOROUGH):
                return count, rounds
            if not more or noise.is_white(g, energy, rounding):
                return count, rounds


@lean
def _prune(g: Geometry, work: Workspace, count: int, threshold: float, rounding: float) -> int:
    """Drop the tones that the fit has shrunk into the noise."""
    left = noise.mean_power(g, work.spectra.energy)
    level = max(min(noise.floor_power(g, work.spectra.energy, left), left), rounding)
    kept = 0
    for t in range(count):
        if power(work.tones[t].amplitude) * g.samples > threshold * level:
            work.tones[kept] = work.tones[t]
            kept += 1
    return kept


@lean
def _report(
    g: Geometry,
    work: Workspace,
    count: int,
    rounding: float,
    rounds: int,
    found: Findings,
    frame: int,
) -> None:
    """Write out each tone with its standard error, and the least amplitude to be trusted there."""
    tones, equations = work.tones, work.equations
    measured = noise.mean_power(g, work.spectra.energy) / noise.free_share(g, 3 * count)
    level = max(measured, rounding)
    threshold = noise.threshold(g, count, 3 * count)
    white = complete = noise.is_white(g, work.spectra.energy, rounding)
    take_step(equations, tones, count)
    first = found.offsets[frame]
    for t in range(count):
        tone, strength = tones[t], power(tones[t].amplitude)
        nearby = level if white else max(level, local_noise(g, work.spectra, tone.location, 0, -1))
        variance = inverse_diagonal(equations.matrix, 3 * count, 3 * t, equations.step)
        for u in range(count):
            # Close neighbours blur each other's amplitudes, and are judged together as a line.
            if u != t and spacing(g.n, tone.location, tones[u].location) < LINKED:
                variance, found.crowded[frame] = 1 / g.samples, True
        nearby, least = doubt(g, nearby, variance, threshold, tone.disagreement)
        complete &= strength > least or strength * g.samples < 3 * threshold * level
        spread = inverse_diagonal(equations.matrix, 3 * count, 3 * t + 2, equations.step)
        if tone.at_edge:
            spread = 3 / (np.pi**2 * g.samples)
        both = 2 if g.real else 1
        to_start = phasor(-tone.location * (g.origin / g.n))
        found.location[first + t] = tone.location
        found.amplitude[first + t] = both * tone.amplitude * to_start
        found.error[first + t] = np.sqrt(spread * g.overlap * nearby / (2 * strength))
        found.least[first + t] = both * np.sqrt(least)
    record_frame(found, frame, count, complete, measured, rounds)
