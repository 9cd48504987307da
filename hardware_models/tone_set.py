"""Sums of pure tones, exact at any time and evaluated only where they are sampled."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hardware_models.band import Band
from hardware_models.instants import Instants
from hardware_models.truth import TrueTones

_WORD = 2**64
"""A fraction of a bin is held in fixed point, so that whole cycles fall off as integer overflow."""
_MAX_INT64_SPAN = math.isqrt(2**63 - 1)
"""Up to this span, a location times a tick fits in int64."""
_JITTER_ERROR = 1e-12
"""Where the series in the jitter stops, relative to the tones: 240 dB down."""
_FINE_STRETCH = 2
"""Fine steps per √count. Longer rows sum faster, and take more phasors."""


class ToneSet:
    """x(t) = Σ amplitude·exp(2πi·location·t/span), for signed locations and t in ticks."""

    def __init__(self, band: Band, location: ArrayLike, amplitude: ArrayLike) -> None:
        self.band = band
        self.location = np.array(location, dtype=np.float64, ndmin=1)
        self.amplitude = np.array(amplitude, dtype=np.complex128, ndmin=1)
        nearest = np.rint(self.location)
        self._whole = nearest.astype(np.int64)
        self._fraction = self.location - nearest
        self._fixed_point = (self._fraction * (_WORD / 2)).astype(np.int64).view(np.uint64) << 1
        self._on_grid = not self._fraction.any()
        self._cycles_per_tick = self.location / band.span
        self._kept_phasors: tuple[tuple[int, float], NDArray[Any], NDArray[Any]] | None = None

    @staticmethod
    def join(band: Band, sets: Sequence["ToneSet"]) -> "ToneSet":
        return ToneSet(
            band,
            np.concatenate([tones.location for tones in sets]),
            np.concatenate([tones.amplitude for tones in sets]),
        )

    def truth(self, first_tick: int) -> TrueTones:
        band = self.band
        amplitude = self.amplitude * _phasor(self._cycles([first_tick])[0])
        if band.real:
            own_image = (self.location == 0) | (self.location == band.span / 2)
            amplitude[own_image] = amplitude[own_image].real
        frequency = self.location * band.sample_rate / band.span + band.center_frequency
        return TrueTones.pure(frequency, amplitude)

    def phase(self, tick: int) -> NDArray[np.float64]:
        """The radians through which each tone has turned since tick 0, less whole turns."""
        return 2 * np.pi * self._cycles([tick])[0]

    def sample(self, instants: Instants, real: bool = False) -> NDArray[Any]:
        """The analytic signal at `instants`, through each chain's bandwidth: (chains, count).

        `real` asks for its real part alone, which is half the work.
        """
        cycles = self._cycles([instants.origin + advance for advance in instants.advances])
        cycles += instants.delay[:, None] * self._cycles_per_tick
        first = self.amplitude * _phasor(cycles)
        if np.isfinite(instants.corner).any():
            first *= instants.response(self._cycles_per_tick)
        if instants.jitter is None:
            return self._continue(first, instants, real)
        return self._jittered(first, instants, instants.jitter, real)

    def _cycles(self, ticks: Sequence[int]) -> NDArray[np.float64]:
        """Each tone's phase in cycles, less whole ones, at each of `ticks`: (ticks, tones)."""
        span = self.band.span
        rest = np.array([[tick % span] for tick in ticks])
        whole = self._whole if span <= _MAX_INT64_SPAN else self._whole.astype(object)
        cycles = (whole * rest % span / span).astype(np.float64)
        if not self._on_grid:
            spans = np.array([[tick // span % _WORD] for tick in ticks], dtype=np.uint64)
            cycles += self._fixed_point * spans / float(_WORD) + self._fraction * (rest / span)
        return cycles

    def _jittered(
        self,
        first: NDArray[np.complex128],
        instants: Instants,
        jitter: NDArray[np.float64],
        real: bool,
    ) -> NDArray[Any]:
        """Taylor's series x(t + δ) = Σ δʳ·x⁽ʳ⁾(t)/r!, whose terms need only the even instants."""
        slope = 2j * np.pi * self._cycles_per_tick.astype(np.complex128)
        reach = np.abs(slope).max(initial=0) * np.abs(jitter).max()
        terms, bound = [first], reach
        while bound > _JITTER_ERROR:
            terms.append(terms[-1] * slope / len(terms))
            bound *= reach / len(terms)
        sums = self._continue(np.concatenate(terms), instants, real)
        total = np.zeros(instants.shape)
        for term in sums.reshape(-1, *total.shape)[::-1]:
            total = total * jitter + term
        return total

    def _continue(
        self, first: NDArray[np.complex128], instants: Instants, real: bool
    ) -> NDArray[Any]:
        """From each tone's first sample, (rows, tones), to their sum's samples, (rows, count)."""
        rows, count = len(first), instants.count
        if self._on_grid and not instants.drift:
            aliased = np.zeros(rows * count, dtype=np.complex128)
            bins = self._whole % count + count * np.arange(rows)[:, None]
            np.add.at(aliased, bins.ravel(), first.ravel())
            sums = np.fft.ifft(aliased.reshape(rows, count), norm="forward")
            return sums.real if real else sums
        coarse, fine = self._phasors(count, instants.drift)
        starts = (first[:, None] * coarse).view(np.float64).reshape(rows * len(coarse), len(fine))
        # Not a matrix product: BLAS may round differently with its number of threads.
        sums = np.einsum("rk,kf->rf", starts, fine[:, ::2].copy() if real else fine)
        return np.asarray(sums if real else sums.view(np.complex128)).reshape(rows, -1)[:, :count]

    def _phasors(
        self, count: int, drift: float
    ) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
        """With sample m = coarse + fine, a tone takes a few √count phasors in place of count.

        Coarse ones are (steps, tones). Fine ones are real, (2·tones, 2·steps): the parts of each
        phasor and of i times it, since einsum is faster on real numbers. The latest are kept.
        """
        kept = self._kept_phasors
        if kept is None or kept[0] != (count, drift):
            width = min(_FINE_STRETCH * (math.isqrt(count - 1) + 1), count)
            steps = np.concatenate([np.arange(width), np.arange(0, count, width)])[:, None]
            excess = self._fraction / count + self._cycles_per_tick * drift
            phasors = _phasor(self._whole % count * steps % count / count + excess * steps)
            fine = (phasors[:width].T[:, None] * np.array([[1], [1j]])).copy().view(np.float64)
            kept = (count, drift), phasors[width:], fine.reshape(-1, 2 * width)
            self._kept_phasors = kept
        return kept[1:]


@lru_cache(maxsize=256)
def carrier(band: Band, frequency: float, amplitude: complex) -> ToneSet:
    """One tone, in Hz. It is kept with its tables, for a signal that needs it in every frame."""
    return ToneSet(band, band.location(frequency), amplitude)


def _phasor(cycles: NDArray[np.float64]) -> NDArray[np.complex128]:
    return np.exp(2j * np.pi * (cycles - np.rint(cycles)))
