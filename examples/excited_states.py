"""Lift the outermost magnon out of the Fermi sea, and follow the energy, momentum and entanglement."""

import numpy as np

import bethe_mps as bm

chain = bm.XXZChain(n_sites=100, delta=0.5)
ground = chain.ground_state(n_magnons=4)

print(f"{'quantum numbers':>24} {'E - E_0':>12} {'momentum':>10} {'half-ring entropy':>18}")
for lift in (0, 1, 2, 5, 10, 20):
    quantum_numbers = ground.quantum_numbers + np.array([0, 0, 0, lift])
    state = chain.eigenstate(quantum_numbers=quantum_numbers)
    gap, entropy = state.energy - ground.energy, state.entropy(chain.n_sites // 2)
    print(f"{quantum_numbers.tolist()!s:>24} {gap:12.8f} {state.total_momentum:10.6f} {entropy:18.10f}")
