"""A tone that is keyed on and off."""

import numpy as np
from numpy.typing import NDArray

from hardware_models.band import Band
from hardware_models.instants import Instants
from hardware_models.settings import ModelError
from hardware_models.signals.tone import Carrier
from hardware_models.truth import TrueTones
from hardware_models.units import Seconds


class Burst(Carrier, frozen=True, kw_only=True, tag="burst"):
    """A carrier that comes on at `start` for `duration`, and again every `period` if one is set."""

    duration: Seconds
    start: Seconds = 0.0
    period: Seconds | None = None

    def __post_init__(self) -> None:
        self.require_not_negative("start")
        if self.period is not None and self.period <= self.duration:
            raise ModelError(
                f"period ({self.period:g} s) must be longer than duration ({self.duration:g} s)"
            )

    def check(self, band: Band) -> None:
        super().check(band)
        band.check_duration("duration", self.duration)
        band.check_duration("start plus period", self.start + (self.period or self.duration))

    def sample(self, band: Band, seed: int, instants: Instants) -> NDArray[np.complex128]:
        elapsed = instants.split()[0] - band.ticks(self.start)
        within = elapsed if self.period is None else elapsed % band.ticks(self.period)
        on = (elapsed >= 0) & (within < band.ticks(self.duration))
        return self.carrier(band).sample(instants) * on

    def truth(self, band: Band, seed: int, first_tick: int, ticks: int) -> TrueTones:
        on = self._ticks_on(band, first_tick + ticks) - self._ticks_on(band, first_tick)
        if on == 0:
            return TrueTones.pure()
        if on == ticks:
            return self.carrier(band).truth(first_tick)
        main_lobe = 2 * band.sample_rate / min(on, band.ticks(self.duration))
        return TrueTones.unsteady(self.frequency, self.amplitude, main_lobe)

    def _ticks_on(self, band: Band, before: int) -> int:
        elapsed, duration = max(before - band.ticks(self.start), 0), band.ticks(self.duration)
        if self.period is None:
            return min(elapsed, duration)
        bursts, rest = divmod(elapsed, band.ticks(self.period))
        return bursts * duration + min(rest, duration)
