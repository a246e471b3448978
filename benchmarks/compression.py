"""Compress half-filled rings at Δ = 0.5, and compare ⟨ZZ⟩ on every bond with the exact dE/dΔ / N.

The peer is the plain route: B operators from the centre of the sea outwards, each truncated in the ordinary
norm, with the same kernels. The exit status is 1 if a target is missed.
"""

import argparse
import math
import sys
import time
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

import bethe_mps as bm
from bethe_mps.compression import products
from bethe_mps.compression.engine import TruncatedEngine
from bethe_mps.model.operators import NAMED

from .harness import DELTA


@dataclass(frozen=True)
class Case:
    """A ground state, or a two-spinon state, and the largest error of ⟨ZZ⟩ that it may have."""

    n_sites: int
    is_excited: bool
    max_bond: int
    at_most: float = math.inf

    def state(self, delta: float = DELTA) -> bm.BetheState:
        """The two spinons are holes deep in the sea, placed unevenly so that the momentum is not zero."""
        n_sites, chain = self.n_sites, bm.XXZChain(self.n_sites, delta)
        if not self.is_excited:
            return chain.ground_state(n_sites // 2)
        places = np.arange(n_sites // 2 + 1) - n_sites // 4
        return chain.eigenstate(quantum_numbers=np.delete(places, [n_sites // 8, 5 * n_sites // 16]))

    def exact_zz(self, step: float = 1e-3) -> float:
        """By Hellmann and Feynman, from a difference of fourth order."""
        near, far = (self.state(DELTA + h).energy - self.state(DELTA - h).energy for h in (step, 2 * step))
        return (8 * near - far) / (12 * step * self.n_sites)


CASES = (
    Case(64, False, 256, 1e-4),
    Case(40, False, 1024, 1e-5),
    Case(40, True, 1024, 1e-5),
    Case(40, False, 256),
    Case(40, True, 256),
)
QUICK = (Case(20, False, 96, 1e-5), Case(20, True, 192, 1e-4), Case(32, False, 48))


def zz_error(engine: TruncatedEngine, exact: float) -> float:
    """The largest on any bond, the closing one included."""
    densities, last = engine.densities, engine.n_sites - 1
    pairs = np.append(engine.neighbours()[0], engine.expectation({0: NAMED["N"], last: NAMED["N"]}).real)
    return float(abs(1 - 2 * densities - 2 * np.roll(densities, -1) + 4 * pairs - exact).max())


def run(case: Case, *, with_peer: bool) -> bool:
    """Print one line of the table, and return whether it meets its target."""
    state, exact, start = case.state(), case.exact_zz(), time.process_time()
    compressed = state.compressed(max_bond=case.max_bond, tolerance=1e6)
    seconds = time.process_time() - start
    error = zz_error(compressed._engine, exact)
    target = "" if case.at_most == math.inf else f"{case.at_most:.0e}" + " MISSED" * (error > case.at_most)
    cells = [
        case.n_sites,
        "two spinons" if case.is_excited else "ground",
        case.max_bond,
        f"{error:.1e}",
        target,
    ]
    cells += [f"{compressed.energy_variance():.1e}", f"{compressed.error:.1e}", f"{seconds:.0f}"]
    print("|", " | ".join(map(str, cells)), end=" |", flush=True)
    del compressed
    if with_peer:
        start, x = time.process_time(), products.outward_order(np.exp(1j * state.momenta))
        sites = products.product(products.bethe_rows(state.chain, x, 0.0), case.n_sites, case.max_bond)
        seconds = time.process_time() - start
        print(f" {zz_error(TruncatedEngine(sites), exact):.1e} | {seconds:.0f} |", flush=True)
    else:
        print(" | |", flush=True)
    return error <= case.at_most


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compression", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small rings, in a few seconds")
    parser.add_argument("--no-peer", action="store_true", help="leave out the plain route")
    parser.add_argument("--case", nargs=3, metavar=("N", "ground|spinons", "BOND"), help="this row alone")
    options = parser.parse_args(arguments)
    cases = QUICK if options.quick else CASES
    if options.case:
        n_sites, kind, bond = options.case
        if not (n_sites.isdecimal() and bond.isdecimal() and int(bond) and kind in ("ground", "spinons")):
            parser.error("--case takes a length, 'ground' or 'spinons', and a bond dimension")
        if int(n_sites) % 4 or int(n_sites) < 8:
            parser.error("N must be a multiple of 4, and at least 8")
        cases = (Case(int(n_sites), kind == "spinons", int(bond)),)
    print("| N | state | bond | error of ⟨ZZ⟩ | target | variance | `error` | CPU s | plain: error | CPU s |")
    print("| --- " * 10 + "|")
    with threadpool_limits(1):
        met = [run(case, with_peer=not options.no_peer) for case in cases]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
