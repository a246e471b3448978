"""Bound magnons: their bands beside the continuum, and their size.

A string of n magnons moves as one particle. At Δ = cosh η its energy, measured from the state with all spins
up, is −4 sinh η (cosh nη − cos K) / sinh nη. A pair is tightest at K = π. Writes bound_states.png.
"""

import numpy as np
from matplotlib.figure import Figure

import bethe_mps as bm

N_SITES, DELTA = 200, 1.1
chain = bm.XXZChain(n_sites=N_SITES, delta=DELTA)
eta = np.arccosh(DELTA)


def dispersion(length: int, momentum: np.ndarray) -> np.ndarray:
    return -4 * np.sinh(eta) * (np.cosh(length * eta) - np.cos(momentum)) / np.sinh(length * eta)


figure = Figure(figsize=(11, 4.6), layout="constrained")
figure.suptitle(f"Bound states of the ring, N = {N_SITES}, Δ = {DELTA}")
bands, sizes = figure.subplots(1, 2)

grid = np.linspace(0, 2 * np.pi, 400)
width = 8 * abs(np.cos(grid / 2))
bands.fill_between(grid, -8 * DELTA - width, -8 * DELTA + width, color="0.88", label="two free magnons")
for length in (2, 3, 4):
    states = [chain.eigenstate(strings={length: momentum}) for momentum in np.linspace(0.2, 6.08, 16)]
    momenta = np.array([state.total_momentum for state in states])
    energies = np.array([state.energy for state in states]) - N_SITES * DELTA
    error = abs(energies - dispersion(length, momenta)).max()
    print(f"{length}-strings differ from the dispersion of the infinite chain by {error:.1e}")
    (line,) = bands.plot(grid, dispersion(length, grid), linewidth=1)
    bands.plot(momenta, energies, "o", color=line.get_color(), markersize=4, label=f"{length}-string")
bands.set(xlabel="total momentum $K$", ylabel="$E - NΔ$", xlim=(0, 2 * np.pi), ylim=(-10, 0))
bands.set_xticks([0, np.pi, 2 * np.pi], ["0", "π", "2π"])
bands.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)

distances = np.arange(1, 21)
for label, strings in {
    "pair, K = 0.2π": {2: 0.2 * np.pi},
    "pair, K = 0.4π": {2: 0.4 * np.pi},
    "pair, K = 0.6π": {2: 0.6 * np.pi},
    "pair, K = 0.6π, and a free magnon": {2: 0.6 * np.pi, 1: 4.0},
}.items():
    state = chain.eigenstate(strings=strings)
    density = state.n_magnons / N_SITES
    print(f"{label}: the density is uniform to {abs(state.profile('N') - density).max():.1e}")
    sizes.semilogy(distances, state.correlation("N", "N")[distances] / density, ".-", label=label)
sizes.set(xlabel="distance $r$", ylabel=r"$\langle n_0 n_r \rangle / \langle n \rangle$", ylim=(1e-8, 1))
sizes.set_xticks([1, 5, 10, 15, 20])
sizes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
figure.savefig("bound_states.png", dpi=150)
print("Wrote bound_states.png")
