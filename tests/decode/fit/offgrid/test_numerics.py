"""The off-grid engine's fast arithmetic, against the sums that it stands for."""

import numpy as np
import pytest

from ffast_stream import Decoder, FrontEnd
from ffast_stream.decode.fit.offgrid.shape import dirichlet


def sample(front_end, location, amplitude):
    ticks = [front_end.ticks(s) for s in range(front_end.stages)]
    return [np.exp(2j * np.pi * t[..., None] * location / front_end.n) @ amplitude for t in ticks]


def test_the_dirichlet_kernel_and_its_derivatives_are_sums_over_samples():
    for bins in 4, 5, 864:
        turn = 2j * np.pi * (np.arange(bins) - (bins - 1) / 2) / bins
        for x in 0, 1e-7, 2e-4, 1.1e-3, 0.4, -2.5, bins - 1e-5, -bins:
            sums = [np.mean(turn**order * np.exp(turn * x)).real for order in range(3)]
            closed = dirichlet(x, bins)
            assert closed == pytest.approx(sums, abs=2e-3 if 0 < x < 1e-3 else 1e-5)


@pytest.mark.parametrize("count", [8, 24], ids=["added up", "transformed"])
@pytest.mark.parametrize("bins", [(864, 800, 675), (127, 128, 129)])
def test_the_fast_residual_leaves_nothing_of_noiseless_tones(bins, count):
    """Some tones lie at the ends of a stage's bins, where their taps wrap."""
    front_end = FrontEnd(int(np.lcm.reduce(bins)), bins)
    rng = np.random.default_rng(0)
    at_ends = [3 * bins[0] + 0.3, 7 * bins[1] - 0.2, 11 * bins[2] - 1.6]
    location = np.sort([*rng.uniform(0, front_end.n / 2, count - 3), *at_ends])
    amplitude = np.exp(2j * np.pi * rng.random(count))
    spectrum = Decoder(front_end).decode(sample(front_end, location, amplitude))
    assert spectrum.status == "complete"
    assert spectrum.location == pytest.approx(location, abs=1e-8)
    assert spectrum.amplitude == pytest.approx(amplitude, abs=1e-7)


@pytest.mark.parametrize("apart", [0.6, 1.0, 2.0])
def test_the_errors_of_two_close_tones_match_their_scatter(apart):
    front_end, rng = FrontEnd(21600, (864, 800, 675)), np.random.default_rng(1)
    location = np.array([3000.3, 3000.3 + apart])
    clean = sample(front_end, location, np.array([1, 0.8j]))
    noise = [rng.normal(0, 0.01, (200, *x.shape, 2)) @ [1, 1j] for x in clean]
    batch = Decoder(front_end).decode_batch([x + w for x, w in zip(clean, noise, strict=True)])
    assert np.diff(batch.offsets).tolist() == [2] * 200
    scatter = (batch.location.reshape(-1, 2) - location) / batch.location_error.reshape(-1, 2)
    assert 0.75 < np.sqrt(np.mean(scatter**2)) < 1.2
