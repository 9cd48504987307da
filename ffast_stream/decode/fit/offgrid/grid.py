"""The tables of the grid: each channel's spectrum, held at about every half bin.

A stage of f bins has a grid of M ≥ 2f points, and position ν in bins is point ν·M/f. Its even and
odd points, for two chains, are the four lanes of one FFT of length M/2.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray
from scipy.special import i0

from ffast_stream.decode.dft.transform import plan_for, quick_length
from ffast_stream.decode.fit.geometry import Geometry
from ffast_stream.decode.kernels.aligned import aligned_zeros
from ffast_stream.decode.kernels.lanes import LANES

SPREAD_TAPS = 12
"""Points over which a tone is spread. The samples that this gives are right to 1e-11."""

PAD = 2 * LANES
"""Points from which a value is read between them, to 0.1% of the residual. As many are repeated
past each end of a grid, so that taps never wrap."""

PEEL_REACH = 64
"""Points on each side from which a new tone is peeled. Its skirt beyond is 40 dB down."""

PLANE = np.dtype(
    [
        ("points", np.int64),
        ("scale", np.float64),  # points per bin
        ("wrap", np.float64),  # point j + M is point j times this: −1 if f is even
        ("first_pair", np.int64),
        ("stop_pair", np.int64),
    ]
)

ROW = np.dtype(
    [
        ("order", np.int64),  # the FFT's row for input j
        ("twist", np.complex128),  # refers points 2j and 2j + 1 to the middle sample
        ("shift", np.complex128),  # moves sample j's spectrum by one point
        ("taper", np.float64),  # undoes the spreading at sample j
    ]
)


class Transforms(NamedTuple):
    """What takes samples to a grid and back. The first axis is the stage, or the pair of chains."""

    row: NDArray[np.void]
    roots: NDArray[np.complex128]
    starts: NDArray[np.int64]
    """Where each lane's channel starts in a frame's samples."""
    mask: NDArray[np.complex128]
    """1 for each part of a lane that exists: not a spare chain, nor a real sample's imaginary."""
    spreading: NDArray[np.complex128]
    """Past an even point and an odd one: polynomials in the fraction, that give taps two by two."""
    rows: NDArray[np.complex128]
    """(2, rows, LANES): scratch."""


class Grid(NamedTuple):
    plane: NDArray[np.void]
    """Records of `PLANE`, one per stage."""
    values: NDArray[np.complex128]
    """(pairs, 2·points): the residual's spectrum, with two chains side by side at each point."""
    energy: NDArray[np.float64]
    """(stages, points): its mean power over the chains."""
    delay: NDArray[np.float64]
    """(channels,): from the origin to each channel's middle sample, in frames."""
    reading: NDArray[np.complex128]
    """As `Transforms.spreading`, for the taps that read a value, and then its slope."""
    taps: NDArray[np.complex128]
    angles: NDArray[np.float64]
    """(stages, 5, points): cosine and sine of πx and of πx/f, for x at each point, and scratch."""


def new_grid(g: Geometry) -> tuple[Grid, Transforms]:
    stage, plane = g.stage, np.zeros(len(g.stage), PLANE)
    bins, pairs = stage["bins"], (stage["chains"] + 1) // 2
    plane["points"] = [2 * quick_length(max(f, PAD)) for f in bins.tolist()]
    plane["scale"], plane["wrap"] = plane["points"] / bins, 2 * (bins & 1) - 1
    plane["stop_pair"] = np.cumsum(pairs)
    plane["first_pair"] = plane["stop_pair"] - pairs
    width = int(plane["points"].max() + 2 * PAD + 2) // LANES * LANES
    x = np.pi * np.arange(2 * PEEL_REACH) / plane["scale"][:, None]
    part = x / bins[:, None]
    middle = g.tick + np.repeat((bins - 1) / 2 * stage["period"], stage["chains"])
    grid = Grid(
        plane,
        values=aligned_zeros(int(pairs.sum()), 4 * width).view(np.complex128),
        energy=np.zeros((len(stage), width)),
        delay=(middle - g.origin) / g.n,
        reading=_polynomials(_reading_taps(), degree=5),
        taps=np.zeros(2 * LANES, np.complex128),
        angles=np.stack([np.cos(x), np.sin(x), np.cos(part), np.sin(part), x], axis=1),
    )
    return grid, _transforms(g, plane)


def _transforms(g: Geometry, plane: NDArray[np.void]) -> Transforms:
    longest = int(plane["points"].max()) // 2
    row, roots = np.zeros((len(plane), longest), ROW), np.zeros((len(plane), longest), complex)
    starts, mask = [], []
    for s, (stage, points) in enumerate(zip(g.stage, plane["points"].tolist(), strict=True)):
        plan, j, middle = plan_for(points // 2), np.arange(points // 2), (stage["bins"] - 1) / 2
        assert plan is not None
        roots[s, j], row["order"][s, plan.order] = plan.roots, j
        row["twist"][s, j] = np.exp(2j * np.pi * (2 * j * middle % points) / points)
        row["shift"][s, j] = np.exp(-2j * np.pi * (j - middle) / points)
        root = np.sqrt(_BETA**2 - (np.pi * SPREAD_TAPS * (j - middle) / points) ** 2)
        row["taper"][s, j] = (1 + g.real) * i0(_BETA) * root / (SPREAD_TAPS * np.sinh(root))
        for first in range(0, stage["chains"], 2):
            chain = first + np.arange(LANES) % 2
            exists = chain < stage["chains"]
            starts.append(stage["first_sample"] + chain * exists * stage["bins"])
            mask.append(exists * (1 + (not g.real) * 1j))
    distance = _FRACTIONS[:, None] + 0.5 - np.arange(1 - SPREAD_TAPS // 2, 1 + SPREAD_TAPS // 2)
    taps = i0(_BETA * np.sqrt(1 - (2 * distance / SPREAD_TAPS) ** 2)) / i0(_BETA)
    spreading = np.stack([_polynomials(x, SPREAD_TAPS) for x in (np.insert(taps, 0, 0, 1), taps)])
    rows = aligned_zeros(2, longest, 2 * LANES).view(np.complex128)
    return Transforms(row, roots, np.array(starts), np.array(mask), spreading, rows)


# The shape of the Kaiser-Bessel kernel that suits a grid of twice the bins.
_BETA = 0.745 * np.pi * SPREAD_TAPS
_FRACTIONS = np.cos(np.pi * (np.arange(32) + 0.5) / 32) / 2


def _reading_taps() -> NDArray[np.float64]:
    """By least squares, for a spectrum whose samples fill half of the grid's span of time."""
    time = np.pi * _FRACTIONS[:, None]
    points = np.exp(1j * time * np.arange(1 - PAD // 2, 1 + PAD // 2))
    value = np.exp(1j * time * (_FRACTIONS + 0.5))
    return np.vstack([np.linalg.lstsq(points, y)[0].real for y in (value, 1j * time * value)]).T


def _polynomials(taps: NDArray[np.float64], degree: int) -> NDArray[np.complex128]:
    """Coefficients, highest first, of up to 16 taps that are given at `_FRACTIONS`."""
    table = np.zeros((degree + 1, 4 * LANES))
    table[::-1, : taps.shape[1]] = polynomial.polyfit(_FRACTIONS, taps, degree)
    return table.view(np.complex128)
