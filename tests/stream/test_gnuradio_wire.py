import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ffast_stream import InputError
from ffast_stream.stream.gnuradio_wire import GnuRadioChannel
from ffast_stream.stream.sample_wire import WireError

ITEMS = np.array([0.5, -0.25], "<f4").tobytes()


def tagged(offset, tags=0):
    return struct.pack("<HBQQ", 0x5FF0, 1, offset, tags)


def parser(tags):
    channel = GnuRadioChannel("tcp://127.0.0.1:1", "float", tags)
    return lambda message: channel.parse(memoryview(message))


def test_with_tags_the_offset_is_the_index_so_loss_shows():
    parse = parser(tags=True)
    assert [parse(tagged(offset) + ITEMS).first for offset in (10, 40)] == [10, 40]


def test_without_tags_a_bad_message_does_not_shift_the_later_ones():
    parse = parser(tags=False)
    assert list(parse(ITEMS).values()) == [0.5, -0.25]
    with pytest.raises(WireError, match="NaN"):
        parse(np.array([np.nan, 0, 0], "<f4").tobytes())
    assert parse(ITEMS).first == 5


@pytest.mark.parametrize(
    ("tags", "message", "advice"),
    [(False, tagged(0) + ITEMS, "pass_tags on: add"), (True, ITEMS, "pass_tags off: leave out")],
)
def test_a_mismatch_of_pass_tags_is_named(tags, message, advice):
    with pytest.raises(InputError, match=advice):
        parser(tags)(message)


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(tags=st.integers(1, 3) | st.just(2**64 - 1), body=st.lists(st.integers(0, 14), max_size=60))
def test_any_tags_give_a_wire_error_or_items_from_the_message_end(tags, body):
    message = tagged(3, tags) + bytes(body) + ITEMS
    try:
        samples = parser(tags=True)(message)
    except WireError:
        return
    assert samples.first == 3
    assert message.endswith(samples.codes.tobytes())
