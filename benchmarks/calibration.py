"""Mismatched ADCs before and after calibration, and the clock error that stages may have.

python benchmarks/calibration.py        # about a minute
"""

from typing import Any

import numpy as np

from ffast_stream import Calibration, Decoder, Scenario, estimate_calibration, simulate
from ffast_stream.files.scenario import scenario_from_dict
from ffast_stream.study.scoring import Score, score_frame

MISMATCH = {"gain": 0.02, "offset": 0.01, "skew": 0.05}
PILOTS = [{"kind": "tone", "frequency": f, "amplitude": 0.2} for f in (211.3e6, 907.7e6, 1733.1e6)]
SCENE = [
    {
        "kind": "random_tones",
        "count": 12,
        "amplitude": [0.001, 0.1],
        "min_spacing": 3,
        "redraw": True,
    }
]
BOARDS, FRAMES = 10, 20


def board(seed: int, signal: list[dict[str, Any]], tolerance: dict[str, float]) -> Scenario:
    adc = {"bits": 12, "tolerance": tolerance}
    return scenario_from_dict({"seed": seed, "frames": FRAMES, "adc": adc, "signal": signal})


def summary(runs: list[tuple[Scenario, Calibration | None]], first_frame: int = 0) -> str:
    score, complete, powers = Score(), 0, []
    for scenario, calibration in runs:
        front_end, bank = scenario.front_end, scenario.bank()
        stages = simulate(scenario, FRAMES, first_frame)
        spectra = Decoder(front_end, calibration=calibration).decode_batch(stages)
        for frame, spectrum in enumerate(spectra, first_frame):
            truth = bank.true_tones(frame * front_end.n, front_end.n)
            assert truth is not None
            tones = spectrum.frequency, spectrum.amplitude, truth.frequency, truth.amplitude
            score += score_frame(*tones, tolerance=front_end.resolution / 2)
            complete += spectrum.status == "complete"
            powers.append(spectrum.noise_rms**2)
    return (
        f"found {score.recall:6.1%}, false {score.false}, complete {complete} of {score.frames}, "
        f"residual {10 * np.log10(np.mean(powers)):.2f} dBFS"
    )


def main() -> None:
    pilots = [board(seed, PILOTS, MISMATCH) for seed in range(BOARDS)]
    calibrations = [estimate_calibration(run.front_end, simulate(run, 16)) for run in pilots]
    scenes = [board(seed, SCENE, MISMATCH) for seed in range(BOARDS)]
    print("Target: after calibration, a residual within 3 dB of matched channels")
    print("matched     ", summary([(board(seed, SCENE, {}), None) for seed in range(BOARDS)]))
    print("uncalibrated", summary([(scenario, None) for scenario in scenes]))
    print("calibrated  ", summary(list(zip(scenes, calibrations, strict=True))))

    print("The built-in scene, with one stage's clock fast; slip is in ticks, at frame 1000")
    for slip in 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 0.3, 1, 10:
        ppm = slip / (1000 * 21600) * 1e6
        scenario = scenario_from_dict({"adc": {"bits": 12}, "clock": {"ppm": [0, ppm, 0]}})
        print(f"slip {slip:<6g} ({ppm:.1e} ppm)", summary([(scenario, None)], 1000 - FRAMES))


if __name__ == "__main__":
    main()
