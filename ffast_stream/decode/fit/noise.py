"""The noise level of a residual, whether it is only noise, and what counts as a tone in it.

`energy` holds each bin's squared magnitude, summed over chains and multiplied by the stage's number
of bins. In white noise of power σ² it is σ² times a gamma variable whose shape is the chain count.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.fit.geometry import QUIET_SHARE, Geometry
from ffast_stream.decode.fit.rounding import Rounding
from ffast_stream.decode.kernels.compiled import lean

EMPTY_BIN_LEVEL = 0.2
"""A bin is empty if it is under this share of the level that `QUIET_SHARE` of noise is under."""

MAX_EXTRA_EMPTY_BINS = 4
"""Noise may have this many empty bins beyond `QUIET_SHARE`, which matters when bins are few."""

MAX_POWER = 1e150
"""A mean power above this would overflow when squared."""


@lean
def by_chance(g: Geometry, shape: float) -> float:
    """What a gamma variable passes less often than the odds allow, by Laurent and Massart."""
    return shape + math.sqrt(2 * shape * g.log_odds) + g.log_odds


@lean
def mean_power(g: Geometry, energy: NDArray[np.float64]) -> float:
    """The residual's power per sample."""
    total = 0.0
    for b in range(len(energy)):
        total += energy[b]
    return total / g.samples


@lean
def floor_power(g: Geometry, energy: NDArray[np.float64], rounding: float) -> float:
    """The noise power that the quiet bins imply, which tones not yet found hardly move."""
    high = mean_power(g, energy)
    if high <= rounding:
        return rounding
    low = max(rounding, 1e-300)
    while high > low * (1 + 1 / math.sqrt(g.samples)):  # The samples tell it no better.
        middle = math.sqrt(low) * math.sqrt(high)
        quiet = 0
        for stage in g.stage:
            own, level = energy[stage.first_bin :], middle * stage.quiet
            for b in range(stage.bins):
                quiet += own[b] < level
        if quiet < QUIET_SHARE * len(energy):
            low = middle
        else:
            high = middle
    return high


@lean
def is_white(g: Geometry, energy: NDArray[np.float64], rounding: Rounding, fitted: int) -> bool:
    """Whether no bin stands out, few are empty, and the bins spread as those of noise do.

    The last two tests see a crowd of tones, or a pulse. Each stage is judged by its own level, as
    its ADCs may be noisier than the others. Rounding to codes counts as noise, whatever its
    spectrum. `fitted` counts the real unknowns of the fit.
    """
    if mean_power(g, energy) < max(rounding.residual, rounding.arithmetic):
        return True
    excess = variance = empty = 0.0
    for stage in g.stage:
        own = energy[stage.first_bin :]
        total = squares = 0.0
        for b in range(stage.bins):
            total += own[b]
            squares += own[b] * own[b]
        mean = total / stage.bins
        level = mean / stage.chains + rounding.arithmetic
        loud, limit = 0, stage.loud * level / free_share(g, fitted)
        for b in range(stage.bins):
            loud += own[b] > limit
            empty += (
                own[b] + stage.quiet * rounding.arithmetic < EMPTY_BIN_LEVEL * stage.quiet * level
            )
        if loud:
            return False
        if level > 0:
            excess += (squares - total * mean) / (stage.chains * level * level) - stage.bins
        variance += stage.bins * (2 + 6 / stage.chains)
    if empty > QUIET_SHARE * len(energy) + MAX_EXTRA_EMPTY_BINS:
        return False
    # The fit has taken noise out of some bins only, which widens the spread.
    excess -= min(max(excess, 0.0), fitted * (1 + g.real) / len(g.tick))
    # The spectrum of real samples repeats itself.
    return excess**2 <= 2 * by_chance(g, 0.5) * variance * (1 + g.real)


@lean
def free_share(g: Geometry, unknowns: int) -> float:
    """The share of the noise left in the residual after fitting `unknowns` real numbers."""
    return max(1 - unknowns / (g.samples * (1 if g.real else 2)), 1 / g.samples)


@lean
def threshold(g: Geometry, tones: int, unknowns: int) -> float:
    """The smallest `samples·|a|² / noise power` that noise alone is unlikely to reach.

    It is the tail of an F distribution, since the noise is measured too. It rises with the tones
    fitted, because a search that picks them from n places removes more noise than their count
    implies. And it rises where a tone could be mistaken for an alias.
    """
    free = free_share(g, unknowns) * g.samples / (2 if g.real else 1)
    others = max(tones - 1, 0)
    searched = others * math.log(math.e * max(g.n / max(others, 1), 1.0))
    detected = g.overlap * free * math.expm1(g.log_trials / free) * math.exp(searched / free)
    return max(detected, g.log_trials / (2 * g.separation))


@lean
def at_tone(
    g: Geometry, noise: float, variance: float, threshold: float, disagreement: float
) -> tuple[float, float]:
    """The noise power that bears on one tone, and the `|a|²` that it must pass to be reported.

    `variance` is that of its amplitude in unit noise. Where the channels disagree about the tone by
    more than noise explains, as with mismatch or a collision, the disagreement is the noise.
    """
    if disagreement > g.chance_disagreement * noise:
        noise = disagreement * g.samples / max(len(g.tick) - 1, 1)
        return noise, max(threshold * noise * variance, disagreement / g.max_disagreement)
    return noise, threshold * noise * variance
