"""Scenarios: a front end, its hardware, its link and a signal, checked once and frozen."""

from ffast_stream.files.scenario.editing import with_setting, with_settings
from ffast_stream.files.scenario.loading import (
    default_scenario,
    load_scenario,
    resolve_scenario,
    save_scenario,
)
from ffast_stream.files.scenario.model import Scenario, scenario_from_dict, scenario_to_dict

__all__ = [
    "Scenario",
    "default_scenario",
    "load_scenario",
    "resolve_scenario",
    "save_scenario",
    "scenario_from_dict",
    "scenario_to_dict",
    "with_setting",
    "with_settings",
]
