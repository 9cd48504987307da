"""Cuts frames out of blocks by sample index. Pure: the caller brings the messages and the time."""

import numpy as np

from ffast_stream.design.front_end import FrontEnd
from ffast_stream.stream.admission import StreamIdentity, Suspects
from ffast_stream.stream.channel_watch import FOREVER, ChannelWatch
from ffast_stream.stream.counters import Counters, Rejections
from ffast_stream.stream.frames import FrameBatch, FrameRing
from ffast_stream.stream.limits import batch_frames, check_limits, window_frames
from ffast_stream.stream.sample_wire import Block, Kind

LIVE_PATIENCE = 0.25
"""Seconds to wait for a live channel: above a network's jitter, below what a viewer minds."""

UNPACED_PATIENCE = 5.0
"""Seconds to wait for a sender that can be held back, where losing nothing comes first."""

MAX_GAP_FRAMES = 2**16
MAX_GAP_RATE = 2**18
"""A gap is credible up to MAX_GAP_FRAMES, plus this many frames for each second of silence."""

MINORITY_BLOCKS = 8
"""Blocks in agreement that move an idle window when most channels say nothing."""


class Assembler:
    """Gives every frame index exactly once, in order, with the channels that arrived whole.

    Without `first_frame` it starts where the stream is found to be, and without `run` it serves
    the run found there. `frames` ends it early. `patience`, in seconds, replaces the defaults.
    """

    def __init__(
        self,
        front_end: FrontEnd,
        *,
        run: int | None = None,
        first_frame: int | None = None,
        frames: int | None = None,
        patience: float | None = None,
    ) -> None:
        check_limits(front_end)
        self.front_end = front_end
        self.window = window_frames(front_end)
        self.counters = Counters()
        self.rejections = Rejections(self.counters)
        self.identity = StreamIdentity(front_end, run)
        self.channels = ChannelWatch(front_end)
        self.live = False
        self.started = False
        self.first_frame = 0
        self._frames, self._patience = frames, patience
        self._stop = FOREVER
        self._ring = FrameRing(front_end, self.window)
        self._suspects = Suspects(self.window, self._reject_index)
        self._forced: list[FrameBatch] = []
        self._active_at: float | None = None
        if first_frame is not None:
            self._move_to(first_frame)

    @property
    def next_frame(self) -> int:
        """The oldest frame still being assembled."""
        return self._ring.base

    @property
    def patience(self) -> float:
        return self._patience or (LIVE_PATIENCE if self.live else UNPACED_PATIENCE)

    @property
    def overflowed(self) -> bool:
        """Frames were pushed out of the window, and should be taken before more is added."""
        return bool(self._forced)

    @property
    def finished(self) -> bool:
        """The stream has ended, and every frame has been taken."""
        channels = self.channels
        ended = channels.ended.any() and (channels.ended | channels.absent).all()
        drained = bool(ended) and self.next_frame >= channels.newest
        return not self._forced and (drained or self.next_frame >= self._stop)

    def add(self, block: Block, now: float) -> str | None:
        """Take one block. Returns why it belongs to another stream, if it does."""
        if difference := self.identity.difference(block):
            self.rejections.foreign(difference)
            return difference
        if self._active_at is None:
            self._active_at = now
        span = block.stop_frame - block.first_frame
        if span > self.window:
            self.rejections.malformed(f"it spans {span} frames, and the limit is {self.window}")
        elif self._in_reach(block):
            self._suspects.refute(block.stage, block.chain)
            self._accept(block, now)
        elif self.started and not self._credible(block, now - self._active_at):
            self._reject_index(block)
        else:
            self._suspects.add(block)
            if 2 * self._suspects.channels_agreeing() > np.count_nonzero(~self.channels.absent):
                self._follow_suspects(2, now)
        return None

    def expire(self, now: float) -> None:
        """Apply the time limits. Call it when no message waits, or they would blame the senders."""
        if self._active_at is None:
            return
        idle, channels = now - self._active_at, self.channels
        if idle > self.patience:
            self._follow_suspects(MINORITY_BLOCKS, now)
        if idle > max(self.patience, UNPACED_PATIENCE) and channels.ended.any():
            channels.give_up(~channels.ended)
        channels.expire(self.next_frame, now, self.patience)

    def take(self) -> FrameBatch | None:
        """The next frames for which nothing more is expected."""
        if self._forced:
            return self._forced.pop(0)
        base = self.next_frame
        whole = self._ring.whole(min(batch_frames(self.front_end), self._stop - base))
        frames = np.arange(base, base + len(whole))[:, None, None]
        awaited_from = np.minimum(self.channels.awaited_from(), self.channels.newest)
        due = (whole | (frames < awaited_from)).all(axis=(1, 2))
        count = len(whole) if due.all() else int(due.argmin())
        return self._ring.pop(count) if count else None

    def give_up(self, stage: int) -> None:
        """Stop waiting for a stage that is known to be dead, until it is heard again."""
        channels = np.zeros_like(self.channels.absent)
        channels[stage] = True
        self.channels.give_up(channels)

    def close(self) -> None:
        """Count the blocks that are still under suspicion."""
        for block in self._suspects.take_all():
            self._reject_index(block)

    def _in_reach(self, block: Block) -> bool:
        reach = max(self.next_frame + self.window, self.channels.newest + self.window // 2)
        return self.started and block.first_frame <= reach

    def _credible(self, block: Block, idle: float) -> bool:
        return block.first_frame - self.next_frame <= MAX_GAP_FRAMES + MAX_GAP_RATE * idle

    def _accept(self, block: Block, now: float) -> None:
        self.channels.hear(block)
        self._push_out(block.stop_frame - self.window)
        if block.kind != Kind.SAMPLES:
            if block.first_frame < self.next_frame:
                return
        elif block.first_frame >= self._stop:
            return
        elif self._ring.write(block, now):
            self.identity.learn(block)
            self.counters.messages += 1
        else:
            self._note_unused(block)
            return
        self.live, self._active_at = block.live, now
        self.channels.advance(block, now)

    def _note_unused(self, block: Block) -> None:
        if self._ring.was_used(block):
            self.counters.duplicate += 1
            return
        self.counters.late += 1
        # A channel that lags steadily would be late for ever, unless the others wait for it once.
        if self.channels.newest - block.first_frame < self.window // 2:
            self.channels.forgive(block.stage, block.chain)

    def _push_out(self, frame: int) -> None:
        if min(frame, self._stop) > self.next_frame:
            self._forced += self._ring.pop_until(min(frame, self._stop))

    def _follow_suspects(self, fewest: int, now: float) -> None:
        """Move the window to the suspects, if at least `fewest` of them agree."""
        agreeing = self._suspects.agreeing()
        if len(agreeing) < fewest:
            return
        self.identity.run, self._active_at = agreeing[0].run, now
        self._move_to(min(block.first_frame for block in agreeing))
        for block in self._suspects.take_all():
            if block in agreeing or self.identity.difference(block):
                self.add(block, now)
            else:
                self._reject_index(block)

    def _move_to(self, frame: int) -> None:
        if not self.started:
            self.started = True
            self.first_frame = self._ring.base = frame
            self._stop = FOREVER if self._frames is None else frame + self._frames
        self._push_out(frame)
        self.channels.move_to(frame)

    def _reject_index(self, block: Block) -> None:
        if block.kind != Kind.MARK:
            self.rejections.malformed(
                f"sample index {block.samples.first} is far from where the other channels are"
            )
