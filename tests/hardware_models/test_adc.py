"""Each impairment against its textbook law, measured from the DFT of a coherent record."""

import numpy as np
import pytest

from hardware_models import Adc, Clock, ModelError, Tone

SPAN, RATE, BIN = 2**14, 1e9, 1237
HERTZ = BIN * RATE / SPAN
LAW_DB = 0.2
"""Tighter than the 0.5 dB that the models promise."""


def db(ratio):
    return 20 * np.log10(np.abs(ratio))


def sinad_db(spectrum, at=BIN):
    return db(spectrum[at] / np.linalg.norm(np.delete(spectrum, [0, at])))


def tone(amplitude=1.0, frequency=HERTZ):
    return Tone(frequency=frequency, amplitude=amplitude, phase=0.4)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("bits", [8, 12, 16, 24, 32])
def test_quantisation_noise(record, lines, bits, real):
    x = record(tone(2.5 * (1 - 2.0 ** (1 - bits))), bits=bits, full_scale=2.5, real=real)
    assert sinad_db(lines(x)) == pytest.approx(6.02 * bits + 1.76, abs=LAW_DB)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize(("bits", "enob"), [(12, 9.3), (12, 11.7), (None, 10.0)])
def test_enob(record, lines, bits, enob, real):
    x = record(tone(0.5), bits=bits, enob=enob, real=real)
    assert sinad_db(lines(x)) - db(0.5) == pytest.approx(6.02 * enob + 1.76, abs=LAW_DB)


@pytest.mark.parametrize("real", [True, False])
def test_thermal_noise_has_its_rms_and_is_each_channels_own(make_bank, real):
    bank = make_bank(noise_rms=0.01, real=real, periods=(1, 1), advances=(0, 1))
    x = np.array([c.values for stage in (0, 1) for c in bank.acquire(stage, 0, 2 * SPAN)])
    x = x.reshape(8, SPAN)
    np.testing.assert_allclose(x @ x.conj().T / SPAN / 0.01**2, np.eye(8), atol=0.04)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize(("at", "jitter"), [(BIN, 1e-13), (7001, 1e-12), (7001, 3e-11)])
def test_jitter(record, lines, at, jitter, real):
    frequency = at * RATE / SPAN
    x = record(tone(frequency=frequency), jitter=jitter, real=real)
    assert sinad_db(lines(x), at) == pytest.approx(-db(2 * np.pi * frequency * jitter), abs=LAW_DB)


def test_the_largest_jitter_moves_only_the_phase(record):
    x = record(tone(frequency=499.1e6), jitter=1 / RATE, real=False)
    np.testing.assert_allclose(np.abs(x), 1, atol=1e-8)


def test_a_channel_reads_gain_times_the_skewed_signal_plus_offset(record):
    x = record(
        tone(frequency=301.7e6), gain=1.03, offset=0.02, offset_q=-0.01, skew=0.3, real=False
    )
    ideal = np.exp(1j * (2 * np.pi * 0.3017 * (np.arange(SPAN) + 0.3) + 0.4))
    np.testing.assert_allclose(x, 1.03 * ideal + 0.02 - 0.01j, atol=1e-10)


@pytest.mark.parametrize(("ratio", "loss_db", "degrees"), [(1, 3.010, 45), (3, 10, 71.565)])
def test_track_and_hold_is_a_single_pole(record, lines, ratio, loss_db, degrees):
    gain = lines(record(tone(), bandwidth=HERTZ / ratio))[BIN] / np.exp(0.4j)
    assert (db(gain), np.angle(gain, deg=True)) == pytest.approx((-loss_db, -degrees), abs=1e-3)


@pytest.mark.parametrize("level_db", [0, -10])
def test_harmonics_fall_by_one_and_two_db_for_each_db(record, lines, level_db):
    spectrum = lines(record(tone(10 ** (level_db / 20)), hd2=-60, hd3=-70))
    assert db(spectrum[2 * BIN] / spectrum[BIN]) == pytest.approx(-60 + level_db, abs=0.02)
    assert db(spectrum[3 * BIN] / spectrum[BIN]) == pytest.approx(-70 + 2 * level_db, abs=0.02)


@pytest.mark.parametrize(("gain_db", "degrees"), [(0.5, 0), (0, 2), (-1, 5)])
def test_iq_imbalance_gives_the_image_rejection_ratio(record, lines, gain_db, degrees):
    spectrum = lines(record(tone(), iq_gain=gain_db, iq_phase=degrees, real=False))
    g, cosine = 10 ** (gain_db / 20), np.cos(np.radians(degrees))
    law = 10 * np.log10((1 + 2 * g * cosine + g * g) / (1 - 2 * g * cosine + g * g))
    assert db(spectrum[BIN] / spectrum[-BIN]) == pytest.approx(law, abs=1e-6)


@pytest.mark.parametrize("bits", [None, 14])
def test_clipping_is_flagged_for_the_time_that_a_sine_is_over(make_bank, bits):
    (clipped,) = make_bank(tone(1.0), full_scale=0.5, bits=bits).acquire(0, 0, SPAN)
    assert clipped.over_range.mean() == pytest.approx(2 / np.pi * np.arccos(0.5), abs=1e-3)
    np.testing.assert_allclose(np.abs(clipped.values[clipped.over_range]), 0.5, atol=1e-4)


def test_distortion_does_not_hide_an_overload():
    assert Adc(bits=8, hd3=-20).convert(np.array([1.6, -30.0])).over_range.all()


def test_codes_are_twos_complement_and_either_rail_can_clip():
    iq = Adc(bits=4).convert(np.array([0.26 - 1j, 0.1 + 0.95j, -1.1]))
    assert iq.codes.tolist() == [[2, -8], [1, 7], [-8, 0]]
    assert iq.over_range.tolist() == [False, True, True]
    assert iq.values.tolist() == [0.25 - 1j, 0.125 + 0.875j, -1]


def test_an_ideal_adc_neither_rounds_nor_clips():
    conversion = Adc().convert(np.array([1e9, -1e-9]))
    assert conversion.values.tolist() == [1e9, -1e-9]
    assert not conversion.over_range.any()


@pytest.mark.parametrize("first_span", [0, 10**9])
def test_a_fast_clock_reads_a_tone_low(make_bank, first_span):
    clock = Clock(ppm=(0.0, 25.0))
    bank = make_bank(tone(), real=False, periods=(2, 2), advances=(0, 1), clock=clock)
    for stage, ppm in enumerate(clock.ppm):
        chains = bank.acquire(stage, first_span * SPAN // 2, SPAN)
        x = np.column_stack([chain.values for chain in chains]).ravel()
        frequency = np.angle(x[1:] / x[:-1]) / (2 * np.pi) * RATE
        np.testing.assert_allclose(frequency, HERTZ / (1 + ppm * 1e-6), rtol=1e-11)


def test_clock_tolerance_is_shared_or_drawn_for_each_stage():
    assert len(set(Clock(tolerance=5).errors(3, seed=1))) == 1
    errors = Clock(ppm=2, tolerance=5, shared=False).errors(2000, seed=1)
    assert (np.mean(errors), np.std(errors)) == pytest.approx((2, 5), abs=0.3)


def test_tolerances_are_the_rms_of_independent_draws(make_bank):
    tolerance = {"gain": 0.02, "offset": 0.01, "skew": 0.05}
    bank = make_bank(tolerance=tolerance, periods=(1,) * 30, advances=range(30))
    drawn = np.array([(adc.gain - 1, adc.offset, adc.skew) for row in bank.adcs for adc in row])
    drawn /= list(tolerance.values())
    np.testing.assert_allclose(drawn.T @ drawn / len(drawn), np.eye(3), atol=0.15)


def test_the_drawn_values_are_the_ones_in_the_samples(make_bank):
    tolerance = {"gain": 0.02, "offset": 0.01, "skew": 0.05}
    channel = ({"stage": 0, "chain": 1, "gain": 1.5},)
    bank = make_bank(tone(), tolerance=tolerance, channel=channel, periods=(4,), advances=(0, 3))
    assert [adc.gain == 1.5 for adc in bank.adcs[0]] == [False, True]
    for adc, advance, got in zip(bank.adcs[0], (0, 3), bank.acquire(0, 0, 99), strict=True):
        ideal = np.cos(2 * np.pi * BIN / SPAN * (4 * np.arange(99) + advance + adc.skew) + 0.4)
        np.testing.assert_allclose(got.values, adc.gain * ideal + adc.offset, atol=1e-12)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"bits": 0}, "bits"),
        ({"bits": 8, "enob": 9}, "enob"),
        ({"enob": 9, "noise_rms": 0.1}, "give one"),
        ({"hd2": 60}, "hd2"),
        ({"jitter": 0.5}, "in seconds"),
        ({"tolerance": {"hd3": 1}}, "nominal hd3"),
        ({"tolerance": {"bits": 1}}, "bits cannot"),
        ({"channel": ({"stage": 1},)}, "stage 1"),
        ({"channel": ({"stage": 0, "gain": -1},)}, "chain 0: gain"),
        ({"clock": Clock(ppm=(1, 2))}, "2 values for 1 stages"),
    ],
)
def test_impossible_hardware_is_refused(make_bank, settings, cause):
    with pytest.raises(ModelError, match=cause):
        make_bank(**settings)
