"""Samples from a GNU Radio flowgraph: the decoder connects to one ZMQ sink for each channel."""

import errno
import logging

import zmq
import zmq.asyncio

from ffast_stream.errors import InputError
from ffast_stream.stream.assembler import MINORITY_BLOCKS, Assembler
from ffast_stream.stream.gnuradio_wire import GnuRadioChannel, GnuRadioSinks
from ffast_stream.stream.inlet import DISCONNECT_BYTES, QUEUED_MESSAGES, READ_BURST
from ffast_stream.stream.sample_wire import Block, Geometry, Samples, WireError
from ffast_stream.stream.sockets import ConnectionEvents, blocking_view, connect

log = logging.getLogger(__name__)

RUN = 0
"""A flowgraph has no run id."""


class GnuRadioInlet:
    """A PUSH sink that runs ahead of the others is held back; a PUB sink cannot be, and is live."""

    def __init__(
        self, context: zmq.asyncio.Context, sinks: GnuRadioSinks, assembler: Assembler
    ) -> None:
        front_end = assembler.front_end
        if len(sinks.addresses) != len(front_end.channels):
            raise InputError(
                f"the front end has {len(front_end.channels)} channels, so it takes as many "
                f"GNU Radio addresses, stage by stage, not {len(sinks.addresses)}"
            )
        if sinks.sink == "pub" and not sinks.tags:
            log.warning(
                "PUB sinks drop samples, and without pass_tags that cannot be seen: "
                "start the decoder before the flowgraph, or better, turn pass_tags on"
            )
        self._assembler = assembler
        self._connections = [
            _Connection(context, sinks, address, channel, assembler)
            for address, channel in zip(sinks.addresses, front_end.channels, strict=True)
        ]

    def sockets(self) -> list[zmq.asyncio.Socket]:
        return [connection.waitable for connection in self._connections if connection.wanted]

    def read(self, now: float) -> bool:
        for _ in range(max(READ_BURST // len(self._connections), 1)):
            read = [connection.wanted and connection.read(now) for connection in self._connections]
            if not any(read):
                return True
        return False

    def answer(self, now: float) -> None:
        """The sinks take no replies."""

    def close(self) -> None:
        for connection in self._connections:
            connection.close()


class _Connection:
    def __init__(
        self,
        context: zmq.asyncio.Context,
        sinks: GnuRadioSinks,
        address: str,
        channel: tuple[int, int],
        assembler: Assembler,
    ) -> None:
        self._address, self._channel, self._assembler = address, channel, assembler
        self._live = sinks.sink == "pub"
        self._parser = GnuRadioChannel(address, sinks.item_type, sinks.tags)
        self._geometry = Geometry.of(assembler.front_end, *channel)
        self._messages = 0
        self.waitable = context.socket(zmq.SUB if self._live else zmq.PULL)
        self._socket = blocking_view(self.waitable)
        self._socket.setsockopt(zmq.RCVHWM, QUEUED_MESSAGES)
        self._socket.setsockopt(zmq.MAXMSGSIZE, DISCONNECT_BYTES)
        if self._live:
            self._socket.subscribe(b"")
        self._disconnects = ConnectionEvents(self.waitable, zmq.EVENT_DISCONNECTED)
        self._broken = False
        connect(self._socket, address)

    @property
    def wanted(self) -> bool:
        assembler = self._assembler
        if self._live or assembler.overflowed:
            return not assembler.overflowed
        if not assembler.started:
            return self._messages < MINORITY_BLOCKS
        ahead = assembler.channels.position[self._channel] - assembler.next_frame
        return ahead < assembler.window // 2

    def read(self, now: float) -> bool:
        """Add one message to the assembler. False if none was waiting."""
        try:
            # A PUB sink with a key sends it as a part of its own, ahead of the items.
            message = self._socket.recv_multipart(zmq.NOBLOCK, copy=False)[-1].buffer
        except zmq.Again:
            self._mend()
            return False
        try:
            self._add(self._parser.parse(message), now)
        except WireError as error:
            self._assembler.rejections.malformed(str(error))
        return True

    def close(self) -> None:
        self._disconnects.close()
        self.waitable.close(0)

    def _add(self, samples: Samples, now: float) -> None:
        block = Block(RUN, *self._channel, self._geometry, samples, live=self._live)
        self._messages += 1
        self._assembler.add(block, now)

    def _mend(self) -> None:
        """After an oversized message ZeroMQ never reconnects by itself."""
        if self._broken:
            # The socket has been read dry since the break, so dropping its queue loses nothing.
            self._broken = False
            try:
                self._socket.disconnect(self._address)
            except zmq.ZMQError as error:
                if error.errno != errno.ENOENT:
                    raise
            self._socket.connect(self._address)
        for _ in self._disconnects.take():
            self._assembler.counters.disconnects += 1
            self._broken = True
