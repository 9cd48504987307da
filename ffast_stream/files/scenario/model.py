"""A scenario, and its conversion from and to the tables of a file, with every check."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec

from ffast_stream.decode.settings import DecoderSettings
from ffast_stream.design.front_end import FrontEnd
from ffast_stream.errors import InputError
from ffast_stream.files.builtin_scene import builtin_scene
from ffast_stream.files.documents import as_document
from ffast_stream.files.recorded_signal import RecordedSignal, SceneSignal, anchored
from ffast_stream.files.recordings.opening import open_recording
from ffast_stream.files.recordings.source import InputSettings
from ffast_stream.files.scenario_file import FrontEndTable, ScenarioFile
from ffast_stream.files.slips import warn_of_slips
from ffast_stream.files.tables import check_keys, convert
from hardware_models import (
    AdcBank,
    AdcBatch,
    Band,
    Clock,
    Link,
    ModelError,
    Noise,
    Scene,
)

DEFAULT_FRAMES = 200
"""How long a simulated scene runs unless told: about a second."""

_AS_IN_A_FILE: Any = None
"""The default of a field, which becomes what a scenario file without that key would give."""

_SETTLED_TYPES = {
    "seed": int,
    "frames": int,
    "real": bool,
    "snr_db": float | None,
    "front_end": FrontEnd,
    "adc": AdcBatch,
    "clock": Clock,
    "link": Link,
    "decoder": DecoderSettings,
    "input": InputSettings | None,
    "signal": tuple,
}


class Scenario(msgspec.Struct, frozen=True, kw_only=True):
    """Everything that decides a run's samples and results.

    The keywords are the tables and keys of a scenario file, with the same defaults and checks. A
    table is a dict, whose quantities may be text such as "433.92 MHz", or the object that it
    becomes. A scenario is frozen: `with_setting` makes a changed copy.

    Attributes
    ----------
    seed : int
        Seeds every random draw. By default 0.
    frames : int
        How many frames to run. By default 200, or all that an input file holds.
    real : bool
        Whether the signal is real, which is the default, or complex.
    snr_db : float or None
        Adds white noise, so that the weakest tone has this SNR per sample.
    front_end : FrontEnd
        By default, six ADCs that watch 3.78 GS/s in frames of 21600 ticks.
    adc : hardware_models.AdcBatch
        The ADCs and their mismatch. By default they are ideal.
    clock : hardware_models.Clock
        The stages' clock errors. By default there are none.
    link : hardware_models.Link
        Faults between the ADCs and the decoder. By default there are none.
    decoder : DecoderSettings
        How a run decodes.
    input : settings or None
        A recording as the signal: give its path, or a dict of the `[input]` keys.
    signal : tuple of hardware_models.Signal
        By default the built-in scene of eight tones. Give `[]` for silence.
    recordings : list of str
        The paths of the files that it plays.

    Raises
    ------
    InputError
        If a setting is unknown or not valid. The message names its key.

    Examples
    --------
    >>> from ffast_stream import FrontEnd, Scenario
    >>> scenario = Scenario(
    ...     front_end=FrontEnd(21600, (864, 800, 675), sample_rate=1e9),
    ...     adc={"bits": 10},
    ...     signal=[{"kind": "tone", "frequency": "433.92 MHz"}],
    ... )
    >>> scenario.frames, scenario.signal[0].frequency
    (200, 433920000.0)
    """

    seed: int = _AS_IN_A_FILE
    frames: int = _AS_IN_A_FILE
    real: bool = _AS_IN_A_FILE
    snr_db: float | None = None
    front_end: FrontEnd = _AS_IN_A_FILE
    adc: AdcBatch = _AS_IN_A_FILE
    clock: Clock = _AS_IN_A_FILE
    link: Link = _AS_IN_A_FILE
    decoder: DecoderSettings = _AS_IN_A_FILE
    input: InputSettings | None = None
    signal: tuple[SceneSignal, ...] = _AS_IN_A_FILE

    def __post_init__(self) -> None:
        # Loading, copying and unpickling give every field its final value.
        if all(isinstance(getattr(self, name), kind) for name, kind in _SETTLED_TYPES.items()):
            return
        document = as_document(self)
        if isinstance(document.get("input"), str):
            document["input"] = {"path": document["input"]}
        settled = scenario_from_dict(document)
        warn_of_slips(msgspec.structs.asdict(self), settled)
        for name in self.__struct_fields__:
            msgspec.structs.force_setattr(self, name, getattr(settled, name))

    def bank(self) -> AdcBank:
        """The ADCs as a `hardware_models.AdcBank`, whose `true_tones` tells what they watch."""
        front_end = self.front_end
        recording = None if self.input is None else open_recording(self.input)
        band = _band(front_end, self.real)
        scene = Scene(band, (*self.signal, *self._noise_for_snr()), self.seed, recording)
        return AdcBank(
            scene, front_end.periods, front_end.advances, self.adc, self.clock, self.seed
        )

    @property
    def recordings(self) -> list[str]:
        """The paths of the files that it plays: its input, and its signals of kind "recording"."""
        played = [signal for signal in self.signal if isinstance(signal, RecordedSignal)]
        return [source.path for source in (self.input, *played) if source is not None]

    def _noise_for_snr(self) -> list[Noise]:
        if self.snr_db is None:
            return []
        levels = [rms for signal in self.signal if (rms := signal.weakest_rms(self.real))]
        if not levels:
            raise InputError(
                'snr_db needs a tone to refer to; for noise alone use a signal of kind "noise"'
            )
        return [Noise(rms=min(levels) * 10 ** (-self.snr_db / 20))]


def scenario_from_dict(document: Mapping[str, Any]) -> Scenario:
    """The scenario with the tables and keys of a scenario file."""
    check_keys(dict(document), ScenarioFile)
    if isinstance(document.get("signal"), dict):
        document = {**document, "signal": [document["signal"]]}
    geometry = convert(document.get("front_end", {}), FrontEndTable, "front_end")
    recording = source = None
    if document.get("input") is not None:
        source = convert(document["input"], InputSettings, "input")
        recording = open_recording(source)
        source = msgspec.structs.replace(source, path=str(Path(source.path).absolute()))
    front_end = geometry.build(recording)
    tables = convert(dict(document), ScenarioFile, grid=(front_end.sample_rate, front_end.n))

    real = tables.real is not False if recording is None else recording.real
    if recording is not None and tables.real not in (None, real):
        raise InputError(f"real is set, but {recording.path} is {'real' if real else 'complex'}")
    signal = tables.signal
    if signal is None and recording is None:
        signal = builtin_scene(_band(front_end, real), on_grid=tables.decoder.mode != "offgrid")
    fields = msgspec.structs.asdict(tables)
    signal = tuple(map(anchored, signal or ()))
    fields.update(front_end=front_end, input=source, real=real, signal=signal)
    fields["frames"] = tables.frames or DEFAULT_FRAMES
    scenario = Scenario(**fields)
    try:
        scenario.link.check(front_end.stages, front_end.chains)
        ticks = scenario.bank().ticks
    except ModelError as error:
        raise InputError(str(error)) from error
    return msgspec.structs.replace(scenario, frames=_frames(scenario, tables.frames, ticks))


def scenario_to_dict(scenario: Scenario) -> dict[str, Any]:
    """Plain dicts, lists and numbers, from which `scenario_from_dict` makes an equal scenario."""
    return as_document(scenario)


def _band(front_end: FrontEnd, real: bool) -> Band:
    front_end.check_sampling(real)
    return Band(
        front_end.sample_rate, front_end.n, real, front_end.center_frequency, front_end.carrier
    )


def _frames(scenario: Scenario, asked: int | None, ticks: int | None) -> int:
    if ticks is None or scenario.input is None:
        return asked or DEFAULT_FRAMES
    n = scenario.front_end.n
    if ticks < n:
        raise InputError(
            f"{scenario.input.path} is shorter than one frame: it has {ticks} samples, and a frame "
            f"takes n = {n}; use a longer recording, or a scenario with a smaller n"
        )
    return min(ticks // n, asked or ticks)
