"""Which tones lie close. Each stage's bins are cut into cells, and each cell lists its aliases."""

import numpy as np

from ffast_stream.decode.fit.geometry import Geometry
from ffast_stream.decode.fit.offgrid.shape import LINKED, spacing
from ffast_stream.decode.fit.offgrid.state import Tones
from ffast_stream.decode.kernels.arithmetic import power, scaled
from ffast_stream.decode.kernels.compiled import lean


@lean
def enlist(g: Geometry, tones: Tones, t: int) -> None:
    """Enter the steered tone t, and a cosine's image, in the lists."""
    tone, cells = tones.tone[t], tones.first.shape[1]
    tone.unit = scaled(tone.amplitude, 1 / np.sqrt(power(tone.amplitude)))
    for s in range(len(g.stage)):
        cell = min(int(tones.position[t, s] / g.stage[s].bins * cells), cells - 1)
        for entry in range(2 * t, 2 * t + 1 + g.real):
            tones.following[s, entry], tones.first[s, cell] = tones.first[s, cell], entry
            cell = cells - 1 - cell


@lean
def nearby_cells(tones: Tones, t: int, s: int, bins: int, reach: float) -> tuple[int, int]:
    """The cells within `reach` bins of row t in stage s. Negative ones count from the end."""
    cells, position = tones.first.shape[1], tones.position[t, s]
    first = int(np.floor((position - min(reach, bins / 2)) / bins * cells))
    stop = min(int((position + reach) / bins * cells) + 1, first + cells)
    return (first - cells, stop - cells) if stop > cells else (first, stop)


@lean
def nearest(g: Geometry, tones: Tones, t: int) -> tuple[int, float]:
    """The closest other tone and the bins to it. Tone t itself, and `LINKED`, if none is closer."""
    closest, least = t, LINKED
    for cell in range(*nearby_cells(tones, t, 0, g.stage[0].bins, LINKED)):
        entry = tones.first[0, cell]
        while entry >= 0:
            u, entry = entry >> 1, tones.following[0, entry]
            apart = spacing(g.n, tones.tone[t].location, tones.tone[u].location)
            if u != t and apart < least:
                closest, least = u, apart
    return closest, least
