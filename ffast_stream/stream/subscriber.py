"""A client of a running decoder."""

from collections.abc import Iterator
from typing import Self

import zmq

from ffast_stream.errors import InputError
from ffast_stream.stream.curve import ClientKeys
from ffast_stream.stream.result_wire import ALIASED, STATUS, TONES, parse_result
from ffast_stream.stream.results import AliasedSpectra, ResultBatch, StreamStatus
from ffast_stream.stream.sockets import connect, milliseconds

QUEUED_MESSAGES = 256
"""Unread messages held here. Past this, and the decoder's own queue, messages are missed."""


class Subscriber:
    """Receives a decoder's results. It may join at any time, and outlives a decoder's restart.

    With `aliased`, the decoder also sends each stage's aliased spectrum, up to 20 times a second.
    """

    def __init__(
        self, address: str, *, aliased: bool = False, keys: ClientKeys | None = None
    ) -> None:
        self.status: StreamStatus | None = None
        """As of the latest message."""
        self.missed = 0
        """Frames published since the first message whose results did not get here."""
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.SUB)
        self._socket.setsockopt(zmq.RCVHWM, QUEUED_MESSAGES)
        for topic in (STATUS, *[ALIASED] * aliased, TONES):
            self._socket.subscribe(topic)
        try:
            connect(self._socket, address, keys)
        except InputError:
            self.close()
            raise

    def receive(
        self, timeout: float | None = None
    ) -> ResultBatch | AliasedSpectra | StreamStatus | None:
        """The next message, or None if there is none within `timeout` seconds."""
        if not self._socket.poll(None if timeout is None else milliseconds(timeout)):
            return None
        parts = [part.buffer for part in self._socket.recv_multipart(copy=False)]
        status, content = parse_result(parts)
        before, self.status = self.status, status
        if before is not None and before.run == status.run:
            received = len(content) if isinstance(content, ResultBatch) else 0
            self.missed += max(status.counters.frames - before.counters.frames - received, 0)
        return status if content is None else content

    def __iter__(self) -> Iterator[ResultBatch]:
        """Batches of results, until the decoder announces its end."""
        while True:
            message = self.receive()
            if isinstance(message, ResultBatch):
                yield message
            elif isinstance(message, StreamStatus) and message.ended:
                return

    def close(self) -> None:
        self._context.destroy(0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
