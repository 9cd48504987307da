"""The whole pipeline's speed, latency, start-up and memory, each against its target.

python benchmarks/pipeline.py [PART ...]

A part is one of replay_ratio, default_scene, latency, start_up, first_compile and input_memory.
Run it on an idle machine.
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from ffast_stream import Decoder
from ffast_stream.files.capture import Capture
from ffast_stream.files.scenario import default_scenario, scenario_from_dict, with_setting
from ffast_stream.pipeline.launch import replay, simulation
from ffast_stream.pipeline.supervisor import Pipeline
from ffast_stream.stream.results import ResultBatch
from ffast_stream.stream.subscriber import Subscriber

COMMAND = [sys.executable, "-m", "ffast_stream"]
THOUSAND_TONES = {
    "frames": 256,
    "real": False,
    "front_end": {"n": 511 * 512 * 513, "bins": [511, 512, 513]},
    "decoder": {"mode": "exact"},
    "signal": [{"kind": "random_tones", "count": 1000, "on_grid": True, "redraw": True}],
}
LOOPS, PASSES = 50, 7
"""Passes of the two rates alternate, since a shared machine's speed drifts."""


def published(pipeline: Pipeline) -> Iterator[ResultBatch]:
    """What a subscriber gets. The supervisor's own copy is read meanwhile, as a command would."""
    with pipeline, Subscriber(pipeline.results_address) as subscriber:
        reader = threading.Thread(target=lambda: sum(map(len, pipeline)))
        reader.start()
        yield from subscriber
        reader.join()
    assert subscriber.missed == 0


def frames_a_second(batches: Iterator[ResultBatch], tones: int) -> float:
    """From the first result to the last. Every frame must be complete, with `tones` tones."""
    next(batches)
    began, frames = time.perf_counter(), 0
    for batch in batches:
        assert not batch.spectra.status_code.any()
        assert batch.spectra.offsets[-1] == tones * len(batch)
        ended, frames = time.perf_counter(), frames + len(batch)
    return frames / (ended - began)


def replay_ratio(folder: Path) -> None:
    with simulation(scenario_from_dict(THOUSAND_TONES), record=folder) as pipeline:
        list(pipeline)
    capture = Capture(folder)
    decoder, (stages, _) = Decoder(capture.front_end, "exact"), capture.read_frames()
    rates = []
    for _ in range(PASSES):
        began = time.perf_counter()
        for _loop in range(LOOPS):
            decoder.decode_batch(stages)
        alone = LOOPS * capture.frames / (time.perf_counter() - began)
        pipeline = replay(capture, loops=LOOPS, transport="tcp", subscribers=1)
        streamed = frames_a_second(published(pipeline), 1000)
        rates.append((alone, streamed, streamed / alone))
    alone, streamed, ratio = np.median(rates, axis=0)
    print(
        f"k = 1000: decode_batch {alone:,.0f} frames a second, replay over tcp to a subscriber "
        f"{streamed:,.0f}: ratio {ratio:.2f} (at least 0.5), from "
        + ", ".join(f"{rate[2]:.2f}" for rate in rates)
    )


def default_scene(_: Path) -> None:
    pipeline = simulation(with_setting(default_scenario(), "frames", 3000), subscribers=1)
    rate = frames_a_second(published(pipeline), 8)
    print(f"default scene, ADCs included: {rate:,.0f} frames a second (at least 200)")


def latency(_: Path) -> None:
    pipeline = simulation(with_setting(default_scenario(), "frames", 1000), rate=100, subscribers=1)
    seconds = np.concatenate([time.time() - batch.sent_at for batch in published(pipeline)])
    median, p99 = 1000 * np.quantile(seconds, [0.5, 0.99])
    print(f"paced at 100, last sample to result: {median:.1f} ms median, {p99:.1f} ms at 99% (20)")


def start_up(_: Path) -> None:
    for arguments, target in (("--help", 0.5), ("run --tones -", 3)):
        times = []
        for _repeat in range(5):
            began = time.perf_counter()
            with subprocess.Popen(
                [*COMMAND, *arguments.split()], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            ) as process:
                assert process.stdout.readline()
                times.append(time.perf_counter() - began)
                process.stdout.read()
        print(f"{arguments}: first line after {np.median(times):.2f} s (at most {target})")


def first_compile(folder: Path) -> None:
    for mode in ("offgrid", "noisy", "exact"):
        (folder / "mode.toml").write_text(f'frames = 1\n[decoder]\nmode = "{mode}"\n')
        cold = os.environ | {"NUMBA_CACHE_DIR": str(folder / mode)}
        began = time.perf_counter()
        subprocess.run(
            [*COMMAND, "run", folder / "mode.toml"], env=cold, check=True, capture_output=True
        )
        print(f"first run ever, {mode}: {time.perf_counter() - began:.1f} s (compile at most 30)")


def input_memory(folder: Path) -> None:
    n = default_scenario().front_end.n
    frame = (16000 * np.cos(2 * np.pi * 1000 * np.arange(n) / n)).astype("<i2").tobytes()
    for frames in (500, 5000):
        with (folder / "tone.raw").open("wb") as file:
            file.writelines([frame] * frames)
        flags = ["--input", folder / "tone.raw", "--format", "s16", "--sample-rate", "48000"]
        run = psutil.Popen([*COMMAND, "run", *flags, "--max-tones", "1"], stdout=subprocess.DEVNULL)
        peaks: dict[int, int] = {}
        while run.poll() is None:
            with suppress(psutil.NoSuchProcess):
                for process in (run, *run.children()):
                    peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss)
            time.sleep(0.02)
        assert run.returncode == 0
        total = sum(peaks.values()) / 1e6
        print(f"input of {frames} frames: {total:.0f} MB over all processes (the same for both)")


if __name__ == "__main__":
    every = replay_ratio, default_scene, latency, start_up, first_compile, input_memory
    parts = {part.__name__: part for part in every}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
