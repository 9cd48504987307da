"""Signals with one carrier, and the plain tone."""

import cmath

from hardware_models.band import Band
from hardware_models.signals.signal import DEFAULT_AMPLITUDE, Signal
from hardware_models.tone_set import ToneSet, carrier
from hardware_models.units import Hertz, Level, Radians


class Carrier(Signal, frozen=True, kw_only=True):
    frequency: Hertz
    amplitude: Level = DEFAULT_AMPLITUDE
    phase: Radians = 0.0
    """At tick 0."""

    @property
    def weakest(self) -> float | None:
        return abs(self.amplitude)

    def check(self, band: Band) -> None:
        band.check("the frequency", self.frequency)

    def carrier(self, band: Band) -> ToneSet:
        return carrier(band, self.frequency, cmath.rect(self.amplitude, self.phase))


class Tone(Carrier, frozen=True, kw_only=True, tag="tone"):
    """amplitude·exp(i·(2π·frequency·t + phase))"""

    def fixed_tones(self, band: Band, seed: int) -> ToneSet:
        return self.carrier(band)
