"""Frames that the kernel leaves unfinished: solve what is left, or report only the sure tones."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.exact.candidates import START, list_candidates, new_cursor
from ffast_stream.decode.exact.graph import Graph
from ffast_stream.decode.exact.workspace import Observations

MAX_UNKNOWNS = 128
"""The most candidates, and the most occupied bins, of a trapping set. The cost is their cube."""

STEPS_A_BIN = 256
"""The bound on listing a trapping set's candidates, in steps for each bin of the front end."""

MIN_SINGULAR_VALUE = 1e-5
"""Below this the candidates count as dependent: the samples allow another answer."""

MAX_CHANCE = 1e-10
"""The chance of a multi-ton passing for a single-ton, up to which one bin is proof of a tone."""

MIN_TO_COMPARE = 8
"""Fewer tones than this do not show whether a frame's amplitudes repeat."""


@dataclass(frozen=True)
class Frame:
    """Tones, and what they leave of the observations."""

    graph: Graph
    location: NDArray[np.int64]
    amplitude: NDArray[np.complex128]
    residual: Observations
    tolerance: float

    @property
    def bin_power(self) -> NDArray[np.float64]:
        return np.sum(self.residual.real**2 + self.residual.imag**2, axis=0)

    @property
    def occupied(self) -> NDArray[np.bool_]:
        return ~(self.bin_power <= self.tolerance**2)

    def plus(self, location: NDArray[np.int64], amplitude: NDArray[np.complex128]) -> "Frame":
        """With these tones peeled off too."""
        residual = self.residual.copy()
        columns, values = _edges(self.graph, location)
        for chain, row in enumerate(residual):
            np.subtract.at(row, columns, values[chain] * amplitude)
        merged, index = np.unique(np.append(self.location, location), return_inverse=True)
        sums = np.zeros(len(merged), dtype=np.complex128)
        np.add.at(sums, index, np.append(self.amplitude, amplitude))
        kept = np.abs(sums) > self.tolerance
        return Frame(self.graph, merged[kept], sums[kept], residual, self.tolerance)


def solve_trapping_set(frame: Frame) -> Frame:
    """The frame with its last few tones found by least squares; unchanged if they are not sure.

    They are sure if the candidates' columns are independent and explain every bin.
    """
    occupied = np.flatnonzero(frame.occupied)
    location = _few_candidates(frame) if len(occupied) <= MAX_UNKNOWNS else None
    if location is None or not 0 < len(location) <= len(frame.residual) * len(occupied):
        return frame
    columns, values = _edges(frame.graph, location)
    matrix = np.zeros((len(frame.residual), len(occupied), len(location)), dtype=np.complex128)
    matrix[:, np.searchsorted(occupied, columns), np.arange(len(location))] = values
    matrix, seen = matrix.reshape(-1, len(location)), frame.residual[:, occupied].ravel()

    left, singular, right = np.linalg.svd(matrix, full_matrices=False)
    if singular[-1] < MIN_SINGULAR_VALUE:
        return frame
    inverse = right.conj().T / singular
    uncertainty = frame.tolerance * np.linalg.norm(inverse, axis=1)
    held = np.abs(inverse @ (left.conj().T @ seen)) > uncertainty
    solved = frame.plus(location[held], np.linalg.lstsq(matrix[:, held], seen)[0])
    return frame if solved.occupied.any() else solved


def drop_unconfirmed(frame: Frame) -> Frame:
    """The frame with every tone that may be a ghost put back into the residual.

    A tone's witnesses are its bins that ended empty. One is enough unless several tones could have
    passed for it there: by chance, at low precision, or because amplitudes repeat, as the paper's
    ±10 do. Then it takes two, or three where there are more than three stages.
    """
    stages = frame.graph.stages
    paired = stages["lag"] > 0
    witness = ~frame.occupied[_columns(frame.graph, frame.location)] & paired[:, None]
    needed = np.full(len(frame.location), 3 if np.count_nonzero(paired) > 3 else 2)
    if _amplitudes_differ(frame):
        chance = stages["period"].max() * (frame.tolerance / np.abs(frame.amplitude)) ** 2
        needed[chance < MAX_CHANCE] = 1
    unsure = witness.sum(axis=0) < needed
    return frame.plus(frame.location[unsure], -frame.amplitude[unsure]) if unsure.any() else frame


def _amplitudes_differ(frame: Frame) -> bool:
    """Whether the tones show that no two amplitudes are equal or opposite."""
    if len(frame.amplitude) < MIN_TO_COMPARE and frame.occupied.any():
        return False
    # Equal values project alike on any axis. This one is no mirror line of a usual alphabet.
    projections = np.sort(np.abs((frame.amplitude * np.exp(1j)).real))
    return bool(np.all(np.diff(projections) > frame.tolerance))


def _few_candidates(frame: Frame) -> NDArray[np.int64] | None:
    cursor, candidates = new_cursor(frame.graph), np.empty(MAX_UNKNOWNS + 1, dtype=np.int64)
    steps = STEPS_A_BIN * frame.residual.shape[1]
    count, _ = list_candidates(
        frame.graph, frame.bin_power, frame.tolerance, cursor, candidates, steps
    )
    return candidates[:count] if cursor[-1] == START else None


def _columns(graph: Graph, location: NDArray[np.int64]) -> NDArray[np.int64]:
    """Each tone's bin in every stage, as a column of the observations: shape (stages, tones)."""
    return graph.stages["start"][:, None] + location % graph.stages["bins"][:, None]


def _edges(
    graph: Graph, location: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.complex128]]:
    """`_columns`, and what tones of amplitude 1 add there: shape (chains, stages, tones)."""
    phasor = np.exp(2j * np.pi * (graph.advances[:, None] * location % graph.n) / graph.n)
    return _columns(graph, location), graph.present.T[:, :, None] * phasor[:, None, :]
