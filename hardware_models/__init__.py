"""The physical world: signals, ADCs, clocks and links."""

from hardware_models.adc import Adc, Conversion
from hardware_models.band import Band
from hardware_models.bank import AdcBank
from hardware_models.clock import Clock
from hardware_models.link import FaultInjector, Link, Outage
from hardware_models.mismatch import AdcBatch
from hardware_models.recording import Recording
from hardware_models.scene import Scene
from hardware_models.settings import ModelError
from hardware_models.signals import (
    AmCarrier,
    AnySignal,
    BandNoise,
    Burst,
    Chirp,
    FmCarrier,
    Hopper,
    Noise,
    RandomTones,
    Signal,
    Tone,
)
from hardware_models.truth import TrueTones

__all__ = [
    "Adc",
    "AdcBank",
    "AdcBatch",
    "AmCarrier",
    "AnySignal",
    "Band",
    "BandNoise",
    "Burst",
    "Chirp",
    "Clock",
    "Conversion",
    "FaultInjector",
    "FmCarrier",
    "Hopper",
    "Link",
    "ModelError",
    "Noise",
    "Outage",
    "RandomTones",
    "Recording",
    "Scene",
    "Signal",
    "Tone",
    "TrueTones",
]
