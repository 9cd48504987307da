"""A recorded waveform, with one sample a tick, as a signal."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

BLOCK = 2**17
"""The most samples read at once: 2 MiB of complex128."""


class Recording(Protocol):
    """Samples that can be read a block at a time, from any position."""

    @property
    def length(self) -> int: ...

    @property
    def real(self) -> bool: ...

    def read(self, first: int, count: int) -> NDArray[Any]:
        """float64 or complex128 samples, all within the recording."""
        ...


def take_recorded(recording: Recording, ticks: NDArray[np.int64]) -> NDArray[Any]:
    """The samples at `ticks`, and silence before the recording's start and after its end."""
    values = np.zeros(ticks.shape, dtype=np.float64 if recording.real else np.complex128)
    first, end = max(int(ticks.min()), 0), min(int(ticks.max()) + 1, recording.length)
    while first < end:
        stop = min(first + BLOCK, end)
        inside = (ticks >= first) & (ticks < stop)
        values[inside] = recording.read(first, stop - first)[ticks[inside] - first]
        first = int(ticks.min(where=ticks >= stop, initial=end))
    return values
