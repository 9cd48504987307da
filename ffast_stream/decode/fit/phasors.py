"""Phasors and angles as polynomials, which vectorise where the maths library's do not."""

import math

import numpy as np

from ffast_stream.decode.compiled import lean

_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(11)))
"""Taylor's series for sin(x)/x in x², good to 1e-18 up to a right angle."""


@lean
def _sine(cycles: float) -> float:
    """sin(2π·cycles), for up to a quarter cycle either way."""
    x = 2 * np.pi * cycles
    total = 0.0
    for coefficient in _SINE:
        total = total * (x * x) + coefficient
    return total * x


@lean
def phasor(cycles: float) -> complex:
    """exp(2πi·cycles), to float64's precision."""
    turn = cycles - np.rint(cycles)
    size = abs(turn)
    return complex(_sine(0.25 - size), math.copysign(_sine(min(size, 0.5 - size)), turn))


@lean
def rough_phase(z: complex) -> float:
    """The angle of `z` in cycles, within 3e-6: enough to propose a location."""
    x, y = abs(z.real), abs(z.imag)
    t = min(x, y) / (max(x, y) + 1e-300)
    u = t * t
    # Hastings' arctangent: Abramowitz and Stegun, formula 4.4.47.
    octant = t * (0.999866 + u * (-0.3302995 + u * (0.180141 + u * (-0.085133 + u * 0.0208351))))
    cycles = octant / (2 * np.pi)
    cycles = 0.25 - cycles if y > x else cycles
    cycles = 0.5 - cycles if z.real < 0 else cycles
    return math.copysign(cycles, z.imag)


@lean
def power(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag
