import numpy as np
import pytest

from ffast_stream import Decoder, FrontEnd, choose_advances
from ffast_stream.study.grid_trials import run_trials

N, BINS = 49 * 50 * 51, (49, 50, 51)


def decoder(chains, n=N):
    return Decoder(FrontEnd(n, BINS, choose_advances(n, BINS, chains)), "noisy")


@pytest.mark.parametrize("amplitudes", ["signs", "phases"])
@pytest.mark.parametrize("chains", [5, 16])
def test_forty_tones_at_5_db_are_found_from_750_samples_or_more(chains, amplitudes):
    trials = list(run_trials(decoder(chains), 40, 300, amplitudes=amplitudes, snr_db=5))
    assert sum(trial.recovered for trial in trials) >= 299
    assert not any(trial.complete_and_wrong for trial in trials)


def test_other_stages_find_tones_too_weak_for_one_bin():
    trials = list(run_trials(decoder(5), 40, 10, amplitudes="phases", snr_db=-5))
    assert all(trial.recovered for trial in trials)


def test_the_length_factor_is_resolved_by_the_chains():
    trials = list(run_trials(decoder(8, 15 * N), 40, 30, amplitudes="phases", snr_db=5))
    assert all(trial.recovered for trial in trials)


@pytest.mark.parametrize("real", [False, True])
def test_amplitudes_and_noise_are_measured(sampled, real):
    rng, noisy = np.random.default_rng(0), decoder(5)
    location = np.sort([0, N // 2, 49 * 7, *rng.choice(np.arange(1, N // 2), 15, replace=False)])
    amplitude = np.exp(2j * np.pi * rng.random(18))
    amplitude[[0, -1]] = 0.8, -1.2
    spectrum = noisy.decode(sampled(noisy.front_end, location, amplitude, 0.1, rng, real))
    assert spectrum.status == "complete"
    assert spectrum.location.tolist() == location.tolist()
    assert spectrum.amplitude == pytest.approx(amplitude, abs=0.03)
    assert spectrum.noise_rms == pytest.approx(0.1, rel=0.1)


def test_without_noise_two_chains_are_enough():
    trials = list(run_trials(decoder(2), 80, 20, amplitudes="gaussian"))
    assert all(trial.recovered and trial.spectrum.status == "complete" for trial in trials)


def test_too_many_tones_are_partial_and_none_is_false():
    for trial in run_trials(decoder(5), 200, 10, amplitudes="phases", snr_db=20):
        assert (trial.spectrum.status, trial.false_tones) == ("partial", 0)


def test_three_tones_in_the_same_bins_are_too_many_for_five_chains(sampled):
    rng, noisy = np.random.default_rng(1), decoder(5, 15 * N)
    location = [1234, 1234 + 3 * N, 1234 + 7 * N, 55555]
    spectrum = noisy.decode(sampled(noisy.front_end, location, [1, 1j, -1, 1], 0.5, rng))
    assert spectrum.status == "partial"
    assert spectrum.location.tolist() == [55555]
