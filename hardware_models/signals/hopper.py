"""A frequency hopper."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hardware_models.band import Band
from hardware_models.draws import uniform_at
from hardware_models.instants import Instants
from hardware_models.settings import ModelError
from hardware_models.signals.signal import DEFAULT_AMPLITUDE, Signal
from hardware_models.truth import TrueTones
from hardware_models.units import Hertz, Level, Seconds

MAX_LISTED_HOPS = 4096
"""In a stretch with more hops than this, every frequency is taken to be visited."""


class Hopper(Signal, frozen=True, kw_only=True, tag="hopper"):
    """A tone that moves to one of `frequencies` every `dwell`, with a new random phase."""

    frequencies: tuple[Hertz, ...]
    dwell: Seconds
    amplitude: Level = DEFAULT_AMPLITUDE
    order: Literal["random", "cycle"] = "random"

    def __post_init__(self) -> None:
        if not self.frequencies:
            raise ModelError("frequencies must list at least one frequency")

    @property
    def weakest(self) -> float | None:
        return abs(self.amplitude)

    def check(self, band: Band) -> None:
        band.check("the frequency", *self.frequencies)
        band.check_duration("dwell", self.dwell)

    def sample(self, band: Band, seed: int, instants: Instants) -> NDArray[np.complex128]:
        tick, fraction = instants.split()
        hop, elapsed = np.divmod(tick, band.ticks(self.dwell))
        rate = (self._frequency(seed, hop) - band.center_frequency) / band.sample_rate
        return self._value(seed, hop, rate * (elapsed + fraction)) * instants.response(rate)

    def truth(self, band: Band, seed: int, first_tick: int, ticks: int) -> TrueTones:
        dwell = band.ticks(self.dwell)
        if ticks > MAX_LISTED_HOPS * dwell:
            return TrueTones.unsteady(
                self.frequencies, self.amplitude, 2 * band.sample_rate / dwell
            )
        hop = np.arange(first_tick // dwell, (first_tick + ticks - 1) // dwell + 1)
        frequency = self._frequency(seed, hop)
        if len(hop) == 1:
            cycles = band.cycles_per_tick(frequency[0]) * (first_tick % dwell)
            return TrueTones.pure(frequency, self._value(seed, hop, cycles))
        edges = np.clip(np.append(hop, hop[-1] + 1) * dwell, first_tick, first_tick + ticks)
        visited, which = np.unique(frequency, return_inverse=True)
        longest_stay = np.zeros(len(visited), dtype=np.int64)
        np.maximum.at(longest_stay, which, np.diff(edges))
        return TrueTones.unsteady(visited, self.amplitude, 2 * band.sample_rate / longest_stay)

    def _frequency(self, seed: int, hop: NDArray[np.int64]) -> NDArray[np.float64]:
        choices = np.array(self.frequencies)
        if self.order == "cycle":
            return choices[hop % len(choices)]
        return choices[(uniform_at(hop, seed, "order") * len(choices)).astype(np.int64)]

    def _value(
        self, seed: int, hop: NDArray[np.int64], cycles: NDArray[np.float64] | float
    ) -> NDArray[np.complex128]:
        """The signal `cycles` into a hop."""
        return self.amplitude * np.exp(2j * np.pi * (cycles % 1 + uniform_at(hop, seed, "phase")))
