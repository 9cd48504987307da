"""One Gauss-Newton step on every tone's amplitude and location, and the tones that survive it."""

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.fit.geometry import CURVATURE, RESOLVED, Geometry
from ffast_stream.decode.fit.offgrid.equations import pair_up, solve
from ffast_stream.decode.fit.offgrid.neighbours import nearest
from ffast_stream.decode.fit.offgrid.probe import measure
from ffast_stream.decode.fit.offgrid.shape import CLOSEST, LINKED, dirichlet
from ffast_stream.decode.fit.offgrid.state import Tones, Workspace
from ffast_stream.decode.kernels.arithmetic import phasor, power
from ffast_stream.decode.kernels.compiled import lean


@lean
def correlate(g: Geometry, work: Workspace, count: int) -> float:
    """Fill the gradient. Returns about the power per sample that a step would remove."""
    gradient, misfit = work.equations.gradient, 0.0
    for t in range(count):
        tone = work.tones.tone[t]
        amplitude, slope, energy = measure(g, work.grid, work.tones, t, work.probe)
        undo = tone.unit.conjugate() * g.samples
        gradient[3 * t], gradient[3 * t + 1] = (amplitude * undo).real, (amplitude * undo).imag
        gradient[3 * t + 2] = 0.0 if tone.held or tone.at_edge else (slope * undo).real
        tone.disagreement = energy - power(amplitude)
        misfit += power(amplitude) + (gradient[3 * t + 2] / g.samples) ** 2 / CURVATURE
    return misfit * (1 + g.real)


@lean
def plan_step(
    g: Geometry, work: Workspace, count: int, left: float, damping: float
) -> tuple[float, int]:
    """Returns the power per sample that the step should remove, and the matrix's pairs.

    `left` is the residual's power, and `damping` is Levenberg and Marquardt's.
    """
    # About the error that the pairs which are left out make in the matrix.
    tolerance = (count / g.samples) ** 2 / 4
    diagonal, own = work.equations.diagonal, g.samples * (1 + damping + tolerance)
    for t in range(count):
        tone = work.tones.tone[t]
        # A prior on the move keeps a tone at the noise level from wandering.
        prior = left / (2 * power(tone.amplitude) * CLOSEST**2)
        diagonal[3 * t], diagonal[3 * t + 1] = own, 0.0 if tone.at_edge else own
        diagonal[3 * t + 2] = 0.0 if tone.at_edge or tone.held else own * CURVATURE + prior
    pairs = pair_up(g, work.tones, count, work.equations.pairs)
    gain = solve(work.equations, 3 * count, pairs, tolerance)
    return gain * (1 + g.real) / g.samples, pairs


@lean
def take_step(tones: Tones, count: int, step: NDArray[np.float64]) -> None:
    """To second order: a move is relative to the new magnitude, a part of which it had hidden."""
    for t in range(count):
        tone = tones.saved[t] = tones.tone[t]
        size = np.sqrt(power(tone.amplitude))
        move = min(max(step[3 * t + 2] / max(size + step[3 * t], size / 2), -CLOSEST), CLOSEST)
        tone.location += move
        tone.amplitude += tone.unit * complex(step[3 * t], step[3 * t + 1])
        tone.amplitude *= 1 + CURVATURE / 2 * move**2


@lean
def fix_at_edge(g: Geometry, tones: NDArray[np.void], t: int) -> bool:
    """Put a cosine that is almost at DC or Nyquist there, where its amplitude is real."""
    tone = tones[t]
    if not g.real or tone.at_edge or CLOSEST <= tone.location <= g.n / 2 - CLOSEST:
        return False
    tone.location = 0.0 if tone.location < g.n / 4 else g.n / 2
    unit = phasor(tone.location * g.origin / g.n)
    tone.amplitude = unit * ((tone.amplitude * unit.conjugate()).real + 1e-150)
    tone.at_edge = True
    return True


@lean
def prune(
    g: Geometry, tones: Tones, count: int, least: float, dispute: float, retry: bool
) -> tuple[int, float]:
    """Drop each tone that adds less than the power `least`, or has run into a stronger one, or
    that the channels disagree about by more than `dispute` times its power.

    A pair that runs together twice is a line that drifts or fades. It is held apart, or it would
    close up with huge amplitudes that cancel. Other tones' errors can do that to a steady one too,
    so `retry` joins the unresolved pairs that are in phase. Returns the tones left, and about the
    most power that the changes can add to the residual.
    """
    lost = 0.0
    for t in range(count):
        lost += fix_at_edge(g, tones.tone, t) * power(tones.tone[t].amplitude)
        u, apart = nearest(g, tones, t)
        tone, other, value, slope = tones.tone[t], tones.tone[u], 0.0, 0.0
        if apart < LINKED and power(other.amplitude) >= power(tone.amplitude):
            value, slope, _ = dirichlet(apart, g.n)
        fading = (tone.amplitude * other.amplitude.conjugate()).imag ** 2 * slope**2 / CURVATURE
        steady = retry and apart < RESOLVED and fading < least * power(other.amplitude)
        collided = value > 0 and (steady or (apart < CLOSEST and not (tone.held and other.held)))
        own = power(tone.amplitude) * (1 - value**2 - slope**2 / CURVATURE)
        if collided and (tone.merged or other.merged) and not steady:
            tones.saved[t].held = tones.saved[u].held = True
            tones.tone[t], tones.tone[u], lost = tones.saved[t], tones.saved[u], lost + least
        elif collided or not own > least or tone.disagreement > dispute * power(tone.amplitude):
            lost += power(tone.amplitude) * (1 - value**2) + least
            other.amplitude += tone.amplitude * value
            other.merged, other.held, tone.amplitude = other.merged or collided, False, 0
    kept = 0
    for t in range(count):
        tones.tone[kept] = tones.tone[t]
        kept += tones.tone[t].amplitude != 0
    return kept, 4 * lost
