"""How each channel departs from the ideal, as far as the decoder can undo it."""

import math
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from ffast_stream.design.front_end import FrontEnd
from ffast_stream.errors import InputError


class ChannelCalibration(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A channel reads `gain·x(tick + skew) + offset + i·offset_q`."""

    stage: int
    chain: int
    gain: float = 1.0
    offset: float = 0.0
    offset_q: float = 0.0
    skew: float = 0.0
    """In ticks; positive samples late."""

    def __post_init__(self) -> None:
        values = (self.gain, self.offset, self.offset_q, self.skew)
        if not all(map(math.isfinite, values)) or self.gain == 0:
            raise InputError(
                f"the calibration of stage {self.stage}, chain {self.chain} needs finite values "
                "and a gain that is not 0"
            )


class Calibration(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Every channel of one front end, in the order of `FrontEnd.channels`."""

    periods: tuple[int, ...]
    advances: tuple[int, ...]
    channels: tuple[ChannelCalibration, ...]

    def check(self, front_end: FrontEnd) -> None:
        """Raise unless this describes the ADCs of `front_end`. The frame length may differ."""
        if (self.periods, self.advances) != (front_end.periods, front_end.advances):
            raise InputError(
                f"the calibration is for sampling periods {list(self.periods)} and advances "
                f"{list(self.advances)}, but the front end has {list(front_end.periods)} and "
                f"{list(front_end.advances)}"
            )
        if tuple((channel.stage, channel.chain) for channel in self.channels) != front_end.channels:
            raise InputError("the calibration must list every channel once, stage by stage")

    def table(self, field: str) -> NDArray[np.float64]:
        """One field of every channel: shape (stages, chains)."""
        values = [getattr(channel, field) for channel in self.channels]
        return np.reshape(values, (len(self.periods), len(self.advances)))

    def level(self, stages: Sequence[NDArray[Any]]) -> list[NDArray[Any]]:
        """Samples with gain and offset undone. Skew is undone in the decoder's model of a tone."""
        offset: NDArray[Any] = self.table("offset")
        if np.iscomplexobj(stages[0]):
            offset = offset + 1j * self.table("offset_q")
        gain = self.table("gain")
        return [(x - offset[s, :, None]) / gain[s, :, None] for s, x in enumerate(stages)]
