"""Decoded frames: one `Spectrum`, or many in flat arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from ffast_stream.design.front_end import FrontEnd


class Status(StrEnum):
    COMPLETE = "complete"
    """The tones explain the samples down to the noise."""
    PARTIAL = "partial"
    """Signal is left over, or the samples allow another answer."""
    DROPPED = "dropped"
    """Too little arrived to decode."""


STATUSES = tuple(Status)
"""Statuses by the code that kernels and flat arrays use."""
COMPLETE, PARTIAL, DROPPED = range(len(STATUSES))

SPARE_ROOM = 1.25
"""Room for the frames still to come, as a multiple of the tones a frame so far."""


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The tones of one frame, by rising location. Each array has one entry a tone."""

    location: NDArray[np.float64]
    """In bins of the n-point DFT: [0, n) for complex input, [0, n/2] for real."""
    frequency: NDArray[np.float64]
    """In Hz, with the centre frequency added."""
    amplitude: NDArray[np.complex128]
    """`a` in `a·exp(2πi·location·p/n)`; for real input the tone is the real part of that."""
    frequency_error: NDArray[np.float64]
    """The standard error of `frequency`, in Hz; 0 on the grid."""
    snr_db: NDArray[np.float64]
    """The tone's power over the noise power, per sample."""
    status: Status
    noise_rms: float
    """The rms of what the tones leave unexplained, per sample."""
    iterations: int
    """Rounds of peeling."""
    real: bool
    """Whether the samples were real, so that each tone is a cosine."""

    def __len__(self) -> int:
        return len(self.location)


@dataclass(frozen=True, eq=False)
class SpectrumBatch(Sequence[Spectrum]):
    """Many frames' results in flat arrays; a `Spectrum` is built only when one is indexed.

    Frame `j` owns entries `offsets[j]:offsets[j + 1]` of the per-tone arrays, in no set order.
    """

    front_end: FrontEnd
    real: bool
    offsets: NDArray[np.int64]
    """Shape (frames + 1,), starting at 0."""
    location: NDArray[np.float64]
    amplitude: NDArray[np.complex128]
    location_error: NDArray[np.float64] | None
    """The standard error of `location`, in bins; None on the grid."""
    status_code: NDArray[np.uint8]
    """Per frame: an index into `STATUSES`."""
    noise_rms: NDArray[np.float64]
    iterations: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.status_code)

    @overload
    def __getitem__(self, index: int) -> Spectrum: ...
    @overload
    def __getitem__(self, index: slice) -> list[Spectrum]: ...
    def __getitem__(self, index: int | slice) -> Spectrum | list[Spectrum]:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return [self._spectrum(frame) for frame in chosen]
        return self._spectrum(chosen)

    def _spectrum(self, frame: int) -> Spectrum:
        start, stop = self.offsets[frame : frame + 2]
        tones = start + np.argsort(self.location[start:stop], kind="stable")
        location, amplitude = self.location[tones], self.amplitude[tones]
        error = np.zeros(len(tones)) if self.location_error is None else self.location_error[tones]
        noise_rms = float(self.noise_rms[frame])
        return Spectrum(
            location=location,
            frequency=self.front_end.frequency(location, self.real),
            amplitude=amplitude,
            frequency_error=error * self.front_end.resolution,
            snr_db=self._snr_db(location, amplitude, noise_rms),
            status=STATUSES[self.status_code[frame]],
            noise_rms=noise_rms,
            iterations=int(self.iterations[frame]),
            real=self.real,
        )

    def _snr_db(
        self, location: NDArray[np.float64], amplitude: NDArray[np.complex128], noise_rms: float
    ) -> NDArray[np.float64]:
        rms = np.abs(amplitude)
        if self.real:
            rms[(location > 0) & (location < self.front_end.n / 2)] /= np.sqrt(2)
        # Noise below a tone's own rounding cannot be measured, and the floor keeps SNR finite.
        return 20 * np.log10(rms / np.maximum(noise_rms, np.finfo(np.float64).eps * rms))

    @staticmethod
    def dropped(front_end: FrontEnd, real: bool, frames: int) -> "SpectrumBatch":
        """The results of frames that are not decoded."""
        return SpectrumBatch(
            front_end=front_end,
            real=real,
            offsets=np.zeros(frames + 1, dtype=np.int64),
            location=np.zeros(0),
            amplitude=np.zeros(0, dtype=np.complex128),
            location_error=None,
            status_code=np.full(frames, DROPPED, dtype=np.uint8),
            noise_rms=np.zeros(frames),
            iterations=np.zeros(frames, dtype=np.int32),
        )

    @staticmethod
    def join(batches: Iterable["SpectrumBatch"], frames: int) -> "SpectrumBatch":
        """One batch from consecutive batches of one decoder, which hold `frames` in all.

        Each is copied as it comes, so that its memory can serve the next while still in the cache.
        """
        location, amplitude, error = np.empty(0), np.empty(0, np.complex128), np.empty(0)
        offsets, status_code = np.zeros(frames + 1, np.int64), np.empty(frames, np.uint8)
        noise_rms, iterations = np.empty(frames), np.empty(frames, np.int32)
        done, on_grid = 0, True
        for batch in batches:
            if len(batch) == frames:
                return batch
            own, done = slice(done, done + len(batch)), done + len(batch)
            offsets[1:][own] = offsets[own.start] + batch.offsets[1:]
            tones = slice(offsets[own.start], offsets[done])
            if tones.stop > len(location):
                room = int(tones.stop * (1 + SPARE_ROOM * (frames - done) / done))
                location, amplitude, error = (
                    _grown(x, tones.start, room) for x in (location, amplitude, error)
                )
            location[tones], amplitude[tones] = batch.location, batch.amplitude
            if batch.location_error is not None:
                error[tones], on_grid = batch.location_error, False
            status_code[own], noise_rms[own] = batch.status_code, batch.noise_rms
            iterations[own] = batch.iterations
        used = slice(offsets[-1])
        return SpectrumBatch(
            front_end=batch.front_end,
            real=batch.real,
            offsets=offsets,
            location=location[used],
            amplitude=amplitude[used],
            location_error=None if on_grid else error[used],
            status_code=status_code,
            noise_rms=noise_rms,
            iterations=iterations,
        )


def _grown(x: NDArray[Any], kept: int, size: int) -> NDArray[Any]:
    larger = np.empty(size, x.dtype)
    larger[:kept] = x[:kept]
    return larger
