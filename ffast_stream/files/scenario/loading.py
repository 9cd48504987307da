"""Scenarios from files, from a command line or built in, and back to files."""

from pathlib import Path
from typing import Any

from ffast_stream.decode.settings import Mode
from ffast_stream.errors import InputError
from ffast_stream.files.documents import assign
from ffast_stream.files.recorded_signal import RecordedSignal
from ffast_stream.files.recordings.opening import check_start, open_recording
from ffast_stream.files.scenario.model import Scenario, scenario_from_dict, scenario_to_dict
from ffast_stream.files.scenario_file import read_toml, write_toml
from ffast_stream.files.slips import warn_of_slips

BUILTIN_BITS = 12
"""The resolution of the ADCs when there is no scenario file."""


def default_scenario(mode: Mode = "offgrid") -> Scenario:
    """The scenario that `ffast-stream run` uses without a file: eight tones, and 12-bit ADCs.

    Parameters
    ----------
    mode : {"offgrid", "noisy", "exact"}
        The decoder's mode. The last two move the tones onto bins, and "exact" has ideal ADCs.

    Returns
    -------
    Scenario
        The default front end on the built-in scene.

    Examples
    --------
    >>> from ffast_stream import default_scenario
    >>> scenario = default_scenario()
    >>> len(scenario.signal), scenario.adc.bits
    (8, 12)
    """
    return scenario_from_dict(_builtin_document(mode))


def load_scenario(path: str | Path) -> Scenario:
    """Read a scenario file.

    Parameters
    ----------
    path : str or Path
        A TOML file. A relative path inside it starts from the file's own folder.

    Returns
    -------
    Scenario
        With every quantity converted and every default filled in.

    Raises
    ------
    InputError
        If the file cannot be read or is not valid. The message names the key or the line.

    Examples
    --------
    >>> from pathlib import Path
    >>> from ffast_stream import load_scenario
    >>> _ = Path("slow.toml").write_text('front_end.sample_rate = "48 kHz"')
    >>> load_scenario("slow.toml").front_end.sample_rate
    48000.0
    """
    return resolve_scenario(path)


def save_scenario(scenario: Scenario, path: str | Path) -> None:
    """Write a scenario file, from which `load_scenario` gives an equal scenario.

    Parameters
    ----------
    scenario : Scenario
        What to write.
    path : str or Path
        The TOML file. It is replaced if it exists.

    Raises
    ------
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> from ffast_stream import Scenario, load_scenario, save_scenario
    >>> save_scenario(Scenario(seed=7), "seven.toml")
    >>> load_scenario("seven.toml") == Scenario(seed=7)
    True
    """
    write_toml(scenario_to_dict(scenario), Path(path))


def resolve_scenario(
    path: str | Path | None,
    *,
    input: str | Path | None = None,
    seed: int | None = None,
    frames: int | None = None,
    builtin_mode: Mode | None = None,
    **input_options: Any,
) -> Scenario:
    """The scenario that a command line describes. An option that is None was not given.

    `input_options` are the fields of `InputSettings`. With `input`, that file is the whole signal:
    it takes the place of the scenario's signals, rate and length. With neither file, the
    result is `default_scenario(builtin_mode)`.
    """
    if path is not None:
        document = read_toml(Path(path))
    else:
        document = {} if input else _builtin_document(builtin_mode or "offgrid")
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
        assign(document, f"input.{name}", value)
    document |= {k: v for k, v in (("seed", seed), ("frames", frames)) if v is not None}
    try:
        scenario = scenario_from_dict(document)
    except InputError as error:
        if path is None or (input is not None and Path(input).name in str(error)):
            raise
        raise InputError(f"{path}: {error}") from error
    warn_of_slips(document, scenario)
    if scenario.input is not None:
        check_start(open_recording(scenario.input))
    for signal in scenario.signal:
        if isinstance(signal, RecordedSignal):
            check_start(signal.open())
    return scenario


def _builtin_document(mode: Mode) -> dict[str, Any]:
    """The built-in scene suits itself to the mode, and "exact" needs ideal ADCs."""
    return {"decoder": {"mode": mode}, "adc": {} if mode == "exact" else {"bits": BUILTIN_BITS}}
