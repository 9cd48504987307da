"""Numbered messages go in, one a frame, and what comes out is counted."""

from collections import Counter

import numpy as np
import pytest

from hardware_models import FaultInjector, Link, ModelError, Outage

COUNT = 10000


def arrivals(link, count=COUNT, stage=0, chain=0, seed=0):
    """(message, the frame at which it arrived), in order of arrival."""
    injector = FaultInjector(link, stage, chain, seed)
    sent = [(got, frame) for frame in range(count) for got in injector.offer(frame, frame)]
    return sent + [(got, count) for got in injector.flush()]


def messages(link, count=COUNT, **channel):
    return [message for message, _ in arrivals(link, count, **channel)]


def test_a_perfect_link_passes_everything_at_once():
    assert arrivals(Link(), 50) == [(frame, frame) for frame in range(50)]
    assert [link.perfect for link in (Link(), Link(delay=0.1))] == [True, False]


def test_loss_and_duplication_have_their_chances():
    copies = Counter(Counter(messages(Link(loss=0.1, duplicate=0.2))).values())
    assert (copies[1] / COUNT, copies[2] / COUNT) == pytest.approx((0.72, 0.18), abs=0.015)


def test_reordering_has_its_chance_and_depth_and_loses_nothing():
    got = np.array(messages(Link(reorder=0.05, reorder_depth=4)))
    overtaken_by = np.maximum.accumulate(got) - got
    assert sorted(got) == list(range(COUNT))
    assert (overtaken_by > 0).mean() == pytest.approx(0.05, abs=0.007)
    assert set(overtaken_by) == {0, 1, 2, 3, 4}


def test_delay_has_its_chance_and_length():
    late = Counter(at - sent for sent, at in arrivals(Link(delay=0.3, delay_frames=5))[:-5])
    assert set(late) == {0, 5}
    assert late[5] / COUNT == pytest.approx(0.3, abs=0.015)


def test_faults_depend_on_seed_and_channel_but_not_on_one_another():
    lossy = Link(loss=0.3)
    assert set(messages(Link(loss=0.3, reorder=0.5, duplicate=0.5), 99)) == set(messages(lossy, 99))
    for other in ({"seed": 1}, {"stage": 1}, {"chain": 1}):
        assert messages(lossy, 99, **other) != messages(lossy, 99)


def test_channels_start_late_die_and_come_back():
    outages = Outage(stage=0, stop=2), Outage(stage=0, chain=1, start=4, stop=6)
    link = Link(outage=(*outages, Outage(stage=1, start=3)))
    assert messages(link, 8) == [2, 3, 4, 5, 6, 7]
    assert messages(link, 8, chain=1) == [2, 3, 6, 7]
    assert messages(link, 8, stage=1) == [0, 1, 2]


def test_a_stalled_channel_catches_up_in_order():
    link = Link(outage=(Outage(stage=0, start=1, stop=4, kind="stall"),))
    assert arrivals(link, 6) == [(0, 0), (1, 4), (2, 4), (3, 4), (4, 4), (5, 5)]


def test_impossible_links_are_refused():
    with pytest.raises(ModelError, match="loss must be from 0 to 1"):
        Link(loss=5)
    with pytest.raises(ModelError, match="needs a stop"):
        Outage(stage=0, kind="stall")
    with pytest.raises(ModelError, match="chain 2"):
        Link(outage=(Outage(stage=0, chain=2),)).check(stages=3, chains=2)
