"""A streaming sub-Nyquist acquisition simulator and FFAST decoder.

Public names load on first use, so that the command line and the ADC processes start without
importing Numba or matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ffast_stream.decode.decoder import Decoder as Decoder
    from ffast_stream.decode.settings import DecoderSettings as DecoderSettings
    from ffast_stream.decode.spectrum import Spectrum as Spectrum
    from ffast_stream.decode.spectrum import SpectrumBatch as SpectrumBatch
    from ffast_stream.decode.spectrum import Status as Status
    from ffast_stream.design.advances import choose_advances as choose_advances
    from ffast_stream.design.front_end import FrontEnd as FrontEnd
    from ffast_stream.errors import FfastError as FfastError
    from ffast_stream.errors import InputError as InputError

_HOMES = {
    "Decoder": "decode.decoder",
    "DecoderSettings": "decode.settings",
    "FfastError": "errors",
    "FrontEnd": "design.front_end",
    "InputError": "errors",
    "Spectrum": "decode.spectrum",
    "SpectrumBatch": "decode.spectrum",
    "Status": "decode.spectrum",
    "choose_advances": "design.advances",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
