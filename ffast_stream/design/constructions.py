"""The paper's front ends, each built from pairwise co-prime factors of about one size F.

With k in proportion to the bins, each suits a sparsity index δ, where k = n^δ. All have the
advances (0, 1) and a sample rate of 1; `dataclasses.replace` gives them others.
"""

import math
from collections.abc import Sequence
from itertools import combinations, count

from ffast_stream.design.front_end import FrontEnd
from ffast_stream.errors import InputError


def very_sparse(factors: Sequence[int], length_factor: int = 1) -> FrontEnd:
    """One stage a factor: `bins[i] = factors[i]`, and `n = P·Π factors`.

    With three factors and a length factor P = F^a, δ = 1/(3 + a).
    """
    _check(factors, length_factor, "length_factor")
    return FrontEnd(length_factor * math.prod(factors), factors)


def intermediate(factors: Sequence[int], common_factor: int) -> FrontEnd:
    """`bins[i] = P·factors[i]`, and `n = P·Π factors`: a very sparse problem for each `v mod P`.

    With three factors and a common factor P = F^a, δ = (1 + a)/(3 + a).
    """
    _check(factors, common_factor, "common_factor")
    return FrontEnd(common_factor * math.prod(factors), [common_factor * f for f in factors])


def less_sparse(factors: Sequence[int], common_factor: int = 1) -> FrontEnd:
    """d stages from d factors: stage i's bins are the product of all but factor i − 1.

    δ = 1 − 1/d. A common factor P = F^a multiplies n and every stage's bins, and raises δ to
    (d − 1 + a)/(d + a).
    """
    _check(factors, common_factor, "common_factor")
    return _union([factors], common_factor)


def six_stage(factors: Sequence[int], common_factor: int = 1) -> FrontEnd:
    """Two three-stage less sparse designs side by side, from six factors.

    δ = (2 + a)/(6 + a) for a common factor P = F^a; the paper uses it from 1/3 to 0.73.
    """
    return _two_halves(factors, common_factor, 6)


def eight_stage(factors: Sequence[int], common_factor: int = 1) -> FrontEnd:
    """Two four-stage less sparse designs side by side, from eight factors.

    δ = (3 + a)/(8 + a) for a common factor P = F^a; the paper uses it from 0.73 to 0.875.
    """
    return _two_halves(factors, common_factor, 8)


def coprime_factors(least: int, how_many: int) -> tuple[int, ...]:
    """Pairwise co-prime whole numbers, from `least` up, each the first that fits those before."""
    if least < 2 or how_many < 1:
        raise InputError(f"cannot give {how_many} co-prime factors from {least} up; start from 2")
    factors: list[int] = []
    numbers = count(least)
    while len(factors) < how_many:
        factors.append(next(m for m in numbers if math.gcd(m, math.prod(factors)) == 1))
    return tuple(factors)


def _two_halves(factors: Sequence[int], common_factor: int, stages: int) -> FrontEnd:
    if len(factors) != stages:
        raise InputError(f"{stages} stages take {stages} factors, not {len(factors)}")
    _check(factors, common_factor, "common_factor")
    return _union([factors[: stages // 2], factors[stages // 2 :]], common_factor)


def _union(groups: Sequence[Sequence[int]], common_factor: int) -> FrontEnd:
    """The cyclically shifted products of each group of factors."""
    bins = [
        common_factor * math.prod(group) // group[i - 1]
        for group in groups
        for i in range(len(group))
    ]
    return FrontEnd(common_factor * math.prod(map(math.prod, groups)), bins)


def _check(factors: Sequence[int], multiplier: int, name: str) -> None:
    if len(factors) < 2 or min(factors) < 2:
        raise InputError(f"a construction needs two or more factors above 1, not {list(factors)}")
    if multiplier < 1:
        raise InputError(f"{name} must be at least 1, not {multiplier}")
    for a, b in combinations(factors, 2):
        if math.gcd(a, b) > 1:
            raise InputError(
                f"factors must be pairwise co-prime, but {a} and {b} share {math.gcd(a, b)}"
            )
