"""Benches on which a model's samples are measured, with nothing of the decoder."""

import numpy as np
import pytest

from hardware_models import AdcBank, AdcBatch, Band, Scene


@pytest.fixture
def make_bank():
    """By default, one ADC that takes every tick of a 1 GS/s clock."""

    def make(*signals, real=True, span=2**14, periods=(1,), advances=(0,), **options):
        seed, clock, recording = (options.pop(k, None) for k in ("seed", "clock", "recording"))
        band = Band(1e9, span, real, options.pop("center_frequency", 0.0))
        scene = Scene(band, signals, seed or 0, recording)
        return AdcBank(scene, periods, advances, AdcBatch(**options), clock, seed or 0)

    return make


@pytest.fixture
def record(make_bank):
    """One span of the first ADC's values."""

    def take(*signals, span=2**14, index=0, **options):
        return make_bank(*signals, span=span, **options).acquire(0, index * span, span)[0].values

    return take


@pytest.fixture
def lines():
    """A record's DFT, scaled so that a tone on a bin reads as its amplitude."""
    return lambda x: np.fft.fft(x) / len(x) if np.iscomplexobj(x) else 2 * np.fft.rfft(x) / len(x)
