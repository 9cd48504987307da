"""The geometry of a front end: which ticks each ADC samples."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ffast_stream.errors import InputError

MAX_FRAME_TICKS = 2**53
"""Locations are float64, which holds whole numbers up to here."""


@dataclass(frozen=True, init=False)
class FrontEnd:
    """Stages of slow ADCs that watch frames of `n` ticks.

    Stage `i` has one ADC a chain. Each takes `bins[i]` samples a frame, and sample `m` of frame
    `j` is at tick `j·n + m·n/bins[i] + advances[chain]`.

    `sample_rate` is the Nyquist-equivalent tick rate in Hz; at the default of 1, frequencies are in
    cycles a tick. `center_frequency`, in Hz, is added to every reported frequency.
    """

    n: int
    bins: tuple[int, ...]
    advances: tuple[int, ...] = (0, 1)
    sample_rate: float = 1.0
    center_frequency: float = 0.0

    def __init__(
        self,
        n: int,
        bins: Sequence[int],
        advances: Sequence[int] = (0, 1),
        sample_rate: float = 1.0,
        center_frequency: float = 0.0,
    ) -> None:
        object.__setattr__(self, "n", _whole("n", n))
        object.__setattr__(self, "bins", _wholes("bins", bins))
        object.__setattr__(self, "advances", _wholes("advances", advances))
        object.__setattr__(self, "sample_rate", _finite("sample_rate", sample_rate))
        object.__setattr__(self, "center_frequency", _finite("center_frequency", center_frequency))
        self.__post_init__()

    def __post_init__(self) -> None:
        if not 1 <= self.n <= MAX_FRAME_TICKS:
            raise InputError(f"n must be between 1 and 2^53, not {self.n}")
        if self.sample_rate <= 0:
            raise InputError(f"sample_rate must be positive, not {self.sample_rate:g}")
        if not self.bins or not self.advances:
            raise InputError("a front end needs at least one entry in bins and one in advances")
        for bins in self.bins:
            if bins < 1 or self.n % bins:
                raise InputError(f"bins must divide n, and {bins} does not divide {self.n}")
        if len(set(self.advances)) < self.chains:
            raise InputError(
                f"advances must all differ, not {list(self.advances)}: "
                "equal advances would take the same samples twice"
            )
        shortest = min(self.periods)
        for advance in self.advances:
            if not 0 <= advance < shortest:
                raise InputError(
                    f"advances must be from 0 to {shortest - 1}, under the shortest sampling "
                    f"period (n / {max(self.bins)} = {shortest} ticks), not {advance}"
                )
        if self.n * max(self.advances) >= 2**63:
            raise InputError("n times the largest advance must be under 2^63; use smaller advances")

    @property
    def stages(self) -> int:
        return len(self.bins)

    @property
    def chains(self) -> int:
        return len(self.advances)

    @property
    def channels(self) -> tuple[tuple[int, int], ...]:
        """Every ADC as (stage, chain), stage by stage."""
        return tuple((s, c) for s in range(self.stages) for c in range(self.chains))

    @property
    def periods(self) -> tuple[int, ...]:
        """Ticks between one ADC's samples, by stage."""
        return tuple(self.n // bins for bins in self.bins)

    @property
    def adc_rates(self) -> tuple[float, ...]:
        """Samples a second of one ADC, by stage."""
        return tuple(self.sample_rate / period for period in self.periods)

    @property
    def samples_per_frame(self) -> int:
        """Samples that all ADCs together take in a frame."""
        return self.chains * sum(self.bins)

    @property
    def nyquist_share(self) -> float:
        """Samples taken, as a fraction of those that one full-rate ADC would take."""
        return self.samples_per_frame / self.n

    @property
    def frame_time(self) -> float:
        """Seconds a frame."""
        return self.n / self.sample_rate

    @property
    def resolution(self) -> float:
        """Hz a bin of the n-point DFT."""
        return self.sample_rate / self.n

    def ticks(self, stage: int) -> NDArray[np.int64]:
        """The ticks that a stage samples, from the frame's start: shape (chains, bins[stage])."""
        starts = np.arange(self.bins[stage], dtype=np.int64) * self.periods[stage]
        return np.array(self.advances, dtype=np.int64)[:, None] + starts

    def sample(self, x: ArrayLike) -> list[NDArray[Any]]:
        """What ideal ADCs keep of full-rate frames: (..., n) → (..., chains, bins[i]) a stage."""
        frames = np.asarray(x)
        if frames.shape[-1:] != (self.n,):
            raise InputError(
                f"a frame has n = {self.n} samples along its last axis, "
                f"but the array's shape is {frames.shape}"
            )
        return [frames[..., self.ticks(stage)] for stage in range(self.stages)]

    def frequency(self, location: ArrayLike, real: bool = False) -> NDArray[np.float64]:
        """Hz for locations in [0, n). The upper half is negative, unless the input is `real`."""
        hertz = np.array(location, dtype=np.float64)
        if not real:
            hertz -= (hertz >= self.n / 2) * float(self.n)
        hertz *= self.sample_rate
        hertz /= self.n
        hertz += self.center_frequency
        return hertz

    def location(self, frequency: ArrayLike) -> NDArray[np.float64]:
        """Locations in [0, n) for frequencies in Hz."""
        baseband = np.asarray(frequency, dtype=np.float64) - self.center_frequency
        return baseband * self.n / self.sample_rate % self.n


def _whole(name: str, value: object) -> int:
    if isinstance(value, bool) or not (
        isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    ):
        raise InputError(f"{name} takes whole numbers, not {value!r}")
    return int(value)


def _wholes(name: str, values: object) -> tuple[int, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of whole numbers, not {values!r}")
    return tuple(_whole(name, value) for value in values)


def _finite(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return float(value)
