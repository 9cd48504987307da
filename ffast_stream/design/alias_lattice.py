"""The lattice of phases that tells the aliases of one bin apart.

The locations that alias to a bin are `bin + q·bins`, for q below the period P. Alias q turns chain
c by `q·advances[c]/P` cycles. Whole cycles and a common phase cannot be seen, so the patterns of
all q form a lattice in `chains − 1` dimensions. Given a reduced basis, the alias nearest to
measured phases takes O(chains²) work, however large P is. For two chains that is the paper's ratio
test.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

LOVASZ = 0.99
"""How nearly sorted the reduced basis must be; the usual strong choice for LLL."""

EXHAUSTIVE_PERIOD = 2**15
"""Up to this period the side lobe is taken over every alias, which costs under a millisecond."""


@dataclass(frozen=True, eq=False)
class AliasLattice:
    basis: NDArray[np.float64]
    """(chains − 1, chains): phase patterns in cycles, each of zero mean."""
    dual: NDArray[np.float64]
    """Row i is basis[i] made orthogonal to the rows before it, over its squared length."""
    aliases: NDArray[np.int64]
    """The q that gives each row of `basis`."""


@lru_cache(maxsize=1024)
def alias_lattice(period: int, advances: tuple[int, ...]) -> AliasLattice:
    """The LLL-reduced lattice of a stage with at least two chains."""
    rows = _triangular_basis(period, advances)
    _reduce(rows, period)
    basis = _patterns(rows, period)
    q, r = np.linalg.qr(basis.T)
    half = period // 2
    aliases = np.array([(row[-1] + half) % period - half for row in rows], dtype=np.int64)
    return AliasLattice(basis, (q / np.diag(r)).T, aliases)


def side_lobe(period: int, advances: tuple[int, ...]) -> float:
    """The largest correlation, from 0 to 1, between the chains' phases for two aliases of a bin.

    Above `EXHAUSTIVE_PERIOD` only the lattice's short vectors are tried, where the largest lies.
    """
    if period == 1:
        return 0.0
    if math.gcd(period, *(advance - advances[0] for advance in advances)) > 1:
        return 1.0
    if period <= EXHAUSTIVE_PERIOD:
        pattern = np.bincount(np.mod(advances, period), minlength=period)
        return float(np.abs(np.fft.rfft(pattern)[1:]).max()) / len(advances)
    lattice = alias_lattice(period, advances)
    rows = np.column_stack([lattice.basis, lattice.aliases])
    rows = np.vstack([rows, -rows, 0 * rows[:1]])
    near = (rows[:, None] + rows).reshape(-1, rows.shape[1])
    phases = near[near[:, -1] % period != 0, :-1]
    return float(np.abs(np.exp(2j * np.pi * phases).mean(axis=1)).max())


def _triangular_basis(period: int, advances: tuple[int, ...]) -> list[list[int]]:
    """Rows of phases in 1/period cycles relative to chain 0, each followed by its q."""
    size = len(advances)
    spare = [advance - advances[0] for advance in advances] + [1]
    rows = []
    for chain in range(1, size):
        row = [period * (column == chain) for column in range(size + 1)]
        while spare[chain]:
            row, spare = spare, _less(row, row[chain] // spare[chain], spare)
        spare = [value % period for value in spare]
        rows.append(row[: chain + 1] + [value % period for value in row[chain + 1 :]])
    return rows


def _reduce(rows: list[list[int]], period: int) -> None:
    """Lenstra-Lenstra-Lovász reduction, in place. The rows stay exact integers."""
    k = 1
    # LLL ends far sooner than this; the bound guards against rounding in `r`.
    for _ in range(20 * len(rows) ** 2 * period.bit_length()):
        if k >= len(rows):
            return
        r = np.linalg.qr(_patterns(rows[: k + 1], period).T).R
        for j in reversed(range(k)):
            if times := round(r[j, k] / r[j, j]):
                rows[k] = _less(rows[k], times, rows[j])
                r[:, k] -= times * r[:, j]
        if r[k, k] ** 2 + r[k - 1, k] ** 2 < LOVASZ * r[k - 1, k - 1] ** 2:
            rows[k - 1], rows[k] = rows[k], rows[k - 1]
            k = max(k - 1, 1)
        else:
            k += 1


def _less(row: list[int], times: int, other: list[int]) -> list[int]:
    return [a - times * b for a, b in zip(row, other, strict=True)]


def _patterns(rows: list[list[int]], period: int) -> NDArray[np.float64]:
    cycles = np.array(rows, dtype=np.float64)[:, :-1] / period
    return cycles - cycles.mean(axis=1, keepdims=True)
