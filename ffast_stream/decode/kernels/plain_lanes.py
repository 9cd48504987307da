"""Each intrinsic of `lanes`, in numpy. These run in their place under NUMBA_DISABLE_JIT=1."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

LANES = 4


class Lanes(np.ndarray):
    """A value, as a register is: `+=` makes a new one, and leaves other names for the old alone."""

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        return self + other


def _value(numbers: NDArray[Any]) -> Lanes:
    return numbers.copy().view(Lanes)


def load(array: NDArray[Any], row: int) -> Lanes:
    return load_at(array, row * LANES)


def store(array: NDArray[Any], row: int, value: Lanes) -> None:
    store_at(array, row * LANES, value)


def load_at(array: NDArray[Any], index: int) -> Lanes:
    return _value(array.reshape(-1)[index : index + LANES])


def store_at(array: NDArray[Any], index: int, value: Lanes) -> None:
    array.reshape(-1)[index : index + LANES] = value


def zeros() -> Lanes:
    return _value(np.zeros(LANES, np.complex128))


def products(a: Lanes, b: Lanes) -> Any:
    return (a.view(np.float64) * b.view(np.float64)).view(np.complex128)


def total(value: Lanes) -> np.float64:
    return np.asarray(value).view(np.float64).sum()


def gather(array: NDArray[Any], starts: NDArray[Any], offset: int) -> Lanes:
    return _value(array[starts[:LANES] + offset])


def scatter(array: NDArray[Any], starts: NDArray[Any], offset: int, value: Lanes) -> None:
    array[starts[:LANES] + offset] = value


def times_i(value: Lanes) -> Any:
    return value * 1j


def turned(value: Lanes, by: complex) -> Any:
    return value * by


def times(a: Lanes, b: Lanes) -> Any:
    return a * b


def conjugate(value: Lanes) -> Any:
    return value.conj()


def halves(low: Lanes, high: Lanes) -> Lanes:
    return _value(np.concatenate([low[: LANES // 2], high[LANES // 2 :]]))


def swap_halves(value: Lanes) -> Lanes:
    return _value(np.roll(value, LANES // 2))
