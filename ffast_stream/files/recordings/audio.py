"""WAV, RF64, and the other lossless containers of libsndfile. Integers are scaled to ±1."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import soundfile
from numpy.typing import NDArray

from ffast_stream.errors import InputError
from ffast_stream.files.recordings.source import Channels


def open_audio(path: Path) -> Channels:
    def read(first: int, count: int) -> NDArray[Any]:
        with _opened(path) as file:
            file.seek(min(first, file.frames))
            return file.read(count, dtype="float64", always_2d=True)

    with _opened(path) as file:
        return Channels(file.frames, file.channels, True, read, float(file.samplerate))


@contextmanager
def _opened(path: Path) -> Iterator[soundfile.SoundFile]:
    # By descriptor, because soundfile takes any file named .raw to have no header.
    with path.open("rb") as file:
        try:
            with soundfile.SoundFile(file.fileno(), closefd=False) as audio:
                yield audio
        except soundfile.LibsndfileError as error:
            raise InputError(f"cannot read {path} as WAV: {error.error_string}") from error
