"""The processor time that the simulated ADCs of all stages together take for one frame."""

import time

from ffast_stream.files.scenario import Scenario, default_scenario, with_settings

TARGET_MS = 2.0
"""For the default scene: under half of a frame's time at 200 frames a second."""
SECONDS_A_CASE = 0.5

EXACT = {
    "real": False,
    "adc.bits": None,
    "front_end.n": 511 * 512 * 513,
    "front_end.bins": (511, 512, 513),
}
DRAWN = {"kind": "random_tones", "redraw": True}
CASES = {
    f"default scene (target {TARGET_MS} ms)": {},
    "with noise, jitter and mismatch": {
        "adc.enob": 10,
        "adc.jitter": "1 ps",
        "adc.tolerance": {"gain": 0.02, "offset": 0.01, "skew": 0.05},
    },
    "200 new tones off the grid, in noise": {"signal": [DRAWN | {"count": 200}], "snr_db": 10},
    "1000 new tones on the grid, n = 511·512·513": EXACT
    | {"signal": [DRAWN | {"count": 1000, "on_grid": True}]},
}


def milliseconds_a_frame(scenario: Scenario) -> float:
    bank, frames, start = scenario.bank(), 0, time.process_time()
    while (elapsed := time.process_time() - start) < SECONDS_A_CASE:
        for stage, bins in enumerate(scenario.front_end.bins):
            bank.acquire(stage, frames * bins, bins)
        frames += 1
    return 1e3 * elapsed / frames


if __name__ == "__main__":
    for name, settings in CASES.items():
        print(
            f"{name:46}{milliseconds_a_frame(with_settings(default_scenario(), settings)):7.2f} ms"
        )
