import asyncio

import anyio
import numpy as np
import pytest
import zmq.asyncio

from ffast_stream import FrontEnd, SpectrumBatch
from ffast_stream.stream.counters import Counters
from ffast_stream.stream.frames import FrameBatch
from ffast_stream.stream.publisher import Publisher
from ffast_stream.stream.result_wire import encode_result
from ffast_stream.stream.results import ResultBatch, StreamStatus
from ffast_stream.stream.subscriber import Subscriber

FRONT_END = FrontEnd(20, (4, 5))
BATCH = 2000
"""Frames a message: 60 kB, so that the system's buffers hold few."""


@pytest.fixture
def anyio_backend():
    return "asyncio", {"loop_factory": asyncio.SelectorEventLoop}


@pytest.fixture
async def publisher():
    context = zmq.asyncio.Context()
    context.linger = 0
    yield Publisher(context, "tcp://127.0.0.1:0")
    context.destroy(0)


async def until(publisher, condition):
    with anyio.fail_after(60):
        while not condition():
            await publisher.watch_subscriptions(0.1)


@pytest.mark.anyio
async def test_a_subscriber_that_does_not_read_holds_nothing_up_and_can_tell(publisher):
    counters = Counters()

    def publish(batch=None):
        status = StreamStatus(FRONT_END, "exact", 1, False, counters.frames, False, counters)
        publisher.send(encode_result(status, batch))

    with Subscriber(publisher.address) as subscriber:
        await until(publisher, lambda: publisher.subscribers)
        publish()
        for _ in range(1000):
            frames = FrameBatch.gap(FRONT_END, counters.frames, BATCH)
            counters.frames += BATCH
            publish(ResultBatch.of(frames, SpectrumBatch.dropped(FRONT_END, False, BATCH)))
        firsts = []
        while subscriber.status is None or subscriber.status.next_frame < counters.frames:
            message = subscriber.receive(0.05)
            if message is None:
                publish()
            elif isinstance(message, ResultBatch):
                firsts.append(message.first_frame)
    assert 0 < subscriber.missed == counters.frames - BATCH * len(firsts)
    assert (np.diff(firsts) > 0).all()


@pytest.mark.anyio
async def test_aliased_spectra_are_wanted_only_while_someone_subscribes(publisher):
    with Subscriber(publisher.address):
        await until(publisher, lambda: publisher.subscribers == 1)
        assert not publisher.aliased_wanted
        with Subscriber(publisher.address, aliased=True):
            await until(publisher, lambda: publisher.aliased_wanted)
        await until(publisher, lambda: not publisher.aliased_wanted)
