"""What circuits fitted to a fidelity cost on a line: `python -m benchmarks.line_circuits`."""

import argparse
import time
from typing import NamedTuple

from bethe_mps import BetheState, Circuit, XXZChain


class Case(NamedTuple):
    """A ground state, the fidelity asked of its circuit, and the `time_limit` of the search."""

    n_sites: int
    n_magnons: int
    delta: float
    boundary: str
    fidelity: float
    time_limit: float

    def state(self) -> BetheState:
        return XXZChain(self.n_sites, delta=self.delta, boundary=self.boundary).ground_state(self.n_magnons)

    def __str__(self) -> str:
        return f"N = {self.n_sites}, M = {self.n_magnons}, Δ = {self.delta:g}" + ", open" * (
            self.boundary == "open"
        )


CASES = (
    Case(20, 3, 0.5, "periodic", 0.99, 20),
    Case(20, 3, 0.5, "periodic", 0.999, 20),
    Case(12, 6, 0.5, "periodic", 0.99, 20),
    Case(12, 6, 1.0, "periodic", 0.99, 20),
    Case(100, 4, 0.5, "periodic", 0.999, 60),
    Case(24, 12, 1.0, "open", 0.99, 200),
)


def fitted(case: Case, seed: int = 0) -> tuple[Circuit, float]:
    """The circuit, and the CPU seconds from the chain to its measured fidelity."""
    start = time.process_time()
    circuit = case.state().circuit(fidelity=case.fidelity, seed=seed, time_limit=case.time_limit)
    return circuit, time.process_time() - start


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", type=int, help=f"from 1 to {len(CASES)}; by default all")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, help="in seconds, in place of each row's own")
    options = parser.parse_args(arguments)
    if not all(1 <= row <= len(CASES) for row in options.rows):
        parser.error(f"the rows are numbered from 1 to {len(CASES)}")
    print("| ground state | asked | `time_limit` | CNOTs | CNOT depth | fidelity | CPU time |")
    print("| --- " * 7 + "|")
    for case in [CASES[row - 1] for row in options.rows] or CASES:
        case = case._replace(time_limit=options.time_limit or case.time_limit)
        circuit, seconds = fitted(case, options.seed)
        cost = circuit.resources()
        print(
            f"| {case} | {case.fidelity} | {case.time_limit:g} s | {cost.cnots} | {cost.cnot_depth} "
            f"| {circuit.fidelity:.5f} | {seconds:.0f} s |",
            flush=True,
        )


if __name__ == "__main__":
    main()
