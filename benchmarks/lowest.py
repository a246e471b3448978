"""The lowest levels of long rings. Run as a module, it checks the search against Lanczos on short ones."""

import argparse
import sys
import time
from functools import partial

import bethe_mps as bm
from bethe_mps.solver import equations, lowest

from .harness import Result, Row, best_time, duration, require_agreement, size

DELTAS = (-0.95, -0.5, 0.5, 1.0, 2.0)
#: N, M and the twist.
SECTORS = ((16, 8, 0.0), (16, 5, 2.0), (17, 8, 0.0), (18, 9, 0.7), (20, 10, 0.0), (24, 5, 0.0), (24, 12, 0.0))
COUNTS = (3, 10, 30)
TOLERANCE = 1e-9


def lowest_levels(*, quick: bool) -> Result:
    """The time of `lowest_states` where strings and limits are among the lowest, and where none is."""
    rows = []
    for n_sites, n_magnons, count in (
        [(12, 6, 3)] if quick else [(100, 50, 3), (100, 50, 30), (1000, 250, 30)]
    ):
        chain = bm.XXZChain(n_sites, 1.0)
        bm.XXZChain(10, 1.0).lowest_states(3, 5)
        run = best_time(partial(chain.lowest_states, count, n_magnons), repeats=1)
        known = [chain.ground_state(m).energy for m in (n_magnons, n_magnons - 1)][
            : 1 + (2 * n_magnons == n_sites)
        ]
        require_agreement([state.energy for state in run.answer[: len(known)]], known)
        measured = f"{sum(state.is_limit for state in run.answer)} of them limits"
        job = f"the {count} lowest states, {size(n_sites, n_magnons)}, Δ = 1"
        rows.append(Row(job, measured, run.seconds, " s", at_most=60 if count == 3 else None))
    return Result(
        rows,
        "One run each. The first level is the energy of `ground_state`. At half filling the second is that "
        "of the ground state with one magnon fewer, as SU(2) requires.",
    )


def main() -> int:
    from tests.oracles.lanczos import lowest_energies

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=24, help="leave out longer rings")
    longest, worst = parser.parse_args().sites, 0.0
    for n_sites, n_magnons, twist in (sector for sector in SECTORS if sector[0] <= longest):
        for delta in DELTAS:
            start, chain = time.perf_counter(), bm.XXZChain(n_sites, delta, twist=twist)
            exact = lowest_energies(n_sites, n_magnons, delta, max(COUNTS), twist=twist)
            error = max(
                abs(equations.energy(chain, solution.roots) - energy)
                for count in COUNTS
                for solution, energy in zip(lowest.searched(chain, n_magnons, count), exact, strict=False)
            )
            worst = max(worst, error)
            print(
                f"{chain}, M = {n_magnons}: {error:.0e} in {duration(time.perf_counter() - start)}",
                flush=True,
            )
    return int(not worst < TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
