"""The normal equations of a Gauss-Newton step, kept sparse and solved by conjugate gradients.

A tone's unknowns are changes in `|a|`, in `|a|·phase` and in `|a|·ℓ`. The gradient is exact. The
matrix holds only pairs of tones whose aliases lie close, which slows the fit but does not move it.
"""

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.fit.geometry import Geometry
from ffast_stream.decode.fit.offgrid.neighbours import nearby_cells
from ffast_stream.decode.fit.offgrid.shape import LINKED, dirichlet
from ffast_stream.decode.fit.offgrid.state import NEIGHBOURS, Equations, Tones
from ffast_stream.decode.kernels.arithmetic import scaled
from ffast_stream.decode.kernels.compiled import inline, lean


@lean
def pair_up(g: Geometry, tones: Tones, count: int, pairs: NDArray[np.void]) -> int:
    """Fill the matrix's `pairs`, and return their number."""
    size = 0
    for s in range(len(g.stage)):
        bins = g.stage[s].bins
        reach = max(NEIGHBOURS * bins / (2 * (1 + g.real) * max(count, 1)), 1 + LINKED)
        for t in range(count):
            for cell in range(*nearby_cells(tones, t, s, bins, reach)):
                entry = tones.first[s, cell]
                while entry >= 0:
                    u, side, entry = entry >> 1, 1 - 2 * (entry & 1), tones.following[s, entry]
                    x = side * tones.position[np.uint64(u), s] - tones.position[t, s]
                    gap = abs(x - bins * np.rint(x / bins))
                    if u > t or (u == t and side > 0) or gap > reach or size == len(pairs):
                        continue
                    # A sharp cut could leave the matrix indefinite.
                    weight = min(2 - 2 * gap / reach, 1.0) * (bins / 2 if u == t else bins)
                    phase, first = 0j, g.stage[s].first_channel
                    for c in range(np.uint64(first), np.uint64(first + g.stage[s].chains)):
                        phase += _relative(tones.steering[t, c], tones.steering[u, c], side)
                    phase *= scaled(_relative(tones.tone[t].unit, tones.tone[u].unit, side), weight)
                    value, slope, curve = dirichlet(x, bins)
                    pair, size = pairs[size], size + 1
                    pair.one, pair.other, pair.stage, pair.side, pair.gap = t, u, s, side, gap
                    pair.value, pair.slope = scaled(phase, value), scaled(phase, slope)
                    pair.curve = phase.real * curve
    return size


@inline
def _relative(one: complex, other: complex, side: int) -> complex:
    return one.conjugate() * complex(other.real, side * other.imag)


@lean
def solve(equations: Equations, size: int, pairs: int, tolerance: float) -> float:
    """Find the step for `size` unknowns, and return `gradient·step`.

    It stops when less than `tolerance` of that seems left.
    """
    step, diagonal, vectors = equations.step, equations.diagonal, equations.vectors
    rest, direction, image, inverse = vectors[0], vectors[1], vectors[2], vectors[3]
    for i in range(size):
        step[i], rest[i], direction[i] = 0.0, equations.gradient[i], 0.0
        inverse[i] = 1 / diagonal[i] if diagonal[i] else 0.0
    gain, before = 0.0, 1.0
    for _ in range(2 * size):
        promise = curvature = 0.0
        for i in range(size):
            promise += rest[i] * rest[i] * inverse[i]
        if not promise > tolerance * gain:
            break
        for i in range(size):
            direction[i] = rest[i] * inverse[i] + direction[i] * (promise / before)
            image[i] = direction[i] * diagonal[i]
        for p in range(pairs):
            pair = equations.pairs[p]
            x, y = direction[np.uint64(3 * pair.one) :], image[np.uint64(3 * pair.one) :]
            v, w = direction[np.uint64(3 * pair.other) :], image[np.uint64(3 * pair.other) :]
            one, other = complex(x[0], x[1]), complex(v[0], pair.side * v[1])
            here = pair.value * other + scaled(pair.slope, pair.side * v[2])
            there = pair.value.conjugate() * one - scaled(pair.slope.conjugate(), x[2])
            y[0], y[1] = y[0] + here.real, y[1] + here.imag
            y[2] -= (pair.slope * other).real + pair.curve * pair.side * v[2]
            w[0], w[1] = w[0] + there.real, w[1] + pair.side * there.imag
            w[2] += pair.side * ((pair.slope.conjugate() * one).real - pair.curve * x[2])
        for i in range(size):
            curvature += direction[i] * image[i]
        if not curvature > 0:
            break
        for i in range(size):
            step[i] += direction[i] * (promise / curvature)
            rest[i] -= image[i] * (promise / curvature)
        gain, before = gain + promise * promise / curvature, promise
    return gain
