"""How magnons avoid one another: the pair distribution g(r) = <n_0 n_r> / <n>^2 of a dilute ring.

At Δ = 0 the magnons are free fermions, and g(r) has a closed form to compare with. Dilute magnons stay close
to it at other Δ, until their attraction near Δ = −1 fills the hole in. Writes correlation_hole.png.
"""

import numpy as np
from matplotlib.figure import Figure

import bethe_mps as bm

N_SITES, N_MAGNONS = 120, 6
distances = np.arange(1, N_SITES // 2 + 1)


def pair_distribution(delta: float) -> np.ndarray:
    state = bm.XXZChain(n_sites=N_SITES, delta=delta).ground_state(n_magnons=N_MAGNONS)
    return state.correlation("N", "N")[distances] / (N_MAGNONS / N_SITES) ** 2


curves = {delta: pair_distribution(delta) for delta in (-0.98, -0.9, 0.0, 2.0)}
angles = np.pi * distances / N_SITES
free_fermions = 1 - (np.sin(N_MAGNONS * angles) / (N_MAGNONS * np.sin(angles))) ** 2
print(f"Delta = 0 differs from the free-fermion formula by {abs(curves[0.0] - free_fermions).max():.1e}")

figure = Figure(layout="constrained")
axes = figure.add_subplot(xlabel="distance $r$", ylabel="$g(r)$", title=f"N = {N_SITES}, M = {N_MAGNONS}")
for delta, curve in curves.items():
    axes.plot(distances, curve, label=f"Δ = {delta:g}")
axes.plot(distances, free_fermions, "k.", markersize=3, label="free fermions")
axes.legend()
figure.savefig("correlation_hole.png", dpi=150)
print("Wrote correlation_hole.png")
