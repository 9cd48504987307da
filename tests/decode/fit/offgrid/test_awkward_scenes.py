"""Scenes made at full rate that are decoded, or else honestly "partial"."""

import numpy as np
import pytest

from ffast_stream import Decoder, FrontEnd, Scenario, score, simulate

N = 21600
TICKS = np.arange(N)
EITHER = pytest.mark.parametrize("real", [False, True], ids=["complex", "real"])


def decode(chip, x, real, seed=0, noise=0.01):
    w = noise * np.random.default_rng(seed).standard_normal((2, N))
    return Decoder(chip).decode(chip.sample(x.real + w[0] if real else x + w[0] + 1j * w[1]))


def tones(location, amplitude):
    return (np.exp(2j * np.pi * np.outer(TICKS, location) / N) * amplitude).sum(axis=1)


SCENES = {
    "DC": [0, 3000.4],
    "Nyquist": [3000.4, N / 2],
    "near DC": [0.7],
    "on its own image at bin 0": [3 * 864],
    "on its own image at half the bins": [1200.05],
    "colliding in one stage": [1234.56, 1234.56 + 800],
    "a harmonic comb": 261.3 * np.arange(1, 25),
    "two bins apart": [5000.3, 5002.3],
    "adjacent bins": [5000, 5001],
    "a comb at a stage's rate": 77.7 + 864 * np.arange(12),
    "a comb at a stage's rate, from DC": 675 * np.arange(16),
}


@EITHER
@pytest.mark.parametrize("scene", SCENES)
def test_is_decoded(chip, scene, real):
    location = np.array(SCENES[scene], dtype=float)
    amplitude = 0.2 * np.exp(2j * np.pi * np.random.default_rng(1).random(len(location)))
    amplitude[(location == 0) | (location == N / 2)] = -0.2
    spectrum = decode(chip, tones(location, amplitude), real)
    around = (spectrum.location + 0.1) % N - 0.1
    order = np.argsort(around)
    assert spectrum.status == "complete"
    assert around[order] == pytest.approx(location, abs=0.01)
    assert spectrum.amplitude[order] == pytest.approx(amplitude, abs=0.004)


@EITHER
@pytest.mark.parametrize("start", [0.2, 0.5, 0.6])
def test_a_burst_is_one_line_in_a_partial_frame(chip, start, real):
    spectrum = decode(chip, tones([4321.4], 0.5) * (start * N <= TICKS) + tones([900.2], 0.1), real)
    assert spectrum.status == "partial"
    assert spectrum.location == pytest.approx([900.2, 4321.4], abs=0.3)
    assert spectrum.frequency_error[1] > 10 * spectrum.frequency_error[0]


@EITHER
def test_a_fading_tone_is_one_line_at_its_level_in_mid_frame(chip, real):
    spectrum = decode(chip, tones([2000.3], 1.0) * np.exp(-2 * TICKS / N), real, noise=1e-4)
    assert spectrum.status == "partial"
    assert spectrum.location == pytest.approx([2000.3], abs=0.1)
    assert np.abs(spectrum.amplitude) == pytest.approx([np.exp(-1)], rel=0.06)


@EITHER
@pytest.mark.parametrize("width", [10, 100, 1000])
def test_a_chirp_is_partial_with_no_tone_outside_its_sweep(chip, width, real):
    sweep = np.exp(1j * np.pi * width * (TICKS / N - 0.5) ** 2)
    spectrum = decode(chip, tones([3000.0], 0.5) * sweep, real)
    assert spectrum.status == "partial"
    assert np.all(np.abs(spectrum.location - 3000) < width / 2)
    assert width > 100 or len(spectrum) + len(spectrum.bands) >= 1


@pytest.mark.parametrize("noise", [1e-3, 1e-6])
@pytest.mark.parametrize("kind", ["fade", "drift"])
def test_without_bands_an_unsteady_carrier_is_one_line_and_hides_no_tone(chip, kind, noise):
    rng, time, decoder = np.random.default_rng(8), TICKS / N, Decoder(chip, bands=False)
    for size in np.linspace(1, 4, 6):
        shape = -size * time if kind == "fade" else 1j * np.pi * size * (time - 0.5) ** 2
        location = rng.uniform(100, 8000) + np.array([0, 301.3, 777.7])
        x = tones(location[:1], 0.1) * np.exp(shape) + tones(location[1:], [0.01, 0.002])
        x += noise * (rng.standard_normal((N, 2)) @ [1, 1j])
        spectrum = decoder.decode(chip.sample(x))
        assert spectrum.status == "partial"
        assert spectrum.location == pytest.approx(location, abs=0.3)


def test_three_tones_within_a_few_bins_are_each_found(chip, sampled):
    rng, decoder, complete = np.random.default_rng(9), Decoder(chip), 0
    for _ in range(100):
        location = rng.uniform(100, 9000) + np.cumsum(rng.uniform(1, 2.5, 3))
        amplitude = 0.2 * 10 ** rng.uniform(-0.5, 0, 3) * np.exp(2j * np.pi * rng.random(3))
        spectrum = decoder.decode(sampled(chip, location, amplitude, 0.01, rng))
        if spectrum.status == "complete":
            complete += 1
            assert spectrum.location == pytest.approx(location, abs=0.05)
    assert complete >= 98


@pytest.mark.parametrize(("edge", "side"), [(0, 1), (N / 2, -1)], ids=["DC", "Nyquist"])
def test_a_cosine_just_clear_of_its_image_is_mostly_one_steady_tone(chip, sampled, edge, side):
    rng, decoder, complete = np.random.default_rng(11), Decoder(chip), 0
    for _ in range(100):
        location = np.sort([edge + side * rng.uniform(0.25, 0.6), 3000.3])
        amplitude = 0.2 * np.exp(2j * np.pi * rng.random(2))
        spectrum = decoder.decode(sampled(chip, location, amplitude, 0.01, rng, True))
        if spectrum.status == "complete":
            complete += 1
            assert spectrum.location == pytest.approx(location, abs=0.05)
    assert complete >= 85


def test_a_neighbour_too_faint_to_report_does_not_make_a_tone_unsteady(chip, sampled):
    """In about one frame in seven the noise lifts it over its threshold, and then it does."""
    rng, decoder, steady = np.random.default_rng(10), Decoder(chip, bands=False), 0
    for _ in range(400):
        spectrum = decoder.decode(sampled(chip, [5000.3, 5002.3], [0.5, 6e-4], 0.01, rng))
        steady += spectrum.status == "complete" and abs(spectrum.location[0] - 5000.3) < 1e-3
    assert steady >= 330


def crowd(rng, scatter, count, weakest):
    """Tones on eighths of a bin, made by one long inverse FFT."""
    location, amplitude = scatter(rng, count, N, weakest)
    spectrum_of_scene, eighths = np.zeros(8 * N, complex), np.round(8 * location).astype(int)
    spectrum_of_scene[eighths] = amplitude
    return np.fft.ifft(spectrum_of_scene, norm="forward")[:N], eighths / 8, amplitude


@pytest.mark.parametrize("weakest", [0.03, 1])
def test_800_tones_are_all_found_near_the_bound(chip, scatter, weakest):
    x, location, amplitude = crowd(np.random.default_rng(800), scatter, 800, weakest)
    spectrum = decode(chip, x, real=False, noise=0.01 / np.sqrt(2))
    assert spectrum.status == "complete"
    assert spectrum.location == pytest.approx(location, abs=0.02)
    bound = np.sqrt(6 / chip.samples_per_frame) * 0.01 / (2 * np.pi * np.abs(amplitude))
    assert np.sqrt(np.mean(((spectrum.location - location) / bound) ** 2)) < 1.4


@pytest.mark.parametrize(
    ("order", "frame"), [(1, j) for j in (55, 59, 103, 107, 127, 150)] + [(-1, 102), (-1, 172)]
)
def test_awkward_frames_of_800_tones_are_complete(order, frame):
    """In the first six, what the fit leaves is less even than noise alone would be. In the last
    two, one tone is fitted as a close pair at first. The order of the signals seeds them.
    """
    signal = {"kind": "random_tones", "count": 800, "amplitude": [0.03, 1], "min_spacing": 3}
    noise = {"kind": "noise", "rms": 0.01}
    scenario = Scenario(real=False, signal=[signal | {"redraw": True}, noise][::order])
    spectrum = Decoder(scenario.front_end).decode_batch(simulate(scenario, 1, frame))[0]
    truth = scenario.bank().true_tones(frame * N, N).frequency
    assert spectrum.status == "complete"
    assert np.sort(spectrum.frequency) == pytest.approx(np.sort(truth), abs=5e3)


@pytest.mark.parametrize(("count", "weakest", "min_found"), [(2000, 1e-3, 300), (1500, 1, 0)])
def test_too_many_tones_are_partial(chip, scatter, count, weakest, min_found):
    x, location, _ = crowd(np.random.default_rng(count), scatter, count, weakest)
    spectrum = decode(chip, x, real=False)
    assert spectrum.status == "partial"
    assert all(np.abs(location - found).min() < 0.5 for found in spectrum.location)
    assert len(spectrum) >= min_found


@pytest.mark.parametrize(
    "present",
    [
        [[0, 1], [1, 1], [1, 1]],
        [[0, 0], [1, 1], [1, 1]],
        [[1, 0], [0, 1], [1, 0]],
    ],
)
def test_the_channels_that_arrived_are_enough(chip, sampled, scatter, present):
    rng = np.random.default_rng(2)
    location, amplitude = scatter(rng, 8, N / 2)
    stages = sampled(chip, location, amplitude, 1e-3, rng, real=True)
    for x, arrived in zip(stages, present, strict=True):
        x[~np.array(arrived, dtype=bool)] = np.nan
    spectrum = Decoder(chip).decode(stages, present)
    assert spectrum.status == "complete"
    assert spectrum.location == pytest.approx(location, abs=0.01)
    assert spectrum.amplitude == pytest.approx(amplitude, abs=1e-3)


@pytest.mark.parametrize("mode", ["offgrid", "noisy"])
@pytest.mark.parametrize("present", [[[0, 0]] * 3, [[0, 0], [1, 0], [0, 0]]])
def test_one_channel_or_none_is_dropped(chip, sampled, present, mode):
    spectrum = Decoder(chip, mode).decode(sampled(chip, [100], [1]), present)
    assert (spectrum.status, len(spectrum)) == ("dropped", 0)


@pytest.mark.parametrize(
    ("front_end", "present", "count"),
    [
        (FrontEnd(N, (864, 800, 675)), [[1, 0], [0, 0], [0, 1]], 30),
        (FrontEnd(49 * 50 * 51, (49, 50, 51)), None, 8),
    ],
    ids=["two channels", "two chains for periods of 2500"],
)
def test_aliases_that_could_stand_in_for_a_tone_never_make_a_complete_frame(
    sampled, scatter, front_end, present, count
):
    rng, decoder, complete = np.random.default_rng(3), Decoder(front_end), 0
    for _ in range(40):
        location, amplitude = scatter(rng, count, front_end.n, 0.05, 0.05)
        spectrum = decoder.decode(sampled(front_end, location, amplitude, 0.003, rng), present)
        if spectrum.status == "complete":
            complete += 1
            assert spectrum.location == pytest.approx(location, abs=0.05)
    assert complete >= 5


def test_the_skirts_of_two_cut_off_carriers_add_up_to_no_line(chip):
    rng = np.random.default_rng(7)
    for seed in range(12):
        location, cut = rng.uniform(100, 10_000, 2), rng.uniform(0.2, 0.8, 2) * N
        x = sum(tones([at], 0.03) * (end > TICKS) for at, end in zip(location, cut, strict=True))
        spectrum = decode(chip, x, real=True, seed=seed, noise=3e-4)
        assert spectrum.status == "partial"
        main_lobe = N / cut
        assert all(np.any(np.abs(location - line) < main_lobe) for line in spectrum.location)
        assert len(spectrum) + len(spectrum.bands) >= 1


@EITHER
def test_two_tones_that_could_trade_a_bin_are_right_or_withheld(sampled, real):
    """With tones 2450 bins on and back, the last stage would be the same and the others nearly."""
    front_end = FrontEnd(49 * 50 * 51, (49, 50, 51))
    location = np.array([10_000.3, 10_000.3 + 2450 + 51 * 11])
    decoder, complete = Decoder(front_end), {}
    for name, amplitude in {"alike": [1, 1], "opposed": [1, -1]}.items():
        rngs = map(np.random.default_rng, range(20))
        spectra = [
            decoder.decode(sampled(front_end, location, amplitude, 0.4, r, real)) for r in rngs
        ]
        assert all(np.abs(location - x).min() < 0.1 for s in spectra for x in s.location)
        complete[name] = sum(s.status == "complete" and len(s) == 2 for s in spectra)
    assert complete["alike"] <= 15
    assert complete["opposed"] >= 18


def test_mismatch_is_not_fitted_with_junk_that_hides_weak_tones():
    adc = {"bits": 12, "tolerance": {"gain": 0.02, "offset": 0.01, "skew": 0.05}}
    signal = {"kind": "random_tones", "count": 12, "amplitude": [0.001, 0.1], "redraw": True}
    found = 0
    for seed in range(5):
        board = Scenario(seed=seed, frames=20, adc=adc, signal=[signal | {"min_spacing": 3}])
        spectra = Decoder(board.front_end).decode_batch(simulate(board))
        result = score(spectra, board)
        assert result.false == 0 and spectra.iterations.mean() < 6
        found += result.found
    assert found >= 0.83 * 5 * 20 * 12
