"""Exact mode's failure counts against their targets: python benchmarks/exact_accuracy.py"""

from dataclasses import replace

from ffast_stream import Decoder, FrontEnd
from ffast_stream.design.constructions import less_sparse, very_sparse
from ffast_stream.study.grid_trials import Amplitudes, run_trials

VERY_SPARSE = very_sparse([511, 512, 513])
LESS_SPARSE = less_sparse([16, 17, 19, 21])

CASES = (
    # front end, tones, plain peeling, frames, the most failures allowed
    (VERY_SPARSE, 1100, True, 2000, 3),
    (VERY_SPARSE, 1200, True, 2000, 38),
    (LESS_SPARSE, 17000, True, 100, 1),
    (VERY_SPARSE, 1100, False, 2000, 3),
    (VERY_SPARSE, 1200, False, 2000, 38),
    (LESS_SPARSE, 17000, False, 100, 1),
    (LESS_SPARSE, 19000, False, 200, 2),
    (LESS_SPARSE, 22000, False, 200, 2),
    # Overloaded: every frame may fail, but must say so.
    (VERY_SPARSE, 1600, False, 100, 100),
    (LESS_SPARSE, 19000, True, 100, 100),
    (LESS_SPARSE, 26000, False, 20, 20),
)

SIGNALS: tuple[tuple[Amplitudes, float], ...] = (
    ("signs", 1e-9),
    ("signs", 1e9),
    ("gaussian", 1e-9),
    ("gaussian", 1e9),
)
"""Amplitudes and overall scale. Each pair has a seed of its own."""

AMBIGUOUS = (
    (FrontEnd(64, [8]), 5),
    (very_sparse([7, 8, 9]), 22),
    (replace(very_sparse([49, 50, 51]), advances=(0, 3)), 40),
    (replace(very_sparse([49, 50, 51]), advances=(2, 7)), 40),
)
"""Front ends on which two sets of ±10 tones can give the same samples, and loads that show it."""

AMBIGUOUS_FRAMES = 3000


def count_ambiguous() -> None:
    print(f'Frames in {AMBIGUOUS_FRAMES} that are "complete" and wrong, for ±10 and for Gaussian')
    for front_end, tones in AMBIGUOUS:
        decoder = Decoder(front_end, "exact")
        wrong = [
            sum(
                t.complete_and_wrong
                for t in run_trials(decoder, tones, AMBIGUOUS_FRAMES, amplitudes=a)
            )
            for a in ("signs", "gaussian")
        ]
        print(f"bins {front_end.bins}, advances {front_end.advances}, k = {tones}: {wrong}")


def main() -> None:
    print("Failures for ±10 at scales 1e-9 and 1e9, then for complex Gaussian at the same two")
    print("        n      k  peeling  frames  target             failures  wrong frames")
    all_met = True
    for front_end, tones, plain, frames, allowed in CASES:
        decoder = Decoder(front_end, "exact", plain_peeling=plain)
        failures, wrong = [0] * len(SIGNALS), 0
        for seed, (amplitudes, scale) in enumerate(SIGNALS):
            trials = run_trials(
                decoder, tones, frames, seed=seed, amplitudes=amplitudes, scale=scale
            )
            for trial in trials:
                failures[seed] += not trial.recovered
                wrong += trial.complete_and_wrong or trial.false_tones > 0
        met = max(failures) <= allowed and wrong == 0
        all_met &= met
        counts = "".join(f"{count:5}" for count in failures)
        print(
            f"{front_end.n:9} {tones:6} {'plain' if plain else 'default':>8} {frames:7} "
            f"{allowed:7} {counts} {wrong:13}{'' if met else '  MISSED'}",
            flush=True,
        )
    print('A wrong frame has a false tone, or is "complete" and lacks a true one. The target is 0.')
    count_ambiguous()
    raise SystemExit(not all_met)


if __name__ == "__main__":
    main()
