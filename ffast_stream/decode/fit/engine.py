"""Runs the fitting kernels on a batch, and keeps the tones that can be trusted."""

import threading
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.dft.short_dft import short_dft
from ffast_stream.decode.engine import Engine, Stages
from ffast_stream.decode.fit.findings import NEVER, Findings, Frames, empty_findings
from ffast_stream.decode.fit.geometry import Geometry, describe
from ffast_stream.decode.fit.noisy import peeling as noisy
from ffast_stream.decode.fit.noisy import state as noisy_state
from ffast_stream.decode.fit.offgrid import peeling as offgrid
from ffast_stream.decode.fit.offgrid import state as offgrid_state
from ffast_stream.decode.fit.offgrid.lines import merge_clusters
from ffast_stream.decode.fit.rounding import PROBE_SAMPLES
from ffast_stream.decode.fit.settling import Settler
from ffast_stream.decode.fit.shifts import MIN_DISTINCT_SHARE
from ffast_stream.decode.settings import DecoderSettings
from ffast_stream.decode.spectrum import COMPLETE, PARTIAL, SpectrumBatch
from ffast_stream.design.front_end import FrontEnd
from ffast_stream.errors import InputError

CACHED_GEOMETRIES = 64
"""Patterns of missing channels whose tables are kept."""

MIN_SAMPLES_PER_TONE = 3
"""Complex samples. With fewer, a fit has too little left over to measure the noise. Off the
grid a tone has one more unknown, and by default one more sample."""

MIN_OFFGRID_TONES = 16
"""The default bound off the grid is at least this, so that small front ends stay useful."""

MIN_PRECISION = 1e-10
"""The relative error assumed even of perfect samples, which covers the decoder's own rounding."""

PHASE_ERROR_PER_TICK = 1e-15
"""Samples that were computed from phases near n·π have a relative error of this times n."""


class FitEngine(Engine):
    """The "offgrid" and "noisy" modes. `skew` is in ticks, (stages, chains)."""

    def __init__(
        self, front_end: FrontEnd, settings: DecoderSettings, skew: NDArray[np.float64] | None
    ) -> None:
        self.front_end = front_end
        self._settings = settings
        self._on_grid = settings.mode == "noisy"
        shape = (front_end.stages, front_end.chains)
        self._skew = np.zeros(shape) if skew is None else skew
        self._tables = lru_cache(CACHED_GEOMETRIES)(self._describe)
        self._threads = threading.local()
        if self._tables(np.ones(shape, dtype=np.bool_).tobytes(), False) is None:
            raise InputError(
                f"bins {list(front_end.bins)} with advances {list(front_end.advances)} cannot tell "
                f"all n = {front_end.n} locations apart; add a chain, or use advances 0 and 1"
            )

    def can_decode(self, present: NDArray[np.bool_], real: bool) -> bool:
        """Whether these channels, (stages, chains), can tell all locations apart."""
        return self._tables(present.tobytes(), real) is not None

    def has_close_aliases(self, present: NDArray[np.bool_], real: bool) -> bool:
        """Whether these channels hardly notice when a tone changes its bin in one stage."""
        tables = self._tables(present.tobytes(), real)
        return tables is None or tables[0].shift_loss < MIN_DISTINCT_SHARE * tables[0].samples

    def decode_alike(self, stages: Stages, present: NDArray[np.bool_]) -> SpectrumBatch:
        return self.try_tones(stages, present, NEVER)[0]

    def try_tones(
        self, stages: Stages, present: NDArray[np.bool_], give_up: int
    ) -> tuple[SpectrumBatch, NDArray[np.bool_]]:
        """The results, and the frames that may hold more than steady tones.

        A frame that is given up ends empty.
        """
        frames, real = len(stages[0]), not np.iscomplexobj(stages[0])
        tables = self._tables(present.tobytes(), real)
        if tables is None:
            return SpectrumBatch.dropped(self.front_end, real, frames), np.zeros(frames, bool)
        g, settler = tables
        observed = self._frames(g, stages, present)
        found = self._fit(g, observed, give_up)
        settled = {}
        for j in settler.frames_at_risk(found):
            own = [x[j, arrived].ravel() for x, arrived in zip(stages, present, strict=True)]
            refit = partial(self._refit, g, observed.frame(j))
            settled[j] = settler.settle(np.concatenate(own), found.only(j), refit)
        found = found.replacing(settled)
        return self._batch(found, g), ~(found.frame["white"] | found.frame["complete"])

    def _refit(
        self,
        g: Geometry,
        frame: Frames,
        location: NDArray[np.float64],
        amplitude: NDArray[np.complex128],
    ) -> Findings:
        return self._fit(g, frame._replace(seed_location=location, seed_amplitude=amplitude))

    def _fit(self, g: Geometry, observed: Frames, give_up: int = NEVER) -> Findings:
        found = empty_findings(len(observed.observations), self._max_tones(g))
        if self._on_grid:
            noisy.decode_frames(g, self._workspace(g), observed, found)
        else:
            offgrid.decode_frames(g, self._workspace(g), observed, give_up, found)
        return found

    def _describe(self, present: bytes, real: bool) -> tuple[Geometry, Settler] | None:
        mask = np.frombuffer(present, dtype=np.bool_).reshape(self._skew.shape)
        false_alarm = self._settings.false_alarm
        g = describe(self.front_end, mask, self._skew, real, false_alarm, self._on_grid)
        return None if g is None else (g, Settler(g, self._on_grid))

    def _max_tones(self, g: Geometry) -> int:
        """The most tones fitted to a frame."""
        samples = g.samples // (1 + g.real)
        off_grid = max(samples // (MIN_SAMPLES_PER_TONE + 1), MIN_OFFGRID_TONES)
        default = samples if self._on_grid else off_grid
        return max(min(self._settings.max_tones or default, samples // MIN_SAMPLES_PER_TONE), 1)

    def _workspace(self, g: Geometry) -> Any:
        """This thread's scratch, made anew when the geometry changes."""
        if getattr(self._threads, "geometry", None) is not g:
            self._threads.geometry, most = g, self._max_tones(g)
            if self._on_grid:
                self._threads.work = noisy_state.workspace(g, most)
            else:
                self._threads.work = offgrid_state.workspace(g, most)
        return self._threads.work

    def _frames(self, g: Geometry, stages: Stages, present: NDArray[np.bool_]) -> Frames:
        observations, first = np.empty((len(stages[0]), g.samples), dtype=np.complex128), 0
        for x, own in zip(stages, present, strict=True):
            arrived = x if own.all() else x[:, own]
            stop = first + arrived[0].size
            rows = observations[:, first:stop].reshape(arrived.shape)
            if self._on_grid:
                short_dft(arrived, out=rows)
            else:
                rows[...] = arrived
            first = stop
        probe_samples = np.empty((len(stages[0]), len(stages), PROBE_SAMPLES))
        for s, x in enumerate(stages):
            spread = np.arange(PROBE_SAMPLES) ** 2 % x.shape[2]
            probe_samples[:, s] = x[:, present[s].argmax(), spread].real
        types = [np.finfo(x.dtype).eps for x in stages if x.dtype.kind in "fc"]
        precision = float(max(MIN_PRECISION, PHASE_ERROR_PER_TICK * self.front_end.n, *types))
        return Frames(observations, probe_samples, precision)

    def _batch(self, found: Findings, g: Geometry) -> SpectrumBatch:
        """The tones that pass their thresholds."""
        for j in np.flatnonzero(found.frame["crowded"]).tolist():
            _merge_in_place(found.only(j), g)
        n, real, fitted = g.n, g.real, found.tone[: found.offsets[-1]]
        trusted = np.flatnonzero(np.abs(fitted["amplitude"]) > fitted["threshold"])
        offsets = np.searchsorted(trusted, found.offsets)
        frame = np.repeat(np.arange(len(found.frame)), np.diff(offsets))
        trusted = trusted[np.lexsort((fitted["location"][trusted] % n, frame))]
        location, amplitude = fitted["location"][trusted], fitted["amplitude"][trusted]
        if real:
            at_edge = (location == 0) | (location == n / 2)
            amplitude[at_edge] = amplitude[at_edge].real
        location %= n
        location[location == n] = 0
        return SpectrumBatch(
            front_end=self.front_end,
            real=real,
            offsets=offsets,
            location=location,
            amplitude=amplitude,
            location_error=None if self._on_grid else fitted["error"][trusted],
            status_code=np.where(found.frame["complete"], COMPLETE, PARTIAL).astype(np.uint8),
            noise_rms=found.frame["noise_rms"].copy(),
            iterations=found.frame["rounds"].copy(),
        )


def _merge_in_place(found: Findings, g: Geometry) -> None:
    """Replace a frame's unresolved clusters by lines, which no longer explain all its samples."""
    lines = merge_clusters(g, found.tone, found.frame["complete"][0])
    if lines is not None:
        found.frame["complete"] = found.frame["white"] = False
        found.tone["threshold"] = np.inf
        found.tone[: len(lines)] = lines[: len(found.tone)]
