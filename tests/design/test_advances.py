import numpy as np
import pytest

from ffast_stream import InputError, choose_advances
from ffast_stream.design.alias_lattice import EXHAUSTIVE_PERIOD, alias_lattice, side_lobe

N, BINS = 49 * 50 * 51, (49, 50, 51)


def every_side_lobe(period, advances):
    cycles = np.outer(np.arange(1, period), advances) / period
    return np.abs(np.exp(2j * np.pi * cycles).mean(axis=1)).max()


def test_the_choice_never_changes_since_scenarios_rely_on_it():
    assert choose_advances(N, BINS, chains=2) == (0, 1)
    assert choose_advances(N, BINS, chains=5) == (0, 149, 1030, 1167, 1341)


def test_the_choice_beats_nearly_all_random_ones():
    def worst(advances):
        return max(every_side_lobe(N // bins, advances) for bins in BINS)

    rng = np.random.default_rng(0)
    others = [worst(rng.choice(2450, 6, replace=False)) for _ in range(40)]
    assert worst(choose_advances(N, BINS, chains=6)) < np.percentile(others, 5)


@pytest.mark.parametrize("period", [25, 2500, EXHAUSTIVE_PERIOD + 1, 100_003])
def test_the_side_lobe_is_the_largest_over_all_aliases(period):
    for advances in (0, 1), (0, 5, 10), (0, 7, period // 3, period - 4):
        assert side_lobe(period, advances) == pytest.approx(every_side_lobe(period, advances))


def test_the_lattice_holds_every_alias_and_nothing_else():
    period, advances = 2550, np.array(choose_advances(N, BINS, chains=5))
    lattice = alias_lattice(period, tuple(advances.tolist()))
    cycles = lattice.basis - lattice.basis[:, :1] - np.outer(lattice.aliases, advances) / period
    assert cycles == pytest.approx(np.rint(cycles))
    cell = np.sqrt(np.linalg.det(lattice.basis @ lattice.basis.T))
    assert cell == pytest.approx(1 / (period * np.sqrt(5)))


@pytest.mark.parametrize("chains", [0, 2.5, 5])
def test_an_impossible_number_of_chains_is_refused(chains):
    with pytest.raises(InputError, match="from 1 to 4"):
        choose_advances(20, (4, 5), chains)
