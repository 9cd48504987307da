"""What a simulated signal really holds, for scoring a receiver against."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, eq=False)
class TrueTones:
    """The lines present during a stretch of time. Each array has one entry a line."""

    frequency: NDArray[np.float64]
    """In Hz, centre included; for an unsteady line, the middle of what it covers."""
    amplitude: NDArray[np.complex128]
    """With the phase at the stretch's first tick. Of an unsteady line only the magnitude counts."""
    steady: NDArray[np.bool_]
    """Whether it is a pure tone all through the stretch."""
    width: NDArray[np.float64]
    """The Hz that an unsteady line covers."""

    def __len__(self) -> int:
        return len(self.frequency)

    @staticmethod
    def pure(frequency: ArrayLike = (), amplitude: ArrayLike = ()) -> "TrueTones":
        return _lines(frequency, amplitude, True, 0.0)

    @staticmethod
    def unsteady(frequency: ArrayLike, amplitude: ArrayLike, width: ArrayLike) -> "TrueTones":
        return _lines(frequency, amplitude, False, width)

    @staticmethod
    def join(parts: Sequence["TrueTones"]) -> "TrueTones":
        """All of `parts`, by rising frequency."""
        parts = [TrueTones.pure(), *parts]
        columns = [np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(TrueTones)]
        order = np.argsort(columns[0], kind="stable")
        return TrueTones(*(column[order] for column in columns))


def _lines(frequency: ArrayLike, amplitude: ArrayLike, steady: bool, width: ArrayLike) -> TrueTones:
    hertz = np.array(frequency, dtype=np.float64, ndmin=1)
    return TrueTones(
        hertz,
        np.full(len(hertz), amplitude, dtype=np.complex128),
        np.full(len(hertz), steady),
        np.full(len(hertz), width, dtype=np.float64),
    )
