"""Scenarios: a front end, its hardware, its link and a signal, checked once and frozen."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec

from ffast_stream.decode.settings import DecoderSettings
from ffast_stream.design.front_end import FrontEnd
from ffast_stream.errors import InputError
from ffast_stream.files.builtin_scene import builtin_scene
from ffast_stream.files.recordings.opening import check_start, open_recording
from ffast_stream.files.recordings.source import InputSettings
from ffast_stream.files.scenario_file import FrontEndTable, ScenarioFile, read_toml, write_toml
from ffast_stream.files.tables import check_keys, convert
from hardware_models import (
    AdcBank,
    AdcBatch,
    AnySignal,
    Band,
    Clock,
    Link,
    ModelError,
    Noise,
    Scene,
)

DEFAULT_FRAMES = 200
"""How long a simulated scene runs unless told: about a second."""

_BUILT_IN: dict[str, Any] = {"adc": {"bits": 12}}
_RIVALS = {
    "front_end.chains": "advances",
    "front_end.advances": "chains",
    "adc.enob": "noise_rms",
    "adc.noise_rms": "enob",
}
"""Keys that say the same thing another way, so that setting one removes the other."""


class Scenario(msgspec.Struct, frozen=True, kw_only=True):
    """Everything that decides a run's samples and results. docs/scenarios.md has every key."""

    seed: int
    frames: int
    """How many to run; never more than an input file holds."""
    real: bool
    snr_db: float | None
    front_end: FrontEnd
    adc: AdcBatch
    clock: Clock
    link: Link
    decoder: DecoderSettings
    input: InputSettings | None
    signal: tuple[AnySignal, ...]

    def bank(self) -> AdcBank:
        """The ADCs, watching the signal."""
        front_end = self.front_end
        recording = None if self.input is None else open_recording(self.input)
        band = _band(front_end, self.real)
        scene = Scene(band, (*self.signal, *self._noise_for_snr()), self.seed, recording)
        return AdcBank(
            scene, front_end.periods, front_end.advances, self.adc, self.clock, self.seed
        )

    def _noise_for_snr(self) -> list[Noise]:
        if self.snr_db is None:
            return []
        amplitudes = [signal.weakest for signal in self.signal if signal.weakest]
        if not amplitudes:
            raise InputError(
                'snr_db needs a tone to refer to; for noise alone use a signal of kind "noise"'
            )
        tone_rms = min(amplitudes) / math.sqrt(2 if self.real else 1)
        return [Noise(rms=tone_rms * 10 ** (-self.snr_db / 20))]


def default_scenario() -> Scenario:
    """The default front end, with 12-bit ADCs, on the built-in scene."""
    return scenario_from_dict(_BUILT_IN)


def load_scenario(path: str | Path) -> Scenario:
    return resolve_scenario(path)


def save_scenario(scenario: Scenario, path: str | Path) -> None:
    write_toml(scenario_to_dict(scenario), Path(path))


def resolve_scenario(
    path: str | Path | None,
    *,
    input: str | Path | None = None,
    seed: int | None = None,
    frames: int | None = None,
    **input_options: Any,
) -> Scenario:
    """The scenario that a command line describes. An option that is None was not given.

    `input_options` are the fields of `InputSettings`. With `input`, that file is the whole signal:
    it takes the place of the scenario's signals, rate and length.
    """
    document = read_toml(Path(path)) if path is not None else {} if input else dict(_BUILT_IN)
    if input is not None:
        for key in ("signal", "snr_db", "real", "frames"):
            document.pop(key, None)
        document["input"] = {"path": str(input)}
    for name, value in input_options.items():
        if value is None or value is False:
            continue
        if "input" not in document:
            raise InputError(
                f"--{name.replace('_', '-')} describes an input file: add --input FILE"
            )
        _assign(document, f"input.{name}", value)
    document |= {k: v for k, v in (("seed", seed), ("frames", frames)) if v is not None}
    try:
        scenario = scenario_from_dict(document)
    except InputError as error:
        if path is None or (input is not None and Path(input).name in str(error)):
            raise
        raise InputError(f"{path}: {error}") from error
    if scenario.input is not None:
        check_start(open_recording(scenario.input))
    return scenario


def scenario_from_dict(document: Mapping[str, Any]) -> Scenario:
    """The scenario with the tables and keys of a scenario file."""
    check_keys(dict(document), ScenarioFile)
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
    fields.update(front_end=front_end, input=source, real=real, signal=signal or ())
    scenario = Scenario(**fields)
    try:
        scenario.link.check(front_end.stages, front_end.chains)
        ticks = scenario.bank().ticks
    except ModelError as error:
        raise InputError(str(error)) from error
    return msgspec.structs.replace(scenario, frames=_frames(scenario, tables.frames, ticks))


def scenario_to_dict(scenario: Scenario) -> dict[str, Any]:
    """Plain dicts, lists and numbers, from which `scenario_from_dict` makes an equal scenario."""
    return _without_unset(msgspec.to_builtins(scenario))


def with_setting(scenario: Scenario, key: str, value: Any) -> Scenario:
    """A copy with one dotted key changed, such as "adc.bits" or "signal.0.count"; None unsets."""
    return with_settings(scenario, {key: value})


def with_settings(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    """As `with_setting`, for keys that are valid only together, such as n and bins."""
    document = scenario_to_dict(scenario)
    for key, value in settings.items():
        _assign(document, key, value)
    return scenario_from_dict(document)


def _band(front_end: FrontEnd, real: bool) -> Band:
    return Band(front_end.sample_rate, front_end.n, real, front_end.center_frequency)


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


def _assign(document: dict[str, Any], key: str, value: Any) -> None:
    *parents, last = key.split(".")
    node: Any = document
    for part in parents:
        place = _place(node, part, key)
        node = node.setdefault(place, {}) if isinstance(node, dict) else node[place]
    place = _place(node, last, key)
    if value is None and isinstance(node, dict):
        node.pop(place, None)
        return
    node[place] = value
    if key in _RIVALS:
        node.pop(_RIVALS[key], None)


def _place(node: object, part: str, key: str) -> str | int:
    if isinstance(node, dict):
        return part
    if not isinstance(node, list):
        raise InputError(f"cannot set {key}: what comes before {part!r} is a value, not a table")
    if not part.isdecimal() or int(part) >= len(node):
        raise InputError(
            f"cannot set {key}: {part!r} must be a position, from 0, in a list of {len(node)}"
        )
    return int(part)


def _without_unset(value: Any) -> Any:
    """TOML has no null, and an empty table says nothing."""
    if isinstance(value, dict):
        return {k: _without_unset(v) for k, v in value.items() if v is not None and v != {}}
    if isinstance(value, list | tuple):
        return [_without_unset(item) for item in value]
    return value
