"""Find Bethe roots with no Bethe equations: minimise the energy variance over the momenta of the circuit.

The variance vanishes on every eigenstate, so the search reaches excited states as well as the ground state,
and its starting point picks the level. Here Qiskit runs the circuit at each trial. For chains too long for a
state vector, `chain.wavefunction(momenta=momenta).energy_variance()` is the same number, from the MPS.

It needs Qiskit: pip install qiskit
"""

import sys

import numpy as np
from scipy.optimize import minimize

import bethe_mps as bm

try:
    from qiskit.quantum_info import SparsePauliOp, Statevector
except ImportError as error:
    sys.exit(f"{error}. This example needs Qiskit: pip install qiskit")

N_SITES, DELTA = 9, 0.5
chain = bm.XXZChain(n_sites=N_SITES, delta=DELTA)
bonds = [
    (pauli, [j, (j + 1) % N_SITES], weight)
    for j in range(N_SITES)
    for pauli, weight in (("XX", 1.0), ("YY", 1.0), ("ZZ", DELTA))
]
hamiltonian = SparsePauliOp.from_sparse_list(bonds, N_SITES).to_matrix(sparse=True)


def variance(momenta):
    """⟨H²⟩ − ⟨H⟩² of the circuit's output, as ‖(H − ⟨H⟩)ψ‖², which keeps its digits near zero."""
    output = Statevector(chain.wavefunction(momenta=momenta).circuit().to_qiskit()).data
    pushed = hamiltonian @ output
    return np.linalg.norm(pushed - np.vdot(output, pushed) * output) ** 2


def search(start):
    return minimize(variance, start, method="BFGS", options={"gtol": 1e-5})


for start in ([2.3, 3.0, 3.7], [1.6, 2.7, 4.2]):
    found = search(start)
    exact = chain.eigenstate(momenta=found.x)  # the nearest solution of the Bethe equations
    print(f"from {start}: variance {variance(start):.2f} to {found.fun:.1e} in {found.nfev} circuits")
    print(f"  momenta found {found.x.round(6)}")
    print(f"  Bethe roots   {exact.momenta.round(6)}, energy {exact.energy:.8f}")
