"""The overlap of a state with what a plan's CNOTs and one-qubit gates prepare.

It shares no arithmetic with the fit, and takes the whole state, where the fit may take a truncated one.
"""

import numpy as np

from ....errors import PrecisionError
from ....runtime import memory, progress
from ....tensors.blocks import Network, live_blocks
from ..sequences import TOLERANCE, Array, adjoint, applied
from .decompose import decomposed
from .plan import UNKNOWN, Plan

# Schmidt values below this are rounding.
_NOISE = 1e-14
_TASK = "fidelity of the circuit"


def _products(plan: Plan) -> list[tuple[int, Array]]:
    """The left qubit of each gate, and the product of its operations."""
    return [
        (left, applied(operations, (left, left + 1), np.eye(4, dtype=complex)))
        for left, operations in zip(plan.bonds.tolist(), decomposed(plan), strict=True)
    ]


def _prepared(plan: Plan) -> list[Array]:
    """The circuit's state as right-canonical tensors (left, spin, right), by Hastings' form of TEBD."""
    from scipy.linalg import svd

    basis = np.eye(2, dtype=complex).reshape(2, 1, 2, 1)
    tensors = [basis[int(qubit in plan.filled)] for qubit in range(plan.n_qubits)]
    weights = [np.ones(1)] * plan.n_qubits
    for done, (left, product) in enumerate(_products(plan)):
        rows, columns = len(tensors[left]), tensors[left + 1].shape[2]
        memory.require(640 * rows * columns, "the state of the circuit", "ask for a lower fidelity")
        pair = product @ np.tensordot(tensors[left], tensors[left + 1], 1).reshape(rows, 4, columns)
        weighted = (weights[left][:, None, None] * pair).reshape(2 * rows, -1)
        _, values, vectors = svd(weighted, full_matrices=False, lapack_driver="gesvd")
        vectors, weights[left + 1] = vectors[values > _NOISE], values[values > _NOISE]
        tensors[left] = (pair.reshape(2 * rows, -1) @ adjoint(vectors)).reshape(rows, 2, -1)
        tensors[left + 1] = vectors.reshape(-1, 2, columns)
        progress.report(_TASK, done, len(plan.bonds) + plan.n_qubits)
    return tensors


def network_overlap(plan: Plan, network: Network) -> complex:
    """⟨state|circuit⟩, for a normalised state."""
    lefts = {network.n_magnons: np.ones((1, 1), dtype=complex)}
    for site, tensor in enumerate(_prepared(plan)):
        following: dict[int, Array] = {}
        for (i, r), block in live_blocks(network, site).items():
            if r in lefts:
                following[r - i] = following.get(r - i, 0) + block.conj() @ lefts[r] @ tensor[:, i]
        lefts = following
        progress.report(_TASK, len(plan.bonds) + site + 1, len(plan.bonds) + plan.n_qubits)
    return complex(lefts[0][0, 0])


def determinant_overlap(plan: Plan, orbitals: Array) -> complex:
    """⟨state|circuit⟩ for a Slater determinant. Each gate's product is checked to be a matchgate."""
    own = np.zeros(orbitals.shape, dtype=complex)
    own[list(plan.filled), range(len(plan.filled))] = 1
    for (left, product), inputs in zip(_products(plan), plan.inputs.tolist(), strict=True):
        expected = np.eye(4, dtype=complex)
        if UNKNOWN in inputs:
            columns = [0, 1, 2, 3]
            expected[1:3, 1:3], expected[3, 3] = product[1:3, 1:3], np.linalg.det(product[1:3, 1:3])
        else:
            columns = [2 * inputs[0] + inputs[1]]
            if inputs[0] != inputs[1]:
                expected[1:3, columns] = product[1:3, columns]
        if not (error := abs(product - expected)[:, columns].max()) < TOLERANCE:
            raise PrecisionError(f"a matchgate was decomposed with an error of {error:.0e}: try another seed")
        own[[left + 1, left]] = expected[1:3, 1:3] @ own[[left + 1, left]]
    return complex(np.linalg.det(adjoint(orbitals) @ own))
