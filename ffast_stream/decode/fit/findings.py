"""What the kernels take, and what they hand back: every fitted tone, and its threshold."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.fit.geometry import Geometry
from ffast_stream.decode.fit.rounding import Rounding
from ffast_stream.decode.kernels.arithmetic import power
from ffast_stream.decode.kernels.compiled import lean

NEVER, WHEN_CROWDED, AT_A_BAND = range(3)
"""When the off-grid fit gives a frame up: once many tones lie too close to be steady, or sooner.
A frame that was given up has the negative of the reason for its rounds."""

MAX_FAINT_POWER = 3.0
"""A faint tone is under this many times the power at which noise stops raising false alarms."""

MAX_FAINT_TONES = 3
"""A complete frame may hold this many faint tones that are fitted but not reported."""

ENTRY = np.dtype(
    [
        ("location", np.float64),  # in bins, signed: in [−n/2, n/2]
        ("amplitude", np.complex128),  # at the frame's start; for real input with the image's added
        ("error", np.float64),  # the standard error of the location
        ("threshold", np.float64),  # a tone of more magnitude is reported; infinity withholds it
    ]
)

FRAME = np.dtype(
    [
        ("noise_rms", np.float64),
        ("rounds", np.int32),
        ("complete", np.bool_),
        ("white", np.bool_),  # off the grid: the tones leave only noise, though some are withheld
        ("crowded", np.bool_),  # some tones are close enough to be parts of one line
    ],
    align=True,
)


class Frames(NamedTuple):
    observations: NDArray[np.complex128]
    """(frames, samples), channel after channel: short DFTs on the grid, and else the samples."""
    probe_samples: NDArray[np.float64]
    """(frames, stages, PROBE_SAMPLES): real parts, which show whether the samples are ADC codes."""
    precision: float
    """The samples' relative floating-point error."""
    seed_location: NDArray[np.float64] = np.zeros(0)
    """Tones to start every frame from, as `Findings` has them."""
    seed_amplitude: NDArray[np.complex128] = np.zeros(0, np.complex128)

    def frame(self, j: int) -> "Frames":
        return Frames(self.observations[j : j + 1], self.probe_samples[j : j + 1], self.precision)


class Findings(NamedTuple):
    """Frame j owns `tone[offsets[j]:offsets[j + 1]]`."""

    offsets: NDArray[np.int64]
    tone: NDArray[np.void]
    """Records of `ENTRY`."""
    frame: NDArray[np.void]
    """Records of `FRAME`."""

    def only(self, j: int) -> "Findings":
        """Views of one frame's part."""
        start, stop = self.offsets[j : j + 2]
        return Findings(np.array([0, stop - start]), self.tone[start:stop], self.frame[j : j + 1])

    def replacing(self, frames: dict[int, "Findings"]) -> "Findings":
        """With those frames' findings, as `only` gives them, in place of their own."""
        if not frames:
            return self
        each = [frames[j] if j in frames else self.only(j) for j in range(len(self.frame))]
        _, tone, frame = (np.concatenate(field) for field in zip(*each, strict=True))
        return Findings(np.cumsum([0] + [len(own.tone) for own in each]), tone, frame)


def empty_findings(frames: int, max_tones: int) -> Findings:
    offsets = np.zeros(frames + 1, np.int64)
    return Findings(offsets, np.empty(frames * max_tones, ENTRY), np.zeros(frames, FRAME))


@lean
def record_frame(
    found: Findings, frame: int, tones: int, complete: bool, noise: float, rounds: int
) -> None:
    own, found.offsets[frame + 1] = found.frame[frame], found.offsets[frame] + tones
    own.complete, own.rounds = complete, rounds
    own.noise_rms = math.sqrt(noise) if noise < 1e300 else 1e150


@lean
def all_trusted(
    g: Geometry, found: Findings, frame: int, tones: int, noise: float, rounding: Rounding
) -> bool:
    """Whether a frame's fitted tones will all be reported, but for spurs and a few in the noise.

    Spurs of rounding are marked here, so that they are not reported.
    """
    images = 4 if g.real else 1
    faint = MAX_FAINT_POWER * g.log_trials * noise / g.samples * images
    spur = max(rounding.spur if noise < rounding.residual else 0.0, rounding.arithmetic) * images
    unreported = 0
    for entry in found.tone[found.offsets[frame] : found.offsets[frame] + tones]:
        strength = power(entry.amplitude)
        if strength < spur:
            entry.threshold = np.inf
        elif not strength > entry.threshold**2:
            unreported += 1 if strength < faint else MAX_FAINT_TONES + 1
    return unreported <= MAX_FAINT_TONES
