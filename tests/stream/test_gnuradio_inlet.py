"""Plain sockets stand in for the sinks, to do what a real flowgraph does not do on demand."""

import time

import numpy as np
import pytest
import zmq
import zmq.asyncio

from ffast_stream import FrontEnd, InputError
from ffast_stream.stream.assembler import Assembler
from ffast_stream.stream.gnuradio_inlet import GnuRadioInlet
from ffast_stream.stream.gnuradio_wire import GnuRadioSinks
from ffast_stream.stream.inlet import DISCONNECT_BYTES

FRONT_END = FrontEnd(20, (4,))


@pytest.fixture
def context():
    context = zmq.asyncio.Context()
    context.linger = 0
    yield context
    context.destroy(0)


def read_until(inlet, condition):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline
        zmq.select(inlet.sockets(), [], [], 0.01)
        inlet.read(0.0)
    return result


def test_a_sink_that_sent_an_oversized_message_is_connected_again(context):
    sinks = [context.socket(zmq.PUSH, socket_class=zmq.Socket) for _ in range(2)]
    addresses = tuple(f"tcp://127.0.0.1:{s.bind_to_random_port('tcp://127.0.0.1')}" for s in sinks)
    sinks[0].monitor("inproc://joins", zmq.EVENT_HANDSHAKE_SUCCEEDED)
    joins = context.socket(zmq.PAIR, socket_class=zmq.Socket)
    joins.connect("inproc://joins")
    assembler = Assembler(FRONT_END, first_frame=0)
    inlet = GnuRadioInlet(context, GnuRadioSinks(addresses, item_type="float"), assembler)
    joins.recv_multipart()
    sinks[0].send(bytes(DISCONNECT_BYTES + 4))
    read_until(inlet, lambda: joins.poll(0))
    for chain, sink in enumerate(sinks):
        sink.send(np.full(4, chain + 1, "<f4").tobytes())
    batch = read_until(inlet, assembler.take)
    inlet.close()
    sinks[0].monitor(None, 0)
    assert batch.stages[0].tolist() == [[[1] * 4, [2] * 4]]
    assert assembler.counters.disconnects == 1


def test_it_takes_one_address_for_each_channel(context):
    with pytest.raises(InputError, match=r"2 channels.*not 1"):
        GnuRadioInlet(context, GnuRadioSinks(("ipc://sink",)), Assembler(FRONT_END))
