"""The lowest energies of a sector by Lanczos, on QuSpin's matrices. Shares no code with the library."""

import numpy as np
from quspin.basis import spin_basis_1d
from quspin.operators import hamiltonian
from scipy.sparse.linalg import LinearOperator, eigsh

_DENSE = 250


def _matrix(n_sites, n_magnons, delta, twist, fields, block):
    """One block of momentum, with the twist spread over the bonds; or the open chain, if `block` is None."""
    hop = 2 * np.exp(1j * twist / n_sites)
    bonds = [(j, (j + 1) % n_sites) for j in range(n_sites - (block is None))]
    terms = [
        ["-+", [[hop / 4, *bond] for bond in bonds]],
        ["+-", [[hop.conjugate() / 4, *bond] for bond in bonds]],
        ["zz", [[delta, *bond] for bond in bonds]],
    ]
    if any(fields):
        terms.append(["z", [[fields[0], 0], [fields[1], n_sites - 1]]])
    basis = spin_basis_1d(n_sites, Nup=n_sites - n_magnons, **({} if block is None else {"kblock": block}))
    quiet = {"check_herm": False, "check_symm": False, "check_pcon": False}
    return hamiltonian(terms, [], basis=basis, dtype=np.complex128, **quiet).tocsr()


def _lowest(matrix, count):
    if matrix.shape[0] <= max(_DENSE, 3 * count):
        return np.linalg.eigvalsh(matrix.toarray())
    random, size = np.random.default_rng(0), matrix.shape[0]
    values, vectors = eigsh(
        matrix, count, which="SA", v0=random.normal(size=size), ncv=2 * count + 20, tol=1e-11
    )
    # One start sees one state of each degenerate level, so others are sought with those found lifted away.
    while True:
        found = np.linalg.qr(vectors)[0]
        lifted = LinearOperator(
            matrix.shape, lambda v, q=found: matrix @ v + 50 * (q @ (v.conj() @ q).conj()), dtype=complex
        )
        value, vector = eigsh(lifted, 1, which="SA", v0=random.normal(size=size), ncv=30, tol=1e-11)
        if value[0] > np.sort(values)[count - 1] - 1e-9:
            return np.sort(values)[:count]
        values, vectors = np.append(values, value), np.hstack([vectors, vector])


def lowest_energies(
    n_sites, n_magnons, delta, count, *, twist=0.0, boundary="periodic", left_field=0.0, right_field=0.0
):
    """In rising order. Each block is asked for more levels until its last lies above all those returned."""
    if boundary == "open":
        return _lowest(_matrix(n_sites, n_magnons, delta, 0.0, (left_field, right_field), None), count)[
            :count
        ]
    blocks = range(n_sites if twist else n_sites // 2 + 1)
    copies = [1 if twist or 2 * block % n_sites == 0 else 2 for block in blocks]
    matrices = [_matrix(n_sites, n_magnons, delta, twist, (), block) for block in blocks]
    levels = [_lowest(matrix, 2) for matrix in matrices]
    while True:
        merged = np.sort(np.concatenate([np.repeat(*both) for both in zip(levels, copies, strict=True)]))
        top = merged[count - 1] if len(merged) >= count else np.inf
        short = [b for b in blocks if len(levels[b]) < matrices[b].shape[0] and levels[b][-1] <= top + 1e-9]
        if not short:
            return merged[:count]
        block = min(short, key=lambda b: levels[b][-1])
        levels[block] = _lowest(matrices[block], 2 * len(levels[block]) + 2)
