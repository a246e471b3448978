"""What neutrons would see: S^zz(q, ω) of two magnons on a ring, repelling and attracting.

The bright band is one magnon lifted out of the ground state. The probe can also make a bound pair, whose line
lies above the band when magnons repel, and below it when they attract. Writes dynamical_structure_factor.png.
"""

from matplotlib.figure import Figure

import bethe_mps as bm

N_SITES, N_MAGNONS = 60, 2

figure = Figure(figsize=(11, 4.4), layout="constrained")
for delta, axes in zip((1.5, -0.8), figure.subplots(1, 2), strict=True):
    state = bm.XXZChain(n_sites=N_SITES, delta=delta).ground_state(n_magnons=N_MAGNONS)
    result = bm.dynamical_structure_factor(state, tolerance=1e-8)
    bound = result.weights[result.is_bound].sum() / result.static.sum()
    print(
        f"Delta = {delta}: {len(result.weights)} poles carry {result.total_coverage:.8f} of the sum rule, "
        f"and {result.is_bound.sum()} bound pairs {bound:.1e} of it"
    )
    result.plot(axes).set_title(f"N = {N_SITES}, M = {N_MAGNONS}, Δ = {delta}")
figure.savefig("dynamical_structure_factor.png", dpi=150)
print("Wrote dynamical_structure_factor.png")
