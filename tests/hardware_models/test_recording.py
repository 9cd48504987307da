"""A recording of known tones must be sampled as the tones themselves are."""

import numpy as np
import pytest

from hardware_models import Clock, Tone
from hardware_models.recording import BLOCK


class RecordedTone:
    def __init__(self, frequency, real, length=20000):
        self.frequency, self.real, self.length = frequency, real, length
        self.longest_read = 0

    def read(self, first, count):
        assert 0 <= first < first + count <= self.length
        self.longest_read = max(self.longest_read, count)
        x = np.exp(2j * np.pi * self.frequency / 1e9 * np.arange(first, first + count))
        return x.real if self.real else x


@pytest.mark.parametrize(("frequency", "real"), [(1e7, True), (4.7e8, True), (-3.3e8, False)])
@pytest.mark.parametrize(
    ("hardware", "error"),
    [
        ({}, 1e-10),
        ({"skew": 0.37}, 2e-5),
        ({"skew": -2.5}, 2e-5),
        ({"jitter": 5e-11}, 2e-5),
        ({"clock": Clock(ppm=300)}, 2e-5),
        ({"bandwidth": 2e8, "skew": 0.1}, 2e-3),
    ],
    ids=["ideal", "skew", "ticks of skew", "jitter", "clock", "bandwidth"],
)
def test_between_its_ticks(make_bank, frequency, real, hardware, error):
    options = {"real": real, "span": 6000, "periods": (25,), "advances": (0, 7), **hardware}
    recorded = make_bank(recording=RecordedTone(frequency, real), **options).acquire(0, 240, 240)
    analytic = make_bank(Tone(frequency=frequency, amplitude=1), **options).acquire(0, 240, 240)
    for got, expected in zip(recorded, analytic, strict=True):
        np.testing.assert_allclose(got.values, expected.values, rtol=0, atol=error)


def test_a_long_span_is_read_in_blocks_and_never_past_the_ends(make_bank):
    recording = RecordedTone(1e8, True, length=4 * BLOCK)
    bank = make_bank(recording=recording, span=4 * BLOCK, periods=(64,), advances=(63,), skew=0.25)
    got = bank.acquire(0, 0, BLOCK // 16)[0].values
    expected = np.cos(2 * np.pi * 0.1 * (np.arange(63, 4 * BLOCK, 64) + 0.25))
    np.testing.assert_allclose(got[:-1], expected[:-1], atol=2e-5)
    assert recording.longest_read <= BLOCK
    assert (bank.ticks, bank.true_tones(0, 100)) == (4 * BLOCK, None)
