"""Everything at the antenna: signals and a recording, added up."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware_models.band import Band
from hardware_models.draws import derive
from hardware_models.instants import Instants
from hardware_models.interpolation import sample_ticks
from hardware_models.keying import Keyed
from hardware_models.recording import Recording, take_recorded
from hardware_models.settings import ModelError
from hardware_models.signals.signal import FixedTones, Signal
from hardware_models.tone_set import ToneSet
from hardware_models.truth import TrueTones
from hardware_models.waveform import Waveform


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
        self._signals = [(signal, derive(seed, "signal", i)) for i, signal in enumerate(signals)]
        self._varying: list[Waveform] = []
        fixed = []
        for index, (signal, own_seed) in enumerate(self._signals):
            try:
                waveform = _keyed_waveform(signal, band, own_seed)
            except ModelError as error:
                raise ModelError(f"signal.{index}: {error}") from error
            if isinstance(waveform, FixedTones):
                fixed.append(waveform.tones)
            else:
                self._varying.append(waveform)
        self._tones = ToneSet.join(band, fixed) if fixed else None

    @property
    def fixed_tones(self) -> int | None:
        """How many tones it holds, if they never change and there is nothing else."""
        if self._varying or self.recording is not None:
            return None
        return 0 if self._tones is None else len(self._tones.location)

    def sample(self, instants: Instants) -> NDArray[Any]:
        """(chains, count): float64 if the band is real, else complex128."""
        carrier = self.band.carrier
        if carrier:
            instants = replace(instants, carrier=float(carrier))
        elif self._tones is not None and self.fixed_tones:
            return self._tones.sample(instants, self.band.real)
        total = np.zeros(instants.shape, dtype=np.complex128)
        if self._tones is not None:
            total += self._tones.sample(instants)
        for waveform in self._varying:
            total += waveform.sample(instants)
        if self.recording is not None:
            total += sample_ticks(self._recorded, instants)
        if carrier:
            total *= self.band.carrier_phasor(*instants.split())
        return total.real if self.band.real else total

    def truth(self, first_tick: int, ticks: int) -> TrueTones | None:
        """The lines and bands in `ticks` ticks from `first_tick`; None with a `recording`."""
        if self.recording is not None:
            return None
        parts = [waveform.truth(first_tick, ticks) for waveform in self._varying]
        if self._tones is not None:
            parts.append(self._tones.truth(first_tick))
        tones = TrueTones.join(parts)
        if self.band.carrier:
            turned = self.band.carrier_phasor(np.array([first_tick]))
            return replace(tones, amplitude=tones.amplitude * turned)
        return tones

    def symbols(self, signal: int, first: int, count: int) -> NDArray[Any]:
        """What a `psk`, `qam`, `fsk` or `ofdm` signal sends, whether or not it is keyed on.

        Parameters
        ----------
        signal : int
            The signal's position in the scene, from 0.
        first, count : int
            Which symbols. Symbol 0 is at tick 0.

        Returns
        -------
        array
            For `psk` and `qam`, points of the signal's `constellation`, shape (count,). For `ofdm`
            the same, shape (count, subcarriers), by rising frequency. For `fsk`, the frequency
            offsets as shares of `deviation`, from −1 to 1.

        Raises
        ------
        ModelError
            If there is no such signal, or its kind has no symbols.

        Examples
        --------
        >>> from hardware_models import Band, Psk, Scene
        >>> scene = Scene(Band(1e9, 1000), [Psk(frequency=300e6, symbol_rate=10e6, order=2)])
        >>> sorted(set(scene.symbols(0, first=0, count=100).real.tolist()))
        [-1.0, 1.0]
        """
        if not 0 <= signal < len(self._signals):
            raise ModelError(f"there is no signal {signal}: the scene has {len(self._signals)}")
        if count < 0:
            raise ModelError(f"count must be 0 or more, not {count}")
        chosen, seed = self._signals[signal]
        return chosen.symbols(seed, np.arange(first, first + count))

    def _recorded(self, ticks: NDArray[np.int64]) -> NDArray[Any]:
        """The recording at baseband. A real one is of the RF, so a mirrored zone is turned over."""
        assert self.recording is not None
        values = take_recorded(self.recording, ticks)
        mirrored = self.recording.real and self.band.carrier % 1
        return values * (1 - 2 * (ticks % 2)) if mirrored else values


def _keyed_waveform(signal: Signal, band: Band, seed: int) -> Waveform:
    signal.check(band)
    waveform = signal.waveform(band, seed)
    if signal.keying is None:
        return waveform
    try:
        signal.keying.check(band)
    except ModelError as error:
        raise ModelError(f"keying: {error}") from error
    return Keyed(waveform, signal.keying.gate(band), band)
