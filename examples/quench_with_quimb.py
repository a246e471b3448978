"""Hand an exact ground state to quimb, change Δ suddenly, and let quimb's TEBD evolve it.

The ring is also cut open at the quench, so magnons rearrange near the new ends. The Hamiltonian conserves
the number of magnons, so the MPS keeps its U(1) blocks throughout.
"""

import math

import quimb as qu
import quimb.tensor as qtn

import bethe_mps as bm

N_SITES, DELTA_AFTER = 16, -0.5
state = bm.XXZChain(n_sites=N_SITES, delta=1.0).ground_state(n_magnons=3)

# quimb's spin operators are half the Pauli matrices, hence the factor of 4.
hamiltonian = qtn.ham_1d_heis(N_SITES, j=(4.0, 4.0, 4.0 * DELTA_AFTER), cyclic=False)
evolution = qtn.TEBD(state.to_quimb(), hamiltonian, dt=0.05, progbar=False)

middle = N_SITES // 2
print(f"exact, before the quench: <Z_0> = {state.expectation({0: 'Z'}):.6f}, S = {state.entropy(middle):.6f}")
times = [0.0, 0.25, 0.5]
for time, mps in zip(times, evolution.at_times(times), strict=True):
    z = mps.local_expectation(qu.pauli("Z"), 0).real
    # quimb counts entropy in bits.
    print(f"t = {time:4.2f}: <Z_0> = {z:.6f}, S = {mps.entropy(middle) * math.log(2):.6f}")
