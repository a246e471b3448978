"""Observables of a big-endian vector of 2^N amplitudes, which need not be normalised."""

import numpy as np

OPERATORS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
    "N": np.diag([0, 1]),
    "+": np.array([[0, 1], [0, 0]]),
    "-": np.array([[0, 0], [1, 0]]),
}


def normalised(vector):
    vector = vector / abs(vector).max()
    return vector / np.linalg.norm(vector)


def count_sites(vector):
    return len(vector).bit_length() - 1


def apply(vector, operators):
    """The vector after the one-site operators {site: name or matrix} have acted."""
    for site, operator in operators.items():
        matrix = OPERATORS[operator] if isinstance(operator, str) else np.asarray(operator)
        vector = (matrix @ vector.reshape(2**site, 2, -1)).ravel()
    return vector


def expectation(vector, operators):
    vector = normalised(vector)
    return np.vdot(vector, apply(vector, operators))


def correlation(vector, first, second, site):
    """⟨A_site B_j⟩ for every j."""
    vector = normalised(vector)
    kets = (apply(apply(vector, {j: second}), {site: first}) for j in range(count_sites(vector)))
    return np.array([np.vdot(vector, ket) for ket in kets])


def reduced_density_matrix(vector, sites):
    """The density matrix of `sites`, big-endian in the order given."""
    tensor = normalised(vector).reshape((2,) * count_sites(vector))
    matrix = np.moveaxis(tensor, list(sites), range(len(sites))).reshape(2 ** len(sites), -1)
    return matrix @ matrix.conj().T


def schmidt_values(vector, cut):
    """All the singular values, largest first, with `cut` sites on the left."""
    return np.linalg.svd(normalised(vector).reshape(2**cut, -1), compute_uv=False)


def entropy(vector, cut):
    weights = schmidt_values(vector, cut) ** 2
    weights = weights[weights > 0]
    return -(weights * np.log(weights)).sum()
