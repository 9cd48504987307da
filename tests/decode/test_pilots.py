"""Calibration, against the values that the simulated ADCs were given."""

import numpy as np
import pytest

from ffast_stream import Decoder, FrontEnd, InputError, estimate_calibration, simulate
from ffast_stream.files.scenario import scenario_from_dict

MISMATCH = {"gain": 0.02, "offset": 0.01, "skew": 0.05}
PILOTS = [{"kind": "tone", "frequency": f, "amplitude": 0.2} for f in (211.3e6, 907.7e6, 1733.1e6)]
SCENE = {"kind": "random_tones", "count": 12, "amplitude": [0.002, 0.1], "min_spacing": 3}


def scenario(signal, mismatch=MISMATCH, real=True, **tables):
    adc = {"bits": 12, "seed": 5, "tolerance": mismatch}
    return scenario_from_dict({"real": real, "adc": adc, "signal": signal, **tables})


def calibrated(real=True):
    pilots = scenario(PILOTS, real=real)
    return estimate_calibration(pilots.front_end, simulate(pilots, 4))


@pytest.mark.parametrize("real", [True, False])
def test_estimates_are_the_drawn_values_less_what_all_channels_share(real):
    calibration, adcs = calibrated(real), scenario(PILOTS, real=real).bank().adcs
    gain, offset, skew = (
        np.array([[getattr(adc, field) for adc in stage] for stage in adcs]) for field in MISMATCH
    )
    assert calibration.table("gain") == pytest.approx(gain / gain.mean(), abs=1e-4)
    assert calibration.table("offset") == pytest.approx(offset, abs=2e-5)
    assert calibration.table("skew") == pytest.approx(skew - skew.mean(), abs=1e-4)


@pytest.mark.parametrize("mode", ["offgrid", "noisy"])
@pytest.mark.parametrize("real", [True, False])
def test_calibration_brings_another_scene_back_to_matched_channels(real, mode):
    scene = [SCENE | {"on_grid": mode == "noisy"}]
    mismatched, matched = scenario(scene, real=real), scenario(scene, {}, real)
    front_end, stages = mismatched.front_end, simulate(mismatched, 4)
    truth = mismatched.bank().true_tones(0, front_end.n).frequency
    ideal = Decoder(front_end, mode).decode_batch(simulate(matched, 4)).noise_rms.mean()
    for spectrum in Decoder(front_end, mode).decode_batch(stages):
        assert spectrum.status == "partial"
        assert all(np.abs(truth - f).min() < 50e3 for f in spectrum.frequency if abs(f) > 50e3)
    for spectrum in Decoder(front_end, mode, calibration=calibrated(real)).decode_batch(stages):
        assert spectrum.status == "complete"
        assert np.sort(spectrum.frequency) == pytest.approx(truth, abs=1e3)
        assert abs(20 * np.log10(spectrum.noise_rms / ideal)) < 0.5


def test_frames_that_lack_a_channel_are_used_for_the_others():
    pilots = scenario(PILOTS)
    stages, present = simulate(pilots, 4), np.ones((4, 3, 2), dtype=bool)
    stages[1][:2, 0], present[:2, 1, 0] = np.nan, False
    calibration = estimate_calibration(pilots.front_end, stages, present)
    assert calibration.table("skew") == pytest.approx(calibrated().table("skew"), abs=1e-4)
    present[:, 1, 0] = False
    with pytest.raises(InputError, match="stage 1, chain 0"):
        estimate_calibration(pilots.front_end, stages, present)


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        ([], "no pilot tone"),
        ([{"kind": "tone", "frequency": 1e6, "amplitude": 0.05}], "one high in the band"),
    ],
)
def test_pilots_that_cannot_do_the_job_are_refused(signal, message):
    pilots = scenario([*signal, {"kind": "noise", "rms": 0.003}])
    with pytest.raises(InputError, match=message):
        estimate_calibration(pilots.front_end, simulate(pilots, 4))


def test_a_calibration_is_refused_where_it_cannot_apply(chip):
    with pytest.raises(InputError, match=r"advances \[0, 1\], but the front end has"):
        Decoder(FrontEnd(chip.n, chip.bins, (0, 3)), calibration=calibrated())
    with pytest.raises(InputError, match="cannot undo timing skew"):
        Decoder(chip, "exact", calibration=calibrated())
