"""Settles a frame whose tones could have traded bins: take a better answer, or withhold them.

This serves both fitting modes. `swaps` weighs the trades.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, product

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.fit.findings import Findings
from ffast_stream.decode.fit.geometry import RESOLVED, Geometry
from ffast_stream.decode.fit.shifts import MIN_DISTINCT_SHARE
from ffast_stream.decode.fit.swaps import (
    MAX_HIDDEN_ENERGY,
    MIN_GAIN,
    Start,
    Swaps,
    Verdict,
    wrapped,
)

HELPER_SHARE = 0.4
"""A tone with under this share of another's power may be only what makes a wrong swap fit."""

MAX_ROUNDS = 6
"""Times that a frame is fitted again, from tones that have traded their bins."""

MAX_SUSPECTS = 10
"""Tones that are left out in turn, weakest first, in search of a better start."""

Refit = Callable[[NDArray[np.float64], NDArray[np.complex128]], Findings]
"""Fits a frame again, starting from these locations and amplitudes."""


class Settler:
    def __init__(self, g: Geometry, on_grid: bool) -> None:
        self._g, self._swaps = g, Swaps(g, on_grid)

    def frames_at_risk(self, found: Findings) -> list[int]:
        """The frames with tones so weak that the chains' phases do not rule a swap out."""
        g = self._g
        if np.isinf(g.shift_loss):
            return []
        loss = 0 if g.shift_loss < MIN_DISTINCT_SHARE * g.samples else 2 * g.shift_loss
        frame = np.repeat(np.arange(len(found.frame)), np.diff(found.offsets))
        energy = np.abs(found.tone["amplitude"][: len(frame)] / (1 + g.real)) ** 2 * loss
        weak = energy <= MAX_HIDDEN_ENERGY * found.frame["noise_rms"][frame] ** 2
        frames: list[int] = np.flatnonzero(np.bincount(frame[weak]) > 1 - g.real).tolist()
        return frames

    def settle(self, samples: NDArray[np.complex128], found: Findings, refit: Refit) -> Findings:
        """One frame's findings after the swaps that fit better, with the tones that could still
        swap withheld. `samples` are laid channel after channel.
        """
        for attempt in range(MAX_ROUNDS + 1):
            found = found.only(0)
            unsettled, better = self._judge(samples, found)
            starts = chain([better] if better else [], self._afresh(samples, found))
            for location, amplitude in starts if attempt < MAX_ROUNDS else ():
                mirrored = self._g.real & (location < 0)
                again = refit(
                    np.where(mirrored, -location, location),
                    np.where(mirrored, amplitude.conj(), amplitude),
                )
                if again.offsets[1] and self._cost(again) < self._cost(found) - MIN_GAIN:
                    found = again
                    break
            else:
                break
        unsettled = unsettled | self._helpers(found)
        found.tone["threshold"][unsettled] = np.inf
        found.tone["threshold"][self._overshadowed(found)] = np.inf
        found.frame["complete"][0] &= not unsettled.any()
        return found

    def _judge(self, samples: NDArray[np.complex128], found: Findings) -> Verdict:
        """First with only far weaker tones left in each one's bins, and then with its helpers."""
        tone, noise = found.tone, _noise_power(found)
        size = np.abs(tone["amplitude"]) ** 2
        observe = partial(self._swaps.observe, samples, tone["location"], tone["amplitude"], noise)
        views = [observe(2 * MIN_DISTINCT_SHARE)]
        unsettled, better = self._swaps.weigh(views[0], len(size), noise)
        if HELPER_SHARE * size.max() > size.min():
            views.append(observe(HELPER_SHARE))
            better = better or self._swaps.weigh(views[1], len(size), noise).better
        for bins, s in product(views, range(len(self._g.stage))):
            unsettled |= self._swaps.cancelling(bins, s, noise)
        return Verdict(np.asarray(unsettled.reshape(-1, len(size)).any(axis=0)), better)

    def _afresh(self, samples: NDArray[np.complex128], found: Findings) -> Iterator[Start]:
        """Other starts for a complete frame in which some tones have no bin of their own. A wrong
        answer needs such a tone, and a fit that starts without it seldom repeats that answer.
        """
        own, tone = self._own_bins(found), found.tone
        if not found.frame["complete"][0] or own.min() > 0:
            return
        kept = 2 * own > len(self._g.stage)
        yield tone["location"][kept], tone["amplitude"][kept]
        size, noise = np.abs(tone["amplitude"]), _noise_power(found)
        suspects = np.flatnonzero((own == 0) & (size > tone["threshold"]))
        for t in suspects[np.argsort(size[suspects])][:MAX_SUSPECTS]:
            rest = np.delete(tone["location"], t), np.delete(tone["amplitude"], t)
            bins = self._swaps.observe(samples, *rest, noise, 2 * MIN_DISTINCT_SHARE)
            yield self._swaps.weigh(bins, len(tone) - 1, noise).better or rest

    def _helpers(self, found: Findings) -> NDArray[np.bool_]:
        """Tones with no bin of their own that are far weaker than nearly all the others."""
        size = np.abs(found.tone["amplitude"]) ** 2
        reported = np.abs(found.tone["amplitude"]) > found.tone["threshold"]
        hidden = 2 * MAX_HIDDEN_ENERGY * found.frame["noise_rms"][0] ** 2 / self._g.samples
        faint = size < min(HELPER_SHARE * np.quantile(size, 0.1), hidden * (1 + self._g.real) ** 2)
        return np.asarray(faint & reported & (self._own_bins(found) == 0))

    def _own_bins(self, found: Findings) -> NDArray[np.int64]:
        """For each tone, the stages in which no other tone shares its bin."""
        location = found.tone["location"]
        gap = wrapped(location[:, None, None] - location[:, None], self._g.stage["bins"])
        return np.asarray(np.sum(np.sum(np.abs(gap) < RESOLVED, axis=1) == 1, axis=1))

    def _cost(self, found: Findings) -> float:
        """A frame's description length: less for a quieter residual, and more for each tone."""
        g, log_noise = self._g, 2 * np.log(found.frame["noise_rms"][0] + 1e-300)
        return float(g.samples / (1 + g.real) * log_noise + g.log_trials * found.offsets[1])

    def _overshadowed(self, found: Findings) -> NDArray[np.bool_]:
        """The tones that share a bin with a far stronger withheld one, and may be its misfit."""
        withheld = np.isinf(found.tone["threshold"])
        f, others = self._g.stage["bins"], found.tone["location"][withheld]
        others = np.stack([others, -others if self._g.real else others])
        gap = wrapped(found.tone["location"][:, None, None, None] - others[..., None], f)
        size = np.abs(found.tone["amplitude"]) ** 2
        weaker = size[:, None] < HELPER_SHARE * size[withheld]
        return np.asarray(((np.abs(gap) < 1).any(axis=(1, 3)) & weaker).any(axis=1))


def _noise_power(found: Findings) -> float:
    """Of one frame's findings. It is never zero, so that it can divide."""
    return float(found.frame["noise_rms"][0] ** 2) + 1e-300
