"""What every kind of signal provides."""

import numpy as np
from numpy.typing import NDArray

from hardware_models.band import Band
from hardware_models.instants import Instants
from hardware_models.settings import Settings
from hardware_models.tone_set import ToneSet
from hardware_models.truth import TrueTones

DEFAULT_AMPLITUDE = 0.05
"""−26 dBFS: twenty such tones cannot clip."""


class Signal(Settings, frozen=True, tag_field="kind"):
    """A pure function of time and seed.

    A kind whose tones never change gives `fixed_tones`. Any other gives `sample` and `truth`.
    """

    @property
    def weakest(self) -> float | None:
        """The amplitude to which an SNR refers; None for noise."""
        return None

    def check(self, band: Band) -> None:
        """Raise `ModelError` unless the signal fits the band."""

    def fixed_tones(self, band: Band, seed: int) -> ToneSet | None:
        return None

    def sample(self, band: Band, seed: int, instants: Instants) -> NDArray[np.complex128]:
        """The signal as the chains see it: (chains, count). A real band keeps the real part."""
        raise NotImplementedError

    def truth(self, band: Band, seed: int, first_tick: int, ticks: int) -> TrueTones:
        raise NotImplementedError
