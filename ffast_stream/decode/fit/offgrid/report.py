"""The end of an off-grid fit: each tone's standard error, and whether to trust it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.fit import noise
from ffast_stream.decode.fit.findings import Findings, all_trusted, record_frame
from ffast_stream.decode.fit.geometry import CURVATURE, NEGLIGIBLE, Geometry
from ffast_stream.decode.fit.offgrid.neighbours import nearest
from ffast_stream.decode.fit.offgrid.probe import power_at
from ffast_stream.decode.fit.offgrid.shape import LINKED, NEARBY, spacing
from ffast_stream.decode.fit.offgrid.state import Tones, Workspace
from ffast_stream.decode.fit.rounding import Rounding
from ffast_stream.decode.kernels.arithmetic import phasor, power
from ffast_stream.decode.kernels.compiled import inline, lean


class Outcome(NamedTuple):
    tones: int
    pairs: int
    left: float
    white: bool
    rounds: int


@lean
def report(
    g: Geometry, work: Workspace, fit: Outcome, rounding: Rounding, found: Findings, frame: int
) -> None:
    """Write out each tone with its standard error, and the least amplitude to be trusted there."""
    tones, count, pairs = work.tones, fit.tones, work.equations.pairs[: fit.pairs]
    measured = fit.left / noise.free_share(g, 3 * count)
    level, threshold = max(measured, rounding.arithmetic), noise.threshold(g, count, 3 * count)
    entries, images = found.tone[found.offsets[frame] :], 1 + g.real
    # The samples that colliding tones cost each other, by the Schur complement to second order.
    # Tones that are truly close are left to `lines`, which inverts their own matrix.
    tones.burden[:count] = 0.0
    for pair in pairs:
        if _apart(g, tones, pair) >= LINKED or pair.side < 0:
            loss = (power(pair.slope) + pair.curve**2 / CURVATURE) / (CURVATURE * g.samples)
            tones.burden[pair.one, pair.stage] += loss
            tones.burden[pair.other, pair.stage] += loss
    for t in range(count):
        tone, entry, samples, around = tones.tone[t], entries[t], 0.0, level
        for s in range(len(g.stage)):
            own = g.stage[s].bins * g.stage[s].chains
            samples += max(own - tones.burden[t, s], NEGLIGIBLE * own)
        if not fit.white:
            around = max(_noise_around(g, work, count, tone.location), level)
        around, least = noise.at_tone(g, around, 1 / samples, threshold, tone.disagreement)
        if not fit.white:
            least = max(least, tone.disagreement / g.max_disagreement)
        variance = g.overlap * around / (2 * CURVATURE * samples * power(tone.amplitude))
        entry.location, entry.error = tone.location, np.sqrt(variance)
        entry.amplitude = images * tone.amplitude * phasor(-tone.location * (g.origin / g.n))
        entry.threshold = images * np.sqrt(least)
        found.frame[frame].crowded |= nearest(g, tones, t)[0] != t
    complete = all_trusted(g, found, frame, count, level, rounding) and fit.white
    if not (complete and _confirm(g, tones, count, pairs, threshold * level)):
        # A frame that is not complete may hide tones of any power, so one stage never decides.
        complete = _confirm(g, tones, count, pairs, np.inf) and complete
    for t in range(count):
        entries[t].threshold = entries[t].threshold if tones.tone[t].confirmed else np.inf
    found.frame[frame].white = fit.white
    record_frame(found, frame, count, complete, measured, fit.rounds)


@lean
def _noise_around(g: Geometry, work: Workspace, spare: int, location: float) -> float:
    """The white noise that would give what the channels agree on nearby, as on a burst's skirt."""
    total = 0.0
    for offset in range(int(LINKED) + 1, NEARBY + 1):
        for side in -1, 1:
            total += power_at(g, work, spare, location + side * offset)[0]
    return total / (2 * (NEARBY - int(LINKED))) * g.samples / g.overlap


@lean
def _confirm(
    g: Geometry, tones: Tones, count: int, pairs: NDArray[np.void], decisive: float
) -> bool:
    """Peel the fitted tones once more, on paper, and mark those that come off. True if all do.

    A wrong alias can fit well if other wrong ones cancel it, but then none of them is ever alone. A
    tone comes off when it is alone in two stages, or in one whose chains tell it from its aliases
    by an energy of `decisive`.
    """
    for t in range(count):
        tones.tone[t].confirmed = False
    left, before = count, -1
    max_cover = NEGLIGIBLE if decisive < np.inf else min(NEGLIGIBLE, g.max_disagreement)
    while 0 < left != before:
        before = left
        tones.burden[:count] = 0.0
        for pair in pairs:
            if pair.gap < 1 and _apart(g, tones, pair) > NEARBY:
                for t, u in (pair.one, pair.other), (pair.other, pair.one):
                    cover = power(tones.tone[u].amplitude) * (1 - pair.gap) ** 2
                    tones.burden[t, pair.stage] += 0 if tones.tone[u].confirmed else cover
        for t in range(count):
            tone, alone = tones.tone[t], 0
            for s in range(0 if tone.confirmed else len(g.stage)):
                stage = g.stage[s]
                if tones.burden[t, s] < max_cover * power(tone.amplitude):
                    energy = power(tone.amplitude) * stage.bins * stage.chains
                    alone += 2 if energy * (1 - stage.side_lobe**2) > decisive else 1
            if alone >= 2:
                tone.confirmed, left = True, left - 1
    return left == 0


@inline
def _apart(g: Geometry, tones: Tones, pair: np.void) -> float:
    return spacing(g.n, tones.tone[pair["one"]].location, tones.tone[pair["other"]].location)
