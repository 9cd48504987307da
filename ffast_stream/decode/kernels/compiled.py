"""Numba kernels, compiled once for each version of their source."""

import gc
import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import config, event
from numba.extending import register_jitable

from ffast_stream.decode.kernels.cache import kernel_cache
from ffast_stream.decode.kernels.linking import KernelPipeline, PartPipeline

Function = TypeVar("Function", bound=Callable[..., Any])

COLLECT_EVERY = 50_000
"""New objects between garbage collections. At Python's 700, they take a tenth of a compile."""

ZERO: Any = np.int64(0)
"""An argument for `lean` functions. For a literal 0, Numba would compile each one once more."""

_PACKAGE = "ffast_stream"
_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)

_OPTIONS = {
    # Sums may vectorise and fuse; NaN and infinity are still honoured.
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # No reference counts, which cost more than a small function's work. So nothing can allocate.
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    if config.DISABLE_JIT:
        return _uncompiled(function)
    dispatcher = numba.njit(nogil=True, pipeline_class=KernelPipeline, **_OPTIONS)(function)
    dispatcher._cache = kernel_cache(function, _digest(function.__code__.co_filename))
    return dispatcher


def _uncompiled(function: Any) -> Any:
    """For NUMBA_DISABLE_JIT=1: as when compiled, fields are attributes and overflow is silent."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(_with_records, arguments))

    return call


class _Record(np.void):  # type: ignore[misc]
    """As `numpy.record`, but a field such as `shape` wins over numpy's attribute of that name."""

    def __getattribute__(self, name: str) -> Any:
        is_field = name != "dtype" and name in (self.dtype.names or ())
        return self[name] if is_field else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def _with_records(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.void) and value.dtype.names:
        return value.view((_Record, value.dtype))
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_with_records, value))
    return value


def lean(function: Function) -> Function:
    """A function that kernels call, compiled and cached as part of them.

    Called from Python, it stays Python.
    """
    return register_jitable(forceinline=False, pipeline_class=PartPipeline, **_OPTIONS)(function)


def inline(function: Function) -> Function:
    """As `lean`, for a small function that must be inlined into a hot loop."""
    return register_jitable(forceinline=True, pipeline_class=PartPipeline, **_OPTIONS)(function)


def source_digest(source: Path, root: Path = _ROOT) -> str:
    """A hash of a file, and of every module under `root` that it imports, however indirectly.

    Numba's own cache notices a change to a kernel's file, but not to a file that it calls into or
    takes a constant from.
    """
    texts: dict[Path, bytes] = {}
    waiting = [source]
    while waiting:
        if (path := waiting.pop()) not in texts:
            texts[path], modules = _read_module(path, root)
            waiting += modules
    return hashlib.sha256(b"".join(texts[path] for path in sorted(texts))).hexdigest()[:16]


@cache
def _read_module(path: Path, root: Path) -> tuple[bytes, list[Path]]:
    """A module's source, and the files under `root` that it imports."""
    text = path.read_bytes()
    modules = []
    for package, names, module in _IMPORT.findall(text.decode()):
        modules += [package or module, *(f"{package}.{x}" for x in re.findall(r"\w+", names))]
    files = [root.joinpath(*name.split(".")) for name in modules if name.startswith(_PACKAGE)]
    files = [x for file in files for x in (file.with_suffix(".py"), file / "__init__.py")]
    return text, [file for file in files if file.is_file()]


@cache
def _digest(source: str) -> str:
    return source_digest(Path(source))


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
    """Call `notify` once if a kernel used inside is not in the cache and must be compiled.

    Meanwhile garbage is collected less often, which shortens a compile.
    """
    usual = gc.get_threshold()
    gc.set_threshold(COLLECT_EVERY)
    try:
        with event.install_listener("numba:compile", _FirstCompile(notify)):
            yield
    finally:
        gc.set_threshold(*usual)
