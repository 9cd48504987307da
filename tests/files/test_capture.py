import json
import shutil

import numpy as np
import pytest
import sigmf

from ffast_stream import DecoderSettings, FrontEnd, InputError
from ffast_stream.files.capture import Capture
from ffast_stream.files.capture_writer import CaptureWriter
from ffast_stream.stream.frames import FrameBatch
from ffast_stream.stream.sample_wire import FORMATS, Coding, Samples

FRONT_END = FrontEnd(60, (3, 4, 5), sample_rate=6e6, center_frequency=1e8)
FIRST, FRAMES = 100, 12


def random_frames(coding):
    """Stage 2, chain 1 never arrives, and the other channels have gaps and clipping."""
    rng = np.random.default_rng(1)
    present = rng.random((FRAMES, 3, 2)) < 0.7
    present[:, 2, 1] = False
    stages = []
    for stage, bins in enumerate(FRONT_END.bins):
        shape = (FRAMES * 2 * bins,) if coding.real else (FRAMES * 2 * bins, 2)
        codes = rng.integers(-128, 128, shape).astype(FORMATS[coding.format])
        x = Samples(0, codes, coding.scale).values().reshape(FRAMES, 2, bins)
        stages.append(np.where(present[:, stage, :, None], x, np.nan).astype(x.dtype))
    over_range = present & (rng.random(present.shape) < 0.3)
    return FrameBatch(FIRST, stages, present, over_range, np.zeros(FRAMES), np.zeros(FRAMES))


def write(folder, coding, frames=FRAMES, finish=True):
    batch = random_frames(coding)
    writer = CaptureWriter(folder, FRONT_END, DecoderSettings(mode="noisy"))
    for first in range(0, frames, 4):
        writer.write(batch[first : first + 4], 7, dict.fromkeys(FRONT_END.channels, coding))
    writer.finish() if finish else writer.abandon()
    return batch


def assert_holds(capture, batch):
    stages, present = capture.read_frames()
    assert (capture.first_frame, capture.frames) == (FIRST, len(batch))
    np.testing.assert_array_equal(present, batch.present)
    for got, expected in zip(stages, batch.stages, strict=True):
        np.testing.assert_array_equal(got, expected, strict=True)
    for frame, stage, chain in np.argwhere(present):
        (samples,) = capture.read(stage, chain, FIRST + frame, 1)
        assert (samples.over_range is not None) == batch.over_range[frame, stage, chain]


@pytest.mark.parametrize("finish", [True, False])
@pytest.mark.parametrize("format", FORMATS)
def test_every_format_comes_back_bit_for_bit(tmp_path, format, finish):
    batch = write(tmp_path, Coding(format, 0.1), finish=finish)
    capture = Capture(tmp_path)
    assert_holds(capture, batch)
    assert (capture.front_end, capture.decoder.mode, capture.run) == (FRONT_END, "noisy", 7)
    assert capture.finished == finish


@pytest.mark.parametrize("format", ["ri8", "ri16", "ci16", "cf32"])
def test_the_sigmf_library_validates_it_and_finds_each_sample_at_its_index(tmp_path, format):
    integer = "i" in format
    scale = 2.0 ** (1 - 8 * FORMATS[format].itemsize) if integer else 1.0
    batch = write(tmp_path, Coding(format, scale))
    collection = sigmf.fromfile(tmp_path / "capture.sigmf-collection")
    assert len(collection) == 5
    for name in collection.get_stream_names():
        recording = collection.get_SigMFFile(stream_name=name)
        recording.validate()
        stage, chain = (recording.get_global_field(f"ffast:{key}") for key in ("stage", "chain"))
        assert recording.get_global_field("core:sample_rate") == FRONT_END.adc_rates[stage]
        stream = np.full(FRAMES * FRONT_END.bins[stage], np.nan, batch.stages[0].dtype)
        for number, segment in enumerate(recording.get_captures()):
            samples = recording.read_samples_in_capture(number)
            start = segment["core:global_index"] - FIRST * FRONT_END.bins[stage]
            stream[start : start + len(samples)] = samples
        np.testing.assert_array_equal(stream, batch.stages[stage][:, chain].ravel())


def test_wherever_a_crash_cuts_the_last_write_the_whole_frames_before_it_are_there(tmp_path):
    """Undoes the last batch byte by byte, in the reverse of the order that it was written."""
    coding, before, after = Coding("ri16", 0.5), tmp_path / "before", tmp_path / "after"
    write(before, coding, frames=8, finish=False)
    batch = write(after, coding, finish=False)
    names = [f"stage{s}-chain{c}.sigmf-data" for s, c in FRONT_END.channels[:-1]]
    lengths = []
    for name in reversed(["journal.txt", *names]):
        data = (after / name).read_bytes()
        for size in range(len(data), (before / name).stat().st_size - 1, -1):
            (after / name).write_bytes(data[:size])
            capture = Capture(after)
            assert_holds(capture, batch[: capture.frames])
            lengths.append(capture.frames)
    assert (lengths[0], min(lengths)) == (FRAMES, 8)


def test_it_never_overwrites(tmp_path):
    batch = write(tmp_path, Coding("ri16", 1.0))
    for taken in (tmp_path, tmp_path / "capture.sigmf-collection"):
        with pytest.raises(InputError, match="never overwrites"):
            CaptureWriter(taken, FRONT_END, DecoderSettings())
    assert_holds(Capture(tmp_path), batch)


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("capture.sigmf-collection", None, "is not a capture"),
        ("capture.sigmf-collection", lambda text: text[:99], "damaged"),
        (
            "capture.sigmf-collection",
            lambda text: text.replace('"ffast:version": 1', '"ffast:version": 2'),
            "capture format version 2",
        ),
        ("stage0-chain0.sigmf-meta", lambda text: json.dumps([]), "damaged"),
        ("stage0-chain0.sigmf-meta", lambda text: text.replace("cf64_le", "cu8"), "datatype cu8"),
        ("stage0-chain0.sigmf-meta", None, "lacks stage0-chain0.sigmf-meta"),
        ("stage0-chain0.sigmf-data", None, "lacks stage0-chain0.sigmf-data"),
    ],
)
def test_a_damaged_capture_is_refused_with_its_cause(request, tmp_path, name, damage, cause):
    folder = shutil.copytree(request.config.rootpath / "tests/data/captures/clean", tmp_path / "c")
    if damage is None:
        (folder / name).unlink()
    else:
        (folder / name).write_text(damage((folder / name).read_text()))
    with pytest.raises(InputError, match=cause):
        Capture(folder)
