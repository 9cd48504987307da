import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ffast_stream import FrontEnd
from ffast_stream.stream.result_wire import encode_result, parse_result
from ffast_stream.stream.sample_wire import WireError


def stored(wire_samples, topic):
    return [path.read_bytes() for path in sorted((wire_samples / f"{topic}-v1").iterdir())]


def test_version_1_tones_still_parse(wire_samples):
    """Frames 7 to 9 of the gapped capture, which lacks frame 8."""
    parts = stored(wire_samples, "tones")
    status, batch = parse_result(parts)
    assert status.front_end == FrontEnd(124950, (49, 50, 51), sample_rate=124950)
    assert (status.mode, status.real, status.next_frame) == ("exact", False, 10)
    assert [(result.frame, result.spectrum.status) for result in batch][-2:] == [
        (8, "dropped"),
        (9, "complete"),
    ]
    assert len(batch[-2].missing_channels) == 6
    assert list(batch[-1].spectrum.frequency) == [1234, 40007, -20001]
    np.testing.assert_allclose(batch[-1].spectrum.amplitude, [0.25, 0.125, 0.5])
    again = [bytes(part) for part in encode_result(status, batch)]
    assert again[2:] == parts[2:]
    assert json.loads(again[1]).keys() >= json.loads(parts[1]).keys()


def test_version_1_status_still_parses(wire_samples):
    status, content = parse_result(stored(wire_samples, "status"))
    assert (status.ended, content) == (True, None)
    assert (status.counters.frames, status.counters.dropped, status.counters.missing) == (3, 1, 6)


def test_version_1_aliased_spectra_show_each_tone_in_its_bin(wire_samples):
    _, aliased = parse_result(stored(wire_samples, "aliased"))
    for magnitude, bins in zip(aliased.magnitudes, (49, 50, 51), strict=True):
        expected = np.zeros(bins)
        expected[np.mod([1234, 40007, -20001], bins)] = [0.25, 0.125, 0.5]
        np.testing.assert_allclose(magnitude, expected, atol=1e-7)


def test_another_version_is_named(wire_samples):
    with pytest.raises(WireError, match="format version 2"):
        parse_result([b"tones", b'{"version": 2}'])


@settings(derandomize=True, database=None, deadline=None)
@given(part=st.integers(1, 6), cut=st.integers(1, 60), kept=st.integers(0, 7))
def test_a_message_cut_short_is_a_wire_error(wire_samples, part, cut, kept):
    parts = stored(wire_samples, "tones")
    with pytest.raises(WireError):
        parse_result(parts[:kept])
    # Part 4 repeats the locations in Hz for plain clients, and is not read.
    if part != 4:
        with pytest.raises(WireError):
            parse_result([*parts[:part], parts[part][:-cut], *parts[part + 1 :]])
