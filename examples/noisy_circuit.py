"""Run the circuit of a ground state on Aer with noise, and plot <Z_0 Z_j> against the exact curve.

Errors change the number of magnons, so dropping the shots that have the wrong number undoes part of the harm.
Needs qiskit-aer. Writes noisy_circuit.png.
"""

from matplotlib.figure import Figure
from qiskit import transpile
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

import bethe_mps as bm

N_SITES, N_MAGNONS, N_SHOTS = 8, 2, 100_000
CNOT_ERROR, READOUT_ERROR = 0.005, 0.02

state = bm.XXZChain(n_sites=N_SITES, delta=0.5).ground_state(n_magnons=N_MAGNONS)
circuit = state.circuit().to_qiskit(decompose=True)
circuit.measure_all()
circuit = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
print("Without noise:", bm.compare(state, circuit))

noise = NoiseModel()
noise.add_all_qubit_quantum_error(depolarizing_error(CNOT_ERROR, 2), "cx")
noise.add_all_qubit_readout_error(
    ReadoutError([[1 - READOUT_ERROR, READOUT_ERROR], [READOUT_ERROR, 1 - READOUT_ERROR]])
)
simulator = AerSimulator(method="density_matrix", noise_model=noise, seed_simulator=1)
counts = simulator.run(circuit, shots=N_SHOTS).result().get_counts()

figure = Figure(figsize=(7.2, 5), layout="constrained")
axes = figure.add_subplot(
    title=f"N = {N_SITES}, M = {N_MAGNONS}: {circuit.count_ops()['cx']} CNOTs with error {CNOT_ERROR:.1%}"
)
for post_select in (False, True):
    result = bm.compare(state, counts=counts, post_select=post_select)
    print("With noise:", result)
    result.plot(axes)
figure.savefig("noisy_circuit.png", dpi=150)
print("Wrote noisy_circuit.png")
