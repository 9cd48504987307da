"""Results over a faulty link, a killed stage, and an overloaded decoder, through real processes.

python benchmarks/faults.py [link] [restart] [overload]
"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from ffast_stream.files.scenario import default_scenario, scenario_from_dict, with_settings
from ffast_stream.pipeline.launch import replay, simulation
from ffast_stream.study.scoring import score_frame

LINK = {"loss": 0.05, "reorder": 0.05, "duplicate": 0.05}
TONES = {"kind": "random_tones", "amplitude": 0.05, "redraw": True, "min_spacing": 3}
GRID = {"real": False, "front_end": {"n": 124950, "bins": [49, 50, 51]}}
SCENES = {
    "offgrid, 8 real tones, 12 bits": {"adc": {"bits": 12}, "signal": [TONES | {"count": 8}]},
    "exact, 40 complex tones, 49/50/51": GRID
    | {"decoder": {"mode": "exact"}, "signal": [TONES | {"count": 40, "on_grid": True}]},
}


def is_right(result, front_end, bank) -> bool:
    """Every tone is there, within a tenth of a bin and of its amplitude, and no other is."""
    truth, spectrum = bank.true_tones(result.frame * front_end.n, front_end.n), result.spectrum
    score = score_frame(
        *(spectrum.frequency, spectrum.amplitude, truth.frequency, truth.amplitude),
        tolerance=0.1 * front_end.resolution,
        amplitude_tolerance=0.1,
    )
    return score.perfect_frames == 1


def link() -> None:
    print("5% each of loss, reordering and duplication; 1000 frames, new tones in each")
    for name, tables in SCENES.items():
        scenario = scenario_from_dict(tables | {"frames": 1000, "link": LINK})
        bank, tally, after_gap = scenario.bank(), Counter(), False
        with simulation(scenario) as pipeline:
            for result in (result for batch in pipeline for result in batch):
                right, short = is_right(result, scenario.front_end, bank), result.missing_channels
                tally["short"] += bool(short)
                tally["short and right"] += bool(short) and right
                tally["wrong"] += result.spectrum.status == "complete" and not right
                tally["after"] += after_gap and not short
                tally["after and right"] += after_gap and not short and right
                after_gap = bool(short)
        print(
            f"  {name}: {tally['wrong']} complete and wrong (at most 2); "
            f"{tally['short and right']} right of {tally['short']} short of a channel; "
            f"{tally['after and right']} right of {tally['after']} first whole after a gap (all)"
        )


def restart() -> None:
    with simulation(default_scenario(), rate=100, endless=True) as pipeline:
        batches = iter(pipeline)
        next(batches)
        pipeline.kill_stage(1)
        killed = time.time()
        next(batch for batch in batches if not batch.present.all())
        going_on = time.time()
        pipeline.restart_stage(1)
        next(batch for batch in batches if batch.present.all())
        back = time.time()
    print(
        f"kill -9 of a stage at 100 frames a second: results go on after {going_on - killed:.2f} s;"
        f" it is in use {back - going_on:.2f} s after its process is started again (under 1 s from"
        " its first message)"
    )


def overload() -> None:
    crowded = with_settings(default_scenario(), {"frames": 4, "signal": [TONES | {"count": 60}]})
    crowded = with_settings(crowded, {"signal.0.amplitude": 0.02})
    with tempfile.TemporaryDirectory() as folder:
        with simulation(crowded, record=Path(folder, "capture")) as pipeline:
            list(pipeline)
        for seconds in (2, 8):
            with replay(Path(folder, "capture"), rate=2000, loops=500 * seconds) as pipeline:
                results = sum(map(len, pipeline))
            counters = pipeline.status.counters
            print(
                f"overloaded for {seconds} s: {results} results, {counters.shed} shed, latency at "
                f"most {counters.latency_max:.2f} s (must not grow with the run)"
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (link, restart, overload)}
    for name in sys.argv[1:] or parts:
        parts[name]()
