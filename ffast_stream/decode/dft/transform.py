"""A mixed-radix Cooley-Tukey FFT, in place, over `LANES` channels at a time.

It is up to twice as fast as NumPy's where the length has a large factor, as co-prime bins do. Each
channel's result is the same, bit for bit, whichever channels share its registers.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffast_stream.decode.kernels.compiled import ZERO, inline, kernel, lean
from ffast_stream.decode.kernels.lanes import gather, load, scatter, store, times_i, turned

Rows = NDArray[np.complex128]
"""Shape (rows, LANES): one column per channel."""

Roots = NDArray[np.complex128]

MAX_RADIX = 127
"""With a larger prime factor NumPy's FFT is as fast, since a radix costs its square."""

MAX_BINS = 2**14
"""With more bins NumPy's FFT is as fast, since the rows no longer fit the cache."""

SMALL_RADICES = (2, 3, 5)
"""The prime factors that have butterflies of their own."""

_THIRD, _FIFTH, _TWO_FIFTHS = np.exp(-2j * np.pi * np.array([1 / 3, 1 / 5, 2 / 5])).tolist()

CACHED_PLANS = 256
"""Transform lengths whose tables are kept."""


class Plan(NamedTuple):
    radices: NDArray[np.int64]
    """The factors of the length, one for each pass."""
    order: NDArray[np.int64]
    """The sample that each row starts with: its index with the digits reversed."""
    roots: NDArray[np.complex128]
    """exp(-2πi·m/bins)."""
    weights: NDArray[np.complex128]
    """For each pass, exp(-2πi·q·j/radix) for q and j from 1 to radix // 2, flattened."""


@lru_cache(CACHED_PLANS)
def plan_for(bins: int) -> Plan | None:
    """None for a length with a prime factor above `MAX_RADIX`."""
    radices, rest = [], bins
    for radix in (4, *range(2, MAX_RADIX + 1)):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    if rest > 1 or bins < 2:
        return None
    m = np.arange(bins, dtype=np.int64)
    # Extended precision, where there is any, leaves each root correctly rounded.
    turns = np.where(2 * m > bins, m - bins, m) / np.longdouble(bins)
    roots = np.exp(-8j * np.arctan(np.longdouble(1)) * turns).astype(np.complex128)
    weights = np.zeros((len(radices), (max(radices) // 2) ** 2), dtype=np.complex128)
    for own, radix in zip(weights, radices, strict=True):
        q = m[1 : radix // 2 + 1]
        own[: len(q) ** 2] = roots[np.outer(q, q).ravel() % radix * (bins // radix)]
    return Plan(np.array(radices, dtype=np.int64), m.reshape(radices).T.flatten(), roots, weights)


def quick_length(least: int) -> int:
    """The first length from `least` that has only `SMALL_RADICES` for factors."""
    quick = math.prod(SMALL_RADICES) ** (2 * least).bit_length()
    return next(length for length in range(least, 2 * least) if quick % length == 0)


@kernel
def transform(
    plan: Plan,
    samples: NDArray[np.complex128],
    sources: NDArray[np.int64],
    out: NDArray[np.complex128],
    targets: NDArray[np.int64],
    scratch: Rows,
) -> None:
    """Write the DFTs of channels, scaled by 1/bins, from one flat array to another.

    `sources` and `targets`, (groups, LANES), say where each channel starts. `scratch` has
    `bins + MAX_RADIX` rows.
    """
    bins = len(plan.order)
    for group in range(len(sources)):
        for m in range(bins):
            store(scratch, m, gather(samples, sources[group], plan.order[m]))
        span = 1
        for i in range(len(plan.radices)):
            radix = plan.radices[i]
            if radix <= SMALL_RADICES[-1]:
                _quick_pass(scratch, plan.roots, radix, span)
            else:
                blocks = bins // (radix * span)
                for start in range(0, bins, radix * span):
                    for k in range(span):
                        where = start + k, span, k * blocks
                        _odd_butterfly(scratch, plan.roots, plan.weights[i], *where, radix)
            span *= radix
        for m in range(bins):
            scatter(out, targets[group], m, load(scratch, m) * (1 / bins))


@lean
def quick_transform(rows: Rows, roots: Roots) -> None:
    """The unscaled DFT at a `quick_length`, in place, of rows that are in `Plan.order`."""
    span = ZERO + 1
    for radix in (4, 2, 3, 5):
        while len(roots) % (span * radix) == 0:
            _quick_pass(rows, roots, radix, span)
            span *= radix


@lean
def _quick_pass(rows: Rows, roots: Roots, radix: int, span: int) -> None:
    """Join transforms of length `span` by `radix`, at most 5."""
    blocks = len(roots) // (radix * span)
    if radix == 4:
        for row in range(0, len(roots) if span == 1 else 0, 4):  # The first pass has no twiddles.
            a, b, c, d = (
                load(rows, row),
                load(rows, row + 1),
                load(rows, row + 2),
                load(rows, row + 3),
            )
            _butterfly_4(rows, row, 1, a, b, c, d)
        for block in range(blocks if span > 1 else 0):
            for k in range(span):
                row, step = 4 * span * block + k, k * blocks
                b = _twiddled(rows, row + span, roots, step)
                c = _twiddled(rows, row + 2 * span, roots, 2 * step)
                d = _twiddled(rows, row + 3 * span, roots, 3 * step)
                _butterfly_4(rows, row, span, load(rows, row), b, c, d)
    elif radix == 5:
        for block in range(blocks):
            for k in range(span):
                _butterfly_5(rows, roots, 5 * span * block + k, span, k * blocks)
    elif radix == 3:
        for block in range(blocks):
            for k in range(span):
                _butterfly_3(rows, roots, 3 * span * block + k, span, k * blocks)
    else:
        for block in range(blocks):
            for k in range(span):
                row = 2 * span * block + k
                a, b = load(rows, row), _twiddled(rows, row + span, roots, k * blocks)
                store(rows, row, a + b)
                store(rows, row + span, a - b)


@inline
def _twiddled(rows: Rows, row: int, roots: Roots, twiddle: int) -> Any:
    return turned(load(rows, row), roots[np.uint64(twiddle)])


@inline
def _butterfly_3(rows: Rows, roots: Roots, row: int, span: int, twiddle: int) -> None:
    a, b = load(rows, row), _twiddled(rows, row + span, roots, twiddle)
    c = _twiddled(rows, row + 2 * span, roots, 2 * twiddle)
    even, odd = a + (b + c) * _THIRD.real, times_i((b - c) * _THIRD.imag)
    store(rows, row, a + (b + c))
    store(rows, row + span, even + odd)
    store(rows, row + 2 * span, even - odd)


@inline
def _butterfly_4(rows: Rows, row: int, span: int, a: Any, b: Any, c: Any, d: Any) -> None:
    store(rows, row, (a + c) + (b + d))
    store(rows, row + span, (a - c) - times_i(b - d))
    store(rows, row + 2 * span, (a + c) - (b + d))
    store(rows, row + 3 * span, (a - c) + times_i(b - d))


@inline
def _butterfly_5(rows: Rows, roots: Roots, row: int, span: int, twiddle: int) -> None:
    b = _twiddled(rows, row + span, roots, twiddle)
    e = _twiddled(rows, row + 4 * span, roots, 4 * twiddle)
    outer, outer_odd = b + e, b - e
    c = _twiddled(rows, row + 2 * span, roots, 2 * twiddle)
    d = _twiddled(rows, row + 3 * span, roots, 3 * twiddle)
    inner, inner_odd, a = c + d, c - d, load(rows, row)
    store(rows, row, a + outer + inner)
    even = a + outer * _FIFTH.real + inner * _TWO_FIFTHS.real
    odd = times_i(outer_odd * _FIFTH.imag + inner_odd * _TWO_FIFTHS.imag)
    store(rows, row + span, even + odd)
    store(rows, row + 4 * span, even - odd)
    even = a + outer * _TWO_FIFTHS.real + inner * _FIFTH.real
    odd = times_i(outer_odd * _TWO_FIFTHS.imag - inner_odd * _FIFTH.imag)
    store(rows, row + 2 * span, even + odd)
    store(rows, row + 3 * span, even - odd)


@inline
def _odd_butterfly(
    rows: Rows, roots: Roots, weights: Roots, row: int, span: int, twiddle: int, radix: int
) -> None:
    """A direct DFT. Inputs j and radix - j are paired, so that the weights are real."""
    bins, half = len(roots), radix // 2
    sums, differences = bins, bins + half
    first = total = load(rows, row)
    for j in range(1, half + 1):
        a = _twiddled(rows, row + j * span, roots, j * twiddle)
        b = _twiddled(rows, row + (radix - j) * span, roots, (radix - j) * twiddle)
        store(rows, sums + j, a + b)
        store(rows, differences + j, times_i(a - b))
        total += a + b
    store(rows, row, total)
    for q in range(1, half + 1):
        own = weights[np.uint64((q - 1) * half) :]
        even = first + load(rows, sums + 1) * own[0].real
        odd = load(rows, differences + 1) * own[0].imag
        for j in range(1, half):
            even += load(rows, sums + 1 + j) * own[j].real
            odd += load(rows, differences + 1 + j) * own[j].imag
        store(rows, row + q * span, even + odd)
        store(rows, row + (radix - q) * span, even - odd)
