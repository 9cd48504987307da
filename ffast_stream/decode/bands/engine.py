"""The default mode: each frame goes to the tone fit, to the band finder, or to both.

The tone fit has no window, so it is the more accurate where a frame holds tones alone. It goes
first, and gives up as soon as it meets a band.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.bands.finder import BandFinder
from ffast_stream.decode.bands.graph import SPAN
from ffast_stream.decode.bands.lines import CORE, UNSTEADY_ERROR
from ffast_stream.decode.engine import Engine, Stages
from ffast_stream.decode.fit.engine import FitEngine
from ffast_stream.decode.fit.findings import AT_A_BAND, NEVER, WHEN_CROWDED
from ffast_stream.decode.fit.geometry import RESOLVED
from ffast_stream.decode.kernels.second_core import compiling_beside
from ffast_stream.decode.settings import DecoderSettings
from ffast_stream.decode.spectrum import COMPLETE, PARTIAL, SpectrumBatch
from ffast_stream.design.front_end import FrontEnd

MANY_LINES = 50
"""Beside this many steady lines, a few unexplained bands may be only tones that lie close."""

MIN_LONE_CHAINS = 4
"""With fewer, and no other stage, two aliases side by side fit anything."""

HIDDEN_SHARE = 0.5
"""Of the tone fit's leftover rms. With less under the window, the rest lies at the frame's ends."""

QUIETER = 0.9
"""A result that leaves under this share of another's rms has explained more."""


def suits_bands(front_end: FrontEnd) -> bool:
    """Whether every stage has the bins to hold a windowed tone."""
    return min(front_end.bins) >= SPAN


class BandEngine(Engine):
    """The "offgrid" mode with bands. `skew` is in ticks, (stages, chains)."""

    _tone_fit_loaded = False

    def __init__(
        self, front_end: FrontEnd, settings: DecoderSettings, skew: NDArray[np.float64] | None
    ) -> None:
        self.front_end, self._look = front_end, settings.look
        self._tones = FitEngine(front_end, settings, skew)
        skew = np.zeros((front_end.stages, front_end.chains)) if skew is None else skew
        self._finder = BandFinder(front_end, skew, settings)

    def warm_up(self) -> None:
        self._load_tone_fit()
        self._finder.warm_up()

    def _load_tone_fit(self) -> None:
        if not BandEngine._tone_fit_loaded:
            BandEngine._tone_fit_loaded = True
            with compiling_beside("ffast_stream.decode.bands.precompile"):
                self._tones.warm_up()

    def decode(self, stages: Stages, present: NDArray[np.bool_]) -> SpectrumBatch:
        """Whole looks, of which the last may be short. `present` is (frames, stages, chains)."""
        self._load_tone_fit()
        if self._look == 1:
            return super().decode(stages, present)
        looks = (slice(j, j + self._look) for j in range(0, len(present), self._look))
        batches = (self._decode_look([x[look] for x in stages], present[look]) for look in looks)
        return SpectrumBatch.join(batches, len(present))

    def _decode_look(self, stages: Stages, present: NDArray[np.bool_]) -> SpectrumBatch:
        real = not np.iscomplexobj(stages[0])
        usable = np.flatnonzero(
            [self._tones.can_decode(own, real) and _settles_bands(own) for own in present]
        )
        if len(usable) < 2:
            return super().decode(stages, present)
        whole = len(usable) == len(present)
        shared, _, moving, overfull = self._finder.decode(
            stages if whole else [x[usable] for x in stages], present[usable]
        )
        has_bands = np.diff(shared.band_offsets) > 0
        if whole and not moving and (has_bands & shared.explained).all():
            return shared
        results: dict[int, SpectrumBatch | None] = dict.fromkeys(range(len(present)))
        for j, frame in enumerate(usable.tolist()):
            results[frame] = shared.frames(j, j + 1) if has_bands[j] else None
        # What moves or comes and goes can crowd a look, and still leave each frame sparse.
        frames = []
        for j, result in results.items():
            if result is None or moving or not result.explained[0]:
                alone = self.decode_alike([x[j : j + 1] for x in stages], present[j])
                # One frame shows less than the look, so it can take what is left for noise.
                if overfull and alone.noise_rms[0] > QUIETER * shared.noise_rms.min():
                    alone = _unexplained(alone)
                # An overfull look has more cells than it can tell from their aliases.
                result = alone if result is None or overfull else _better(result, alone)
            frames.append(result)
        return SpectrumBatch.join(frames)

    def decode_alike(self, stages: Stages, present: NDArray[np.bool_]) -> SpectrumBatch:
        """Each frame on its own."""
        if not _settles_bands(present):
            return self._tones.decode_alike(stages, present)
        tones, unsteady = self._tones.try_tones(stages, present, AT_A_BAND)
        parts, done = [], 0
        for j in np.flatnonzero(unsteady).tolist():
            if j > done:
                parts.append(tones.frames(done, j))
            own, done = slice(j, j + 1), j + 1
            parts.append(self._reconsider([x[own] for x in stages], present, tones, j))
        if not parts:
            return tones
        return SpectrumBatch.join(parts + [tones.frames(done, len(tones))] * (done < len(tones)))

    def _reconsider(
        self, stages: Stages, present: NDArray[np.bool_], batch: SpectrumBatch, frame: int
    ) -> SpectrumBatch:
        """The result of one frame that the tone fit has left partial in `batch`."""
        windowed, keyed, _, overfull = self._finder.decode(stages, present[None])
        assert windowed.location_error is not None
        unsteady = np.count_nonzero(windowed.location_error == UNSTEADY_ERROR)
        many = not windowed.explained[0] and len(windowed.location) - unsteady > MANY_LINES
        tones = batch.frames(frame, frame + 1)
        gave_up = tones.iterations[0] < 0
        # Only the tone fit checks each alias against its close rivals.
        if self._tones.has_close_aliases(present, tones.real):
            tones = self._tones.decode_alike(stages, present) if gave_up else tones
            sure = len(windowed.bands) and windowed.explained[0]
            return windowed if sure and QUIETER * windowed.noise_rms < tones.noise_rms else tones
        if (
            not (windowed.explained[0] or gave_up)
            and tones.noise_rms < QUIETER * windowed.noise_rms
        ):
            return tones
        if (len(windowed.bands) or keyed) and not many:
            return windowed
        # What the window blurs into one line may yet be steady tones.
        patience = WHEN_CROWDED if unsteady and not many else NEVER
        if tones.iterations[0] < -patience:
            tones = self._tones.try_tones(stages, present, patience)[0]
        if overfull and tones.noise_rms[0] > QUIETER * windowed.noise_rms[0]:
            tones = _unexplained(tones)
        if tones.status_code[0] == COMPLETE or many:
            return tones
        if unsteady or (windowed.explained[0] and RESOLVED in np.asarray(tones.location_error)):
            # The tone fit is the more accurate, if it has found the same lines.
            if _has_the_same_lines(tones, windowed):
                return replace(tones, explained=windowed.explained, noise_rms=windowed.noise_rms)
            return windowed if unsteady else tones
        # Something at an end of the frame can blind the tone fit, whereas the window hides it.
        hidden = windowed.noise_rms[0] < HIDDEN_SHARE * tones.noise_rms[0]
        if hidden and len(windowed.location) > len(tones.location):
            return replace(windowed, explained=tones.explained, noise_rms=tones.noise_rms)
        return tones


def _has_the_same_lines(tones: SpectrumBatch, windowed: SpectrumBatch) -> bool:
    """Whether the tone fit has each windowed line once. Where the window has left something
    unexplained, the fit may have more lines, apart from those.
    """
    apart = np.abs(tones.location[:, None] - windowed.location)
    others = apart[(apart >= CORE / 2).all(axis=1)]
    once = (np.count_nonzero(apart < CORE / 2, axis=0) == 1).all()
    return bool(once and not (len(others) and (windowed.explained[0] or (others < SPAN).any())))


def _unexplained(result: SpectrumBatch) -> SpectrumBatch:
    status = np.maximum(result.status_code, PARTIAL).astype(np.uint8)
    return replace(result, status_code=status, explained=np.zeros(len(result), np.bool_))


def _better(shared: SpectrumBatch, alone: SpectrumBatch) -> SpectrumBatch:
    """Of one frame's results from its look and on its own. Each may miss something weak."""

    def merit(result: SpectrumBatch) -> tuple[bool, float]:
        if not result.explained[0]:
            return False, -result.noise_rms[0]
        return True, len(result.location) + len(result.bands)

    quieter = alone.noise_rms[0] < QUIETER * shared.noise_rms[0]
    return alone if quieter or merit(alone) >= merit(shared) else shared


def _settles_bands(present: NDArray[np.bool_]) -> bool:
    """Whether these channels, (stages, chains), can tell a band from its aliases."""
    return bool(present.any(axis=1).sum() > 1 or present.sum() >= MIN_LONE_CHAINS)
