"""Compress the ground state of a half-filled ring, and watch its errors fall with the bond dimension."""

import bethe_mps as bm

state = bm.XXZChain(n_sites=18, delta=0.5).ground_state(n_magnons=9)
exact = state.expectation({0: "Z", 1: "Z"})  # From the Gaudin matrix, at any size.
print(f"exact <Z_0 Z_1> = {exact:.10f}")

print(f"{'bond':>5} {'variance':>10} {'error of <ZZ>':>14} {'<X_0 X_9>':>12} {'entropy':>10}")
for max_bond in (16, 48, 128):
    try:
        compressed = state.compressed(max_bond=max_bond, tolerance=1e-2)
    except bm.PrecisionError as refusal:
        print(f"{max_bond:5} refused: {refusal}")
        continue
    error = abs(compressed.expectation({0: "Z", 1: "Z"}) - exact)
    far, entropy = compressed.expectation({0: "X", 9: "X"}), compressed.entropy(9)
    print(f"{max_bond:5} {compressed.energy_variance():10.1e} {error:14.1e} {far:12.8f} {entropy:10.6f}")
