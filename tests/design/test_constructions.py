"""Each construction against the paper's formula, and by decoding on both sides of its threshold."""

import pytest

from ffast_stream import Decoder, InputError
from ffast_stream.design.constructions import (
    coprime_factors,
    eight_stage,
    intermediate,
    less_sparse,
    six_stage,
    very_sparse,
)
from ffast_stream.design.density_evolution import peeling_capacity
from ffast_stream.study.grid_trials import run_trials


@pytest.mark.parametrize(
    ("front_end", "n", "bins"),
    [
        (very_sparse([511, 512, 513]), 134217216, (511, 512, 513)),
        (very_sparse([49, 50, 51], 15), 1874250, (49, 50, 51)),
        (less_sparse([16, 17, 19, 21]), 108528, (5168, 6783, 6384, 5712)),
        (less_sparse([3, 4, 5], 7), 420, (84, 140, 105)),
        (intermediate([3, 4, 5], 6), 360, (18, 24, 30)),
        (six_stage([2, 3, 5, 7, 11, 13], 4), 120120, (24, 60, 40, 308, 572, 364)),
        (
            eight_stage([2, 3, 5, 7, 11, 13, 17, 19]),
            9699690,
            (30, 105, 70, 42, 2431, 4199, 3553, 2717),
        ),
    ],
)
def test_geometry(front_end, n, bins):
    assert (front_end.n, front_end.bins, front_end.advances) == (n, bins, (0, 1))


CONSTRUCTIONS = {
    "very sparse": very_sparse([1023, 1024, 1025]),
    "very sparse, length factor": very_sparse([1023, 1024, 1025], 1000),
    "very sparse, five stages": very_sparse([251, 253, 255, 256, 257]),
    "less sparse, d = 3": less_sparse([99, 100, 101]),
    "less sparse, d = 4": less_sparse([16, 17, 19, 21]),
    "less sparse, d = 5": less_sparse([7, 9, 10, 11, 13]),
    "intermediate": intermediate([1023, 1024, 1025], 4),
    "six stages": six_stage([23, 25, 27, 28, 29, 31], 3),
    "eight stages": eight_stage([7, 11, 15, 17, 8, 13, 19, 23], 2),
}


@pytest.mark.parametrize("front_end", CONSTRUCTIONS.values(), ids=CONSTRUCTIONS)
def test_plain_peeling_decodes_just_under_the_threshold_and_not_above(front_end):
    decoder = Decoder(front_end, "exact", plain_peeling=True)
    capacity = peeling_capacity(front_end.bins)
    under = [trial.recovered for trial in run_trials(decoder, round(0.94 * capacity), 20)]
    above = [trial.recovered for trial in run_trials(decoder, round(1.1 * capacity), 3)]
    assert sum(under) >= 19
    assert not any(above)


def test_coprime_factors():
    assert coprime_factors(511, 3) == (511, 512, 513)
    assert coprime_factors(16, 4) == (16, 17, 19, 21)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: very_sparse([4, 5, 6]), "4 and 6 share 2"),
        (lambda: very_sparse([4, 5], 0), "length_factor must be at least 1"),
        (lambda: less_sparse([5]), "two or more factors"),
        (lambda: intermediate([1, 5], 2), "above 1"),
        (lambda: six_stage([2, 3, 5, 7]), "6 factors, not 4"),
        (lambda: coprime_factors(1, 3), "start from 2"),
    ],
)
def test_bad_factors_are_named(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
