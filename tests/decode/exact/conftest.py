import numpy as np
import pytest

from ffast_stream.study.grid_trials import sample_grid_tones


@pytest.fixture
def scene():
    """Draws (locations, amplitudes, samples): complex Gaussian tones, or the cosines of them."""

    def draw(front_end, tones, seed=0, real=False):
        rng = np.random.default_rng(seed)
        span = (front_end.n - 1) // 2 if real else front_end.n - 1
        location = 1 + np.sort(rng.choice(span, tones, replace=False))
        amplitude = rng.normal(size=tones) + 1j * rng.normal(size=tones)
        stages = sample_grid_tones(front_end, location, amplitude)
        return location, amplitude, [x.real for x in stages] if real else stages

    return draw


@pytest.fixture
def check():
    """Asserts that a spectrum has only true tones, and all of them if it is complete."""

    def against(spectrum, location, amplitude, status="complete", error=1e-9):
        assert status is None or spectrum.status == status
        truth = dict(zip(np.asarray(location).tolist(), amplitude, strict=True))
        assert set(spectrum.location) <= set(truth)
        expected = [truth[place] for place in spectrum.location]
        limit = error * np.abs(amplitude).max()
        np.testing.assert_allclose(spectrum.amplitude, expected, rtol=0, atol=limit)
        assert spectrum.status != "complete" or len(spectrum) == len(truth)

    return against
