"""What a decoder takes at most. Its memory follows from these, and from nothing that it is sent."""

from ffast_stream.design.front_end import FrontEnd
from ffast_stream.errors import InputError

MAX_MESSAGE_BYTES = 4 * 2**20
"""Throughput has stopped rising well below this."""

MAX_CHANNELS = 1024
"""Eight times the largest of the paper's front ends (8 stages) with 16 chains."""

MAX_FRAME_SAMPLES = 2**21
"""Over all channels. The smallest window of such frames takes 256 MiB."""

MAX_SAMPLE_VALUE = 1e30
"""Sums of squares of larger samples could overflow."""

WINDOW_SAMPLES = 2**21
"""Samples that assembly buffers: 32 MiB if complex."""

WINDOW_FRAMES = (8, 8192)
"""The fewest and the most frames buffered, whatever their size."""

MAX_LOOK_SAMPLES = 2**23
"""Samples in a look: 128 MiB if complex. A decoder holds up to six looks at once."""

BATCH_SAMPLES = 400_000
"""Samples that move together when unpaced: enough to hide Python's cost per message."""


def check_limits(front_end: FrontEnd, look: int = 1) -> None:
    """Raise if a decoder cannot stream this front end, in looks of `look` frames."""
    channels = front_end.stages * front_end.chains
    if channels > MAX_CHANNELS:
        raise InputError(f"a stream has at most {MAX_CHANNELS} channels, not {channels}")
    if front_end.samples_per_frame > MAX_FRAME_SAMPLES:
        raise InputError(
            f"a stream has at most {MAX_FRAME_SAMPLES:,} samples a frame over all channels, "
            f"not {front_end.samples_per_frame:,}"
        )
    if look > longest_look(front_end):
        raise InputError(
            f"a look of {look} frames is too long to stream: it may hold {MAX_LOOK_SAMPLES:,} "
            f"samples, which is {longest_look(front_end)} frames of this front end"
        )


def longest_look(front_end: FrontEnd) -> int:
    """The most frames that a stream can decode together."""
    return MAX_LOOK_SAMPLES // front_end.samples_per_frame


def window_frames(front_end: FrontEnd) -> int:
    """Frames that assembly buffers."""
    fewest, most = WINDOW_FRAMES
    return min(max(WINDOW_SAMPLES // front_end.samples_per_frame, fewest), most)


def batch_frames(front_end: FrontEnd) -> int:
    """Frames that move together when unpaced."""
    frames = BATCH_SAMPLES // front_end.samples_per_frame
    return min(max(frames, 1), window_frames(front_end) // 4)
