"""What looks like a slip in each setting of a scenario, and what was probably meant.

A quantity that states its unit is taken at its word, except for a few that are slips as well.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ffast_stream.files.scenario import Scenario

LEAST_SKEW = 1e-4
"""Ticks. Less turns a tone at Nyquist by under 0.02°, and is more likely a time in seconds."""
LEAST_PPM = 1e-3
"""A smaller error is an atomic clock's, or else a fraction such as 20e-6."""
GAINS = (0.5, 2.0)
"""An ADC's gain errs by per cent, and hardly by over 6 dB."""
MOST_GAIN_SPREAD = 0.2
"""An rms tolerance beyond any datasheet's."""
OVERLOAD = 2.0
"""A test of clipping stays within this many times full scale."""
MOST_DEPTH = 2.0
"""Of overmodulated AM."""
RUN_LENGTHS = 100
"""A time that would hold the run this often cannot have been meant for it."""
LEAST_SECONDS = 0.1
"""A shorter time was hardly typed as a count of microseconds or frames."""
LEAST_RATE = 100.0
"""Hz. Lower rates are normalised ones, or lack their prefix."""
MOST_UNPREFIXED = 1e4
"""Nobody writes more kilohertz, megahertz or gigahertz than this."""

_PREFIXES = {"GHz": 1e9, "MHz": 1e6, "kHz": 1e3}
_TIMES = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}


@dataclass(frozen=True)
class Setting:
    key: str
    written: Any
    value: float
    """In the key's own unit."""
    scenario: "Scenario"

    @property
    def bare(self) -> bool:
        """Whether it was written without a unit."""
        with suppress(ValueError):
            float(self.written)
            return True
        return False

    def is_in(self, unit: str) -> bool:
        return str(self.written).strip().endswith(unit)

    @property
    def is_tolerance(self) -> bool:
        return ".tolerance." in self.key

    @property
    def clips_at(self) -> float | None:
        adc = self.scenario.adc
        return adc.full_scale or (1.0 if adc.bits else None)


def slip_in(setting: Setting) -> str | None:
    """How it is read, and what was probably meant."""
    names = [part for part in setting.key.split(".") if not part.isdecimal()]
    for rule in _RULES.get(names[0], {}).get(names[-1], ()):
        if remark := rule(setting):
            written = setting.written
            shown = f'"{written}"' if isinstance(written, str) else f"{setting.value:g}"
            return f"{setting.key} = {shown} {remark}"
    return None


def _meant(*ways: str) -> str:
    return "did you mean " + " or ".join(f'"{way}"' for way in ways) + "?"


def _db(ratio: float) -> float:
    return 20 * math.log10(abs(ratio))


def _skew(s: Setting) -> str | None:
    rate, size = s.scenario.front_end.sample_rate, abs(s.value)
    if not s.bare or rate < LEAST_RATE:
        return None
    if 0 < size < LEAST_SKEW and size * rate < min(s.scenario.front_end.periods):
        return f"is in ticks, and next to nothing: {_meant(f'{s.value:g} s')}"
    units = [unit for unit, seconds in _TIMES.items() if size * seconds * rate < 1]
    if size > 1 and units:
        return f"is in ticks, and over a whole one: {_meant(f'{s.value:g} {units[0]}')}"
    return None


def _gain(s: Setting) -> str | None:
    if s.is_tolerance:
        if s.value < MOST_GAIN_SPREAD or s.is_in("%"):
            return None
        return f"is an rms error of {100 * s.value:.3g} %: " + (
            _meant(f"{s.value:g} %") if s.bare else 'give it in per cent, where 0.1 dB is "1.2 %"'
        )
    if GAINS[0] <= s.value <= GAINS[1] or not (s.bare or s.is_in("%")):
        return None
    change = f"{abs(_db(s.value)):.0f} dB of {'loss' if s.value < 1 else 'gain'}"
    if s.value > 1:
        if not s.bare:
            return None
        ways = [f"{s.value:g} dB", f"{100 + s.value:g} %"] if s.value < 50 else [f"{s.value:g} %"]
        return f"is a ratio, and {change}: {_meant(*ways)}"
    in_decibels = f', or "{s.value:g} dB"' if s.bare else ""
    return (
        f"is the whole gain, and {change}: did you mean an error, which is gain = "
        f'{1 + s.value:g} or adc.tolerance.gain = "{100 * s.value:g} %"{in_decibels}?'
    )


def _playback_gain(s: Setting) -> str | None:
    if s.value < -1:
        return f"is a ratio, and {_db(s.value):+.0f} dB, inverted: {_meant(f'{s.value:g} dB')}"
    return f"is a ratio, and silence: {_meant('0 dB')}" if s.value == 0 else None


def _amplitude(s: Setting) -> str | None:
    if s.value == 0:
        return f"is linear, and silence: {_meant('0 dBFS')}"
    level = f"is linear, and {_db(s.value):+.0f} dBFS"
    if s.value < -max(s.clips_at or 1, 1):
        return f"{level}: {_meant(f'{s.value:g} dBFS')}"
    if s.value <= OVERLOAD * (s.clips_at or 1) or s.is_in("%"):
        return None
    if not s.bare:
        if str(s.written).strip().startswith("+"):
            return None
        return f"is far above full scale: {_meant(f'{-_db(s.value):g} dBFS')}"
    if s.clips_at is None:
        return None
    ways = _meant(f"{-s.value:g} dBFS", f"{s.value:g} %")
    return f"{level}, while the ADCs clip at {s.clips_at:g}: {ways} Or raise adc.full_scale"


def _small_level(s: Setting) -> str | None:
    """An ADC's offset or noise, which datasheets give in codes, per cent or decibels."""
    peak, bits = s.clips_at, s.scenario.adc.bits
    if peak is None and not (s.scenario.recordings or s.key.endswith("noise_rms")):
        peak = 2 * max([1.0, *(signal.weakest or 0 for signal in s.scenario.signal)])
    if not s.bare or peak is None or abs(s.value) < peak / 2:
        return None
    ways = _meant(f"{s.value:g} dBFS" if s.value < -1 else f"{s.value:g} %")
    if bits and s.clips_at:
        ways += f" {s.value:g} LSB is {s.value * s.clips_at / 2 ** (bits - 1):.3g}"
    return f"is a level, on a full scale of {s.clips_at or 1:g}: {ways}"


def _full_scale(s: Setting) -> str | None:
    bits, signals = s.scenario.adc.bits, s.scenario.signal
    levels = [signal.weakest for signal in signals if signal.weakest]
    if s.is_tolerance or not (s.bare and bits and levels) or s.scenario.recordings:
        return None
    if s.value < 2 ** (bits - 1) - 1 or max(levels) > 1:
        return None
    return (
        f"is a level, not a count of codes, and a code's step of {s.value / 2 ** (bits - 1):g} "
        "hides the signal: did you mean 1?"
    )


def _only_complex(s: Setting) -> str | None:
    if s.value and s.scenario.real:
        return "does nothing to a real signal: did you mean to set real = false?"
    return None


def _iq_gain(s: Setting) -> str | None:
    if s.bare and 0 < abs(s.value - 1) < 0.1:
        return f"is in dB: if it is the ratio of Q to I, {_meant(f'{_db(s.value):.3g} dB')}"
    return None


def _iq_phase(s: Setting) -> str | None:
    if 45 < s.value < 135:
        return f"is the departure from quadrature: {_meant(f'{s.value - 90:.6g} deg')}"
    return None


def _harmonic(s: Setting) -> str | None:
    if s.value == 0 and not s.is_tolerance:
        return "is in dBc, and as strong as the tone: did you mean none? Then leave it out"
    return None


def _ppm(s: Setting) -> str | None:
    if s.bare and 0 < abs(s.value) < LEAST_PPM:
        return f"is in ppm, and next to nothing: {_meant(f'{s.value * 1e6:g} ppm')}"
    return None


def _phase(s: Setting) -> str | None:
    if s.bare and abs(s.value) > 7:
        return f"is in radians, and over a whole turn: {_meant(f'{s.value:g} deg')}"
    return None


def _hertz(least_bins: float) -> Callable[[Setting], str | None]:
    """The rule for a frequency that should be at least this many bins."""

    def rule(s: Setting) -> str | None:
        front_end, size = s.scenario.front_end, abs(s.value)
        if s.is_in("mHz") and size * 1e9 <= front_end.sample_rate + front_end.center_frequency:
            return f"is in millihertz: {_meant(f'{s.value * 1e3:g} MHz')}"
        small = 0 < size < min(least_bins * front_end.resolution, MOST_UNPREFIXED)
        units = [unit for unit, hertz in _PREFIXES.items() if size * hertz <= front_end.sample_rate]
        if s.bare and small and units and front_end.sample_rate >= LEAST_RATE:
            ways = _meant(*(f"{s.value:g} {unit}" for unit in units[:2]))
            return f"is in Hz, and a bin is {front_end.resolution:g} Hz: {ways}"
        return None

    return rule


def _tuning(s: Setting) -> str | None:
    """An ADC's bandwidth, or a centre frequency: neither is far below the sample rate."""
    rate = s.scenario.front_end.sample_rate
    if s.is_in("mHz"):
        return f"is in millihertz: {_meant(f'{s.value * 1e3:g} MHz')}"
    if s.bare and 0 < s.value < min(rate / 100, MOST_UNPREFIXED) and rate >= LEAST_RATE:
        units = ("GHz", "MHz") if s.value < 100 else ("MHz",)
        return f"is in Hz: {_meant(*(f'{s.value:g} {unit}' for unit in units))}"
    return None


def _sample_rate(s: Setting) -> str | None:
    if s.bare and 1 < s.value < 10 * LEAST_RATE and s.value != s.scenario.front_end.n:
        return f"is in samples per second: {_meant(f'{s.value:g} MS/s', f'{s.value:g} GS/s')}"
    return None


def _seconds(s: Setting) -> str | None:
    run = s.scenario.frames * s.scenario.front_end.frame_time
    units = [unit for unit, seconds in _TIMES.items() if s.value * seconds <= run]
    if s.bare and units and s.value >= max(RUN_LENGTHS * run, LEAST_SECONDS):
        ways = _meant(f"{s.value:g} {units[0]}", f"{s.value:g} frames")
        return f"is in seconds, and the run lasts {run:.3g} s: {ways}"
    return None


def _depth(s: Setting) -> str | None:
    if s.bare and s.value > MOST_DEPTH:
        return f"is a ratio, and {100 * s.value:g} %: {_meant(f'{s.value:g} %')}"
    return None


def _cyclic_prefix(s: Setting) -> str | None:
    if s.bare and 0 < s.value < 1e-3:
        return "is a share of the symbol, not seconds: did you mean that time × spacing?"
    return None


def _chance(s: Setting) -> str | None:
    return f"is every message: {_meant('1 %')}" if s.bare and s.value == 1 else None


def _false_alarm(s: Setting) -> str | None:
    if s.value > 0.5:
        return f"is the chance of a false tone, not a confidence: did you mean {1 - s.value:.3g}?"
    return None


_Rules = dict[str, tuple[Callable[[Setting], str | None], ...]]
_TUNED: _Rules = {"sample_rate": (_sample_rate,), "center_frequency": (_tuning,)}
_FREQUENCIES = ("frequency", "frequencies", "start_frequency", "stop_frequency", "band")
_RULES: dict[str, _Rules] = {
    "front_end": _TUNED,
    "input": _TUNED,
    "adc": {
        "skew": (_skew,),
        "gain": (_gain,),
        "offset": (_small_level,),
        "offset_q": (_only_complex, _small_level),
        "noise_rms": (_small_level,),
        "full_scale": (_full_scale,),
        "bandwidth": (_tuning,),
        "iq_gain": (_only_complex, _iq_gain),
        "iq_phase": (_only_complex, _iq_phase),
        **dict.fromkeys(("hd2", "hd3"), (_harmonic,)),
    },
    "clock": dict.fromkeys(("ppm", "tolerance"), (_ppm,)),
    "link": dict.fromkeys(("loss", "reorder", "duplicate", "delay"), (_chance,)),
    "decoder": {"false_alarm": (_false_alarm,)},
    "signal": {
        **_TUNED,
        **dict.fromkeys(("amplitude", "rms"), (_amplitude,)),
        **dict.fromkeys(_FREQUENCIES, (_hertz(0.5),)),
        # Slow modulation is common: 1200 baud and 50 Hz hum are far inside one wide bin.
        **dict.fromkeys(("bandwidth", "symbol_rate", "deviation", "spacing"), (_hertz(1e-3),)),
        "modulation_frequency": (_hertz(1e-4),),
        **dict.fromkeys(("start", "duration", "period", "ramp", "dwell"), (_seconds,)),
        "phase": (_phase,),
        "gain": (_playback_gain,),
        "depth": (_depth,),
        "cyclic_prefix": (_cyclic_prefix,),
    },
}
