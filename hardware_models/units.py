"""The unit of each setting, as a type. A loader reads these to convert text like "433.92 MHz"."""

from dataclasses import dataclass
from typing import Annotated


@dataclass(frozen=True)
class Unit:
    name: str


@dataclass(frozen=True)
class KeysOf:
    """Marks a dict that holds some of the fields of `settings`, in their units."""

    settings: type


Hertz = Annotated[float, Unit("Hz")]
Bins = Annotated[float, Unit("bins")]
Seconds = Annotated[float, Unit("s")]
Ticks = Annotated[float, Unit("ticks")]
Radians = Annotated[float, Unit("rad")]
Degrees = Annotated[float, Unit("deg")]
Decibels = Annotated[float, Unit("dB")]
PartsPerMillion = Annotated[float, Unit("ppm")]
Ratio = Annotated[float, Unit("ratio")]
Level = Annotated[float, Unit("level")]
"""A peak or rms value, on the scale where 1 is 0 dBFS."""
