"""What an engineer asks of a front end."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Literal

from ffast_stream.errors import InputError

MAX_PLANNED_N = 2**40
"""Longer frames would take too long to factor, and last minutes even at 4 GS/s."""

ASSUMED_SNR_DB = 40.0
"""Off the grid, when no SNR is given: strong tones, through ADCs of 8 bits or more."""

SNR_RANGE_DB = (-100, 200)
SUCCESS_RANGE = (0.5, 0.9999)
"""Above this, showing the rate would take more trials than a quick study has."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """Give `bandwidth` or `sample_rate`, and `resolution` or `n`. Rates are in Hz."""

    tones: int
    """At once, of equal strength. A real cosine is one tone."""
    bandwidth: float | None = None
    """The band to watch: the sample rate is at least this, or twice this for real signals."""
    sample_rate: float | None = None
    resolution: float | None = None
    """The widest bin. On the grid and with `bandwidth`, it is the exact width."""
    n: int | None = None
    snr_db: float | None = None
    """One tone's power over the noise power, per sample. On the grid, None means no noise."""
    real: bool = True
    on_grid: bool = False
    max_adc_rate: float | None = None
    max_channels: int | None = None
    """The most ADCs, over all stages."""
    success: float = 0.99
    """The share of frames that must have every tone and no other."""

    def __post_init__(self) -> None:
        for one, other in ("bandwidth", "sample_rate"), ("resolution", "n"):
            if (getattr(self, one) is None) == (getattr(self, other) is None):
                raise InputError(f"give exactly one of {_spoken(one)} and {_spoken(other)}")
        for name in "bandwidth", "sample_rate", "resolution", "max_adc_rate":
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise InputError(f"{_spoken(name)} must be above 0 Hz and finite, not {value}")
        for name in "tones", "n", "max_channels":
            value = getattr(self, name)
            if value is not None and not (value > 0 and isinstance(value, Integral)):
                raise InputError(f"{_spoken(name)} must be a whole number above 0, not {value}")
        for name, (low, high) in ("snr_db", SNR_RANGE_DB), ("success", SUCCESS_RANGE):
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise InputError(f"{_spoken(name)} must be from {low} to {high}, not {value}")
        if (self.n or self.least_rate / (self.resolution or 1)) > MAX_PLANNED_N:
            raise InputError("a planned frame has at most 2^40 ticks; ask for a coarser resolution")

    @property
    def least_rate(self) -> float:
        """The Nyquist rate of the band."""
        return self.sample_rate or (self.bandwidth or 0) * (2 if self.real else 1)

    @property
    def least_n(self) -> int:
        # Rounded first, so that a quotient such as 0.3/0.1 is whole.
        return self.n or max(math.ceil(round(self.least_rate / (self.resolution or 1), 6)), 1)

    @property
    def fixed_grid(self) -> float | None:
        """The spacing in Hz that the tones lie on, where the rate can widen to keep it."""
        return self.resolution if self.on_grid and self.bandwidth is not None else None

    @property
    def planned_snr_db(self) -> float | None:
        return ASSUMED_SNR_DB if self.snr_db is None and not self.on_grid else self.snr_db

    @property
    def mode(self) -> Literal["offgrid", "noisy", "exact"]:
        """The decoder's mode for such tones."""
        if not self.on_grid:
            return "offgrid"
        return "exact" if self.snr_db is None else "noisy"

    def rate_for(self, n: int) -> float:
        """The sample rate of a front end with frames of `n` ticks."""
        return self.least_rate if self.fixed_grid is None else n * self.fixed_grid


def _spoken(name: str) -> str:
    return name.replace("_db", "").replace("_", " ")
