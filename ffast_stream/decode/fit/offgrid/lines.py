"""From fitted tones to reported lines.

A carrier that drifts, fades or switches is fitted as a cluster of close tones, whose amplitudes
mean nothing one by one. It is reported as the peak that a windowed full-rate FFT would show.
"""

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.fit.findings import ENTRY
from ffast_stream.decode.fit.geometry import NEGLIGIBLE, RESOLVED, Geometry
from ffast_stream.decode.fit.offgrid.shape import LINKED

POINTS_PER_BIN = 32
"""At which a cluster's spectrum is drawn."""

_BLACKMAN_HARRIS = np.array([0.01168, 0.14128, 0.48829, 2 * 0.35875, 0.48829, 0.14128, 0.01168])
"""The window's DFT at bins −3 to 3, about the frame's middle."""


def merge_clusters(g: Geometry, tones: NDArray[np.void], complete: bool) -> NDArray[np.void] | None:
    """One frame's entries, with lines in place of unresolved clusters; None if there is none."""
    order = np.argsort(tones["location"])
    if complete:  # Then a tone under its threshold is a peak of the noise, and no sideband.
        order = order[(np.abs(tones["amplitude"]) > tones["threshold"])[order]]
    starts = np.flatnonzero(np.diff(tones["location"][order], prepend=-np.inf) >= LINKED)
    sizes, clusters = np.diff(starts, append=len(order)), list[NDArray[np.int64]]()
    for size in np.unique(sizes[sizes > 1]):
        groups = order[starts[sizes == size, None] + np.arange(size)]
        clusters.extend(groups[~_resolve(g, tones, groups)])
    if not clusters:
        return None
    lines = np.concatenate([_lines(g, tones[cluster]) for cluster in clusters])
    # Where a carrier switches, even its windowed skirt falls only as one over the distance.
    distance = np.abs(lines["location"][:, None] - lines["location"])
    skirts = 2 * np.abs(lines["amplitude"]) / np.where(distance > LINKED, distance, np.inf)
    lines["threshold"] = np.maximum(lines["threshold"], skirts.max(axis=1))
    return np.concatenate([np.delete(tones, np.concatenate(clusters)), lines])


def _resolve(g: Geometry, tones: NDArray[np.void], groups: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which rows of `groups` are distinct tones. Their errors grow by what they cost each other."""
    own, size = tones[groups], groups.shape[1]
    gaps = np.diff(own["location"])
    # A modulated carrier's tones trail off into the noise. And more than one to a bin can stand for
    # any signal of their width.
    resolved = np.asarray((NEGLIGIBLE * np.abs(own["amplitude"]) > own["threshold"]).all(axis=1))
    resolved &= (gaps >= RESOLVED).all(axis=1) & (gaps.sum(axis=1) >= size - 1 - RESOLVED)
    if resolved.any():
        own, points = own[resolved], POINTS_PER_BIN * size
        time = (np.arange(points)[:, None] + 0.5) / points
        phase = 2 * np.pi * time * own["location"][:, None] + np.angle(own["amplitude"][:, None])
        wave = np.exp(1j * phase)
        jacobian = np.concatenate([wave, 1j * wave, 1j * np.sqrt(12) * (time - 0.5) * wave], axis=2)
        fisher = (jacobian.conj().swapaxes(1, 2) @ jacobian).real / points
        inverse = np.linalg.inv(fisher + 1e-9 * np.eye(3 * size))
        error = own["error"] * np.sqrt(np.diagonal(inverse, axis1=1, axis2=2)[:, 2 * size :])
        tones["error"][groups[resolved]] = error
        log_odds = gaps[resolved] ** 2 / (2 * (error[:, 1:] + error[:, :-1]) ** 2)
        resolved[resolved] = (log_odds > g.log_odds).all(axis=1)
    return resolved


def _lines(g: Geometry, cluster: NDArray[np.void]) -> NDArray[np.void]:
    """The peaks of a cluster's spectrum under a Blackman-Harris window."""
    location, amplitude = cluster["location"], cluster["amplitude"]
    grid = np.arange(np.floor(location[0]) - 2, location[-1] + 2, 1 / POINTS_PER_BIN)
    if g.real:
        grid = grid[(grid >= 0) & (grid <= g.n / 2)]
        location = np.concatenate([location, (0 if location[0] < g.n / 4 else g.n) - location])
        amplitude = np.concatenate([amplitude, amplitude.conj()])
    offsets = grid[:, None, None] - location[:, None] + np.arange(-3, 4)
    window = (np.sinc(offsets) * _BLACKMAN_HARRIS).sum(axis=2) / _BLACKMAN_HARRIS[3]
    spectrum = (window * amplitude * np.exp(1j * np.pi * location)).sum(axis=1)
    peaks = _dominant(np.abs(spectrum))
    if g.real:
        spectrum[(grid == 0) | (grid == g.n / 2)] /= 2  # there a cosine and its image are one
    lines = np.zeros(len(peaks), ENTRY)
    lines["location"], lines["error"] = grid[peaks], RESOLVED
    lines["amplitude"] = spectrum[peaks] * np.exp(-1j * np.pi * grid[peaks])
    # A cluster can fit any other signal's skirt, so a line needs a tone 6 dB over its threshold.
    under = np.abs(grid[peaks, None] - cluster["location"]) < LINKED
    margin = np.where(under, np.abs(cluster["amplitude"]) / cluster["threshold"], 0)
    best = cluster["threshold"][margin.argmax(axis=1)]
    lines["threshold"] = np.where(margin.max(axis=1) > 2, best, np.inf)
    return lines


def _dominant(height: NDArray[np.float64]) -> NDArray[np.int64]:
    """The highest point, and each peak that a 6 dB valley parts from all higher ground."""
    padded = np.pad(height, 1)
    peaks = np.flatnonzero((height >= padded[:-2]) & (height > padded[2:]))
    stretch = np.cumsum(height <= height[peaks, None] / 2, axis=1)
    joined = stretch == stretch[np.arange(len(peaks)), peaks, None]
    return peaks[~(joined & (height > height[peaks, None])).any(axis=1)]
