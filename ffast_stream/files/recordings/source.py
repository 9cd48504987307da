"""What every reader is told, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ffast_stream.errors import InputError
from hardware_models.settings import Settings
from hardware_models.units import Hertz

MAX_CHANNELS = 64
"""A table with more columns than this is a matrix, or a signal saved as one row."""


class InputSettings(Settings, frozen=True, kw_only=True):
    """The `[input]` table of a scenario, and `--input` with its companions."""

    path: str
    sample_rate: Hertz | None = None
    center_frequency: Hertz | None = None
    format: str | None = None
    channel: int | None = None
    """Which of several channels or value columns to take, from 0."""
    iq: bool = False
    """Take two real channels or value columns as I and Q."""
    segment: int | None = None
    """SigMF: which capture segment to take, from 0."""
    time_column: Literal["s", "ms", "us", "ns", "ps", "skip", "none"] | None = None
    """Text: the unit of a first column of times, "skip" to ignore it, "none" if it is a value."""
    decimal: Literal["point", "comma"] | None = None
    """Text: the decimal mark."""

    def __post_init__(self) -> None:
        self.require_positive("sample_rate")
        self.require_not_negative("channel", "segment")
        if self.iq and self.channel is not None:
            raise InputError("give --iq or --channel, not both")


@dataclass(frozen=True)
class Channels:
    """What a reader finds in a file."""

    length: int
    count: int
    real: bool
    read: Callable[[int, int], NDArray[Any]]
    """From (first, length) to float64 or complex128 samples, (length, count)."""
    sample_rate: float | None = None
    center_frequency: float | None = None
    iq: bool = False
    """Whether the file itself says that its two channels are I and Q."""


class InputFile:
    """The one signal that the settings choose from a file; a `hardware_models.Recording`."""

    def __init__(self, settings: InputSettings, channels: Channels) -> None:
        self.path = Path(settings.path)
        self.length = channels.length
        self._channels = channels
        self._channel = settings.channel or 0
        self._paired = _paired(settings, channels)
        self.real = channels.real and not self._paired
        sample_rate = settings.sample_rate or channels.sample_rate
        if sample_rate is None:
            raise InputError(f"{self.path} does not give its sample rate: add --sample-rate HZ")
        self.sample_rate = sample_rate
        center = settings.center_frequency
        self.center_frequency = channels.center_frequency if center is None else center

    def read(self, first: int, count: int) -> NDArray[Any]:
        block = self._channels.read(first, count)
        if len(block) < count:
            raise InputError(
                f"{self.path} ends at sample {first + len(block)}, short of the {self.length} that "
                "it had or declared: it was cut off"
            )
        chosen = block if self._paired else block[:, self._channel, None]
        finite = np.isfinite(chosen)
        if not finite.all():
            at = first + int(np.argwhere(~finite)[0, 0])
            raise InputError(
                f"{self.path} has NaN or infinity at sample {at} "
                f"({at / self.sample_rate:.6g} s); samples must be finite"
            )
        return chosen[:, 0] + 1j * chosen[:, 1] if self._paired else chosen[:, 0]


def _paired(settings: InputSettings, channels: Channels) -> bool:
    """Whether two channels make one I/Q signal. Raises unless it is clear which signal is meant."""
    path, count = settings.path, channels.count
    pair = channels.real and count == 2
    choose = f"--channel N (0 to {count - 1})"
    if settings.channel is not None:
        if settings.channel >= count:
            raise InputError(f"{path} has no channel {settings.channel}: use {choose}")
        return False
    if pair and (settings.iq or channels.iq):
        return True
    if settings.iq and channels.real:
        raise InputError(f"--iq takes two channels as I and Q, but {path} has {count}")
    if count > 1:
        either = "--iq if they are I and Q, or " if pair else ""
        raise InputError(f"{path} has {count} channels or value columns: add {either}{choose}")
    return False
