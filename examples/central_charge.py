"""The central charge and the scaling dimensions of the critical chain, from its lowest levels.

At half filling and Δ = cos γ, conformal invariance gives the energies of a ring of N sites as

    E_0 = N e − π v c / 6N,        E_n − E_0 = 2π v x_n / N,        v = 2π sin γ / γ.

The chain is a free boson: c = 1, and x = m² (1 − γ/π) / 2 + d² / (2 − 2γ/π) + an integer, for m magnons
taken away and d magnons carried across the Fermi sea. Writes central_charge.png.
"""

import numpy as np
from matplotlib.figure import Figure

import bethe_mps as bm

DELTA, LENGTHS, N_LEVELS = 0.3, np.array([12, 16, 24, 32]), 7
gamma = np.arccos(DELTA)
velocity, stiffness = 2 * np.pi * np.sin(gamma) / gamma, 1 - gamma / np.pi

ground_energies, dimensions = [], []
for n_sites in LENGTHS:
    chain = bm.XXZChain(n_sites=n_sites, delta=DELTA)
    levels = chain.lowest_states(N_LEVELS, n_magnons=n_sites // 2) + chain.lowest_states(
        3, n_magnons=n_sites // 2 - 1
    )
    energies = np.array([state.energy for state in levels])
    ground_energies.append(energies[0])
    dimensions.append(np.sort(energies - energies[0])[1:] * n_sites / (2 * np.pi * velocity))

slope = np.polyfit(1 / LENGTHS**2, ground_energies / LENGTHS, 2)[1]
print(f"central charge: {-6 * slope / (np.pi * velocity):.5f}")

magnon, umklapp = stiffness / 2, 1 / (2 * stiffness)
predicted = np.sort([magnon, umklapp, umklapp, 1, 1, magnon + umklapp, magnon + umklapp, *[1 + umklapp] * 2])
print(f"{'x at N = ' + str(LENGTHS[-1]):>12} {'free boson':>12}")
for measured, exact in zip(dimensions[-1], predicted, strict=True):
    print(f"{measured:12.4f} {exact:12.4f}")

figure = Figure(figsize=(6, 4.5), layout="constrained")
axes = figure.subplots()
axes.hlines(predicted, 0, 1.1 / LENGTHS[0], color="0.7", linewidth=1, label="free boson")
lines = axes.plot(1 / LENGTHS, dimensions, "o-", color="C0", markersize=4, linewidth=0.8)
lines[0].set_label("levels of the ring")
axes.set(xlabel="$1/N$", ylabel="$N (E_n - E_0) / (2πv)$", title=f"Scaling dimensions at Δ = {DELTA}")
axes.set(xlim=(0, 1.1 / LENGTHS[0]), ylim=(0, 2))
axes.legend(loc="lower left", ncols=2)
figure.savefig("central_charge.png", dpi=150)
print("Wrote central_charge.png")
