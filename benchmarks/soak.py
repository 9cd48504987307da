"""Each process's memory over a million frames.

python benchmarks/soak.py [FRAMES]

A capture with gaps is replayed in a loop, over a link that loses, reorders and duplicates,
with one subscriber that reads and one that never does.
"""

import sys
import tempfile
from pathlib import Path

import psutil

from ffast_stream.files.scenario import scenario_from_dict
from ffast_stream.pipeline.launch import replay, simulation
from ffast_stream.stream.subscriber import Subscriber
from hardware_models import Link

LAP = 1000
SAMPLES_A_MESSAGE = 1000
"""About 20 frames."""
SCENARIO = {
    "frames": LAP,
    "real": False,
    "front_end": {"n": 124950, "bins": [49, 50, 51]},
    "decoder": {"mode": "exact"},
    "link": {"loss": 0.002},
    "signal": [
        {"kind": "random_tones", "count": 20, "amplitude": 0.04, "on_grid": True, "redraw": True}
    ],
}
LINK = Link(loss=0.01, reorder=0.05, duplicate=0.05)
READINGS = 10
ALLOWED_GROWTH_MB = 5


def soak(capture: Path, frames: int) -> None:
    options = {"loops": frames // LAP, "link": LINK, "block": SAMPLES_A_MESSAGE, "subscribers": 2}
    with (
        replay(capture, **options) as pipeline,
        Subscriber(pipeline.results_address) as reader,
        Subscriber(pipeline.results_address),
    ):
        processes = {name: psutil.Process(pid) for name, pid in pipeline.pids.items()}
        processes["supervisor"] = psutil.Process()
        print(f"{'frames':>10}", *(f"{name + ' MB':>14}" for name in processes))
        done, readings = 0, []
        for batch in pipeline:
            assert batch.first_frame == done
            done += len(batch)
            while reader.receive(0) is not None:
                pass
            # Midway through each tenth, so that the last reading is before the processes exit.
            if done >= (len(readings) + 0.5) * frames / READINGS:
                readings.append([p.memory_info().rss / 1e6 for p in processes.values()])
                print(f"{done:>10,}", *(f"{mb:>14.1f}" for mb in readings[-1]))
    print(pipeline.status.counters)
    growth = max(last - early for early, last in zip(readings[2], readings[-1], strict=True))
    print(f"largest growth after the first quarter: {growth:.1f} MB (at most {ALLOWED_GROWTH_MB})")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        with simulation(scenario_from_dict(SCENARIO), record=Path(folder, "capture")) as recording:
            list(recording)
        soak(Path(folder, "capture"), int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
