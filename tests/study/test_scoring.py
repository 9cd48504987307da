"""Scores of small frames worked out by hand, and Wilson intervals against SciPy."""

import math

import numpy as np
import pytest
from scipy.stats import binomtest

from ffast_stream.study.scoring import Score, match_tones, score_frame, wilson_interval


def counts(reported, truth, **options):
    score = score_frame(reported, np.ones(len(reported)), truth, np.ones(len(truth)), **options)
    return score.found, score.missed, score.false


@pytest.mark.parametrize(
    ("reported", "truth", "expected"),
    [
        ([30.2, 10.0, 55.0], [10.0, 20.0, 30.0], (2, 1, 1)),
        ([9.9, 10.2], [10.0], (1, 0, 1)),
        ([10.0], [9.9, 10.2], (1, 1, 0)),
        ([10.0, 10.6], [10.05, 10.2], (2, 0, 0)),
        ([], [1.0], (0, 1, 0)),
        ([1.0], [], (0, 0, 1)),
        ([], [], (0, 0, 0)),
    ],
)
def test_each_report_answers_for_one_tone(reported, truth, expected):
    assert counts(reported, truth, tolerance=0.5) == expected


def test_frequencies_wrap_only_with_a_period():
    assert counts([-49.9, 3.0], [49.9, 3.0], tolerance=0.5) == (1, 1, 1)
    assert counts([-49.9, 3.0], [49.9, 3.0], tolerance=0.5, period=100) == (2, 0, 0)


def test_an_unsteady_tone_and_its_reports_are_not_counted():
    options = {"tolerance": 0.5, "steady": [False, True], "width": [10, 0]}
    assert counts([16.0, 24.0, 26.0, 40.0], [20.0, 40.0], **options) == (1, 0, 1)


def test_tones_under_the_floor_are_neither_missed_nor_false():
    score = score_frame([1, 5], [1, 0.001], [1, 9], [1, 0.001], tolerance=0.5, floor=0.002)
    assert score == Score(frames=1, perfect_frames=1, found=1)


def test_a_wrong_amplitude_is_a_miss_and_a_false_tone():
    score = score_frame([1, 2], [1, -1], [1, 2], [1.01, 1], tolerance=0, amplitude_tolerance=0.1)
    assert score == Score(frames=1, found=1, missed=1, false=1)


def test_scores_add_up():
    first = score_frame([10.3], [1], [10], [1], tolerance=0.5)
    second = score_frame([9.6, 70], [1, 1], [10, 20, 30], [1, 1, 1], tolerance=0.5)
    total = Score() + first + second
    assert (total.frames, total.perfect_frames) == (2, 1)
    assert (total.recall, total.false_share) == (2 / 4, 1 / 3)
    assert total.rms_error == pytest.approx(math.sqrt((0.3**2 + 0.4**2) / 2))
    assert total.worst_error == pytest.approx(0.4)
    assert math.isnan(Score().recall)


def test_matching_undoes_a_shuffle():
    rng = np.random.default_rng(0)
    truth = rng.choice(10**6, 5000, replace=False).astype(float)
    order = rng.permutation(len(truth))
    reports, tones = match_tones(truth[order] + rng.uniform(-0.4, 0.4, 5000), truth, 0.45)
    assert len(tones) == len(truth)
    assert np.array_equal(order[reports], tones)


@pytest.mark.parametrize(("successes", "trials"), [(0, 10), (7, 10), (99, 100), (200, 200)])
@pytest.mark.parametrize("confidence", [0.95, 0.99])
def test_wilson_interval_matches_scipy(successes, trials, confidence):
    expected = binomtest(successes, trials).proportion_ci(confidence, method="wilson")
    assert wilson_interval(successes, trials, confidence) == pytest.approx(expected, abs=1e-12)
