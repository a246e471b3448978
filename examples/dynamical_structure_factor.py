"""What neutrons would see: S(q, ω) of two magnons on a ring, and of the half-filled Heisenberg ring.

With two magnons, the bright band is one of them lifted out of the ground state. The probe can also make a
bound pair, whose line lies above the band because they repel. At half filling a flipped spin falls apart into
spinons, and the band becomes a continuum. Writes dynamical_structure_factor.png.
"""

from matplotlib.figure import Figure

import bethe_mps as bm

CASES = [(2, 1.5, "ZZ", 1e-8, None), (30, 1.0, "XX", 1e-2, 0.3)]
N_SITES = 60

figure = Figure(figsize=(11, 4.4), layout="constrained")
for (n_magnons, delta, operators, tolerance, width), axes in zip(CASES, figure.subplots(1, 2), strict=True):
    state = bm.XXZChain(n_sites=N_SITES, delta=delta).ground_state(n_magnons=n_magnons)
    result = bm.dynamical_structure_factor(state, operators=operators, tolerance=tolerance)
    bound = result.weights[result.is_bound].sum() / result.total_weight
    print(
        f"M = {n_magnons}: {len(result.weights)} poles carry {result.total_coverage:.8f} of the sum rule, "
        f"and {result.is_bound.sum()} states with complex roots {bound:.1e} of it"
    )
    result.plot(axes, width=width).set_title(f"N = {N_SITES}, M = {n_magnons}, Δ = {delta}")
figure.savefig("dynamical_structure_factor.png", dpi=150)
print("Wrote dynamical_structure_factor.png")
