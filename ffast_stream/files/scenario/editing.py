"""Copies of a scenario with some settings changed."""

from collections.abc import Mapping
from typing import Any

from ffast_stream.files.documents import assign
from ffast_stream.files.scenario.model import Scenario, scenario_from_dict, scenario_to_dict
from ffast_stream.files.slips import warn_of_slips


def with_setting(scenario: Scenario, key: str, value: Any) -> Scenario:
    """Copy a scenario with one setting changed.

    Parameters
    ----------
    scenario : Scenario
        It is left as it is.
    key : str
        A dotted key of the scenario file, such as "adc.bits" or "signal.0.count".
    value : object
        Anything that the file could give that key, or a settings object. None restores the default.

    Returns
    -------
    Scenario
        The copy, checked again.

    Raises
    ------
    InputError
        If the key is unknown or the value is not valid.

    Examples
    --------
    >>> from ffast_stream import default_scenario, with_setting
    >>> with_setting(default_scenario(), "signal.0.frequency", "101.1 MHz").signal[0].frequency
    101100000.0
    """
    return with_settings(scenario, {key: value})


def with_settings(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    """Copy a scenario with several settings changed at once, such as `n` and `bins`.

    Parameters
    ----------
    scenario : Scenario
        It is left as it is.
    settings : dict
        Values by dotted key, as for `with_setting`. They need only be valid together.

    Returns
    -------
    Scenario
        The copy, checked again.

    Raises
    ------
    InputError
        If a key is unknown or the result is not valid.

    Examples
    --------
    >>> from ffast_stream import default_scenario, with_settings
    >>> shorter = {"front_end.n": 504, "front_end.bins": [56, 63, 72]}
    >>> with_settings(default_scenario(), shorter).front_end.periods
    (9, 8, 7)
    """
    document = scenario_to_dict(scenario)
    for key, value in settings.items():
        assign(document, key, value)
    changed = scenario_from_dict(document)
    warn_of_slips(settings, changed)
    return changed
