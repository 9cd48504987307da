"""Tones at random frequencies: the signal of a Monte Carlo trial."""

import math
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hardware_models.band import Band
from hardware_models.draws import generator
from hardware_models.instants import Instants
from hardware_models.settings import ModelError
from hardware_models.signals.signal import DEFAULT_AMPLITUDE, Signal
from hardware_models.tone_set import ToneSet
from hardware_models.truth import TrueTones
from hardware_models.units import Bins, Hertz, Level

MAX_COUNT = 2**20
"""Far more tones than any front end can decode; off the grid they would take gigabytes."""


class RandomTones(Signal, frozen=True, kw_only=True, tag="random_tones"):
    """`count` tones, uniform over all the placings that keep `min_spacing`."""

    count: int
    amplitude: Level | tuple[Level, Level] = DEFAULT_AMPLITUDE
    """One amplitude, or a range over which they are log-uniform."""
    phase: Literal["random", "sign"] = "random"
    """Uniform, or 0 and π at random."""
    on_grid: bool = False
    min_spacing: Bins = 0.0
    """Also kept around the ends of a complex band, and between a real tone and its image."""
    band: tuple[Hertz, Hertz] | None = None
    """The lowest and highest frequency; the whole band by default."""
    redraw: bool = False
    """Draw a new set for every span."""

    def __post_init__(self) -> None:
        self.require_within(0, MAX_COUNT, "count")
        self.require_not_negative("min_spacing")
        low, high = self._amplitudes
        if not 0 < low <= high:
            raise ModelError(
                f"amplitude must be above 0, or a rising pair above 0, not {self.amplitude}"
            )

    @property
    def weakest(self) -> float | None:
        return self._amplitudes[0]

    @property
    def _amplitudes(self) -> tuple[float, float]:
        return self.amplitude if isinstance(self.amplitude, tuple) else (self.amplitude,) * 2

    @property
    def _spacing(self) -> float:
        return max(math.ceil(self.min_spacing), 1) if self.on_grid else self.min_spacing

    def check(self, band: Band) -> None:
        band.check("the band's edge at", *(self.band or ()), edge=True)
        low, high = self._limits(band)
        if self.count and (self.count - 1) * self._spacing > high - low:
            raise ModelError(
                f"{self.count} tones that are {self._spacing:g} bins apart do not fit "
                f"between bins {low:.10g} and {high:.10g}"
            )

    def fixed_tones(self, band: Band, seed: int) -> ToneSet | None:
        return None if self.redraw else _drawn(self, band, seed, 0)

    def sample(self, band: Band, seed: int, instants: Instants) -> NDArray[np.complex128]:
        return self._current(band, seed, instants.origin).sample(instants)

    def truth(self, band: Band, seed: int, first_tick: int, ticks: int) -> TrueTones:
        return self._current(band, seed, first_tick).truth(first_tick)

    def _current(self, band: Band, seed: int, tick: int) -> ToneSet:
        """The set of the span that starts nearest to `tick`: skew never mixes two trials."""
        return _drawn(self, band, seed, (tick + band.span // 2) // band.span)

    def _limits(self, band: Band) -> tuple[float, float]:
        """The lowest and highest location."""
        if band.real:
            low, high = self._spacing / 2, (band.span - self._spacing) / 2
        else:
            low = -(band.span // 2) if self.on_grid else -band.span / 2
            high = low + band.span - self._spacing
        if self.band is not None:
            low, high = (
                max(low, band.location(self.band[0])),
                min(high, band.location(self.band[1])),
            )
        return (math.ceil(low), math.floor(high)) if self.on_grid else (low, high)

    def draw(self, band: Band, draws: np.random.Generator) -> ToneSet:
        """Places tones in the room that the gaps leave, then puts the gaps back between them."""
        low, high = self._limits(band)
        gap = self._spacing - 1 if self.on_grid else self._spacing
        room = max(high - low - gap * (self.count - 1), 0)
        if self.on_grid:
            places = draws.choice(int(room) + 1, self.count, replace=False).astype(np.float64)
        else:
            places = draws.uniform(0, room, self.count)
        weakest, strongest = self._amplitudes
        size = weakest * (strongest / weakest) ** draws.random(self.count)
        turn = draws.random(self.count)
        phasor = np.where(turn < 0.5, 1, -1) if self.phase == "sign" else np.exp(2j * np.pi * turn)
        return ToneSet(band, low + np.sort(places) + gap * np.arange(self.count), size * phasor)


@lru_cache(maxsize=4)
def _drawn(tones: RandomTones, band: Band, seed: int, span_index: int) -> ToneSet:
    """Cached, because the stages of one process all ask for the same set."""
    return tones.draw(band, generator(seed, span_index))
