"""The scene that runs when a scenario names no signal."""

from hardware_models import Band, Tone

SAMPLE_RATE = 3.78e9
"""The default front end's rate, at which the tones have the frequencies below."""

TONES = (
    # Hz, amplitude, phase
    (98.5e6, 0.25, 0.3),  # FM broadcast
    (162.55e6, 0.02, 4.1),  # weather radio
    (315.1e6, 0.01, 2.2),  # a key fob
    (433.92e6, 0.05, 1.2),  # ISM
    (868.3e6, 0.1, 5.5),  # short-range devices
    (1090e6, 0.16, 3.0),  # ADS-B
    (1575.42e6, 0.005, 0.8),  # GPS L1
    (1842.6e6, 0.08, 4.7),  # GSM 1800 downlink
)
"""The amplitudes add up to less than full scale, so nothing can clip."""


def builtin_scene(band: Band, on_grid: bool) -> tuple[Tone, ...]:
    """The tones, at the same fractions of any other sample rate."""
    tones = []
    for frequency, amplitude, phase in TONES:
        offset = frequency * (band.sample_rate / SAMPLE_RATE)
        if on_grid:
            offset = offset // band.resolution * band.resolution
        tones.append(
            Tone(frequency=band.center_frequency + offset, amplitude=amplitude, phase=phase)
        )
    return tuple(tones)
