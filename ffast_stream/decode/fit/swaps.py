"""Tones that trade their bins in one stage can fit the samples almost as well as before.

That takes like amplitudes, and too few chains to tell the new locations by their phases. Which tone
owns which bin of a stage is an assignment problem. A better assignment is taken, and tones that
lie on a cycle of moves that costs little are withheld.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.fit.geometry import CURVATURE, RESOLVED, Geometry
from ffast_stream.decode.fit.shifts import closest_shifts

MIN_GAIN = 1.0
"""The log likelihood ratio that a swap must gain, so that none is made back and forth."""

MAX_HIDDEN_ENERGY = 200.0
"""Times the noise power. A wrong pair that changes the samples by more does not pass for right."""

Start = tuple[NDArray[np.float64], NDArray[np.complex128]]
"""Locations and amplitudes."""


class Verdict(NamedTuple):
    unsettled: NDArray[np.bool_]
    """For each tone, whether the samples allow it another alias."""
    better: Start | None
    """Locations and amplitudes that fit better, if there are any."""


class Bins(NamedTuple):
    """What each tone's bins hold once the others are taken out. Images count as tones."""

    location: NDArray[np.float64]
    amplitude: NDArray[np.complex128]
    seen: NDArray[np.complex128]
    """(tones, channels): the tone's amplitude as each channel has it."""
    offset: NDArray[np.float64]
    """(tones, channels): its location as that channel's stage has it, less the fitted one."""
    residual: list[NDArray[np.complex128]]
    """For each stage, the samples less all but the weakest tones: (bins, chains)."""


class Swaps:
    """Amplitudes are those of `Findings`."""

    def __init__(self, g: Geometry, on_grid: bool) -> None:
        self._g, self._on_grid = g, on_grid
        self._shifts = closest_shifts(g.n, g.stage, g.tick)
        self._stage_of = np.repeat(np.arange(len(g.stage)), g.stage["chains"])
        self._weight = g.stage["bins"][self._stage_of].astype(np.float64)

    def weigh(self, bins: Bins, count: int, noise: float) -> Verdict:
        """The first `count` tones are not images. `unsettled` has an entry for those too."""
        # Importing these takes longer than most runs spend here.
        from scipy.optimize import linear_sum_assignment
        from scipy.sparse import csgraph, csr_array

        every, unsettled = np.arange(len(bins.location)), np.zeros(len(bins.location), np.bool_)
        present = self._misfit(bins, every, bins.seen, bins.offset, self._weight > 0)[0]
        better, most = None, MIN_GAIN * noise
        for s in range(len(self._shifts)):
            t, u, moved, cost, fitted = self._moves(bins, s)
            if not len(t):
                continue
            # Each tone's own misfit goes with it, so the costs around a cycle add up.
            matrix = np.full((len(every),) * 2, np.inf)
            matrix[t, u], matrix[every, every] = cost - present[t], 0.0
            owner = linear_sum_assignment(matrix)[1]
            if (gain := -matrix[every, owner].sum()) > most:
                made, images = (owner[t] == u) & (t < count), 1 + self._g.real
                most, better = gain, (bins.location[:count].copy(), images * bins.amplitude[:count])
                better[0][t[made]], better[1][t[made]] = moved[made], images * fitted[made]
            unsettled |= owner != every
            # Cycles from the best assignment cost nothing less than 0.
            matrix = matrix[:, owner] - matrix[every, owner][:, None]
            edges = np.nonzero((matrix < MAX_HIDDEN_ENERGY * noise) & (every != every[:, None]))
            if not len(edges[0]):
                continue
            graph = csr_array((matrix[edges] + noise * 1e-6, edges), matrix.shape)
            paths = csgraph.johnson(graph)
            np.fill_diagonal(paths, np.inf)
            unsettled |= (paths + paths.T).min(axis=1) < self._decisive(bins) * noise
        return Verdict(unsettled, better)

    def observe(
        self,
        samples: NDArray[np.complex128],
        location: NDArray[np.float64],
        amplitude: NDArray[np.complex128],
        noise: float,
        share: float,
    ) -> Bins:
        """Tones with under `share` of one's power stay in its bins."""
        g = self._g
        if g.real:
            location = np.append(location, -location)
            amplitude = np.append(amplitude, amplitude.conj()) / 2
        size = np.abs(amplitude) ** 2
        stays = np.eye(len(size), dtype=np.bool_) | (size < share * size[:, None])
        steering = np.exp(2j * np.pi * np.outer(location / g.n, g.tick))
        seen, offset = np.empty(steering.shape, np.complex128), np.zeros(steering.shape)
        faint = size < min(share * size.max(), 2 * MAX_HIDDEN_ENERGY * noise / g.samples)
        residual = []
        for stage in g.stage:
            f, chains = stage["bins"], stage["chains"]
            own = slice(stage["first_channel"], stage["first_channel"] + chains)
            x = samples[stage["first_sample"] :][: chains * f].reshape(chains, f).T
            waves = _waves(location % f / f, f)
            heights = amplitude[:, None] * steering[:, own]
            # Not matrix products: on a busy machine, BLAS's threads take milliseconds to meet.
            residual.append(x - np.einsum("tc,tf->cf", heights * ~faint[:, None], waves).T)
            ramp = -2j * np.pi * (np.arange(f) - (f - 1) / 2) / f
            held = np.einsum("tf,pcf->ptc", waves.conj(), np.stack([x.T, x.T * ramp]))
            others = np.where(stays, 0, _leakage(location, f)) @ heights
            seen[:, own], slope = (held - others) / f / steering[:, own]
            if not self._on_grid:
                offset[:, own] = ((slope.mean(axis=1) / amplitude).real / CURVATURE)[:, None]
        return Bins(location, amplitude, seen, offset, residual)

    def _moves(self, bins: Bins, s: int) -> tuple[NDArray[Any], ...]:
        """Each tone t that could take the bin of tone u in stage s: t, u, and then t's location,
        misfit and amplitude there.
        """
        g, f, location = self._g, len(self._shifts[s]), bins.location
        apart = location - location[:, None]
        gap, shift = apart - np.rint(apart), self._shifts[s][np.rint(apart).astype(np.int64) % f]
        moved = wrapped(location[:, None] + shift["step"], g.n)
        size = np.abs(bins.amplitude)
        alike = np.abs(size - size[:, None]) < (size + size[:, None]) / 3
        t, u = np.nonzero(
            alike & (shift["loss"] < g.samples / 4) & (abs(moved - location) > RESOLVED)
        )
        moved, gap, here = moved[t, u], gap[t, u, None], self._stage_of == s
        source = np.where(here, u[:, None], t[:, None])
        turns = (location[source] - moved[:, None]) / g.n * g.tick + here * gap * (f - 1) / (2 * f)
        channel = np.arange(len(here))
        seen = bins.seen[source, channel] * np.exp(2j * np.pi * turns)
        offset = bins.offset[source, channel] + here * gap
        return t, u, moved, *self._misfit(bins, t, seen, offset, np.ones_like(here))

    def cancelling(self, bins: Bins, s: int, noise: float) -> NDArray[np.bool_]:
        """The tones that cancel each other in stage s, and could as well do so in another bin."""
        g, f, here = self._g, len(self._shifts[s]), self._stage_of == s
        gap = wrapped(bins.location - bins.location[:, None], f)
        pairs = np.argwhere(np.triu(np.abs(gap) < RESOLVED, 1))
        turns = 2j * np.pi * (g.tick[here] / g.n + np.arange(f)[:, None] / f).ravel()
        waves = np.exp(bins.location[pairs, None] * turns)
        both = np.einsum("pt,pti->pi", bins.amplitude[pairs], waves)
        cancel = np.mean(abs(both) ** 2, axis=1) < abs(bins.amplitude[pairs]).max(axis=1) ** 2 / 2
        if not cancel.any():
            return np.zeros(len(bins.location), np.bool_)
        pairs, waves, both = pairs[cancel], waves[cancel], both[cancel]
        steps = self._shifts[s]["step"][self._shifts[s]["loss"] < g.samples / 4]
        t, seen, offset = pairs[..., None], bins.seen[pairs, None], bins.offset[pairs, None]
        turned = seen * np.exp(-2j * np.pi * np.outer(steps / g.n, g.tick))
        cost, amplitude = self._misfit(bins, t, turned, offset, ~here)
        cost = np.sum(cost - self._misfit(bins, t, seen, offset, ~here)[0], axis=1)
        moved = (amplitude.swapaxes(1, 2) @ waves) * np.exp(np.outer(steps, turns))
        left = bins.residual[s].ravel()
        cost += np.sum(abs(left + both[:, None] - moved) ** 2 - abs(left) ** 2, axis=2)
        cheap = cost.min(axis=1, initial=np.inf) < self._decisive(bins) * noise
        return np.isin(np.arange(len(bins.location)), pairs[cheap])

    def _decisive(self, bins: Bins) -> float:
        """The log likelihood ratio by which a tone must beat every swap. All may be at risk."""
        return float(self._g.log_odds + np.log(len(bins.location)))

    def _misfit(
        self,
        bins: Bins,
        t: NDArray[np.int64],
        seen: NDArray[np.complex128],
        offset: NDArray[np.float64],
        channels: NDArray[np.bool_],
    ) -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
        """The energy that one tone leaves of what those channels see, and its amplitude."""
        weight = self._weight * channels
        amplitude, centre = seen @ weight / weight.sum(), offset @ weight / weight.sum()
        astray = (offset - centre[..., None]) ** 2 @ weight * np.abs(bins.amplitude[t]) ** 2
        return np.abs(seen - amplitude[..., None]) ** 2 @ weight + CURVATURE * astray, amplitude


def _waves(turns: NDArray[np.float64], length: int) -> NDArray[np.complex128]:
    """exp(2πi·turns·j) for each j under `length`, as products of two short tables."""
    width = int(length**0.5) + 1
    fine = 2j * np.pi * np.outer(turns, np.arange(width))
    square = np.exp(width * fine)[:, :, None] * np.exp(fine)[:, None]
    return np.asarray(square.reshape(len(turns), -1)[:, :length])


def wrapped(x: NDArray[np.float64], period: int | NDArray[np.int64]) -> NDArray[np.float64]:
    """`x` less whole periods, from −period/2 up to period/2."""
    return (x + period / 2) % period - period / 2


def _leakage(location: NDArray[np.float64], f: int) -> NDArray[np.complex128]:
    """What each unit tone adds to a stage's DFT at each tone's place, and to its slope there."""
    gap = wrapped(location - location[:, None], f)
    kernel, close = f * np.sinc(gap) / np.sinc(gap / f), np.abs(gap) < 1e-4
    sine = np.where(close, 1, np.sin(np.pi * gap / f))
    slope = np.pi * (kernel * np.cos(np.pi * gap / f) / f - np.cos(np.pi * gap)) / sine
    slope = np.where(close, np.pi**2 * gap * (f - 1 / f) / 3, slope)
    return np.asarray(np.stack([kernel, slope]) * np.exp(1j * np.pi * gap * (f - 1) / f))
