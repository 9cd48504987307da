"""Numba kernels, compiled once for each version of their source."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import config, event
from numba.extending import register_jitable
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

_FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}
"""Lets sums vectorise and fuse, and still honours NaN and infinity."""


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    # Numba reads this setting while it decorates, and has no argument for it.
    outside, config.CACHE_DIR = config.CACHE_DIR, folder or ""
    try:
        return _compile(function, cache=folder is not None)
    finally:
        config.CACHE_DIR = outside


def step(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    return _compile(function, no_cpython_wrapper=True)


def lean(function: Function) -> Function:
    """As `step`, without reference counts, which cost more than a small function's work.

    The function can neither allocate nor return an array. Called from Python, it stays Python.
    """
    options = {"error_model": "numpy", "fastmath": _FAST_MATH, "no_cfunc_wrapper": True}
    return register_jitable(_nrt=False, **options)(function)


def inline(function: Function) -> Function:
    """As `step`, for a small function that must be inlined into a hot loop."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def _compile(function: Function, **options: Any) -> Any:
    return numba.njit(
        nogil=True, error_model="numpy", fastmath=_FAST_MATH, no_cfunc_wrapper=True, **options
    )(function)


@cache
def _cache_folder(package: Path) -> str | None:
    """A writable folder named after all of `package`'s source, or None if there is none.

    Numba's own cache notices a change to a kernel's file, but not to a file that it calls into.
    """
    sources = [*sorted(package.glob("*.py")), Path(__file__)]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("ffast-stream", appauthor=False)
    folder = Path(root, f"{package.name}-{digest}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


class _FirstCompile(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify = notify
        self._notified = False

    def on_start(self, _: event.Event) -> None:
        if not self._notified:
            self._notified = True
            self._notify()

    def on_end(self, _: event.Event) -> None:
        """Only the start matters."""


@contextmanager
def watching_compiles(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if a kernel used inside is not in the cache and must be compiled."""
    with event.install_listener("numba:compile", _FirstCompile(notify)):
        yield
