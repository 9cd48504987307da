"""What the off-grid kernels hold while they work on a frame."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.fit.geometry import BLOCK, Geometry
from ffast_stream.decode.fit.offgrid.grid import Grid, Transforms, new_grid
from ffast_stream.decode.fit.offgrid.shape import NEARBY
from ffast_stream.decode.kernels.lanes import LANES

NEIGHBOURS = 4
"""Per stage: about how many tones each one is paired with in the normal matrix."""

TONE = np.dtype(
    [
        ("location", np.float64),  # ℓ: signed, and never negative for real input
        ("amplitude", np.complex128),  # a: at Geometry.origin; half of a cosine's peak
        ("unit", np.complex128),  # a/|a|
        ("disagreement", np.float64),  # the variance of the residual there, over the channels
        ("at_edge", np.bool_),  # a cosine fixed at DC or Nyquist, with one unknown
        ("merged", np.bool_),  # another tone has run into this one
        ("held", np.bool_),  # so near another that its location is no longer fitted
        ("confirmed", np.bool_),  # the samples allow it no other alias
    ],
    align=True,
)

PAIR = np.dtype(
    [
        ("one", np.int32),
        ("other", np.int32),
        ("stage", np.int32),
        ("side", np.int32),  # −1 for the other's image
        ("gap", np.float64),  # bins between their positions
        ("value", np.complex128),  # their inner product
        ("slope", np.complex128),  # its derivative by the other's location
        ("curve", np.float64),  # its second derivative's real part
    ]
)

SEEN = np.dtype([("mean", np.complex128), ("slope", np.complex128), ("power", np.float64)])
"""The residual at one location in one stage, steered and averaged over the chains."""


class Tones(NamedTuple):
    """There is one row more than there may be tones, for the candidate in hand."""

    tone: NDArray[np.void]
    saved: NDArray[np.void]
    """The same, before the last step."""
    position: NDArray[np.float64]
    """(tones, stages): ν."""
    burden: NDArray[np.float64]
    """(tones, stages): scratch, for a sum over the tones that collide with each one."""
    steering: NDArray[np.complex128]
    """(tones, channels): each tone's unit phasor at each channel's middle sample."""
    first: NDArray[np.int32]
    """(stages, cells): the head of each cell's list. Entry 2t is tone t, and 2t + 1 its image."""
    following: NDArray[np.int32]
    """(stages, entries): the next entry, or −1."""


class Equations(NamedTuple):
    """The normal equations. Tone t has unknowns 3t to 3t + 2: magnitude, phase and location."""

    pairs: NDArray[np.void]
    diagonal: NDArray[np.float64]
    """0 for an unknown that is fixed."""
    gradient: NDArray[np.float64]
    step: NDArray[np.float64]
    vectors: NDArray[np.float64]


class Probe(NamedTuple):
    seen: NDArray[np.void]
    """Records of `SEEN`, one per stage."""
    lanes: NDArray[np.complex128]
    """(pairs, LANES): two chains' values, and their slopes."""
    observed: NDArray[np.complex128]
    phases: NDArray[np.float64]
    scores: NDArray[np.float64]


class Workspace(NamedTuple):
    grid: Grid
    transforms: Transforms
    tones: Tones
    equations: Equations
    probe: Probe
    bin_energy: NDArray[np.float64]
    """(all bins,): the residual's energy, as `noise` defines it."""


def workspace(g: Geometry, max_tones: int) -> Workspace:
    """Room for `max_tones`. Pages that a frame does not touch cost no memory."""
    channels, stages, rows = len(g.tick), len(g.stage), max_tones + 1
    grid, transforms = new_grid(g)
    (tone, saved), (position, burden) = np.zeros((2, rows), TONE), np.zeros((2, rows, stages))
    steering = np.zeros((rows, channels + LANES), complex)
    first = np.zeros((stages, g.stage["bins"].max() // NEARBY + 1), np.int32)
    following = np.zeros((stages, 2 * rows), np.int32)
    tones = Tones(tone, saved, position, burden, steering, first, following)
    # Each pair serves two tones, so this is several times what random tones need.
    pairs = np.zeros(2 * (1 + g.real) * NEIGHBOURS * stages * rows, PAIR)
    vectors = np.zeros((7, 3 * rows))
    equations = Equations(pairs, vectors[0], vectors[1], vectors[2], vectors[3:])
    lanes, observed = np.zeros((len(grid.values), LANES), complex), np.zeros(channels, complex)
    probe = Probe(np.zeros(stages, SEEN), lanes, observed, np.zeros(channels), np.zeros((2, BLOCK)))
    return Workspace(grid, transforms, tones, equations, probe, np.zeros(g.stage["bins"].sum()))
