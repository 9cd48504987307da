"""Reads the residual at any location, in every stage."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.fit.geometry import Geometry
from ffast_stream.decode.fit.offgrid.grid import PAD, Grid
from ffast_stream.decode.fit.offgrid.state import Probe, Tones, Workspace
from ffast_stream.decode.kernels.arithmetic import phasor, power, scaled
from ffast_stream.decode.kernels.compiled import inline, lean
from ffast_stream.decode.kernels.lanes import (
    LANES,
    halves,
    load,
    load_at,
    store,
    swap_halves,
    zeros,
)


@lean
def steer(g: Geometry, delay: NDArray[np.float64], tones: Tones, t: int, location: float) -> None:
    """Give row t the positions and the steering vector of a signed location."""
    steering = tones.steering[t]
    for s in range(len(g.stage)):
        stage = g.stage[s]
        laps = np.floor(location / stage.bins)
        tones.position[t, s] = location - laps * stage.bins
        first = np.uint64(stage.first_channel)
        for c in range(first, first + np.uint64(stage.chains)):
            steering[c] = phasor(location * delay[c] + laps * ((stage.bins - 1 & 1) / 2))


@inline
def set_taps(table: NDArray[np.complex128], point: float, taps: NDArray[np.complex128]) -> int:
    """Evaluate a table of polynomials between two points. Returns the lower one's place."""
    below, low, high = np.floor(point), zeros(), zeros()
    for row in range(len(table)):
        low = low * (point - below - 0.5) + load(table, 2 * row)
        high = high * (point - below - 0.5) + load(table, 2 * row + 1)
    store(taps, 0, low)
    store(taps, 1, high)
    return int(below) + PAD


@inline
def weighted(points: Any, taps: complex) -> Any:
    """Two points of a grid times two taps, which are the parts of one complex number."""
    return halves(points * taps.real, points * taps.imag)


@inline
def read(grid: Grid, s: int, position: float, lanes: NDArray[np.complex128]) -> None:
    """Write each chain's value at a position of stage s, and its slope, to `Probe.lanes`."""
    plane, taps = grid.plane[s], grid.taps
    at = 2 * (set_taps(grid.reading, position * plane.scale, taps) + 1 - PAD // 2)
    for pair in range(plane.first_pair, plane.stop_pair):
        value = slope = zeros()
        for j in range(PAD // 2):
            points = load_at(grid.values[pair], at + LANES * j)
            value += weighted(points, taps[j])
            slope += weighted(points, taps[LANES + j])
        store(lanes, pair, halves(value + swap_halves(value), slope + swap_halves(slope)))


@lean
def measure(
    g: Geometry, grid: Grid, tones: Tones, t: int, probe: Probe
) -> tuple[complex, complex, float]:
    """Fill `probe.seen` for the steered row t. Returns the three as means over all samples."""
    amplitude, slope, energy = 0j, 0j, 0.0
    for s in range(len(g.stage)):
        stage, seen = g.stage[s], probe.seen[s]
        read(grid, s, tones.position[t, s], probe.lanes)
        own, rise, held = 0j, 0j, 0.0
        for c in range(stage.chains):
            lanes = probe.lanes[np.uint64(grid.plane[s].first_pair + (c >> 1)), c & 1 :]
            channel = np.uint64(stage.first_channel + c)
            undo = tones.steering[t, channel].conjugate()
            value, turning = lanes[0] * undo, 2 * np.pi * grid.delay[channel]
            rise += scaled(lanes[2] * undo, grid.plane[s].scale)
            rise += complex(value.imag * turning, -value.real * turning)
            own, held = own + value, held + power(value)
        share = 1 / stage.chains
        seen.mean, seen.slope, seen.power = scaled(own, share), scaled(rise, share), held * share
        share = stage.bins / g.samples
        amplitude, slope = amplitude + scaled(own, share), slope + scaled(rise, share)
        energy += held * share
    return amplitude, slope, energy


@lean
def power_at(g: Geometry, work: Workspace, spare: int, location: float) -> tuple[float, float]:
    """The residual's power at a location: what the channels agree on, and all of it."""
    steer(g, work.grid.delay, work.tones, spare, location)
    amplitude, _, energy = measure(g, work.grid, work.tones, spare, work.probe)
    return power(amplitude), energy


@inline
def energy_at(g: Geometry, grid: Grid, s: int, location: float) -> float:
    """The residual's power at the point of stage s that is nearest to a location's alias."""
    laps = location / g.stage[s].bins
    return grid.energy[s, np.uint64((laps - np.floor(laps)) * grid.plane[s].points + PAD + 0.5)]
