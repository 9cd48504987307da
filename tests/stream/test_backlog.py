import numpy as np

from ffast_stream import FrontEnd
from ffast_stream.stream.backlog import Backlog
from ffast_stream.stream.counters import Counters, LatencyHistogram
from ffast_stream.stream.frames import FrameBatch
from ffast_stream.stream.limits import batch_frames, window_frames

FRONT_END = FrontEnd(21600, (864, 800, 675))


def frames(first, count):
    stages = [np.broadcast_to(1.0, (count, 2, bins)) for bins in FRONT_END.bins]
    present = np.ones((count, 3, 2), bool)
    return FrameBatch(first, stages, present, ~present, np.zeros(count), np.zeros(count))


def drain(backlog, most):
    taken = []
    while backlog:
        batch = backlog.take(most)
        taken.append((batch.first_frame, len(batch), batch.stages is not None))
    return taken


def test_old_frames_lose_their_samples_and_keep_their_place():
    backlog = Backlog(FRONT_END, shed_after=1)
    backlog.put(frames(0, 5), now=0)
    backlog.put(frames(5, 5), now=1)
    backlog.shed_overdue(now=1.5)
    assert drain(backlog, 3) == [(0, 5, False), (5, 3, True), (8, 2, True)]


def test_a_flood_is_shed_before_it_is_old():
    backlog, window = Backlog(FRONT_END), window_frames(FRONT_END)
    for lap in range(5):
        backlog.put(frames(lap * window, window), now=0)
    backlog.shed_overdue(now=0)
    assert [kept for *_, kept in drain(backlog, window)] == [False, False, False, True, True]


def test_unpaced_frames_fill_it_and_are_not_shed():
    backlog = Backlog(FRONT_END)
    backlog.put(frames(0, 2 * batch_frames(FRONT_END)), now=0)
    assert backlog.full(live=False)
    assert not backlog.full(live=True)
    backlog.take(1)
    assert not backlog.full(live=False)


def test_a_huge_gap_comes_out_a_window_at_a_time():
    backlog = Backlog(FRONT_END)
    backlog.put(FrameBatch.gap(FRONT_END, 7, 10**12), now=0)
    assert len(backlog.take(1)) == window_frames(FRONT_END)
    backlog.shed_overdue(now=10)
    assert backlog.take(1).first_frame == 7 + window_frames(FRONT_END)


def test_latency_quantiles_agree_with_numpy():
    seconds = np.random.default_rng(0).lognormal(-5, 1, 5000)
    histogram, counters = LatencyHistogram(), Counters()
    for part in np.split(seconds, 10):
        histogram.add(part)
    histogram.report(counters)
    measured = [counters.latency_median, counters.latency_p99, counters.latency_max]
    ratios = measured / np.quantile(seconds, [0.5, 0.99, 1], method="inverted_cdf")
    assert ((ratios >= 1) & (ratios <= 1.05)).all()
