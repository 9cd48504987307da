"""The flat arrays of a `SpectrumBatch`, and how those of consecutive batches become one."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ffast_stream.decode.band_list import Bands
from ffast_stream.errors import InputError

if TYPE_CHECKING:
    from ffast_stream.decode.spectrum import SpectrumBatch

SPARE_ROOM = 1.25
"""Room for the frames still to come, as a multiple of the tones per frame so far."""

PER_TONE = {"location": np.float64, "amplitude": np.complex128, "location_error": np.float64}
PER_FRAME = {
    "status_code": np.uint8,
    "noise_rms": np.float64,
    "iterations": np.int32,
    "explained": np.bool_,
}
"""The arrays of a `SpectrumBatch`, and their types."""


def joined(batches: Iterable["SpectrumBatch"], frames: int | None) -> "SpectrumBatch":
    """As `SpectrumBatch.join`."""
    if frames is None:
        batches = list(batches)
        frames = sum(map(len, batches))
    offsets, band_offsets = np.zeros((2, frames + 1), np.int64)
    bands = []
    per_frame: dict[str, Any] = {name: np.empty(frames, t) for name, t in PER_FRAME.items()}
    per_tone: dict[str, Any] = {name: np.empty(0, kind) for name, kind in PER_TONE.items()}
    first, done, on_grid = None, 0, True
    for batch in batches:
        first = batch if first is None else first
        if (batch.front_end, batch.real) != (first.front_end, first.real):
            raise InputError("batches of different front ends or input types cannot be joined")
        if len(batch) == frames:
            return batch
        own, done = slice(done, done + len(batch)), done + len(batch)
        offsets[1:][own] = offsets[own.start] + batch.offsets[1:]
        band_offsets[1:][own] = band_offsets[own.start] + batch.band_offsets[1:]
        bands.append(batch.bands)
        tones = slice(offsets[own.start], offsets[done])
        if tones.stop > len(per_tone["location"]):
            room = int(tones.stop * (1 + SPARE_ROOM * (frames - done) / done))
            per_tone = _grown(per_tone, tones.start, room)
        if on_grid and batch.location_error is not None:
            on_grid, per_tone["location_error"][: tones.start] = False, 0
        elif not on_grid and batch.location_error is None:
            per_tone["location_error"][tones] = 0
        for arrays, part in (per_tone, tones), (per_frame, own):
            for name, whole in arrays.items():
                if (values := getattr(batch, name)) is not None:
                    whole[part] = values
    if first is None:
        raise InputError("there are no batches to join")
    fields: dict[str, Any] = {name: x[: offsets[-1]] for name, x in per_tone.items()}
    if on_grid:
        fields["location_error"] = None
    fields |= {"bands": Bands.join(bands), "band_offsets": band_offsets}
    return replace(first, offsets=offsets, **fields, **per_frame)


def _grown(arrays: dict[str, Any], kept: int, size: int) -> dict[str, Any]:
    """The arrays share one block, which malloc keeps for the next call where it would not three."""
    block, grown = np.empty(size * sum(x.itemsize for x in arrays.values()), np.uint8), {}
    for name, x in arrays.items():
        grown[name], block = block[: size * x.itemsize].view(x.dtype), block[size * x.itemsize :]
        grown[name][:kept] = x[:kept]
    return grown
