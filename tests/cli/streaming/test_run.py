import json
import os
import re
import signal
import socket
from pathlib import Path

import numpy as np
import psutil
import pytest

from ffast_stream import Decoder, FrontEnd, load_scenario
from ffast_stream.files.capture import Capture
from ffast_stream.stream.limits import batch_frames

posix_only = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")


def test_the_default_run_finds_its_scene_and_says_so(call):
    out, error = call("run --frames 5 --tones -")
    lines = [json.loads(line) for line in out.splitlines()]
    assert [(line["frame"], line["status"]) for line in lines] == [
        (f, "complete") for f in range(5)
    ]
    assert lines[2]["time"] == pytest.approx(2 * 21600 / 3.78e9)
    assert (lines[2]["missing_channels"], lines[2]["clipped"]) == ([], False)
    assert lines[2]["noise_rms"] == pytest.approx(2**-11 / 12**0.5, rel=0.1)
    (tone,) = (tone for tone in lines[2]["tones"] if abs(tone["frequency"] - 433.92e6) < 1e3)
    assert tone["amplitude"] == pytest.approx(0.05, rel=1e-3)
    assert tone["snr_db"] == pytest.approx(6.02 * 12 + 1.76 + 20 * np.log10(0.05), abs=1)
    assert 0 < tone["frequency_error"] < 100
    for expected in ("433.92 MHz", "151.2 MS/s", "21.7%", "frames per second", "0 duplicate"):
        assert expected in error
    assert "40 tones found, 0 missed, 0 false" in error


def test_an_input_file_is_the_signal(call):
    ticks = np.arange(2 * 21600 + 50)
    np.save("[red]tone.npy", 0.5 * np.cos(2 * np.pi * 1000.25 / 48000 * ticks + 0.7))
    out, _ = call("run --input [red]tone.npy --sample-rate 48kHz --tones tones.jsonl")
    first, _ = map(json.loads, Path("tones.jsonl").read_text().splitlines())
    tone = max(first["tones"], key=lambda tone: tone["amplitude"])
    assert [tone["frequency"], tone["amplitude"], tone["phase"]] == pytest.approx(
        [1000.25, 0.5, 0.7]
    )
    assert "Truth" not in out


@pytest.mark.slow
def test_a_replay_repeats_a_faulty_calibrated_run_bit_for_bit(call):
    with Path("grid.toml").open("a") as scenario:
        scenario.write("[link]\nloss = 0.1\nreorder = 0.1\n")
        scenario.write("[[adc.channel]]\nstage = 1\nchain = 0\ngain = 1.25\n")
    channels = [{"stage": stage, "chain": chain} for stage in range(3) for chain in range(2)]
    channels[2]["gain"] = 1.25
    calibration = {"periods": [2550, 2499, 2450], "advances": [0, 1], "channels": channels}
    calibration |= {"format": "ffast-stream-calibration", "version": 1}
    Path("gains.json").write_text(json.dumps(calibration))

    live, _ = call("run grid.toml --calibration gains.json --record capture --tones -")
    Path("gains.json").unlink()
    assert call("replay capture --tones - --block 7")[0] == live
    raw, _ = call("replay capture --tones - --no-calibration")
    for text, status in ((live, "complete"), (raw, "partial")):
        whole = [
            line for line in map(json.loads, text.splitlines()) if not line["missing_channels"]
        ]
        assert 0 < len(whole) < 20
        assert {line["status"] for line in whole} == {status}


@pytest.mark.slow
def test_a_capture_keeps_look_and_bands_and_a_replay_uses_them(call):
    out, _ = call("run --frames 6 --look 4 --no-bands --record capture")
    assert "in offgrid mode: 6 complete, 0 partial" in out
    assert (Capture("capture").decoder.look, Capture("capture").decoder.bands) == (4, False)
    out, error = call("replay capture --bands --tones -")
    assert "in looks of 4: 6 complete" in error
    lines = map(json.loads, out.splitlines())
    assert [(line["explained"], line["bands"]) for line in lines] == [(True, [])] * 6


@posix_only
def test_ctrl_c_gives_the_summary_and_a_finished_capture_and_leaves_no_process(start):
    run = start("run grid.toml --endless --tones - --record capture", start_new_session=True)
    next(run.frames())
    children = run.process.children()
    os.killpg(run.process.pid, signal.SIGINT)
    out, error = run.finish(130)
    assert len(children) == 4
    assert not any(child.is_running() for child in children)
    assert f"Frames   {1 + len(out.splitlines()):,} in exact mode" in error
    assert Capture("capture").finished


def test_children_do_not_outlive_a_killed_parent(start):
    run = start("run grid.toml --endless --tones -")
    next(run.frames())
    children = run.process.children()
    run.process.kill()
    # They share the parent's standard error, which closes when the last of them has gone.
    assert run.process.stderr.read() == ""
    assert len(children) == 4


@posix_only
@pytest.mark.slow
def test_after_kill_9_of_every_process_all_decoded_frames_replay(start, call):
    run = start("run grid.toml --endless --rate 200 --shed-after 60 --tones - --record capture")
    live = [run.process.stdout.readline() for _ in range(30)]
    everyone = [*run.process.children(), run.process]
    for act in (psutil.Process.suspend, psutil.Process.kill):
        for process in everyone:
            act(process)
    run.process.stderr.read()
    assert not Capture("capture").finished
    assert [len(json.loads(line)["tones"]) for line in live] == [1] * 30
    assert call("replay capture --tones -")[0].splitlines(keepends=True)[:30] == live


@posix_only
@pytest.mark.slow
def test_a_full_disk_ends_the_recording_but_not_the_run(start, call):
    import resource

    # Room in each file for the first batch of frames, and not for the second.
    batch = batch_frames(load_scenario("grid.toml").front_end)
    limit, frames = (51 * 16 * (batch + 30),) * 2, 3 * batch // 2
    Decoder(FrontEnd(20, (4, 5)), "exact").warm_up()  # Nothing may be compiled under the limit.
    run = start(
        f"run grid.toml --frames {frames} --tones - --record capture",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit),
    )
    live, error = run.finish(1)
    assert f"error: recording to capture stopped at frame {batch}" in error
    assert [len(json.loads(line)["tones"]) for line in live.splitlines()] == [1] * frames
    assert call("replay capture --tones -")[0].splitlines() == live.splitlines()[:batch]


def test_the_first_run_says_that_it_is_compiling(start, tmp_path):
    run = start("run grid.toml", env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")})
    assert run.said("(compiling)")
    run.process.terminate()
    run.process.wait(60)


@pytest.mark.parametrize(
    ("scenario", "line", "cause"),
    [
        ("[front_end]\nn = 21601", "run bad.toml", "does not divide 21601"),
        ("[front_end]\nadvances = [1, 1]", "run bad.toml", "advances must all differ"),
        ("[adc]\nbitz = 3", "adc bad.toml", "bitz.*bits"),
        ('[[signal]]\nkind = "tone"\nfrequency = 5e9\namplitude = 1', "run bad.toml", "band"),
        ("[front_end]\nadvances = [0]", "run bad.toml --mode exact", "chain"),
        ("", "run absent.toml", "absent.toml"),
        ("", "run --input short.npy --sample-rate 1000", "shorter than one frame"),
        ("", "run --input nan.npy --sample-rate 1000", "NaN"),
        ("", "run --input cube.npy --sample-rate 1000", "shape"),
        ("", "run --input tone.npy --sample-rate 1000 --endless", "has an end"),
        ("", "run --input tone.npy --sample-rate 1000 --tones tone.npy", "would overwrite"),
        ("", "run grid.toml --record .", "never overwrites"),
        ("", "run grid.toml --tones absent/tones.jsonl", "absent"),
        ("", "run --rate 0", "rate must be above 0"),
        ("", "run --block 0", "block must be at least 1"),
        ("", "run --look 0", "look must be a whole number of frames from 1"),
        ("", "run --workers 0", "workers must be at least 1"),
        ("", "run --frames 3 --endless", "not both"),
        ("", "run --calibration grid.toml", "not a calibration file"),
        ("", "adc --stage 3", "stages 0 to 2, not 3"),
        ("", "adc --connect nowhere", "looks like tcp://"),
        ("", "decode --frames 0", "frames must be above 0"),
        ("", "decode --key grid.toml", "needs both"),
        ("", "decode --pass-tags", "--gnuradio"),
        ("", "replay .", "not a capture"),
    ],
)
def test_bad_input_gets_one_message_that_names_the_cause(call, scenario, line, cause):
    Path("bad.toml").write_text(scenario)
    arrays = {"short": np.ones(99), "tone": np.ones(21600), "cube": np.ones((21600, 2, 2))}
    for name, array in (arrays | {"nan": np.full(21600, np.nan)}).items():
        np.save(name, array)
    out, error = call(line, code=1)
    assert out == ""
    assert re.fullmatch(f"error: .*{cause}.*\n", error)


def test_a_port_in_use_is_named_and_no_file_is_touched(call):
    Path("tones.jsonl").write_text("an earlier run")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        _, error = call(f"run --publish {address} --tones tones.jsonl --record capture", code=1)
    assert re.fullmatch(f"error: cannot listen on {address}: .*already in use.*\n", error)
    assert Path("tones.jsonl").read_text() == "an earlier run"
    assert not Path("capture").exists()
