"""Which stretches of a frame's spectrum are bands, and the best measure of each."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.bands.graph import Graph
from ffast_stream.decode.bands.lines import CORE, UNSTEADY_ERROR
from ffast_stream.decode.bands.stretches import (
    SMOOTHING,
    between_edges,
    find_stretches,
    measure_stretch,
    sum_between,
)
from ffast_stream.decode.bands.strip import read_strip, reported_range, reported_share
from ffast_stream.decode.bands.tones import to_report
from ffast_stream.decode.bands.window import MEAN, NOISE_BANDWIDTH
from ffast_stream.decode.kernels.arithmetic import power
from ffast_stream.decode.kernels.compiled import ZERO, inline, kernel

OCCUPIED_SIGMAS = 3.5
"""Standard deviations by which a stretch's smoothed power must exceed the noise."""

NOISE_UNCERTAINTY = 0.3
"""The share by which a cell's noise may be misjudged, however long the look."""

STEADY_SIGMAS = 4.0
"""Standard deviations by which a frame's spectrum may differ from the look's and share it."""

SKIRT_MARGIN = 4.0
"""A band owns whatever stays under this many times its skirt, taken as 1/distance²."""

SKIRT_REACH = 400
"""Bins. A skirt is seldom fitted further out, and the rest of it aliases everywhere."""

LEAKAGE_REACH = 7
"""Bins on each side over which leakage is smooth."""

MAX_INTERFERENCE = 0.25
"""Of a band's power. With more leakage from others, its unwindowed spectrum is not used."""

MAX_SPILL = 0.1
"""A band with more of its unwindowed power outside its windowed edges moves during the frame."""

MIN_COMPACT = 0.75
"""A stretch with this share of its power in `LINE_WIDTH` bins is one carrier, and so a tone."""

MAX_LINE_SPAN = 11
"""So is one with fewer bins than this between its edges: 8, and the window's spread."""

Powers = NDArray[np.float64]
Stretches = NDArray[np.void]


class Spectrum(NamedTuple):
    """Powers for each bin of the strip, with the tones taken out."""

    power: Powers
    noise: Powers


@kernel
def find_bands(
    spectrum: Spectrum, frames: int, threshold: float, scratch: Powers, bands: Stretches
) -> int:
    """List the stretches of a spectrum that is the mean of `frames`, and return their number.

    One that noise could give gets an `snr` of 0.
    """
    min_snr = OCCUPIED_SIGMAS / math.sqrt(frames * SMOOTHING / NOISE_BANDWIDTH) + NOISE_UNCERTAINTY
    count = find_stretches(spectrum.power, spectrum.noise, min_snr, scratch, bands)
    for b in range(count):
        measure_stretch(spectrum.power, spectrum.noise, scratch, bands, b)
        # The log likelihood ratio of Gaussian signal, over noise as high as it may be.
        band = bands[b]
        ratio = max((1 + band.snr) / (1 + NOISE_UNCERTAINTY), 1.0)
        values = frames * (band.high - band.low) / NOISE_BANDWIDTH
        if not (band.snr > min_snr and values * (ratio - 1 - math.log(ratio)) > 2 * threshold):
            band.snr = 0
    return count


@inline
def _drop_skirts(strip: NDArray[np.void], spectrum: Spectrum, bands: Stretches) -> None:
    """Unmark the stretches that are pieces of a pulse's skirt, or no higher than its aliases."""
    for band in bands:
        middle, reach = (band.low + band.high) / 2, band.high - band.low
        if not (band.snr and band.first < middle - reach and middle + reach < band.stop):
            continue
        # The skirt is measured past the edges, on the lower side.
        skirt, near = np.inf, 0.75 * reach
        for start in (middle - reach, middle + reach / 2):
            held = sum_between(spectrum.power, int(start), int(start + reach / 2))
            skirt = min(skirt, held / (reach / 2) * near**2)
        centre = strip[int(middle)].location
        for other in bands:
            density = other.power / (other.high - other.low + 1)
            distance = abs(strip[int((other.low + other.high) / 2)].location - centre)
            if distance > reach / 2 and density * distance**2 < SKIRT_MARGIN * skirt:
                other.snr = other.power = 0
            elif distance > reach / 2 and density * SKIRT_REACH**2 < skirt:
                other.snr = 0


@kernel
def share_bands(
    own: Spectrum, bands: Stretches, mean: Spectrum, shared: Stretches, merged: Stretches
) -> int:
    """List a frame's `bands` in `merged`, but the look's where the frame has them as the look does.

    The look's are measured better, and include those too weak for one frame. Returns the count.
    """
    count = b = 0
    for j in range(len(shared)):
        start, end = between_edges(shared, j, ZERO)
        band, misfit = shared[j], 0.0
        # For a steady noise-like band this ratio is exponential, and the misfit has Euler's mean.
        for i in range(start, end):
            expected = max(mean.power[i] - mean.noise[i], 0.0) + own.noise[i]
            ratio = (own.power[i] + own.noise[i] / 100) / expected
            misfit += (ratio - 1 - math.log(ratio) - np.euler_gamma) / (end - start)
        spread = math.sqrt((np.pi**2 / 6 - 1) * NOISE_BANDWIDTH / max(end - start, 1))
        if not (band.snr and misfit < STEADY_SIGMAS * spread):
            continue
        while b < len(bands) and bands[b].low + bands[b].high < 2 * band.stop:
            merged[count] = bands[b]
            count += bands[b].low + bands[b].high < 2 * band.first
            b += 1
        merged[count] = band
        # In one frame, a weak band's power is less certain than the look's mean.
        excess = sum_between(own.power, start, end) - sum_between(own.noise, start, end)
        merged[count].power += (band.snr / (1 + band.snr)) ** 2 * (max(excess, 0) - band.power)
        count += 1
    for rest in range(b, len(bands)):
        merged[count + rest - b] = bands[rest]
    return count + len(bands) - b


@kernel
def finish_bands(
    graph: Graph,
    strip: NDArray[np.void],
    spectrum: Spectrum,
    windowed: NDArray[np.complex128],
    values: NDArray[np.complex128],
    interference: Powers,
    bands: Stretches,
    lines: NDArray[np.void],
    plain: NDArray[np.complex128],
    scratch: Powers,
) -> tuple[int, int, float]:
    """Correct a frame's `bands` by its unwindowed `values`, which weigh all of the frame alike.

    `interference` is what that fit leaves in each cell. The true bands move to the front, with
    locations for edges, and carriers go to `lines`. Returns the numbers of both, and the power that
    is in neither. The last of `bands`, `plain` and `scratch`, (2, bins + 1), are scratch.
    """
    read_strip(strip, values, plain)
    flat, spare = scratch[0], len(bands) - 1
    low, high = reported_range(graph)
    _drop_skirts(strip, spectrum, bands[:spare])
    count, tones, faint = 0, 0, 0.0
    for b in range(spare):
        bands[count] = bands[spare] = bands[b]
        band, whole = bands[count], bands[spare]
        if not band.snr:
            faint += band.power
            continue
        _without_leakage(graph, strip, plain, band.first, band.stop, flat)
        measure_stretch(flat, spectrum.noise, scratch[1], bands, spare)
        start, end = between_edges(bands, spare, ZERO)
        leaked = 0.0
        for i in range(start, end):
            leaked += interference[strip[i].cell] * (2 if graph.real else 1)
        if leaked < MAX_INTERFERENCE * whole.power:
            start, end = between_edges(bands, count, np.int64(2))  # type: ignore[arg-type]
            inside = sum_between(flat, start, end)
            if inside < (1 - MAX_SPILL) * sum_between(flat, band.first, band.stop):
                bands[count] = whole
            band.power, band.compact = whole.power, whole.compact
        if band.compact > MIN_COMPACT or band.high - band.low < MAX_LINE_SPAN:
            as_line(strip, windowed, band.first, band.stop, lines, tones)
            # Beside an end of the range, this is what the window spills over from the other end.
            inward = min(lines[tones].location - low, high - lines[tones].location)
            tones += (graph.real or inward > CORE) and to_report(graph, lines, tones)
        else:
            offset = strip[band.first].location - band.first
            band.low, band.high = max(band.low + offset, low), min(band.high + offset, high)
            count += 1
    return count, tones, faint


@inline
def _without_leakage(
    graph: Graph,
    strip: NDArray[np.void],
    spectrum: NDArray[np.complex128],
    first: int,
    stop: int,
    flat: Powers,
) -> None:
    """The power of an unwindowed spectrum, less its content within 3% of the frame's ends.

    Other bands leak into a band's aliases, and all of that leakage lies there.
    """
    taps, running = 2 * LEAKAGE_REACH + 1, 0j
    start = max(first, taps)
    for i in range(first, start):
        flat[i] = 0.0
    for i in range(start - taps, stop):
        ahead = min(i + LEAKAGE_REACH, len(spectrum) - 1)
        running = -running - spectrum[ahead]
        if i >= start:
            running += -spectrum[ahead - taps]
            rest = spectrum[i] - running * (1 / taps)
            flat[i] = power(rest) * taps / (taps - 1) * reported_share(graph, strip[i].location)


@inline
def as_line(
    strip: NDArray[np.void],
    spectrum: NDArray[np.complex128],
    first: int,
    stop: int,
    lines: NDArray[np.void],
    t: int,
) -> None:
    """Write a stretch as one unsteady line, at the peak of a parabola through its highest bins."""
    i = first
    for j in range(first, stop):
        i = j if power(spectrum[j]) > power(spectrum[i]) else i
    before, height, after = abs(spectrum[i - 1]), abs(spectrum[i]), abs(spectrum[i + 1])
    move = min(max((after - before) / (2 * (2 * height - before - after) + 1e-300), -0.5), 0.5)
    line = lines[t]
    line.location, line.error = strip[i].location + move, UNSTEADY_ERROR
    line.amplitude = spectrum[i] * ((1 + (after - before) * move / (4 * height + 1e-300)) / MEAN)
