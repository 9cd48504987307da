"""Signs that a frame holds more than steady tones and noise."""

import numpy as np

from ffast_stream.decode.fit import noise
from ffast_stream.decode.fit.geometry import NEGLIGIBLE, Geometry
from ffast_stream.decode.fit.offgrid.grid import PAD
from ffast_stream.decode.fit.offgrid.neighbours import nearest
from ffast_stream.decode.fit.offgrid.probe import energy_at, power_at
from ffast_stream.decode.fit.offgrid.shape import LINKED, NEARBY, spacing
from ffast_stream.decode.fit.offgrid.state import Tones, Workspace
from ffast_stream.decode.fit.rounding import Rounding
from ffast_stream.decode.kernels.arithmetic import power
from ffast_stream.decode.kernels.compiled import lean


@lean
def is_noise(g: Geometry, work: Workspace, count: int, rounding: Rounding) -> bool:
    """Whether the residual is white in each stage, and over the whole band.

    Wide bands fill a stage's bins evenly. Only the likeness of two chains gives them away.
    """
    for s in range(len(g.stage)):
        plane, bins, cross, both, varying = work.grid.plane[s], g.stage[s].bins, 0j, 0.0, 0.0
        values, parts = work.grid.values[plane.first_pair, 2 * PAD :], int(np.log2(bins))
        for part in range(parts):
            own, rows = 0j, plane.points // 2
            for j in range(part * rows // parts, (part + 1) * rows // parts):
                one, other = values[np.uint64(4 * j)], values[np.uint64(4 * j + 1)]
                own, both = own + one * other.conjugate(), both + power(one) + power(other)
            cross, varying = cross + own, varying + parts * power(own)
        # Squared correlations. Filtered noise has some, but about the same in every part.
        scale, images = 4 * (g.stage[s].chains > 1) / (both**2 + 1e-300), 1 + g.real
        if power(cross) * scale > 1 / 4 + noise.by_chance(g, 1.0) * images / bins:
            return False
        by_chance = noise.by_chance(g, float(parts)) * images / bins
        if (varying - power(cross)) * scale > NEGLIGIBLE**2 + by_chance:
            return False
    return noise.is_white(g, work.bin_energy, rounding, 3 * count)


@lean
def is_in_band(g: Geometry, work: Workspace, t: int, spare: int) -> bool:
    """Whether the stages agree, in most bins near tone t, on more than its skirt could hold."""
    tone, misses = work.tones.tone[t], 0
    # On a stronger tone's skirt, both this one and what surrounds it may be that one's misfit.
    for other in work.tones.tone[:t]:
        ratio = 2 + (2 * spacing(g.n, tone.location, other.location) / NEARBY) ** 2
        if power(other.amplitude) > ratio * power(tone.amplitude):
            return False
    skirt = power(tone.amplitude) / (np.pi * LINKED) ** 2
    for offset in range(int(LINKED) + 1, NEARBY):
        for location in tone.location - offset, tone.location + offset:
            if energy_at(g, work.grid, 0, location) < NEGLIGIBLE * skirt:
                misses += 1
            else:
                agreed, held = power_at(g, work, spare, location)
                misses += not agreed > max(skirt, held / 2)
        if 2 * misses > NEARBY:
            return False
    return True


@lean
def is_crowded(g: Geometry, tones: Tones, count: int, idle: int) -> bool:
    """Whether more tones lie close than steady ones would by chance, or such tones do not fit."""
    close = 0
    for t in range(count):
        close += nearest(g, tones, t)[0] != t
    return close > max(NEARBY, count / 2) or (idle > 2 < close and close > NEGLIGIBLE * count)
