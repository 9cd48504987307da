import numpy as np
import pytest

from ffast_stream import FrontEnd


@pytest.fixture(scope="session")
def chip():
    return FrontEnd(n=21600, bins=(864, 800, 675), sample_rate=3.78e9)


@pytest.fixture(scope="session")
def sampled():
    """Samples of tones straight from their definition, with noise of the given rms in each ADC."""

    def sample(front_end, location, amplitude, noise=0.0, rng=None, real=False):
        stages = []
        for stage in range(front_end.stages):
            cycles = front_end.ticks(stage)[..., None] * np.asarray(location) / front_end.n
            x = (np.exp(2j * np.pi * cycles) * amplitude).sum(axis=-1)
            w = noise * rng.standard_normal((2, *x.shape)) if noise else np.zeros((2, *x.shape))
            stages.append(x.real + w[0] if real else x + (w[0] + 1j * w[1]) / np.sqrt(2))
        return stages

    return sample


@pytest.fixture(scope="session")
def scatter():
    """Random tones at least 3 bins apart in [0, span), log-uniform in amplitude."""

    def draw(rng, count, span, weakest=0.03, strongest=1.0):
        location = np.sort(rng.uniform(3, span - 3 * count, count)) + 3 * np.arange(count)
        size = np.exp(rng.uniform(np.log(weakest), np.log(strongest), count))
        return location, size * np.exp(2j * np.pi * rng.random(count))

    return draw
