"""States of the algebraic Bethe ansatz: products of B operators, applied to a dense vector."""

import numpy as np


def weights(rapidity, delta):
    """The six-vertex weights b/a and c/a of a standard rapidity."""
    if abs(delta) < 1:
        f, angle = np.sinh, np.arccos(delta)
    else:
        f, angle = (np.sin, np.arccosh(abs(delta))) if abs(delta) > 1 else (lambda z: z, 1.0)
    below = f(rapidity - 0.5j * angle)
    return (-1 if delta <= -1 else 1) * f(rapidity + 0.5j * angle) / below, f(1j * angle) / below


def b_product(rapidities, shifts, delta):
    """B(λ_0) … B(λ_{M−1}) |0…0⟩, normalised. An auxiliary magnon enters on the left, and must not leave."""
    vector = np.eye(1, 2 ** len(shifts), dtype=complex)[0]
    for rapidity in rapidities[::-1]:
        both = np.array([0 * vector, vector])
        for site, shift in enumerate(shifts):
            b, c = weights(rapidity - shift, delta)
            matrix = np.array([[1, 0, 0, 0], [0, b, c, 0], [0, c, b, 0], [0, 0, 0, 1]]).reshape(2, 2, 2, 2)
            both = np.einsum("asbt,bltr->alsr", matrix, both.reshape(2, 2**site, 2, -1))
        vector = both[0].ravel()
    return vector / np.linalg.norm(vector)
