"""One round of peeling off the grid: from the residual's peaks to new tones, strongest first."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.fit.aliases import lowest_alias, nearest_alias, score_aliases
from ffast_stream.decode.fit.geometry import BLOCK, CURVATURE, NEGLIGIBLE, Geometry
from ffast_stream.decode.fit.offgrid.grid import PAD, PEEL_REACH, Grid
from ffast_stream.decode.fit.offgrid.neighbours import enlist, nearest
from ffast_stream.decode.fit.offgrid.probe import energy_at, measure, read, steer
from ffast_stream.decode.fit.offgrid.refit import fix_at_edge
from ffast_stream.decode.fit.offgrid.residual import peel
from ffast_stream.decode.fit.offgrid.shape import CLOSEST
from ffast_stream.decode.fit.offgrid.state import Probe, Workspace
from ffast_stream.decode.fit.offgrid.unsteady import is_in_band
from ffast_stream.decode.kernels.arithmetic import power, scaled
from ffast_stream.decode.kernels.compiled import lean

ODDS = 4.0
"""How much likelier an alias must be than all its rivals together, and than no tone. Each idle
round divides this by itself."""

MIN_PEAK_SHARE = 0.6
"""The share of a peak's energy that a tone must explain."""

QUICK_SCAN = 2**13
"""Aliases times chains up to which every alias of a peak is scored. Past it, the lattice of the
chains' phases picks a few, until a round has been idle."""

MAX_SCAN = 2**21
"""Aliases that an idle round may score, which bounds its time at any n."""

MAX_IDLE = 4
"""Idle rounds in a row, after which a frame is left partial. The last takes peaks on skirts too."""


class Round(NamedTuple):
    noise: float
    """Power per sample."""
    least: float
    """The least `|a|²` to accept."""
    idle: int
    """The rounds before this one that have achieved little."""


@lean
def add_tones(g: Geometry, work: Workspace, count: int, rules: Round, stop_at_band: bool) -> int:
    """Peel each peak that the stages agree on, and return the new count; −1 at a band."""
    grid, before, budget = work.grid, count, MAX_SCAN * (rules.idle > 0)
    level, weakest, ceiling, unchecked = 0.0, 0.0, np.inf, count
    for s in range(len(g.stage)):
        energy = grid.energy[s, PAD:]
        for j in range(grid.plane[s].points):
            level += (energy[j] / rules.noise) ** 4
    level = level**0.25 * rules.noise  # No peak is higher, and unlike a maximum this vectorises.
    # Passes at falling levels put the peaks roughly in order, and see what earlier ones uncover.
    while ceiling > weakest:
        level, lowest, earlier = level / 4, np.inf, count
        for s in range(len(g.stage)):
            stage, energy = g.stage[s], grid.energy[s, PAD - 2 :]
            notable = stage.notable * rules.noise / (stage.bins * stage.chains)
            least, lowest = max(level, notable, weakest), min(lowest, notable)
            j, stop = -1, grid.plane[s].points // (1 + g.real) + g.real
            while count + 1 < len(work.tones.tone):
                j, past = _next_peak(energy, j + 1, stop, least, ceiling)
                if j == stop:
                    break
                position = (j + past) / grid.plane[s].scale
                scan = stage.period * stage.chains <= QUICK_SCAN or stage.period <= budget
                budget -= stage.period * scan
                location = _likeliest_alias(g, work, count, s, position, scan, rules)
                if not np.isnan(location) and _accept(g, work, count, before, location, rules):
                    # A round ends at the level of the skirts that peeling leaves.
                    skirt = power(work.tones.tone[count].amplitude) / PEEL_REACH**2
                    count, weakest = count + 1, max(weakest, skirt)
        ceiling = level if level > lowest else 0.0
        # A pass later, a tone's neighbours are peeled too, and so a comb is not taken for a band.
        stop = earlier if ceiling > weakest else count
        for t in range(unchecked, min(stop, unchecked + 3) * stop_at_band):
            if is_in_band(g, work, t, count):
                return -1
        unchecked = stop
    return count


@lean
def _next_peak(
    energy: NDArray[np.float64], first: int, stop: int, least: float, most: float
) -> tuple[int, float]:
    """A point from `first` on, or else `stop`, and how far past it the peak lies. Point j's energy
    is at j + 2."""
    for j in range(np.uint64(first), np.uint64(stop)):
        if not least < energy[j + np.uint64(2)]:
            continue
        around = energy[j:]
        if most >= around[2] >= max(around[0], around[1], around[3], around[4]):
            low, top, high = math.sqrt(around[1]), math.sqrt(around[2]), math.sqrt(around[3])
            return int(np.int64(j)), (high - low) / (4 * top - 2 * (low + high) + 1e-300)
    return stop, 0.0


@lean
def _likeliest_alias(
    g: Geometry, work: Workspace, spare: int, s: int, position: float, scan: bool, rules: Round
) -> float:
    """The location of a peak of stage s, or NaN if no alias stands out."""
    stage, grid, probe = g.stage[s], work.grid, work.probe
    read(grid, s, position, probe.lanes)
    own = 0.0
    for c in range(stage.chains):
        probe.observed[c] = probe.lanes[grid.plane[s].first_pair + c // 2, c % 2]
        own += power(probe.observed[c])
    start = lowest_alias(g.n, stage.bins, position)
    closest = 0 if scan else nearest_alias(g, s, probe.observed, start, probe.phases)
    # `rivals` sums the likelihood ratios of all but the best, as a log. It starts with no tone's.
    best, most, rivals = np.nan, -np.inf, math.log(stage.period)
    for i in range(stage.period if scan else 2 * stage.chains - 1):
        location = start + i * stage.bins
        if not scan:
            aside = g.lattice_alias[s, (i - 1) // 2] * (1 if i & 1 else -1) if i else 0
            location = start + (closest + aside) % stage.period * stage.bins
        elif i & BLOCK - 1 == 0:
            score_aliases(g, s, probe.observed, location, probe.scores)
        if scan and probe.scores[0, np.uint64(i & BLOCK - 1)] < MIN_PEAK_SHARE * own:
            continue
        bound, quiet = 0.0, 0
        for other in range(np.uint64(len(g.stage))):
            energy = energy_at(g, grid, other, location)
            bound += math.sqrt(energy) * (g.stage[other].bins * g.stage[other].chains)
            quiet += energy * stage.chains < NEGLIGIBLE * own
        # One quiet stage in three or more is forgiven, since two tones can cancel there.
        if bound * bound < rules.least * g.samples * g.samples or quiet > (len(g.stage) > 2):
            continue
        steer(g, grid.delay, work.tones, spare, location)
        measure(g, grid, work.tones, spare, probe)
        amplitude, slope, evidence = _weigh(g, probe, rules.noise)
        if power(amplitude) < rules.least:
            continue
        if evidence > most:
            move = (slope * amplitude.conjugate()).real / (power(amplitude) * CURVATURE)
            best, most, evidence = location + min(max(move, -CLOSEST), CLOSEST), evidence, most
        rivals = max(rivals, evidence) + math.log1p(math.exp(-abs(rivals - evidence)))
    return best if most > rivals + (1 - rules.idle) * math.log(ODDS) else np.nan


@lean
def _weigh(g: Geometry, probe: Probe, noise: float) -> tuple[complex, complex, float]:
    """A measured candidate's amplitude and slope, and the log likelihood ratio of a tone there.

    Each stage may hold other tones of unknown power besides. So a stage counts by the inverse of
    what the candidate leaves in it, and a collision in one stage hardly matters.
    """
    amplitude = slope = 0j
    for attempt in range(4):
        mean, slope, weights = 0j, 0j, 0.0
        for s in range(len(g.stage)):
            stage, seen = g.stage[s], probe.seen[s]
            left = seen.power - power(seen.mean) + power(seen.mean - amplitude)
            weight = stage.bins * stage.chains / (left * stage.bins * (attempt > 0) + noise)
            mean, slope = mean + scaled(seen.mean, weight), slope + scaled(seen.slope, weight)
            weights += weight
        amplitude, slope = scaled(mean, 1 / weights), scaled(slope, 1 / weights)
    evidence = fitted = 0.0
    for s in range(len(g.stage)):
        seen, floor = probe.seen[s], noise / (4 * g.stage[s].bins)
        left = max(seen.power - power(seen.mean), 0.0) + power(seen.mean - amplitude)
        gain = math.log((seen.power + floor) / (left + floor))
        evidence, fitted = evidence + g.stage[s].chains * gain, max(fitted, gain)
    return amplitude, slope, evidence - fitted  # One channel is spent on the amplitude.


@lean
def _accept(
    g: Geometry, work: Workspace, t: int, first_new: int, location: float, rules: Round
) -> bool:
    """Make a location tone t and peel it, unless it is only a part of another tone."""
    grid, tones, tone = work.grid, work.tones, work.tones.tone[t]
    tone.location = abs(location) if g.real else location
    steer(g, grid.delay, tones, t, tone.location)
    mean, _, energy = measure(g, grid, tones, t, work.probe)
    # A collision biases a tone, and so leaves a peak on it in the other stages alone.
    unanimous = power(mean) > (1 - g.max_disagreement) * energy
    other, apart = nearest(g, tones, t)
    if apart < 1 and not (rules.idle and unanimous and other < first_new and apart >= CLOSEST):
        return False
    tone.amplitude = _weigh(g, work.probe, rules.noise)[0]
    skirt = _skirt(g, grid, location, rules.noise) * (apart >= 1 and rules.idle < MAX_IDLE)
    if not power(tone.amplitude) > max(rules.least, skirt):
        return False
    tone.at_edge = tone.merged = tone.held = False
    if fix_at_edge(g, tones.tone, t):
        tone.amplitude *= 0.5  # the stages saw it together with its image
    for side in range(-1 if g.real else 1, 2, 2):
        steer(g, grid.delay, tones, t, side * tone.location)
        peel(g, grid, tones, t, complex(tone.amplitude.real, side * tone.amplitude.imag))
    enlist(g, tones, t)
    return True


@lean
def _skirt(g: Geometry, grid: Grid, location: float, noise: float) -> float:
    """About twice the power at a location, if that is only a ripple on another tone's skirt.

    A skirt goes on, one bin away and three. A comb has a gap at one, and a close pair at three.
    """
    near = far = 0.0
    for side in -1, 1:
        one = three = np.inf
        for s in range(len(g.stage)):
            one = min(one, energy_at(g, grid, s, location + side))
            ripple = energy_at(g, grid, s, location + 3 * side)
            three = min(three, ripple + energy_at(g, grid, s, location + 3.5 * side))
        near, far = near + 4 * one, far + three
    return min(near, far) - 2 * noise / g.stage[0].bins
