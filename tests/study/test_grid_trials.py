"""The samples against a full-length inverse FFT, and the verdicts against planted faults."""

from dataclasses import replace

import numpy as np
import pytest

from ffast_stream import Decoder, FrontEnd
from ffast_stream.study.grid_trials import run_trials, sample_grid_tones

FRONT_END = FrontEnd(49 * 50 * 51, (49, 50, 51), (0, 1, 7))


def test_samples_are_those_of_the_full_rate_signal():
    location, amplitude = np.array([0, 3, 52, 124949]), np.array([1, 2j, -3, 4 + 1j])
    dft = np.zeros(FRONT_END.n, complex)
    dft[location] = amplitude
    expected = FRONT_END.sample(np.fft.ifft(dft, norm="forward"))
    for x, full_rate in zip(
        sample_grid_tones(FRONT_END, location, amplitude), expected, strict=True
    ):
        np.testing.assert_allclose(x, full_rate, atol=1e-12)


def test_a_wrong_location_or_amplitude_is_caught():
    (trial,) = run_trials(Decoder(FRONT_END, "exact"), 10, 1)
    assert trial.recovered and not trial.complete_and_wrong
    last = np.arange(10) == 9
    for fault in (
        {"location": trial.spectrum.location + last},
        {"amplitude": trial.spectrum.amplitude + 1e-3 * last},
    ):
        faulty = replace(trial, spectrum=replace(trial.spectrum, **fault))
        assert (faulty.false_tones, faulty.recovered, faulty.complete_and_wrong) == (1, False, True)


def test_noise_has_the_stated_snr():
    """Exact mode finds nothing in noise, so what it leaves is the tone and the noise together."""
    trials = run_trials(Decoder(FRONT_END, "exact"), 1, 50, snr_db=-5)
    power = np.mean([trial.spectrum.noise_rms**2 for trial in trials])
    assert power == pytest.approx(100 * (1 + 10**0.5), rel=0.03)
