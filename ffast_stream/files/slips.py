"""Settings that are valid, but were probably meant in another unit. They run, with a warning."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from ffast_stream.files.documents import as_document
from ffast_stream.files.slip_rules import Setting, slip_in

if TYPE_CHECKING:
    from ffast_stream.files.scenario import Scenario

log = logging.getLogger(__name__)

MAX_WARNINGS = 10
"""A generated scenario may repeat one slip a thousand times."""


def warn_of_slips(written: Mapping[str, Any], scenario: "Scenario") -> None:
    """Log each. `written` has the tables or dotted keys that went into `scenario`."""
    settled = as_document(scenario)
    slips = [
        slip
        for key, value in written.items()
        for number in _numbers(value, _at(settled, key), key)
        if (slip := slip_in(Setting(*number, scenario)))
    ]
    for slip in slips[:MAX_WARNINGS]:
        log.warning("%s", slip)
    if slips[MAX_WARNINGS:]:
        log.warning("%d more settings look like slips", len(slips) - MAX_WARNINGS)


@contextmanager
def each_slip_once() -> Iterator[None]:
    """For the points of a grid, which repeat their values."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        before = len(said)
        said.add(record.getMessage())
        return len(said) > before

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)


def _at(document: Any, key: str) -> Any:
    """What a dotted key holds; None if it was left at its default."""
    for part in key.split("."):
        with suppress(LookupError, TypeError, ValueError):
            document = document[int(part) if isinstance(document, list) else part]
            continue
        return None
    return document


def _numbers(written: Any, settled: Any, key: str) -> Iterator[tuple[str, Any, float]]:
    """(dotted key, as written, as read) for each number in a table."""
    if isinstance(written, Mapping) and isinstance(settled, list):
        written = [written]
    if isinstance(written, Mapping) and isinstance(settled, dict):
        for name in filter(settled.__contains__, written):
            yield from _numbers(written[name], settled[name], f"{key}.{name}")
    elif isinstance(written, list | tuple) and isinstance(settled, list):
        for index, pair in enumerate(zip(written, settled, strict=False)):
            yield from _numbers(*pair, f"{key}.{index}")
    elif isinstance(settled, float | int) and written is not None:
        yield key, written, settled
