"""On a noisy device, a short approximate circuit gives better physics than the exact one.

Both circuits of a ground state are routed onto a heavy-hex lattice and run on Aer, with a depolarising error
on each CNOT. That takes a minute or two: for a quick look, give a smaller number of shots as the argument.
It needs Qiskit and Aer: pip install qiskit qiskit-aer. Writes noisy_circuit.png.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import bethe_mps as bm

try:
    from qiskit import transpile
    from qiskit.providers.fake_provider import GenericBackendV2
    from qiskit.transpiler import CouplingMap
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel, depolarizing_error
except ImportError as error:
    sys.exit(f"{error}. This example needs Qiskit and Aer: pip install qiskit qiskit-aer")

N_SITES, N_MAGNONS, FIDELITY, CNOT_ERROR = 12, 3, 0.99, 0.003
N_SHOTS = int(sys.argv[1]) if len(sys.argv) > 1 else 4000

lattice = CouplingMap.from_heavy_hex(3)
device = GenericBackendV2(lattice.size(), ["cx", "u"], coupling_map=lattice, noise_info=False)
noise = NoiseModel()
noise.add_all_qubit_quantum_error(depolarizing_error(CNOT_ERROR, 2), "cx")
# With branching, shots share one simulation until their errors differ.
simulator = AerSimulator(
    method="statevector", noise_model=noise, shot_branching_enable=True, shot_branching_sampling_enable=True
)

chain = bm.XXZChain(n_sites=N_SITES, delta=0.5)
state = chain.ground_state(n_magnons=N_MAGNONS)
circuits = {
    "exact": state.circuit(synthesis="fit"),
    "approximate": state.circuit(fidelity=FIDELITY, time_limit=4),
}

figure = Figure(figsize=(9.6, 3.9), layout="constrained")
figure.suptitle(f"N = {N_SITES}, M = {N_MAGNONS} on a heavy-hex lattice, {CNOT_ERROR:.1%} error on each CNOT")
*panels, energy_panel = figure.subplots(1, 3, width_ratios=(5, 5, 3))
sites = range(1, N_SITES)

energies = {}
for name, circuit in circuits.items():
    counts = {}
    for index, basis in enumerate("XYZ"):
        program = circuit.to_qiskit(decompose=True, measure=basis)
        program = transpile(program, device, optimization_level=3, seed_transpiler=0)
        # Aer seeds its shots with consecutive numbers, so independent runs need seeds far apart.
        counts[basis] = simulator.run(program, shots=N_SHOTS, seed_simulator=index * N_SHOTS).result()
    xx = bm.compare(state, counts=counts["X"], basis="X")
    zz = bm.compare(state, counts=counts["Z"], connected=True, post_select=True)
    energies[name] = energy = bm.measured_energy(chain, counts)

    xx_miss, zz_miss = (np.sqrt(np.mean((curve.measured - curve.exact)[1:] ** 2)) for curve in (xx, zz))
    print(f"The {name} circuit has fidelity {circuit.fidelity:.4f} and {program.count_ops()['cx']} CNOTs.")
    print(f"  energy {energy.value:.2f} ± {energy.error:.2f}, where the exact one is {state.energy:.2f}")
    print(f"  root-mean-square error of XX {xx_miss:.3f}, and of ZZ {zz_miss:.3f}")
    print(f"  post-selection drops {zz.share_outside:.0%} of the shots")
    for axes, curve in zip(panels, (xx, zz), strict=True):
        axes.errorbar(sites, curve.measured[1:], curve.errors[1:], fmt="o", ms=4, label=f"{name} circuit")
    energy_panel.errorbar([name], [energy.value], [energy.error], fmt="o", ms=4)

for axes, curve in zip(panels, (xx, zz), strict=True):
    axes.plot(sites, curve.exact[1:], color="black", linewidth=1, label="exact state")
panels[0].set(xlabel="site $j$", ylabel=r"$\langle X_0 X_j \rangle$")
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
panels[1].set(xlabel="site $j$", ylabel=r"connected $\langle Z_0 Z_j \rangle$, post-selected")
energy_panel.axhline(state.energy, color="black", linewidth=1)
energy_panel.set(xlabel="circuit", ylabel="energy", xlim=(-0.6, 1.6))
figure.savefig("noisy_circuit.png", dpi=100)
print("Wrote noisy_circuit.png")
