import math

import pytest

from ffast_stream.files.scenario import scenario_from_dict, with_setting
from ffast_stream.study.trials import Tally, run_trial, tally_trials


def on_grid(n, bins, count, **more):
    return scenario_from_dict(
        {
            "real": False,
            "front_end": {"n": n, "bins": bins},
            "decoder": {"mode": "exact", "plain_peeling": True},
            "signal": [{"kind": "random_tones", "count": count, "on_grid": True}],
            **more,
        }
    )


def test_two_tones_fail_as_often_as_they_share_every_bin():
    """Of the 599 other locations, 99 are a multiple of 2·3 away."""
    tally = tally_trials(on_grid(600, [2, 3], 2), range(500))
    chance = 99 / 599
    assert 1 - tally.success_rate == pytest.approx(chance, abs=3 * math.sqrt(chance / 500))
    assert tally.complete == tally.successes
    assert tally.complete_and_wrong == 0


def test_a_trial_depends_on_the_seed_and_its_own_number_alone():
    scenario = on_grid(504, [7, 8, 9], 15)
    forward = [run_trial(scenario, trial) for trial in range(20)]
    assert [run_trial(scenario, trial) for trial in reversed(range(20))] == forward[::-1]
    assert sum(forward, Tally()) == tally_trials(scenario, range(20))
    assert len(set(forward)) > 1
    assert [run_trial(with_setting(scenario, "seed", 1), trial) for trial in range(20)] != forward


def test_lost_channels_reach_the_decoder():
    outages = [{"stage": stage, "start": 5} for stage in range(3)]
    dying = on_grid(504, [7, 8, 9], 1, frames=10, link={"outage": outages})
    assert [run_trial(dying, trial).successes for trial in range(12)] == [1] * 5 + [0] * 5 + [1] * 2
    assert tally_trials(on_grid(504, [7, 8, 9], 1, link={"loss": 1}), range(5)).score.missed == 5
    assert tally_trials(on_grid(504, [7, 8, 9], 1, link={"delay": 1}), range(5)).successes == 5
