"""NumPy's .npy files. Values keep their scale, integers too."""

import math
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from ffast_stream.errors import InputError
from ffast_stream.files.recordings.raw import SampleType, open_raw
from ffast_stream.files.recordings.source import MAX_CHANNELS, Channels


def open_npy(path: Path) -> Channels:
    """A vector, or a matrix with time along its longer side."""
    shape, fortran_order, dtype, offset = _header(path)
    if dtype.kind not in "iufc":
        raise InputError(f"{path} holds {dtype}, but samples must be real or complex numbers")
    # Sides of the array as it is stored, the slowest first.
    sides = [side for side in (shape[::-1] if fortran_order else shape) if side != 1] or [1]
    if len(sides) > 2 or (len(sides) == 2 and min(sides) > MAX_CHANNELS):
        raise InputError(
            f"{path} has shape {shape}, but must be one signal, (samples,), or up to "
            f"{MAX_CHANNELS} channels, (samples, channels); if its rows are frames, save x.ravel()"
        )
    sample = SampleType(dtype)
    size = math.prod(shape) * sample.size
    if path.stat().st_size < offset + size:
        raise InputError(f"{path} was cut off: it is too short for its shape {shape}")
    length = max(sides)
    count = max(math.prod(sides) // max(length, 1), 1)
    interleaved = open_raw(path, sample, count, offset, size)
    if sides[0] == length:
        return interleaved

    def read_planes(first: int, samples: int) -> NDArray[Any]:
        starts = (offset + (channel * length + first) * sample.size for channel in range(count))
        return np.stack([sample.read(path, start, samples) for start in starts], axis=1)

    return replace(interleaved, read=read_planes)


def _header(path: Path) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    """The shape, whether the order is Fortran's, the type, and where the data starts."""
    with path.open("rb") as file:
        try:
            if npy_format.read_magic(file) == (1, 0):
                return *npy_format.read_array_header_1_0(file), file.tell()
            return *npy_format.read_array_header_2_0(file), file.tell()
        except (ValueError, TokenError) as error:
            raise InputError(f"{path} is not a .npy file: {error}") from error
