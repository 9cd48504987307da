"""The kernels' scratch arrays, and what every test of a bin does with them.

The bins of one stage do not affect one another, so they are tested together: each step is one
plain loop over a list of trial tones.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.exact.graph import Graph
from ffast_stream.decode.kernels.arithmetic import float_remainder, phasor
from ffast_stream.decode.kernels.compiled import inline

Observations = NDArray[np.complex128]
"""One frame's bin observations, the paper's y: shape (chains, all stages' bins)."""

MIN_TRIALS = 256
"""Room for this many trial tones, however few the bins, keeps the search's loops long."""

MAX_WHOLE_FLOAT = 2.0**52
"""Up to here a float holds every whole number, with room for a remainder."""

VECTOR_WIDTH = 8
"""The most float64 values that a processor works on at once."""


class Trials(NamedTuple):
    """Tones on trial. Those that fail are given an amplitude of 0."""

    location: NDArray[np.float64]
    """Whole numbers."""
    amplitude: NDArray[np.complex128]
    phasor: NDArray[np.complex128]
    """Shape (chains, trials): what a tone of amplitude 1 adds to each chain of its bins."""
    bin: NDArray[np.uint32]
    """Within the stage at hand."""
    passed: NDArray[np.int64]
    """1 for each bin of that stage that may be a single-ton."""
    misfit: NDArray[np.float64]
    squares: NDArray[np.complex128]
    """The real parts' share of `misfit`, and the imaginary parts'."""
    seen: NDArray[np.complex128]
    """Shape (chains, trials): each trial's bin, copied so that loops over it need no indices."""


class Peeled(NamedTuple):
    """Every tone taken off a frame, in order. A location can be there more than once."""

    location: NDArray[np.float64]
    amplitude: NDArray[np.complex128]


def new_trials(graph: Graph) -> Trials:
    stages = graph.stages
    size = max(
        MIN_TRIALS, int(np.max(stages["bins"] * np.where(stages["tested"], stages["aliases"], 1)))
    )
    size = int(padded(size))
    return Trials(
        location=np.zeros(size),
        amplitude=np.zeros(size, dtype=np.complex128),
        phasor=np.zeros((len(graph.advances), size), dtype=np.complex128),
        bin=np.zeros(size, dtype=np.uint32),
        passed=np.zeros(size, dtype=np.int64),
        misfit=np.zeros(size),
        squares=np.zeros(size, dtype=np.complex128),
        seen=np.zeros((len(graph.advances), size), dtype=np.complex128),
    )


@inline
def padded(count: int) -> Any:
    """`count` rounded up to whole vectors. A few unused trials cost less than a scalar tail.

    It is unsigned, since the test for a negative index can keep a loop from being vectorised.
    """
    return np.uint64((count + VECTOR_WIDTH - 1) & -VECTOR_WIDTH)


@inline
def set_phasors(graph: Graph, trials: Trials, count: int) -> None:
    """exp(2πi·location·advance/n). Whole turns are taken off first, which loses nothing."""
    for chain in range(len(graph.advances)):
        advance, n, phasors = graph.advances[chain], graph.n, trials.phasor[chain]
        if advance == 0:
            for i in range(padded(count)):
                phasors[i] = 1
        elif abs(advance) < MAX_WHOLE_FLOAT / n:
            for i in range(padded(count)):
                ticks = trials.location[i] * advance
                phasors[i] = phasor((ticks - np.rint(ticks * (1 / n)) * n) * (1 / n))
        else:
            for i in range(count):
                whole = int(np.rint(trials.location[i] * (advance / n)))
                phasors[i] = phasor((int(trials.location[i]) * advance - whole * n) * (1 / n))


@inline
def set_bins(stage: Any, trials: Trials, count: int) -> None:
    bins, location, own = float(stage.bins), trials.location, trials.bin.view(np.int32)
    for i in range(padded(count)):
        own[i] = float_remainder(location[i], bins)
