"""All the ADCs that watch one scene."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hardware_models.adc import Conversion
from hardware_models.clock import Clock, lag_per_tick, true_time
from hardware_models.draws import generator
from hardware_models.instants import Instants
from hardware_models.mismatch import AdcBatch
from hardware_models.scene import Scene
from hardware_models.settings import ModelError
from hardware_models.truth import TrueTones

MAX_JITTER_TICKS = 1.0
"""The rms jitter up to which the series of `ToneSet` holds. It already buries half of the band."""
MAX_TICK = 2**62
"""Ticks are int64, with room left for a slow clock."""


class AdcBank:
    """Stages of ADCs. Sample `m` of a chain is due at tick m·periods[stage] + advances[chain].

    Samples are computed a whole span at a time, so they depend on position and seed alone and not
    on how they are asked for. Each period divides the band's span.

    `adcs[stage][chain]` and `clock_ppm[stage]` hold the hardware as it was drawn.
    """

    def __init__(
        self,
        scene: Scene,
        periods: Sequence[int],
        advances: Sequence[int],
        adc: AdcBatch | None = None,
        clock: Clock | None = None,
        seed: int = 0,
    ) -> None:
        if any(scene.band.span % period for period in periods):
            raise ModelError(f"the periods {list(periods)} must divide {scene.band.span}")
        self.scene = scene
        self.periods, self.advances = tuple(periods), tuple(advances)
        adc = adc or AdcBatch()
        hardware_seed = seed if adc.seed is None else adc.seed
        self.adcs = adc.draw(len(periods), len(advances), hardware_seed)
        self.clock_ppm = (clock or Clock()).errors(len(periods), hardware_seed)
        self._seed = seed
        self._latest: dict[int, tuple[int, list[Conversion]]] = {}
        tick = 1 / scene.band.sample_rate
        jitter = max(adc.jitter for stage in self.adcs for adc in stage)
        if jitter > MAX_JITTER_TICKS * tick:
            raise ModelError(
                f"adc.jitter is in seconds and must be at most one tick ({tick:.4g} s), "
                f"not {jitter:g} s"
            )

    @property
    def real(self) -> bool:
        return self.scene.band.real

    @property
    def ticks(self) -> int | None:
        """How many ticks of the slowest clock a recording lasts; None if the scene is endless."""
        if self.scene.recording is None:
            return None
        return math.floor(self.scene.recording.length * (1 + min(self.clock_ppm) / 1e6))

    def acquire(self, stage: int, first_sample: int, count: int) -> list[Conversion]:
        """`count` samples of each chain of a stage."""
        if first_sample < 0 or count < 0 or (first_sample + count) * self.periods[stage] > MAX_TICK:
            raise ModelError(
                f"cannot take {count} samples from sample {first_sample}: "
                "time runs from tick 0 to tick 2^62"
            )
        size = self.scene.band.span // self.periods[stage]
        first, skipped = divmod(first_sample, size)
        last = (first_sample + max(count, 1) - 1) // size
        spans = [self._span(stage, index) for index in range(first, last + 1)]
        wanted = slice(skipped, skipped + count)
        return [
            Conversion(
                np.concatenate([part.codes for part in chain])[wanted],
                chain[0].scale,
                np.concatenate([part.over_range for part in chain])[wanted],
            )
            for chain in zip(*spans, strict=True)
        ]

    def true_tones(self, first_tick: int, ticks: int) -> TrueTones | None:
        """What the scene holds while the mean clock counts those ticks; None for a recording.

        Frequencies are the true ones: a receiver whose clock is fast reads them low.
        """
        ppm = math.fsum(self.clock_ppm) / len(self.clock_ppm)
        first, fraction = true_time(first_tick, ppm)
        tones = self.scene.truth(first, max(true_time(ticks, ppm)[0], 1))
        if tones is None or not fraction:
            return tones
        band = self.scene.band
        cycles = fraction * (tones.frequency - band.center_frequency) / band.sample_rate
        return replace(tones, amplitude=tones.amplitude * np.exp(2j * np.pi * cycles))

    def _span(self, stage: int, index: int) -> list[Conversion]:
        """One span of each chain. The latest is kept, for a caller that takes small blocks."""
        kept, conversions = self._latest.get(stage, (None, []))
        if kept != index:
            voltages = self.scene.sample(self._instants(stage, index))
            conversions = [
                adc.convert(voltages[chain], self._seed, "thermal", stage, chain, index)
                for chain, adc in enumerate(self.adcs[stage])
            ]
            self._latest[stage] = index, conversions
        return conversions

    def _instants(self, stage: int, index: int) -> Instants:
        band, adcs, period = self.scene.band, self.adcs[stage], self.periods[stage]
        count = band.span // period
        origin, fraction = true_time(index * band.span, self.clock_ppm[stage])
        lag = lag_per_tick(self.clock_ppm[stage])
        delay = [fraction + lag * a + adc.skew for a, adc in zip(self.advances, adcs, strict=True)]
        jitter = None
        if any(adc.jitter for adc in adcs):
            rms = np.array([[adc.jitter * band.sample_rate] for adc in adcs])
            draws = generator(self._seed, "jitter", stage, index)
            jitter = rms * draws.standard_normal((len(adcs), count))
        return Instants(
            origin=origin,
            advances=self.advances,
            period=period,
            count=count,
            delay=np.array(delay),
            drift=lag * period,
            jitter=jitter,
            corner=np.array([(adc.bandwidth or math.inf) / band.sample_rate for adc in adcs]),
        )
