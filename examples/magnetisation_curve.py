"""The magnetisation of the ring in a field along z, at zero temperature.

The term −h Σ Z_j commutes with H, and adds −h (N − 2M) to every state with M magnons. So the ground state
gives up one magnon at the field h = (E_{M−1} − E_M) / 2, where E_M is the lowest energy of a sector. The ring
is saturated from h = 2 (1 + Δ) on. For Δ > 1 a gap keeps it unmagnetised in a weak field. Writes
magnetisation_curve.png.
"""

import numpy as np
from matplotlib.figure import Figure

import bethe_mps as bm

N_SITES = 48
n_magnons = np.arange(N_SITES // 2, -1, -1)

figure = Figure(figsize=(6.5, 4.2), layout="constrained")
axes = figure.subplots()
for delta in (0.0, 1.0, 3.0):
    chain = bm.XXZChain(n_sites=N_SITES, delta=delta)
    fields = np.diff([chain.ground_state(n_magnons=m).energy for m in n_magnons]) / 2
    print(f"Δ = {delta}: the first step is at h = {fields[0]:.4f}, and saturation at h = {fields[-1]:.4f}")
    axes.stairs(
        1 - 2 * n_magnons / N_SITES, [0, *fields, 9], baseline=None, linewidth=1.5, label=f"Δ = {delta}"
    )
axes.set(
    xlabel="field $h$", ylabel=r"$\langle Z \rangle$", xlim=(0, 9), title=f"Magnetisation of {N_SITES} sites"
)
axes.legend(loc="lower right")
figure.savefig("magnetisation_curve.png", dpi=150)
print("Wrote magnetisation_curve.png")
