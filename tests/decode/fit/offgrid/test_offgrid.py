"""Accuracy off the grid, against the true tones and the Cramér-Rao bound."""

import numpy as np
import pytest

from ffast_stream import Decoder, FrontEnd, choose_advances, simulate
from ffast_stream.files.scenario import scenario_from_dict


def cramer_rao(front_end, noise, amplitude, real):
    """In bins: Rife and Boorstyn's bound for one tone."""
    spread = np.sqrt((24 if real else 6) / front_end.samples_per_frame)
    return spread * noise / (2 * np.pi * np.abs(amplitude))


@pytest.mark.parametrize(
    ("count", "real", "frames"),
    [(20, False, 20), (100, False, 4), (200, False, 2), (10, True, 40), (100, True, 4)],
)
def test_all_tones_are_found_at_the_bound_with_honest_errors(
    chip, sampled, scatter, count, real, frames
):
    rng, decoder = np.random.default_rng(count), Decoder(chip)
    over_bound, over_stated = [], []
    for _ in range(frames):
        location, amplitude = scatter(rng, count, chip.n / (2 if real else 1))
        spectrum = decoder.decode(sampled(chip, location, amplitude, 0.01, rng, real))
        assert spectrum.status == "complete"
        assert spectrum.location == pytest.approx(location, abs=0.05)
        assert spectrum.amplitude == pytest.approx(amplitude, abs=0.003)
        assert spectrum.noise_rms == pytest.approx(0.01, rel=0.05)
        true_snr = 20 * np.log10(np.abs(amplitude) / 0.01) - 3.01 * real
        assert spectrum.snr_db == pytest.approx(true_snr, abs=0.6)
        error = spectrum.location - location
        over_bound += list(error / cramer_rao(chip, 0.01, amplitude, real))
        over_stated += list(error * chip.resolution / spectrum.frequency_error)
    assert 0.85 < np.sqrt(np.mean(np.square(over_bound))) < 1.2
    assert 0.93 < np.mean(np.abs(over_stated) < 2) < 0.99


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize("real", [False, True])
def test_noiseless_tones_are_exact_at_any_scale(chip, sampled, scatter, scale, real):
    location, amplitude = scatter(np.random.default_rng(1), 12, chip.n / 2)
    location[:3] = np.round(location[:3])
    spectrum = Decoder(chip).decode(sampled(chip, location, scale * amplitude, real=real))
    assert spectrum.status == "complete"
    assert spectrum.location == pytest.approx(location, abs=1e-8)
    assert spectrum.amplitude / scale == pytest.approx(amplitude, abs=1e-8)


def test_tones_spread_over_70_db_are_all_found(chip, sampled, scatter):
    rng, decoder = np.random.default_rng(2), Decoder(chip)
    for _ in range(10):
        location, amplitude = scatter(rng, 20, chip.n, weakest=10**-3.5)
        amplitude[:2] = 1, 10**-3.5
        spectrum = decoder.decode(sampled(chip, location, amplitude, 1e-4, rng))
        assert spectrum.location == pytest.approx(location, abs=0.02)


def test_six_chains_find_tones_among_four_million_locations(sampled, scatter):
    n, bins = 3_888_000, (125, 128, 243)
    front_end = FrontEnd(n, bins, choose_advances(n, bins, chains=6))
    rng, decoder = np.random.default_rng(3), Decoder(front_end)
    for _ in range(20):
        location, amplitude = scatter(rng, 20, n, weakest=1)
        spectrum = decoder.decode(sampled(front_end, location, amplitude, 0.01, rng))
        assert spectrum.location == pytest.approx(location, abs=0.001)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("mode", ["offgrid", "noisy"])
def test_noise_alone_is_measured_and_gives_no_tone(chip, mode, real):
    noise = np.random.default_rng(4).standard_normal((2, 300, chip.n), dtype=np.float32)
    x = 0.2 * noise[0] if real else 0.2 * (noise[0] + 1j * noise[1]) / np.sqrt(2)
    spectra = Decoder(chip, mode).decode_batch(chip.sample(x))
    assert sum(map(len, spectra)) == 0
    assert sum(spectrum.status == "complete" for spectrum in spectra) >= 299
    assert spectra.noise_rms.mean() == pytest.approx(0.2, rel=0.005)


def test_the_false_alarm_rate_follows_its_setting(chip):
    noise = np.random.default_rng(5).standard_normal((1000, chip.n), dtype=np.float32)
    spectra = Decoder(chip, false_alarm=0.1).decode_batch(chip.sample(noise))
    assert 10 <= sum(len(spectrum) > 0 for spectrum in spectra) <= 130


@pytest.mark.parametrize("mode", ["offgrid", "noisy"])
def test_a_loose_false_alarm_rate_leaves_frames_of_noise_complete(chip, mode):
    noise = np.random.default_rng(5).standard_normal((300, chip.n), dtype=np.float32)
    spectra = Decoder(chip, mode, false_alarm=0.1).decode_batch(chip.sample(noise))
    assert np.sum(spectra.status == "complete") >= 298


@pytest.mark.parametrize("real", [False, True])
def test_the_noise_of_a_small_front_end_is_white(sampled, real):
    front_end, rng = FrontEnd(60, (12, 15, 20)), np.random.default_rng(6)
    decoder = Decoder(front_end)
    for _ in range(500):
        location = np.array([4.0, 17.0]) + rng.uniform(0, 9, 2)
        spectrum = decoder.decode(sampled(front_end, location, [1, 0.3j], 0.01, rng, real))
        assert spectrum.status == "complete"
        assert spectrum.location == pytest.approx(location, abs=0.05)


def test_twelve_bit_adcs_give_eight_tones_within_5_khz():
    tones = {"kind": "random_tones", "count": 8, "amplitude": 0.05, "redraw": True}
    scenario = scenario_from_dict({"adc": {"bits": 12}, "signal": [tones]})
    n, bank = scenario.front_end.n, scenario.bank()
    for frame, spectrum in enumerate(
        Decoder(scenario.front_end).decode_batch(simulate(scenario, 40))
    ):
        assert spectrum.frequency == pytest.approx(bank.true_tones(frame * n, n).frequency, abs=5e3)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(
    ("mode", "frequency", "amplitude"),
    [
        ("offgrid", 433.92e6, 0.05),
        ("offgrid", 433.92e6, 0.003),
        ("offgrid", 378e6, 0.05),
        ("noisy", 175e6, 0.05),
    ],
)
def test_spurs_of_undithered_rounding_are_not_tones(mode, frequency, amplitude, real):
    tone = {"kind": "tone", "frequency": frequency, "amplitude": amplitude}
    scenario = scenario_from_dict({"real": real, "adc": {"bits": 12}, "signal": [tone]})
    for spectrum in Decoder(scenario.front_end, mode).decode_batch(simulate(scenario, 10)):
        assert spectrum.status == "complete"
        assert spectrum.frequency == pytest.approx([frequency], abs=1e3)


def test_max_tones_keeps_the_strongest_and_says_partial(chip, sampled):
    stages = sampled(chip, [100.2, 2000.7, 5000.1, 9000.9], [0.1, 1, 0.1, 0.8])
    spectrum = Decoder(chip, max_tones=2).decode(stages)
    assert spectrum.status == "partial"
    assert spectrum.location == pytest.approx([2000.7, 9000.9], abs=0.05)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("mode", ["offgrid", "noisy", "exact"])
@pytest.mark.parametrize("frequency", [175e6, 378e6, 700e6, 945e6])
def test_one_noiseless_float32_tone_is_one_tone(chip, frequency, mode, real):
    x = 0.5 * np.exp(2j * np.pi * frequency * np.arange(chip.n) / chip.sample_rate + 0.3j)
    stages = chip.sample(x.real.astype(np.float32) if real else x.astype(np.complex64))
    spectrum = Decoder(chip, mode).decode(stages)
    assert spectrum.status == "complete"
    assert spectrum.frequency == pytest.approx([frequency], abs=1)


@pytest.mark.parametrize(
    ("mode", "chains", "snr_db", "count", "frames"),
    [
        ("offgrid", 2, 30, 10, [8, 98, 114, 388, 531, 1280, 1334, 6794, 9035, *range(20, 33)]),
        ("offgrid", 3, 0, 10, [313, 344, 639, *range(17)]),
        ("noisy", 3, 5, 40, [209, 212, 253, 392, 738, 742, 744, 1559, 5848, *range(4)]),
    ],
    ids=["2 chains", "3 chains", "noisy"],
)
def test_too_few_chains_withhold_what_they_cannot_settle(mode, chains, snr_db, count, frames):
    """The frames that are named one by one allow a second answer that fits almost as well."""
    placing = {"on_grid": True} if mode == "noisy" else {"min_spacing": 3}
    tones = {"kind": "random_tones", "count": count, "redraw": True, **placing}
    front_end = {"n": 49 * 50 * 51, "bins": [49, 50, 51], "chains": chains}
    scenario = scenario_from_dict(
        {"real": False, "front_end": front_end, "snr_db": snr_db, "signal": [tones]}
    )
    decoder, bank, n = Decoder(scenario.front_end, mode), scenario.bank(), front_end["n"]
    found = false = 0
    for frame in frames:
        spectrum = decoder.decode_batch(simulate(scenario, 1, frame))[0]
        truth = bank.true_tones(frame * n, n).frequency
        errors = np.abs(spectrum.frequency[:, None] - truth).min(axis=1)
        right = np.sum(errors < scenario.front_end.resolution / 2)
        assert spectrum.status == "partial" or right == len(spectrum) == count
        found, false = found + right, false + len(spectrum) - right
    assert false <= (2 if mode == "noisy" else 0)
    assert found >= 0.6 * count * len(frames)
