"""The shape of a tone in a stage's spectrum, D, and the distances in bins that follow from it."""

import numpy as np

from ffast_stream.decode.fit.geometry import CURVATURE
from ffast_stream.decode.kernels.arithmetic import phasor
from ffast_stream.decode.kernels.compiled import inline, lean

CLOSEST = 0.25
"""D is about linear over this. No tone moves further in one step, and two closer ones are one."""

LINKED = 2.5
"""D's second side lobe. Closer tones may be one line: a carrier on for half a frame gives two."""

NEARBY = 10
"""Where D's skirt is 30 dB down. The bins up to here show what surrounds a tone."""


@lean
def dirichlet(x: float, bins: int) -> tuple[float, float, float]:
    """D(x) = sin(πx) / (f·sin(πx/f)), and two derivatives."""
    whole, part, curve = phasor(x / 2), phasor(x / (2 * bins)), CURVATURE * (1 - 1 / bins**2)
    if abs(part.imag) * bins < 1e-3:  # The closed form is 0/0 at a peak.
        x = part.imag * part.real * bins / np.pi
        peak = 1.0 if whole.real * part.real > 0 else -1.0
        return peak * (1 - curve / 2 * x * x), -peak * curve * x, -peak * curve
    inverse = 1 / (bins * part.imag)
    value = whole.imag * inverse
    slope = np.pi * (whole.real - value * part.real) * inverse
    return value, slope, -3 * curve * value - 2 * np.pi * slope * part.real * inverse


@inline
def spacing(n: int, one: float, other: float) -> float:
    """Bins between two locations, around the circle."""
    apart = abs(one - other)
    return min(apart, abs(n - apart))
