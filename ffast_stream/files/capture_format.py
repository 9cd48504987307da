"""The layout of a capture: a SigMF Collection with one Recording a channel.

docs/record-and-replay.md is the specification. While a capture is being written, gaps and clipping
go to an append-only journal, which survives a crash or a full disk where rewriting JSON would not.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path

import msgspec

from ffast_stream.decode.calibration import Calibration
from ffast_stream.decode.settings import DecoderSettings
from ffast_stream.design.front_end import FrontEnd

VERSION = 1
SIGMF_VERSION = "1.2.0"
EXTENSION = {"name": "ffast", "version": f"{VERSION}.0.0", "optional": True}
COLLECTION_NAME = "capture"
COLLECTION_FILE = f"{COLLECTION_NAME}.sigmf-collection"
JOURNAL_FILE = "journal.txt"
OVER_RANGE_LABEL = "over range"


class State(IntEnum):
    """Of one channel in one frame. A journal line, `stage chain frame state`, is a change of it."""

    MISSING = 0
    PRESENT = 1
    CLIPPED = 2


class Description(
    msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, rename=lambda key: f"ffast:{key}"
):
    """The extension's fields in the collection."""

    version: int
    front_end: FrontEnd
    decoder: DecoderSettings
    run: int
    first_frame: int
    calibration: Calibration | None = None
    frames: int | None = None
    """Absent until the capture is finished."""


class Segment(msgspec.Struct, omit_defaults=True, rename=lambda key: f"core:{key}"):
    sample_start: int
    global_index: int
    frequency: float | None = None


class Annotation(msgspec.Struct, omit_defaults=True, rename=lambda key: f"core:{key}"):
    sample_start: int
    sample_count: int | None = None
    label: str | None = None


@dataclass
class ChannelLayout:
    """A channel's segments and clipped spans, built up from its changes of state."""

    bins: int
    segments: list[Segment] = field(default_factory=list)
    clipped: list[Annotation] = field(default_factory=list)
    state: State = State.MISSING
    frame: int = 0
    """Of the last change."""
    samples: int = 0
    """In the data file before that frame."""

    def change(self, frame: int, state: State) -> None:
        length = 0 if self.state == State.MISSING else (frame - self.frame) * self.bins
        if self.state == State.CLIPPED and length > 0:
            self.clipped.append(Annotation(self.samples, length, OVER_RANGE_LABEL))
        self.samples += length
        if self.state == State.MISSING and state != State.MISSING:
            self.segments.append(Segment(self.samples, frame * self.bins))
        self.state, self.frame = state, frame

    def runs_out(self, stored: int) -> int | None:
        """The first frame that a data file of `stored` samples should have and lacks, if any."""
        if self.state == State.MISSING and stored >= self.samples:
            return None
        last = next(s for s in reversed(self.segments) if s.sample_start <= stored)
        return (last.global_index + stored - last.sample_start) // self.bins


def read_journal(folder: Path, front_end: FrontEnd) -> dict[tuple[int, int], ChannelLayout]:
    layouts = {(s, c): ChannelLayout(front_end.bins[s]) for s, c in front_end.channels}
    with (folder / JOURNAL_FILE).open("rb") as journal:
        for line in journal:
            if line.endswith(b"\n"):
                stage, chain, frame, state = map(int, line.split())
                layouts[stage, chain].change(frame, State(state))
    return layouts


def recording_name(stage: int, chain: int) -> str:
    return f"stage{stage}-chain{chain}"


def meta_path(folder: Path, stage: int, chain: int) -> Path:
    return folder / f"{recording_name(stage, chain)}.sigmf-meta"


def data_path(folder: Path, stage: int, chain: int) -> Path:
    return folder / f"{recording_name(stage, chain)}.sigmf-data"


def sigmf_datatype(format: str) -> str:
    """SigMF's name for a sample format of the wire."""
    return format if format.endswith("i8") else f"{format}_le"
