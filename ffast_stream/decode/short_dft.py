"""The short DFTs, which turn each channel's samples into its aliased spectrum."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def short_dft(
    samples: NDArray[Any], out: NDArray[np.complex128] | None = None
) -> NDArray[np.complex128]:
    """Bin observations of one stage: the float64 DFT along the last axis, scaled by 1/bins.

    With that scale a tone of amplitude `a` on the grid adds `a·exp(2πi·location·advance/n)` to bin
    `location mod bins`.
    """
    precise = np.asarray(samples, dtype=np.complex128 if np.iscomplexobj(samples) else np.float64)
    return np.fft.fft(precise, norm="forward", out=out)
