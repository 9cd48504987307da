"""Sample clocks that run fast or slow."""

from fractions import Fraction

from hardware_models.draws import generator
from hardware_models.settings import ModelError, Settings
from hardware_models.units import PartsPerMillion

MAX_PPM = 1e5
"""Ten per cent: far beyond any oscillator, and far from stopping the clock."""


class Clock(Settings, frozen=True, kw_only=True):
    """A clock that is `ppm` fast gives its tick `t` at the true time t / (1 + ppm·10⁻⁶)."""

    ppm: PartsPerMillion | tuple[PartsPerMillion, ...] = 0.0
    """One error for all stages, or one a stage."""
    tolerance: PartsPerMillion = 0.0
    """The rms of a Gaussian error that is added to `ppm`."""
    shared: bool = True
    """Whether all stages get the same draw, as from one oscillator."""

    def __post_init__(self) -> None:
        self.require_not_negative("tolerance")

    def errors(self, stages: int, seed: int) -> tuple[float, ...]:
        """Each stage's error in ppm."""
        given = self.ppm if isinstance(self.ppm, tuple) else (self.ppm,) * stages
        if len(given) != stages:
            raise ModelError(f"clock.ppm lists {len(given)} values for {stages} stages")
        errors = tuple(
            ppm + generator(seed, "clock", 0 if self.shared else stage).normal(0, self.tolerance)
            for stage, ppm in enumerate(given)
        )
        if max(map(abs, errors)) > MAX_PPM:
            raise ModelError(f"a clock's error must be within ±{MAX_PPM:g} ppm")
        return errors


def true_time(tick: int, ppm: float) -> tuple[int, float]:
    """When a clock gives `tick`: the nearest true tick, and the fraction beyond it."""
    if not ppm:
        return tick, 0.0
    time = tick / (1 + Fraction(ppm) / 10**6)
    whole = round(time)
    return whole, float(time - whole)


def lag_per_tick(ppm: float) -> float:
    """How much later than nominal each further tick comes, in ticks."""
    return -ppm / (1e6 + ppm)
