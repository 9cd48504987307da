"""WAV, RF64 and the other containers that libsndfile reads. Integers are scaled to ±1."""

import threading
from pathlib import Path
from typing import Any

import soundfile
from numpy.typing import NDArray

from ffast_stream.errors import InputError
from ffast_stream.files.recordings.source import Channels


def open_audio(path: Path) -> Channels:
    try:
        file = soundfile.SoundFile(path)
    except soundfile.LibsndfileError as error:
        raise InputError(f"cannot read {path} as audio: {error.error_string}") from error
    position = threading.Lock()

    def read(first: int, count: int) -> NDArray[Any]:
        try:
            with position:
                file.seek(first)
                return file.read(count, dtype="float64", always_2d=True)
        except soundfile.LibsndfileError as error:
            raise InputError(
                f"{path} is damaged after sample {first}: {error.error_string}"
            ) from error

    return Channels(file.frames, file.channels, True, read, float(file.samplerate))
