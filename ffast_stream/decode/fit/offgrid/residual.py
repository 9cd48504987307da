"""The residual's spectrum: rebuilt exactly from all tones, or with one more tone peeled off."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.dft.transform import quick_transform
from ffast_stream.decode.fit.geometry import Geometry
from ffast_stream.decode.fit.offgrid.grid import PAD, PEEL_REACH, SPREAD_TAPS, Grid
from ffast_stream.decode.fit.offgrid.probe import set_taps, weighted
from ffast_stream.decode.fit.offgrid.state import Tones, Workspace
from ffast_stream.decode.kernels.arithmetic import phasor, power
from ffast_stream.decode.kernels.compiled import inline, lean
from ffast_stream.decode.kernels.lanes import (
    gather,
    halves,
    load,
    load_at,
    products,
    store,
    swap_halves,
    total,
    turned,
    zeros,
)

Samples = NDArray[np.complex128]


@lean
def rebuild(g: Geometry, work: Workspace, count: int, samples: Samples) -> float:
    """Fill the grid from the samples less the tones, and return that residual's mean power.

    Many tones' samples come from a non-uniform FFT: spread, transform, and undo the spreading.
    """
    tables, energy = work.transforms, zeros()
    model, residual = tables.rows[0], tables.rows[1]
    for s in range(len(g.stage)):
        plane, bins, row = work.grid.plane[s], g.stage[s].bins, tables.row[s]
        rows, roots = plane.points // 2, tables.roots[s, : plane.points // 2]
        many = count > 2 * np.log2(bins)  # where adding tones up costs more than a transform
        for pair in range(plane.first_pair, plane.stop_pair):
            values, mask = work.grid.values[pair], load(tables.mask, pair)
            channel = g.stage[s].first_channel + 2 * (pair - plane.first_pair)
            if many:
                _spread(work, count, s, channel)
                quick_transform(model, roots)
            elif count:
                _add_up(g, work.tones, count, s, channel, model)
            for j in range(bins):
                own, rest = row[np.uint64(j)], gather(samples, tables.starts[pair], j)
                if many:
                    both = halves(load(model, j), turned(load(model, j), own.shift.conjugate()))
                    rest = rest - (both + swap_halves(both)) * own.taper
                elif count:
                    rest = rest - _pair_of(model, 2 * j)
                rest = products(rest, mask)
                energy += products(rest, rest)
                store(residual, own.order, halves(rest, turned(rest, own.shift)) * (1 / bins))
            for j in range(bins, rows):
                store(residual, row[j].order, zeros())
            quick_transform(residual, roots)
            for j in range(rows):
                store(values, j + PAD // 2, turned(load(residual, j), row[np.uint64(j)].twist))
            for j in range(PAD // 2):
                for inner, outer in (j + rows, j), (j + PAD // 2, j + PAD // 2 + rows):
                    store(values, outer, load(values, inner) * plane.wrap)
    return total(energy) / (2 * g.samples)


@lean
def _spread(work: Workspace, count: int, s: int, channel: int) -> None:
    """Write two chains' spread tones in reverse, so that a forward FFT gives their samples."""
    tones, tables, plane = work.tones, work.transforms, work.grid.plane[s]
    model, row, rows, taps = tables.rows[0], tables.row[s], plane.points // 2, work.grid.taps
    for j in range(rows):
        store(model, j, zeros())
    for t in range(count):
        point = tones.position[t, s] * plane.scale
        below = set_taps(tables.spreading[int(point) & 1], point, taps) - PAD
        height = turned(_pair_of(tones.steering[t], channel), tones.tone[t].amplitude)
        for i in range(SPREAD_TAPS // 2 + 1):
            j = (below + 1 - SPREAD_TAPS // 2) // 2 + i
            j, sign = (j, 1.0) if 0 <= j < rows else (j % rows, plane.wrap)
            own = turned(weighted(height, taps[i]), row[np.uint64(j)].twist.conjugate()) * sign
            at = row[np.uint64(rows - j if j else 0)].order
            store(model, at, load(model, at) + own)


@lean
def _add_up(g: Geometry, tones: Tones, count: int, s: int, channel: int, model: Any) -> None:
    """Write two chains' samples of the tones, side by side."""
    bins = g.stage[s].bins
    for j in range(bins // 2 + 4):
        store(model, j, zeros())
    for t in range(count):
        turns = tones.position[t, s] / bins
        step, first = phasor(turns), phasor(turns * (1 - bins) / 2) * (1 + g.real)
        a = turned(_pair_of(tones.steering[t], channel), first * tones.tone[t].amplitude)
        a, step = halves(a, turned(a, step)), step * step
        b, step = turned(a, step), step * step
        c, d, step = turned(a, step), turned(b, step), step * step
        # Four registers turn at once, so that none waits for its last result.
        for j in range(0, (bins + 1) // 2, 4):
            store(model, j, load(model, j) + a)
            store(model, j + 1, load(model, j + 1) + b)
            store(model, j + 2, load(model, j + 2) + c)
            store(model, j + 3, load(model, j + 3) + d)
            a, b, c, d = turned(a, step), turned(b, step), turned(c, step), turned(d, step)


@inline
def _pair_of(steering: NDArray[np.complex128], channel: int) -> Any:
    """Two channels' phasors, in both halves of a register."""
    four = load_at(steering, channel)
    return halves(four, swap_halves(four))


@lean
def peel(g: Geometry, grid: Grid, tones: Tones, t: int, amplitude: complex) -> None:
    """Subtract the Dirichlet kernel of the steered row t from the points around each alias."""
    for s in range(len(g.stage)):
        stage, plane, angles = g.stage[s], grid.plane[s], grid.angles[s]
        # The nudge keeps the kernel's peak from being 0/0.
        centre = tones.position[t, s] * plane.scale + 1e-7
        size = min(2 * PEEL_REACH, plane.points)
        first = 2 * int(centre / 2) - 2 * (size // 4)
        x = (first - centre) / plane.scale
        whole, part = phasor(x / 2) * (1 / stage.bins), phasor(x / 2 / stage.bins)
        kernel = angles[4]
        for j in range(size):
            sine = whole.imag * angles[0, j] + whole.real * angles[1, j]
            kernel[j] = sine / (part.imag * angles[2, j] + part.real * angles[3, j])
        for lap in range(-1, 2):
            at = first + lap * plane.points + PAD
            start, stop = max(at, 0), min(at + size, plane.points + 2 * PAD)
            if start >= stop:
                continue
            channel, own = stage.first_channel, kernel[start - at :]
            for pair in range(plane.first_pair, plane.stop_pair):
                height = turned(_pair_of(tones.steering[t], channel), amplitude)
                height, channel = height * (plane.wrap if lap else 1.0), channel + 2
                values = grid.values[pair, 2 * start :]
                for j in range((stop - start) // 2):
                    taps = complex(own[np.uint64(2 * j)], own[np.uint64(2 * j + 1)])
                    store(values, j, load(values, j) - weighted(height, taps))
            measure_energy(g, grid, s, start, stop)


@lean
def measure_energy(g: Geometry, grid: Grid, s: int, start: int, stop: int) -> None:
    chains, energy = g.stage[s].chains, grid.energy[s, start:]
    for j in range(stop - start):
        energy[j] = 0.0
    for c in range(0, chains, 2):
        values = grid.values[grid.plane[s].first_pair + c // 2, 2 * start :]
        one, other = 1 / chains, (c + 1 < chains) / chains
        for j in range(stop - start):
            at = np.uint64(2 * j)
            energy[j] += power(values[at]) * one + power(values[at + np.uint64(1)]) * other
