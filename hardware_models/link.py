"""A link that loses, reorders, duplicates and delays messages, and channels that go quiet."""

import math
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from hardware_models.draws import generator
from hardware_models.mismatch import check_channel
from hardware_models.settings import ModelError, Settings
from hardware_models.units import Ratio

Message = TypeVar("Message")


class Outage(Settings, frozen=True, kw_only=True):
    """A channel, or without `chain` a whole stage, is quiet from frame `start` until `stop`."""

    stage: int
    chain: int | None = None
    start: int = 0
    stop: int | None = None
    """The first frame that is sent again. Without it the channel never comes back."""
    kind: Literal["dead", "stall"] = "dead"
    """A dead channel's samples are lost; a stalled one sends them all when it comes back."""

    def __post_init__(self) -> None:
        self.require_not_negative("start")
        if self.stop is not None and self.stop <= self.start:
            raise ModelError(f"stop must be after start ({self.start}), not {self.stop}")
        if self.stop is None and self.kind == "stall":
            raise ModelError('a stall needs a stop; a channel that never comes back is "dead"')

    def covers(self, frame: int) -> bool:
        return self.start <= frame and (self.stop is None or frame < self.stop)


class Link(Settings, frozen=True, kw_only=True):
    """Chances per message, independent of one another and between channels.

    Time here is the count of frames that the sender stamps on its messages, not the wall clock, so
    the faults are the same at any pace.
    """

    loss: Ratio = 0.0
    reorder: Ratio = 0.0
    """A reordered message is overtaken by 1 to `reorder_depth` later ones."""
    duplicate: Ratio = 0.0
    delay: Ratio = 0.0
    """A delayed message arrives `delay_frames` late."""
    reorder_depth: int = 3
    delay_frames: int = 8
    outage: tuple[Outage, ...] = ()

    def __post_init__(self) -> None:
        self.require_within(0, 1, "loss", "reorder", "duplicate", "delay")
        self.require_positive("reorder_depth", "delay_frames")

    @property
    def perfect(self) -> bool:
        return not (self.loss or self.reorder or self.duplicate or self.delay or self.outage)

    def check(self, stages: int, chains: int) -> None:
        for outage in self.outage:
            check_channel("link.outage", outage.stage, outage.chain, stages, chains)


@dataclass
class _Held(Generic[Message]):
    message: Message
    until_frame: float
    until_offered: int


class FaultInjector(Generic[Message]):
    """One channel's way through a `Link`: offer it each message, and send what it gives back."""

    def __init__(self, link: Link, stage: int, chain: int, seed: int) -> None:
        self._link = link
        self._outages = [o for o in link.outage if o.stage == stage and o.chain in (None, chain)]
        self._draws = generator(seed, "link", stage, chain)
        self._offered = 0
        self._held: list[_Held[Message]] = []

    def offer(self, message: Message, frame: int) -> list[Message]:
        """The messages that arrive now, given one more, whose samples begin in `frame`."""
        link = self._link
        self._offered += 1
        # Every message takes the same draws, so one kind of fault never moves another.
        lost, reordered, duplicated, delayed, depth = self._draws.random(5)
        outages = [outage for outage in self._outages if outage.covers(frame)]
        if lost >= link.loss and all(outage.kind == "stall" for outage in outages):
            overtaken = 1 + int(depth * link.reorder_depth) if reordered < link.reorder else 0
            until_frame = frame + link.delay_frames if delayed < link.delay else -math.inf
            held = _Held(message, until_frame, self._offered + overtaken)
            self._held += [held] * (2 if duplicated < link.duplicate else 1)
        return [] if outages else self._release(frame)

    def flush(self) -> list[Message]:
        """What is still on its way when the sender has finished."""
        held, self._held = self._held, []
        return [entry.message for entry in held]

    def _release(self, frame: int) -> list[Message]:
        due: list[_Held[Message]] = []
        waiting: list[_Held[Message]] = []
        for entry in self._held:
            ready = entry.until_frame <= frame and entry.until_offered <= self._offered
            (due if ready else waiting).append(entry)
        self._held = waiting
        # An overtaken message goes after the one that it has waited for.
        due.reverse()
        due.sort(key=lambda entry: entry.until_offered)
        return [entry.message for entry in due]
