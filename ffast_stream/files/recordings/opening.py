"""Finds the reader for an input file."""

from pathlib import Path

from ffast_stream.files.recordings.source import InputFile, InputSettings


def open_recording(settings: InputSettings) -> InputFile:
    from ffast_stream.files.recordings.audio import open_audio

    return InputFile(settings, open_audio(Path(settings.path)))


def check_start(recording: InputFile) -> None:
    recording.read(0, min(recording.length, 2**17))
