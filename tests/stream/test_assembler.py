"""Each sample's value encodes its channel and index, so any frame can be checked on its own."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ffast_stream import FrontEnd, InputError
from ffast_stream.stream import limits
from ffast_stream.stream.assembler import LIVE_PATIENCE, UNPACED_PATIENCE, Assembler
from ffast_stream.stream.sample_wire import Block, Geometry, Kind, Samples

FRONT_END = FrontEnd(60, (3, 4, 5))
CHANNELS = FRONT_END.channels
WINDOW = 16
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=20)


@pytest.fixture(autouse=True, scope="module")
def small_window():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "WINDOW_FRAMES", (WINDOW, WINDOW))
        yield


def values(channel, first, count):
    return 1.0 + 8 * np.arange(first, first + count) + CHANNELS.index(channel)


def block(channel, first, count, kind=Kind.SAMPLES, over_range=None, live=False):
    samples = Samples(first, values(channel, first, count), over_range=over_range)
    return Block(1, *channel, Geometry.of(FRONT_END, *channel), samples, kind, live)


def frame_blocks(frame, channels=CHANNELS, **options):
    bins = FRONT_END.bins
    return [block(c, frame * bins[c[0]], bins[c[0]], **options) for c in channels]


def marks(frame, kind=Kind.MARK):
    return [block(c, frame * FRONT_END.bins[c[0]], 0, kind) for c in CHANNELS]


class Bench:
    """Drives an assembler, and checks the order and the samples of all that comes out."""

    def __init__(self, **options):
        self.assembler = Assembler(FRONT_END, **options)
        self.counters = self.assembler.counters
        self.missing = {}
        self.clipped = set()

    def feed(self, blocks=(), now=0.0):
        for one in blocks:
            self.assembler.add(one, now)
            self._take()
        self.assembler.expire(now)
        self._take()
        return self

    def _take(self):
        while (batch := self.assembler.take()) is not None:
            for index, frame in enumerate(range(batch.first_frame, batch.first_frame + len(batch))):
                assert not self.missing or frame == next(reversed(self.missing)) + 1
                self.missing[frame] = [c for c in CHANNELS if not batch.present[index][c]]
                if batch.over_range[index].any():
                    self.clipped.add(frame)
                for stage, chain in CHANNELS if batch.stages else ():
                    bins, whole = FRONT_END.bins[stage], batch.present[index, stage, chain]
                    expected = values((stage, chain), frame * bins, bins) if whole else np.nan
                    got = batch.stages[stage][index, chain]
                    assert (got == expected).all() if whole else np.isnan(got).all()

    @property
    def whole(self):
        return [frame for frame, missing in self.missing.items() if not missing]


@seeded
@given(seed=st.integers(0, 2**32), loss=st.sampled_from([0, 0.1]), longest=st.integers(1, 9))
def test_any_cutting_loss_reordering_and_repetition_gives_each_frame_once(seed, loss, longest):
    rng, frames = np.random.default_rng(seed), 3 * WINDOW
    timed, lost, clipped = [], set(), set()
    for channel in CHANNELS:
        bins, first = FRONT_END.bins[channel[0]], 0
        over = rng.random(frames * bins) < 0.01
        clipped |= {(frame, channel) for frame in np.flatnonzero(over) // bins}
        while first < frames * bins:
            count = min(int(rng.integers(1, longest + 1)), frames * bins - first)
            one = block(channel, first, count, over_range=over[first : first + count])
            copies = 0 if rng.random() < loss else rng.choice([1, 1, 1, 2])
            timed += [(first / bins + 3 * rng.random(), one) for _ in range(copies)]
            if not copies:
                lost |= {(frame, channel) for frame in range(one.first_frame, one.stop_frame)}
            first += count
    arriving = [one for _, one in sorted(timed, key=lambda pair: pair[0])]
    bench = Bench(first_frame=0).feed(arriving + marks(frames, Kind.END))
    assert bench.assembler.finished
    assert bench.missing == {f: [c for c in CHANNELS if (f, c) in lost] for f in range(frames)}
    assert bench.clipped == {frame for frame, _ in clipped - lost}
    assert bench.counters.messages == len(set(map(id, arriving)))
    assert bench.counters.duplicate + bench.counters.late == len(arriving) - bench.counters.messages


@seeded
@given(
    strays=st.lists(
        st.tuples(st.integers(0, 39), st.sampled_from(CHANNELS), st.integers(100, 2**48)),
        max_size=12,
        unique_by=lambda stray: stray[0],
    ),
    first_frame=st.sampled_from([0, None]),
)
def test_absurd_indices_are_counted_and_move_nothing(strays, first_frame):
    bench = Bench(first_frame=first_frame)
    for frame in range(40):
        far = [frame_blocks(index, [c])[0] for at, c, index in strays if at == frame]
        bench.feed(far + frame_blocks(frame), now=frame / 100)
    assert bench.whole == list(range(40))
    assert bench.counters.malformed == len(strays)


def test_an_absurd_index_on_every_channel_allocates_and_moves_nothing():
    bench = Bench().feed(frame_blocks(0))
    tracemalloc.start()
    bench.feed(frame_blocks(10**9) + frame_blocks(10**9 + 1), now=1).feed(now=100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000
    assert bench.feed(frame_blocks(1), now=100).whole == [0, 1]
    assert bench.counters.malformed == 12


def test_one_stray_index_inside_the_window_does_not_hurry_the_others():
    bench = Bench().feed(frame_blocks(0, live=True))
    bench.feed(frame_blocks(WINDOW - 2, [(0, 0)], live=True)).feed(now=10).feed(now=20)
    assert bench.feed(frame_blocks(1, live=True), now=20).whole == [0, 1]


def test_after_a_long_gap_every_frame_has_a_result_and_the_first_whole_one_is_used():
    bench = Bench().feed(frame_blocks(0) + frame_blocks(5000) + frame_blocks(5001))
    assert list(bench.missing) == list(range(5002))
    assert bench.whole == [0, 5000, 5001]


def test_a_lone_surviving_stage_is_followed_across_a_gap():
    bench = Bench().feed(frame_blocks(0, live=True))
    for frame in range(500, 520):
        bench.feed(frame_blocks(frame, CHANNELS[:2], live=True), now=frame / 10)
    assert bench.missing[519] == list(CHANNELS[2:])


def test_it_joins_a_stream_wherever_that_is():
    bench = Bench().feed([block((0, 0), 3 * 10**12 + 1, 2), *frame_blocks(10**12, CHANNELS[1:])])
    bench.feed(frame_blocks(10**12 + 1) + marks(10**12 + 2, Kind.END))
    assert bench.missing == {10**12: [(0, 0)], 10**12 + 1: []}


@pytest.mark.parametrize(("live", "patience"), [(True, LIVE_PATIENCE), (False, UNPACED_PATIENCE)])
def test_a_dead_stage_is_waited_for_once_and_used_again_when_it_returns(live, patience):
    others, dead = CHANNELS[:4], CHANNELS[4:]
    bench = Bench().feed(frame_blocks(0, live=live))
    bench.feed(frame_blocks(1, others, live=live), now=100).feed(now=100 + 0.9 * patience)
    assert list(bench.missing) == [0]
    bench.feed(now=100 + 1.1 * patience).feed(frame_blocks(2, others, live=live), now=200)
    assert bench.missing == {0: [], 1: list(dead), 2: list(dead)}
    # Its first message back is too late for its frame, as it will be if it is the slowest.
    bench.feed(frame_blocks(2, dead, live=live) + frame_blocks(3, live=live), now=201)
    assert (bench.whole, bench.counters.late) == ([0, 3], 2)


def test_a_stage_that_lags_by_more_than_the_patience_is_taken_back():
    bench, lag = Bench(first_frame=0), 6
    for frame in range(60):
        lagging = frame_blocks(frame - lag, CHANNELS[4:], live=True) if frame >= lag else []
        bench.feed(frame_blocks(frame, CHANNELS[:4], live=True) + lagging, now=frame / 10)
    assert bench.missing[0] == list(CHANNELS[4:])
    assert bench.whole == list(range(lag + 1, 60 - lag))


def test_a_slow_pace_is_not_mistaken_for_death():
    bench = Bench()
    for frame in range(4):
        for number, one in enumerate(frame_blocks(frame, live=True)):
            bench.feed([one], now=10 * frame + number / 100)
        bench.feed(now=10 * frame + 5)
    assert bench.whole == [0, 1, 2, 3]


def test_a_lost_message_holds_a_live_stream_for_the_patience_only():
    bench = Bench().feed(frame_blocks(0, live=True) + frame_blocks(1, CHANNELS[1:], live=True))
    bench.feed(frame_blocks(2, live=True), now=1).feed(now=1 + 0.9 * LIVE_PATIENCE)
    assert list(bench.missing) == [0]
    assert bench.feed(now=1 + 1.2 * LIVE_PATIENCE).missing == {0: [], 1: [(0, 0)], 2: []}


def test_a_mark_settles_a_gap_at_once():
    bench = Bench().feed(frame_blocks(0) + frame_blocks(1, CHANNELS[1:]) + marks(3))
    assert bench.missing == {0: [], 1: [(0, 0)], 2: list(CHANNELS)}


def test_the_stream_ends_although_one_channel_never_says_so():
    bench = Bench().feed(frame_blocks(0) + marks(1, Kind.END)[1:])
    assert not bench.assembler.finished
    assert bench.feed(now=UNPACED_PATIENCE + 1).assembler.finished


def test_a_frame_limit_ends_it_exactly():
    bench = Bench(frames=3).feed([one for frame in range(7, 40) for one in frame_blocks(frame)])
    assert (bench.whole, bench.assembler.finished) == ([7, 8, 9], True)


def test_late_and_duplicate_messages_are_counted_apart():
    bench = Bench().feed(frame_blocks(0, CHANNELS[1:]) + marks(1))
    bench.feed(frame_blocks(0, CHANNELS[:3]) + frame_blocks(1, CHANNELS[:1]) * 2)
    assert (bench.counters.late, bench.counters.duplicate) == (1, 3)


@pytest.mark.parametrize(
    ("changes", "difference"),
    [
        ({"run": 2}, "run id is 2 at the sender and 1 at the decoder"),
        ({"stage": 3}, "stage 3, chain 0"),
        ({"geometry": Geometry(120, 3, 0, 1.0, 0.0)}, "n is 120 at the sender and 60 at"),
        ({"geometry": Geometry(60, 3, 2, 1.0, 0.0)}, "advance is 2"),
        ({"geometry": Geometry(60, 3, 0, 48e3, 0.0)}, "sample_rate is 48000.0"),
        ({"geometry": Geometry(60, 3, 0, 1.0, float("nan"))}, "center_frequency is nan"),
        ({"samples": Samples(3, np.ones((3, 2)))}, "cf64"),
        ({"samples": Samples(3, np.ones(3), 0.5)}, "scale 0.5"),
    ],
)
def test_foreign_samples_are_never_mixed_in_and_the_log_says_why(changes, difference, caplog):
    foreign = replace(block((0, 0), 3, 3), **{"samples": Samples(3, np.zeros(3))} | changes)
    bench = Bench().feed([*frame_blocks(0), foreign, foreign, *frame_blocks(1)])
    assert (bench.whole, bench.counters.foreign) == ([0, 1], 2)
    assert caplog.text.count(difference) == 1


def test_a_stray_of_another_run_does_not_capture_a_waiting_decoder():
    bench = Bench().feed([replace(block((0, 0), 0, 3), run=9), *frame_blocks(0)])
    assert (bench.whole, bench.counters.foreign, bench.assembler.identity.run) == ([0], 1, 1)


def test_a_block_longer_than_the_window_is_refused(caplog):
    assert Bench().feed([block((0, 0), 0, 3 * WINDOW + 1)]).counters.malformed == 1
    assert f"the limit is {WINDOW}" in caplog.text


@pytest.mark.parametrize(
    ("front_end", "limit"),
    [
        (FrontEnd(4000, (2,), range(1025)), "at most 1024 channels"),
        (FrontEnd(2**22, (2**21,)), "at most 2,097,152 samples a frame"),
    ],
)
def test_a_front_end_past_the_limits_is_refused_at_once(front_end, limit):
    with pytest.raises(InputError, match=limit):
        Assembler(front_end)
