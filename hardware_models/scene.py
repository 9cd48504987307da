"""Everything at the antenna: signals and a recording, added up."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware_models.band import Band
from hardware_models.draws import derive
from hardware_models.instants import Instants
from hardware_models.interpolation import sample_ticks
from hardware_models.recording import Recording, take_recorded
from hardware_models.settings import ModelError
from hardware_models.signals.signal import Signal
from hardware_models.tone_set import ToneSet
from hardware_models.truth import TrueTones


class Scene:
    """One waveform, which is a pure function of time and `seed`."""

    def __init__(
        self,
        band: Band,
        signals: Sequence[Signal] = (),
        seed: int = 0,
        recording: Recording | None = None,
    ) -> None:
        self.band = band
        self.recording = recording
        self._varying: list[tuple[Signal, int]] = []
        fixed = []
        for index, signal in enumerate(signals):
            try:
                signal.check(band)
            except ModelError as error:
                raise ModelError(f"signal.{index}: {error}") from error
            own_seed = derive(seed, "signal", index)
            if (tones := signal.fixed_tones(band, own_seed)) is None:
                self._varying.append((signal, own_seed))
            else:
                fixed.append(tones)
        self._tones = ToneSet.join(band, fixed) if fixed else None

    def sample(self, instants: Instants) -> NDArray[Any]:
        """(chains, count): float64 if the band is real, else complex128."""
        total = np.zeros(instants.shape, dtype=np.complex128)
        if self._tones is not None:
            total += self._tones.sample(instants)
        for signal, seed in self._varying:
            total += signal.sample(self.band, seed, instants)
        if self.recording is not None:
            total += sample_ticks(partial(take_recorded, self.recording), instants)
        return total.real if self.band.real else total

    def truth(self, first_tick: int, ticks: int) -> TrueTones | None:
        """The lines present in `ticks` ticks from `first_tick`; None with a recording."""
        if self.recording is not None:
            return None
        parts = [signal.truth(self.band, seed, first_tick, ticks) for signal, seed in self._varying]
        if self._tones is not None:
            parts.append(self._tones.truth(first_tick))
        return TrueTones.join(parts)
