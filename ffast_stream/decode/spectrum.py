"""Decoded frames: one `Spectrum`, or many in flat arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ffast_stream.decode.band_list import NO_BANDS, Bands
from ffast_stream.decode.batch_arrays import PER_FRAME, PER_TONE, joined
from ffast_stream.decode.printing import describe_spectrum
from ffast_stream.design.front_end import FrontEnd


class Status(StrEnum):
    """How well a frame's tones account for its samples. Each member equals its own text.

    Attributes
    ----------
    COMPLETE : str
        "complete": the tones alone explain the samples, down to the noise.
    PARTIAL : str
        "partial": the tones leave a band or other signal over, or the samples allow another
        answer. `Spectrum.explained` tells whether anything is left once the bands are counted.
    DROPPED : str
        "dropped": too little arrived to decode.

    Examples
    --------
    >>> from ffast_stream import Status
    >>> Status.COMPLETE == "complete"
    True
    """

    COMPLETE = "complete"
    PARTIAL = "partial"
    DROPPED = "dropped"


STATUSES = tuple(Status)
"""Statuses by the code that kernels and flat arrays use."""
COMPLETE, PARTIAL, DROPPED = range(len(STATUSES))

_FROM_OTHER_FIELDS: Any = None
"""The default of a field that is worked out when it is not given."""


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """The tones and bands of one frame. `len` counts the tones, which are sorted by location.

    Attributes
    ----------
    location : float array, shape (tones,)
        In bins of the n-point DFT: [0, n) for complex input, [0, n/2] for real.
    frequency : float array, shape (tones,)
        In Hz, with the centre frequency added.
    amplitude : complex array, shape (tones,)
        `a` in `a·exp(2πi·location·tick/n)`, with ticks counted from the frame's start. For real
        input the tone is the real part of that. Full scale is 1.
    frequency_error : float array, shape (tones,)
        The standard error of `frequency` in Hz: 0 on the grid, and half a bin for a line that is
        not steady.
    snr_db : float array, shape (tones,)
        Each tone's power over the noise power, per sample.
    status : Status
        "complete", "partial" or "dropped". A frame with a band is "partial".
    noise_rms : float
        The rms per sample of what the tones and bands leave.
    iterations : int
        Rounds of peeling.
    real : bool
        Whether the samples were real, so that each tone is a cosine.
    bands : Bands
        The stretches of spectrum that modulated, swept or pulsed signals fill.
    explained : bool
        Whether the tones and bands account for the samples, down to the noise. A complete frame
        is always explained.

    Examples
    --------
    >>> import numpy as np
    >>> from ffast_stream import Decoder, FrontEnd
    >>> front_end = FrontEnd(21600, (864, 800, 675), sample_rate=21.6e6)
    >>> x = 0.5 * np.cos(2 * np.pi * 1.2345e6 * np.arange(21600) / 21.6e6)
    >>> spectrum = Decoder(front_end).decode(front_end.sample(x))
    >>> print(spectrum.status, spectrum.frequency.round(), abs(spectrum.amplitude).round(3))
    complete [1234500.] [0.5]
    """

    location: NDArray[np.float64]
    frequency: NDArray[np.float64]
    amplitude: NDArray[np.complex128]
    frequency_error: NDArray[np.float64]
    snr_db: NDArray[np.float64]
    status: Status
    noise_rms: float
    iterations: int
    real: bool
    bands: Bands = NO_BANDS
    explained: bool = _FROM_OTHER_FIELDS

    def __post_init__(self) -> None:
        if self.explained is None:
            object.__setattr__(self, "explained", self.status == Status.COMPLETE)

    def __len__(self) -> int:
        return len(self.location)

    def __repr__(self) -> str:
        return describe_spectrum(self)


@dataclass(frozen=True, eq=False, repr=False)
class SpectrumBatch(Sequence[Spectrum]):
    """The results of consecutive frames, in flat arrays.

    `batch[j]` builds the `Spectrum` of frame `j`, and `batch[a:b]` a list of them. Frame `j` owns
    entries `offsets[j]:offsets[j + 1]` of the per-tone arrays, which in "exact" mode are in no set
    order. Units are those of `Spectrum`.

    Attributes
    ----------
    front_end : FrontEnd
        The front end that took the samples.
    real : bool
        Whether the samples were real.
    offsets : int array, shape (frames + 1,)
        Where each frame's tones start, from 0.
    location, amplitude, frequency, frequency_error, snr_db : arrays, shape (tones,)
        The tones of all frames.
    location_error : float array, shape (tones,), or None
        The standard error of `location`, in bins; None on the grid.
    status, noise_rms, iterations, explained : arrays, shape (frames,)
        One entry per frame.
    status_code : uint8 array, shape (frames,)
        `status` as a number: 0 is complete, 1 partial and 2 dropped.
    bands : Bands
        The bands of all frames.
    band_offsets : int array, shape (frames + 1,)
        Where each frame's bands start, from 0.

    Examples
    --------
    >>> from ffast_stream import Decoder, default_scenario, simulate
    >>> scenario = default_scenario()
    >>> batch = Decoder(scenario.front_end).decode_batch(simulate(scenario, frames=3))
    >>> print(*batch.status, batch.frequency.shape)
    complete complete complete (24,)
    >>> table = batch.frames(1, 3).table()  # for pandas.DataFrame(table)
    >>> print(table["frame"].max(), round(table["frequency"][0] / 1e6, 1))
    1 98.5
    """

    front_end: FrontEnd
    real: bool
    offsets: NDArray[np.int64]
    location: NDArray[np.float64]
    amplitude: NDArray[np.complex128]
    location_error: NDArray[np.float64] | None
    status_code: NDArray[np.uint8]
    noise_rms: NDArray[np.float64]
    iterations: NDArray[np.int32]
    explained: NDArray[np.bool_] = _FROM_OTHER_FIELDS
    bands: Bands = NO_BANDS
    band_offsets: NDArray[np.int64] = _FROM_OTHER_FIELDS

    def __post_init__(self) -> None:
        if self.explained is None:
            object.__setattr__(self, "explained", self.status_code == COMPLETE)
        if self.band_offsets is None:
            object.__setattr__(self, "band_offsets", np.zeros(len(self) + 1, np.int64))

    def __len__(self) -> int:
        return len(self.status_code)

    def __repr__(self) -> str:
        counts = np.bincount(self.status_code, minlength=len(STATUSES))
        statuses = ", ".join(f"{n} {status}" for n, status in zip(counts, STATUSES, strict=True))
        return (
            f"SpectrumBatch: {len(self)} frames ({statuses}; {self.explained.sum()} explained), "
            f"{len(self.location)} tones, {len(self.bands)} bands"
        )

    @overload
    def __getitem__(self, index: int) -> Spectrum: ...
    @overload
    def __getitem__(self, index: slice) -> list[Spectrum]: ...
    def __getitem__(self, index: int | slice) -> Spectrum | list[Spectrum]:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return [self._spectrum(frame) for frame in chosen]
        return self._spectrum(chosen)

    @property
    def frequency(self) -> NDArray[np.float64]:
        return self.front_end.frequency(self.location, self.real)

    @property
    def frequency_error(self) -> NDArray[np.float64]:
        return self._frequency_error(slice(None))

    @property
    def snr_db(self) -> NDArray[np.float64]:
        return self._snr_db(slice(None), np.repeat(self.noise_rms, np.diff(self.offsets)))

    @property
    def status(self) -> NDArray[np.object_]:
        return np.array(STATUSES, dtype=object)[self.status_code]

    def table(self) -> dict[str, NDArray[Any]]:
        """Every tone as one row of a flat table, sorted by frame and then by location.

        Returns
        -------
        dict of arrays, each of shape (tones,)
            `frame` (from 0), `frequency`, `amplitude` (its magnitude), `phase` (radians),
            `snr_db`, `frequency_error`, and the frame's `status`, `explained` and `noise_rms`.
            `pandas.DataFrame` takes it as it is. A frame without tones has no row.
        """
        frame = np.repeat(np.arange(len(self)), np.diff(self.offsets))
        order = np.lexsort((self.location, frame))
        return {
            "frame": frame,
            "frequency": self.frequency[order],
            "amplitude": np.abs(self.amplitude[order]),
            "phase": np.angle(self.amplitude[order]),
            "snr_db": self.snr_db[order],
            "frequency_error": self.frequency_error[order],
            **self._frame_columns(frame),
        }

    def band_table(self) -> dict[str, NDArray[Any]]:
        """Every band as one row of a flat table, sorted by frame and then by frequency.

        Returns
        -------
        dict of arrays, each of shape (bands,)
            `frame` (from 0), `low`, `high`, `rms`, and the frame's `status`, `explained` and
            `noise_rms`.
        """
        frame, bands = np.repeat(np.arange(len(self)), np.diff(self.band_offsets)), self.bands
        columns = {"frame": frame, "low": bands.low, "high": bands.high, "rms": bands.rms}
        return {**columns, **self._frame_columns(frame)}

    def _frame_columns(self, frame: NDArray[np.int64]) -> dict[str, NDArray[Any]]:
        return {
            "status": np.array([status.value for status in STATUSES])[self.status_code[frame]],
            "explained": self.explained[frame],
            "noise_rms": self.noise_rms[frame],
        }

    def _spectrum(self, frame: int) -> Spectrum:
        start, stop = self.offsets[frame : frame + 2]
        tones = start + np.argsort(self.location[start:stop], kind="stable")
        location, noise_rms = self.location[tones], float(self.noise_rms[frame])
        first, last = self.band_offsets[frame : frame + 2].tolist()
        return Spectrum(
            location=location,
            frequency=self.front_end.frequency(location, self.real),
            amplitude=self.amplitude[tones],
            frequency_error=self._frequency_error(tones),
            snr_db=self._snr_db(tones, noise_rms),
            status=STATUSES[self.status_code[frame]],
            noise_rms=noise_rms,
            iterations=int(self.iterations[frame]),
            real=self.real,
            bands=self.bands[first:last] if last > first else NO_BANDS,
            explained=bool(self.explained[frame]),
        )

    def _frequency_error(self, tones: slice | NDArray[np.int64]) -> NDArray[np.float64]:
        if self.location_error is None:
            return np.zeros_like(self.location[tones])
        return self.location_error[tones] * self.front_end.resolution

    def _snr_db(self, tones: slice | NDArray[np.int64], noise: ArrayLike) -> NDArray[np.float64]:
        location, rms = self.location[tones], np.abs(self.amplitude[tones])
        if self.real:
            rms[(location > 0) & (location < self.front_end.n / 2)] /= np.sqrt(2)
        # Noise below a tone's own rounding cannot be measured, and the floor keeps SNR finite.
        return 20 * np.log10(rms / np.maximum(noise, np.finfo(np.float64).eps * rms))

    def frames(self, start: int, stop: int) -> "SpectrumBatch":
        """Frames `start:stop`, as a batch that shares this one's memory."""
        chosen = range(len(self))[start:stop]
        start, stop = chosen.start, chosen.start + len(chosen)
        offsets, band_offsets = (x[start : stop + 1] for x in (self.offsets, self.band_offsets))
        return replace(
            self,
            offsets=offsets - offsets[0],
            band_offsets=band_offsets - band_offsets[0],
            bands=self.bands[band_offsets[0] : band_offsets[-1]],
            **self._pick(PER_TONE, slice(offsets[0], offsets[-1])),
            **self._pick(PER_FRAME, slice(start, stop)),
        )

    def keeping_tones(self, kept: NDArray[np.bool_]) -> "SpectrumBatch":
        """The same frames, with only the tones that `kept` marks."""
        tones = np.flatnonzero(kept)
        offsets = np.searchsorted(tones, self.offsets).astype(np.int64)
        return replace(self, offsets=offsets, **self._pick(PER_TONE, tones))

    def _pick(self, names: Iterable[str], which: slice | NDArray[np.int64]) -> dict[str, Any]:
        arrays = {name: getattr(self, name) for name in names}
        return {name: None if x is None else x[which] for name, x in arrays.items()}

    @staticmethod
    def dropped(front_end: FrontEnd, real: bool, frames: int) -> "SpectrumBatch":
        """The results of frames that are not decoded."""
        arrays: dict[str, Any] = {name: np.zeros(0, kind) for name, kind in PER_TONE.items()}
        arrays |= {name: np.zeros(frames, kind) for name, kind in PER_FRAME.items()}
        arrays["status_code"][:], arrays["location_error"] = DROPPED, None
        return SpectrumBatch(front_end, real, np.zeros(frames + 1, dtype=np.int64), **arrays)

    @staticmethod
    def join(batches: Iterable["SpectrumBatch"], frames: int | None = None) -> "SpectrumBatch":
        """One batch from consecutive batches of one front end.

        If `frames`, their total, is given, each batch is copied as it comes, so that its memory can
        serve the next while it is still in the cache.
        """
        return joined(batches, frames)
