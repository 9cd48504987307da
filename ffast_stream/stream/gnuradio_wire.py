"""The messages of GNU Radio's stock ZMQ sinks, one channel to a socket. No sockets here."""

import struct
from dataclasses import dataclass
from typing import Literal

from ffast_stream.errors import InputError
from ffast_stream.stream.sample_wire import Coding, Samples, WireError, read_codes, sample_bytes

ITEM_TYPES = {
    "complex": Coding("cf32", 1.0),
    "float": Coding("rf32", 1.0),
    "short": Coding("ri16", 2.0**-15),
}

TAG_HEADER = struct.Struct("<HBQQ")
"""Magic, version, the offset of the first item, and the number of tags."""
TAG_MAGIC = struct.pack("<HB", 0x5FF0, 1)
TAG_OFFSET_BYTES = 8

# Serialised PMTs, by their first byte. Lengths inside them are big-endian.
_FIXED_BYTES = {0x00: 0, 0x01: 0, 0x03: 4, 0x04: 8, 0x05: 16, 0x06: 0, 0x0B: 8, 0x0D: 8}
_SYMBOL, _UNIFORM_VECTOR = 0x02, 0x0A
_PAIRS, _SEQUENCES = (0x07, 0x09), (0x08, 0x0C)
_ELEMENT_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)
"""Of a uniform vector, by element type."""


@dataclass(frozen=True)
class GnuRadioSinks:
    addresses: tuple[str, ...]
    """In the order of `FrontEnd.channels`."""
    sink: Literal["push", "pub"] = "push"
    item_type: Literal["complex", "float", "short"] = "complex"
    tags: bool = False


class GnuRadioChannel:
    """Turns one sink's messages into indexed samples. Without tags the index is a running count."""

    def __init__(self, address: str, item_type: str, tags: bool) -> None:
        self._address = address
        self._coding = ITEM_TYPES[item_type]
        self._tags = tags
        self._count = 0
        self._checked = False

    def parse(self, message: memoryview) -> Samples:
        """Raises `InputError` if the sink is set up otherwise, `WireError` for one bad message."""
        tagged = message[: len(TAG_MAGIC)] == TAG_MAGIC
        if not self._checked and len(message):
            self._check_tags(tagged)
        first = self._count
        if self._tags:
            if not tagged:
                raise WireError("it lacks the header that pass_tags adds")
            first, message = _strip_header(message)
        size = sample_bytes(self._coding.format)
        self._count = first + len(message) // size
        if len(message) % size or not len(message):
            raise WireError(
                f"{len(message)} bytes from {self._address} are not whole items of {size} bytes; "
                "check the sink's type"
            )
        return Samples(first, read_codes(message, self._coding), self._coding.scale)

    def _check_tags(self, tagged: bool) -> None:
        self._checked = True
        if tagged != self._tags:
            state, advice = ("on", "add") if tagged else ("off", "leave out")
            raise InputError(
                f"the GNU Radio sink at {self._address} has pass_tags {state}: "
                f"{advice} --pass-tags, or change the sink"
            )


def _strip_header(message: memoryview) -> tuple[int, memoryview]:
    """The first item's offset, and the items."""
    try:
        _, _, first, tags = TAG_HEADER.unpack_from(message)
        place = TAG_HEADER.size
        for _ in range(tags):
            place = _skip_pmts(message, place + TAG_OFFSET_BYTES, 3)
    except (struct.error, IndexError) as error:
        raise WireError("its tags are cut short") from error
    return first, message[place:]


def _skip_pmts(message: memoryview, place: int, count: int) -> int:
    """The place after `count` serialised PMTs."""
    while count:
        kind, place, count = message[place], place + 1, count - 1
        if kind in _FIXED_BYTES:
            place += _FIXED_BYTES[kind]
        elif kind in _PAIRS:
            count += 2
        elif kind in _SEQUENCES:
            count += struct.unpack_from(">I", message, place)[0]
            place += 4
        elif kind == _SYMBOL:
            place += 2 + struct.unpack_from(">H", message, place)[0]
        elif kind == _UNIFORM_VECTOR:
            element, length, padding = struct.unpack_from(">BIB", message, place)
            place += 6 + padding + length * _ELEMENT_BYTES[element & 0x7F]
        else:
            raise WireError(f"a tag holds a PMT of unknown type {kind}")
    return place
