"""Tables that describe the channels which arrived, in the form that the kernels read."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainccinv

from ffast_stream.decode.fit.shifts import closest_shifts
from ffast_stream.design.alias_lattice import alias_lattice, side_lobe
from ffast_stream.design.front_end import FrontEnd

BLOCK = 128
"""Aliases that are scored together, from one table of phasors. A power of two."""

CURVATURE = np.pi**2 / 3
"""−D″(0): the energy that a unit tone leaves per sample, per squared bin of error in location."""

QUIET_SHARE = 0.25
"""The quantile of the bins that gives the noise floor while tones remain."""

NOTABLE_CHANCE = 0.005
"""The share of noise bins searched for a tone. Most tones at the threshold pass in some stage."""

RESOLVED = 0.5
"""Bins. Closer tones can stand in for each other, once their locations are refitted."""

NEGLIGIBLE = 0.1
"""A power under this share of another counts for nothing beside it."""

MAX_RISK = 1e-4
"""Noise trips a test of a fit as seldom as it raises a false alarm, and at most this often."""

FALSE_SINGLETON_CHANCE = 1e-3
"""On the grid, the chance that a bin of several tones, or of noise, passes for a single-ton."""

MAX_DISAGREEMENT = 0.2
"""The channels may disagree about a reported tone by this share of its power. An alias that two of
three stages support has 0.5."""

STAGE = np.dtype(
    [
        ("bins", np.int64),
        ("period", np.int64),
        ("chains", np.int64),
        ("first_bin", np.int64),  # in arrays that hold one value per bin, stage after stage
        ("first_channel", np.int64),
        ("first_sample", np.int64),  # in arrays that hold every channel's bins
        ("side_lobe", np.float64),
        ("singleton_misfit", np.float64),  # the most energy that a single-ton leaves, as a share
        # A bin's energy, summed over chains, over the noise power. Noise is under
        # "quiet" in QUIET_SHARE of the bins, and passes "notable" with NOTABLE_CHANCE. A "loud"
        # bin, which noise seldom has in a whole frame, makes the frame partial.
        ("quiet", np.float64),
        ("notable", np.float64),
        ("loud", np.float64),
    ]
)


class Geometry(NamedTuple):
    """Stages with no channel are left out, and channels are numbered stage by stage."""

    n: int
    real: bool
    samples: int
    """Samples per frame, over all channels."""
    origin: float
    """The mean sampled tick. Phases are fitted there, where frequency errors do not move them."""
    overlap: float
    """How much the ticks that two stages share can raise an amplitude's variance."""
    separation: float
    """1 − ρ², for the largest correlation ρ between the samples of two far-apart tones."""
    shift_loss: float
    """The least energy that a unit tone leaves in the other stages when it changes bin in one."""
    max_disagreement: float
    """As `MAX_DISAGREEMENT`, and less where few channels must tell many aliases apart."""
    log_trials: float
    """ln(independent places to look / false-alarm rate)."""
    log_odds: float
    """−ln of the chance at which noise may trip any other test."""
    chance_disagreement: float
    """The most that unit noise makes the channels disagree about a tone, at those odds."""
    stage: NDArray[np.void]
    """Records of `STAGE`."""
    tick: NDArray[np.float64]
    """(channels,): advance plus skew."""
    turns: NDArray[np.float64]
    """(channels, 2, BLOCK): real and imaginary parts of the phasor that undoes alias q."""
    lattice: NDArray[np.float64]
    """(stages, 2, chains − 1, chains): `AliasLattice.basis` and `.dual`."""
    lattice_alias: NDArray[np.int64]
    """(stages, chains − 1): `AliasLattice.aliases`."""


def describe(
    front_end: FrontEnd,
    present: NDArray[np.bool_],
    skew: NDArray[np.float64],
    real: bool,
    false_alarm: float,
    on_grid: bool,
) -> Geometry | None:
    """The tables for `present`, (stages, chains); None if those channels cannot locate a tone."""
    kept = np.flatnonzero(present.any(axis=1))
    if not len(kept):
        return None
    bins = np.array(front_end.bins)[kept]
    periods = front_end.n // bins
    chains = present[kept].sum(axis=1)
    advances = [tuple(np.array(front_end.advances)[present[s]].tolist()) for s in kept]
    separation = _separation(front_end.n, bins, advances)
    if separation <= 0:
        return None

    risk = min(false_alarm, MAX_RISK)
    stage = _stage_records(bins, periods, chains, risk)
    lattice = np.zeros((len(kept), 2, front_end.chains - 1, front_end.chains))
    lattice_alias = np.zeros((len(kept), front_end.chains - 1), dtype=np.int64)
    for s, (period, own) in enumerate(zip(periods.tolist(), advances, strict=True)):
        stage["side_lobe"][s] = side_lobe(period, own)
        if len(own) > 1:
            reduced = alias_lattice(period, own)
            lattice[s, :, : len(own) - 1, : len(own)] = reduced.basis, reduced.dual
            lattice_alias[s, : len(own) - 1] = reduced.aliases

    by_chance = (FALSE_SINGLETON_CHANCE / periods) ** (1 / np.maximum(chains - 1, 1))
    unambiguous = (1 - stage["side_lobe"] ** 2) / 4
    stage["singleton_misfit"] = np.minimum(np.minimum(by_chance, unambiguous), NEGLIGIBLE)

    sampled = np.concatenate([front_end.ticks(s)[present[s]].ravel() for s in kept.tolist()])
    tick = (np.array(front_end.advances) + skew)[present]
    turns = np.exp(-2j * np.pi * np.outer(tick / np.repeat(periods, chains), np.arange(BLOCK)))
    shift_loss = float(min(own["loss"].min() for own in closest_shifts(front_end.n, stage, tick)))
    # Off the grid, an alias that matches all stages but one can borrow any near bin of that one.
    by_shift = np.inf if on_grid else shift_loss / len(sampled) / 2
    # A wrong alias must also pass for a tone, so this test bears only half of the log odds.
    by_chance = (math.sqrt(risk) / periods.max()) ** (1 / max(len(tick) - 1, 1))
    log_trials = math.log(max(front_end.n / (1 + real), 1)) - math.log(false_alarm)
    if not on_grid:  # Rice's formula gives the independent peaks of noise per bin.
        log_trials += math.log(max(np.pi * log_trials / 3, 1)) / 2
    return Geometry(
        n=front_end.n,
        real=real,
        samples=len(sampled),
        origin=float(sampled.mean()),
        overlap=float(np.sum(np.unique(sampled, return_counts=True)[1] ** 2) / len(sampled)),
        separation=separation,
        shift_loss=shift_loss,
        max_disagreement=float(
            min(MAX_DISAGREEMENT, by_chance, max(by_shift, MAX_DISAGREEMENT**4))
        ),
        log_trials=log_trials,
        log_odds=-math.log(risk),
        chance_disagreement=float(gammainccinv(max(len(tick) - 1, 1), risk) / len(sampled)),
        stage=stage,
        tick=tick,
        turns=np.stack([turns.real, turns.imag], axis=1),
        lattice=lattice,
        lattice_alias=lattice_alias,
    )


def _stage_records(
    bins: NDArray[np.int64], periods: NDArray[np.int64], chains: NDArray[np.int64], risk: float
) -> NDArray[np.void]:
    stage = np.zeros(len(bins), dtype=STAGE)
    stage["bins"], stage["period"], stage["chains"] = bins, periods, chains
    for field, sizes in ("bin", bins), ("channel", chains), ("sample", bins * chains):
        stage[f"first_{field}"] = np.cumsum(sizes) - sizes
    stage["quiet"] = gammainccinv(chains, 1 - QUIET_SHARE)
    stage["notable"] = gammainccinv(chains, NOTABLE_CHANCE)
    stage["loud"] = gammainccinv(chains, risk / bins.sum())
    return stage


def _separation(n: int, bins: NDArray[np.int64], advances: list[tuple[int, ...]]) -> float:
    """Two tones are most alike when they share a bin in every stage, or in all but the smallest."""
    samples = bins * [len(own) for own in advances]
    in_every_stage = side_lobe(n // math.lcm(*bins.tolist()), sum(advances, ()))
    return float(1 - max(in_every_stage, 1 - samples.min() / samples.sum()) ** 2)
