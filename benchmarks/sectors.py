"""Solve whole sectors and compare them with diagonalisation. The exit status is 1 if any fails.

For each sector: the count of states, the largest error of an energy, and for the dense vectors the largest
departure from orthonormality and the largest ‖Hψ − Eψ‖.
"""

import argparse
import math
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import combinations, groupby

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

import bethe_mps as bm

DELTAS = (-2.0, -1.0, -0.5, 0.0, 0.3, 0.5, 1.0, 2.5)
TWISTS = (0.0, 0.7)
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Case:
    """One sector, and the line of the table that it belongs to."""

    line: str
    n_sites: int
    n_magnons: int
    delta: float
    twist: float = 0.0


@dataclass(frozen=True)
class Outcome:
    """What a sector gave. The errors are those of the energies, of orthonormality and of Hψ = Eψ."""

    case: Case
    n_states: int = 0
    n_limits: int = 0
    errors: tuple[float, ...] = (math.inf,) * 3
    seconds: float = 0.0
    refusal: str = ""

    @property
    def passes(self) -> bool:
        """Whether the sector is whole and right."""
        is_whole = self.n_states == math.comb(self.case.n_sites, self.case.n_magnons)
        return is_whole and all(error < TOLERANCE for error in self.errors)


def cases(*, quick: bool) -> list[Case]:
    """Every sector of the short rings, then two larger kinds."""
    longest, half_filled, dilute = (4, 6, 12) if quick else (10, 12, 100)
    table = [
        Case(f"N ≤ {longest}, every M", n_sites, n_magnons, delta, twist)
        for delta in DELTAS
        for twist in TWISTS
        for n_sites in range(2, longest + 1)
        for n_magnons in range(n_sites + 1)
    ]
    for n_sites, n_magnons in ((half_filled, half_filled // 2), (dilute, 2)):
        table += [Case(f"N = {n_sites}, M = {n_magnons}", n_sites, n_magnons, delta) for delta in (0.3, 1.0)]
    return table


def sector_matrix(case: Case, basis: list[tuple[int, ...]]) -> sparse.csr_array:
    """H among the given configurations of magnons."""
    index = {sites: row for row, sites in enumerate(basis)}
    matrix = sparse.dok_array((len(basis), len(basis)), dtype=complex)
    for column, sites in enumerate(basis):
        matrix[column, column] = case.n_sites * case.delta
        for site in sites:
            for way in (1, -1):
                if (target := (site + way) % case.n_sites) not in sites:
                    phase = 1 if target == site + way else np.exp(-1j * way * case.twist)
                    matrix[index[tuple(sorted({*sites, target} - {site}))], column] += 2 * phase
                    matrix[column, column] -= 2 * case.delta
    return matrix.tocsr()


def check(case: Case) -> Outcome:
    """Solve one sector and measure its errors."""
    basis = list(combinations(range(case.n_sites), case.n_magnons))
    configurations = np.array(basis, dtype=int).reshape(len(basis), case.n_magnons)
    with threadpool_limits(1):
        try:
            start = time.process_time()
            states = bm.XXZChain(case.n_sites, case.delta, twist=case.twist).eigenstates(case.n_magnons)
            seconds = time.process_time() - start
            vectors = np.array([state.amplitudes(configurations) for state in states]).T
        except bm.BetheError as error:
            return Outcome(case, refusal=str(error))
        if len(states) != len(basis):
            return Outcome(case, len(states))
        energies, matrix = np.array([state.energy for state in states]), sector_matrix(case, basis)
        exact = np.linalg.eigvalsh((matrix if case.twist else matrix.real).toarray())
        errors = (
            abs(energies - exact).max(),
            abs(vectors.conj().T @ vectors - np.eye(len(basis))).max(),
            np.linalg.norm(matrix @ vectors - vectors * energies, axis=0).max(),
        )
    return Outcome(case, len(states), sum(state.is_limit for state in states), errors, seconds)


def _line(outcomes: list[Outcome]) -> str:
    case = outcomes[0].case
    cells = [case.line, f"{case.delta:g}", f"{case.twist:g}"]
    cells += [str(sum(getattr(outcome, name) for outcome in outcomes)) for name in ("n_states", "n_limits")]
    cells += [f"{error:.0e}" for error in np.max([outcome.errors for outcome in outcomes], axis=0)]
    return f"| {' | '.join(cells)} | {sum(outcome.seconds for outcome in outcomes):.1f} |"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sectors", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that the table runs")
    parser.add_argument(
        "--workers", type=int, default=os.cpu_count(), help="processes; one a core by default"
    )
    options = parser.parse_args()
    if options.workers < 1:
        parser.error("--workers must be at least 1")
    print("| sectors | Δ | twist | states | limits | energy | orthonormality | ‖Hψ − Eψ‖ | solving, s |")
    print("| --- " * 9 + "|")
    n_failed = 0
    with ProcessPoolExecutor(options.workers) as pool:
        results = pool.map(check, cases(quick=options.quick))
        for _, group in groupby(results, lambda found: (found.case.line, found.case.delta, found.case.twist)):
            outcomes = list(group)
            print(_line(outcomes), flush=True)
            for outcome in outcomes:
                if not outcome.passes:
                    n_failed += 1
                    print(f"failed: {outcome}", file=sys.stderr)
    return 1 if n_failed else 0


if __name__ == "__main__":
    sys.exit(main())
