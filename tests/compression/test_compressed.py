"""`state.compressed`, against diagonalisation and against sums of permutations."""

import pickle
from functools import cache, reduce

import numpy as np
import pytest
from scipy.sparse.linalg import eigsh

import bethe_mps as bm
from bethe_mps.compressed import CompressedState
from bethe_mps.compression import build as building
from bethe_mps.compression.build import build, untruncated
from bethe_mps.compression.checks import mismatch, probes
from bethe_mps.compression.engine import TruncatedEngine
from bethe_mps.compression.products import bethe_rows
from bethe_mps.files.compressed_file import Contents
from bethe_mps.runtime import progress
from bethe_mps.state import definition_of
from tests.oracles.dense import OPERATORS
from tests.oracles.hamiltonian import hamiltonian, sector_indices
from tests.oracles.open_chain import open_hamiltonian

OPEN = {"boundary": "open", "left_field": 0.3, "right_field": -0.2}


def matrix(chain):
    if chain.is_open:
        return open_hamiltonian(chain.n_sites, chain.delta, chain.left_field, chain.right_field)
    return hamiltonian(chain.n_sites, chain.delta, chain.twist)


@cache
def truncated():
    """Flipped, twisted, moving, and cut hard enough for every error to show."""
    chain = bm.XXZChain(11, 0.6, twist=0.4)
    state = chain.eigenstate(quantum_numbers=[-2.5, -1.5, -0.5, 0.5, 1.5], flipped=True)
    compressed = state.compressed(max_bond=20, tolerance=10)
    return state, compressed, compressed.to_dense()


@pytest.mark.parametrize(
    ("n_sites", "n_magnons", "delta", "options"),
    [(12, 6, 0.5, {}), (11, 6, 1.5, {"twist": 0.9}), (12, 6, 0.0, {"twist": 0.3}), (11, 6, -0.4, OPEN)],
)
def test_ground_states_agree_with_diagonalisation(n_sites, n_magnons, delta, options):
    chain, max_bond = bm.XXZChain(n_sites, delta, **options), 7 * 2 ** (n_sites // 2) // 8
    compressed = chain.ground_state(n_magnons).compressed(max_bond=max_bond, tolerance=0.01)
    indices = sector_indices(n_sites, n_magnons)
    start = np.random.default_rng(0).normal(size=len(indices))
    _, vectors = eigsh(matrix(chain)[indices][:, indices], k=1, which="SA", v0=start)
    assert compressed.bond_dimension <= max_bond
    assert 1 - abs(vectors[:, 0].conj() @ compressed.to_dense()[indices]) < max(1e-12, compressed.error / 10)


def test_the_reported_figures_are_those_of_the_truncated_vector():
    state, compressed, vector = truncated()
    image = matrix(state.chain) @ vector
    energy = np.vdot(vector, image).real
    assert compressed.n_magnons == 6
    assert compressed.bond_dimension == 20
    assert np.linalg.norm(vector) == pytest.approx(1, abs=1e-13)
    assert compressed.energy == pytest.approx(energy, abs=1e-12)
    assert compressed.energy_variance() == pytest.approx(
        np.linalg.norm(image - energy * vector) ** 2, abs=1e-11
    )
    assert compressed.error >= np.linalg.norm(image - state.energy * vector) ** 2 - 1e-11 > 1e-4
    assert compressed.error >= abs(compressed.bond_energies() - state.energy / 11).max()


def test_observables_are_those_of_the_truncated_vector():
    state, compressed, vector = truncated()
    tensor = vector.reshape([2] * 11)

    def expected(operators):
        act = lambda v, j: np.moveaxis(np.tensordot(OPERATORS[operators[j]], v, (1, j)), 0, j)  # noqa: E731
        return np.vdot(tensor, reduce(act, operators, tensor))

    string = {0: "X", 4: "Z", 10: "Y"}
    assert compressed.expectation(string) == pytest.approx(expected(string), abs=1e-12)
    assert compressed.profile("Z") == pytest.approx([expected({j: "Z"}) for j in range(11)], abs=1e-12)
    others = [j for j in range(11) if j != 3]
    hopping = compressed.correlation("+", "-", site=3)[others]
    assert hopping == pytest.approx([expected({3: "+", j: "-"}) for j in others], abs=1e-12)
    pair = np.moveaxis(tensor, (7, 2), (0, 1)).reshape(4, -1)
    assert compressed.reduced_density_matrix([7, 2]) == pytest.approx(pair @ pair.conj().T, abs=1e-12)
    values = compressed.schmidt_values(5)
    assert values == pytest.approx(np.linalg.svdvals(vector.reshape(32, -1))[: len(values)], abs=1e-12)
    assert compressed.entropy(0) == compressed.entropy(11) == 0
    assert compressed.overlap(state) == pytest.approx(np.vdot(vector, state.to_dense()), abs=1e-12)
    assert state.overlap(compressed) == pytest.approx(np.vdot(state.to_dense(), vector), abs=1e-12)


def test_amplitudes_and_samples():
    _, compressed, vector = truncated()
    indices = sector_indices(11, 6)
    configurations = [[j for j in range(11) if index >> (10 - j) & 1] for index in indices]
    assert compressed.amplitudes(configurations) == pytest.approx(vector[indices], abs=1e-13)
    assert compressed.amplitude(configurations[200][::-1]) == pytest.approx(vector[indices[200]], abs=1e-13)
    samples = compressed.sample(4000, seed=1)
    assert (samples.sum(axis=1) == 6).all()
    assert samples.mean(axis=0) == pytest.approx(compressed.profile("N"), abs=0.04)


@pytest.mark.parametrize("symmetric", [True, False])
def test_quimb_gets_the_same_vector(symmetric):
    _, compressed, vector = truncated()
    mps = compressed.to_quimb(symmetric=symmetric)
    assert mps.max_bond() == 20
    assert complex(mps.H @ mps) == pytest.approx(1)
    if not symmetric:
        assert np.asarray(mps.to_dense()).ravel() == pytest.approx(vector, abs=1e-13)


def test_it_survives_pickling():
    _, compressed, vector = truncated()
    assert np.array_equal(pickle.loads(pickle.dumps(compressed)).to_dense(), vector)


def test_the_refusal_gives_the_figure_and_the_mend():
    state, compressed, _ = truncated()
    with pytest.raises(
        bm.PrecisionError, match=rf"is {compressed.error:.2g}, beyond .* raise max_bond to 40"
    ):
        state.compressed(max_bond=20)


@pytest.mark.parametrize("max_bond", [1, 2])
def test_a_tiny_bond_is_refused(max_bond):
    with pytest.raises(bm.PrecisionError, match="raise max_bond"):
        bm.XXZChain(8, 0.5).ground_state(4).compressed(max_bond=max_bond)


def test_another_eigenstate_is_not_mistaken_for_the_right_one():
    """Both others have no variance, and the mirror image has the right energy and uniform bonds too."""
    chain = bm.XXZChain(10, 0.5)
    wanted, mirror, lower = (
        chain.eigenstate(quantum_numbers=n) for n in ([-1, 0, 2], [-2, 0, 1], [-1, 0, 1])
    )
    for other in (mirror, lower):
        sites, own = untruncated(chain, other._roots, other._engine.canonical)
        off = mismatch(sites, probes(chain, wanted._roots))
        impostor = CompressedState(
            Contents(wanted.chain, False, sites, (wanted.energy, off if other is mirror else 0.0))
        )
        assert own < 1e-13
        assert impostor.energy_variance() < 1e-12
        assert impostor.error > 1
        assert CompressedState(Contents(chain, False, sites, definition_of(wanted))).error > 1


@pytest.mark.parametrize("chain", [bm.XXZChain(5, 1.3, twist=0.5), bm.XXZChain(5, 0.7, **OPEN)], ids=repr)
def test_every_state_of_a_sector_is_built(chain):
    """Complex roots among them."""
    states = chain.eigenstates(chain.n_sites // 2)
    assert any(np.iscomplexobj(state.momenta) for state in states)
    for state in states:
        vector = TruncatedEngine(build(chain, state._roots, None, 8).sites).to_dense()
        assert np.linalg.norm(matrix(chain) @ vector - state.energy * vector) < 1e-9


def test_singular_states_are_kept_whole_or_refused():
    state = bm.XXZChain(8, 1.0).eigenstate(rapidities=[0.5j, -0.5j])
    compressed = state.compressed(max_bond=4, tolerance=1e-10)
    assert compressed.energy == pytest.approx(4, abs=1e-12)
    with pytest.raises(bm.PrecisionError, match="singular pair"):
        state.compressed(max_bond=3)


@pytest.mark.parametrize("n_magnons", [0, 4])
def test_polarised_states(n_magnons):
    compressed = bm.XXZChain(4, 0.5).ground_state(n_magnons).compressed(max_bond=1, tolerance=1e-12)
    assert compressed.profile("N") == pytest.approx([n_magnons / 4] * 4)


def test_a_half_filled_open_chain():
    """⟨ZZ⟩ is dE/dΔ over the bonds, by Hellmann and Feynman."""
    states = [bm.XXZChain(18, delta, boundary="open").ground_state(9) for delta in (0.4999, 0.5, 0.5001)]
    tasks = set()
    with progress.listen(lambda task, done, total: tasks.add(task)):
        compressed = states[1].compressed(max_bond=32)
    total = sum(compressed.expectation({j: "Z", j + 1: "Z"}) for j in range(17))
    assert total == pytest.approx((states[2].energy - states[0].energy) / 2e-4, abs=1e-5)
    assert {"trial product 1", "energy variance"} <= tasks


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_bond": 0}, "at least 1"),
        ({"max_bond": 8.0}, "integer"),
        ({"max_bond": 8, "tolerance": 0}, "positive"),
        ({"max_bond": 8, "tolerance": float("nan")}, "finite"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(bm.InputError, match=message):
        bm.XXZChain(8, 0.5).ground_state(4).compressed(**options)


def test_what_cannot_be_done_is_refused():
    chain = bm.XXZChain(80, 0.5)
    with pytest.raises(bm.InputError, match="only an eigenstate"):
        chain.wavefunction(momenta=[1.0, 2.0]).compressed(max_bond=4)
    with pytest.raises(bm.TooLargeError, match="lower max_bond"):
        chain.ground_state(40).compressed(max_bond=10**6)
    with pytest.raises(bm.InputError, match="no circuit"):
        truncated()[1].circuit()


@pytest.mark.parametrize("options", [{"twist": 0.5}, OPEN])
def test_free_fermions_and_sweeps_rescue_a_poor_product(options, monkeypatch):
    """On long chains the product is ruined by truncation. Here it is made of the wrong roots."""
    monkeypatch.setattr(building, "_recipes", lambda chain, x: [lambda: bethe_rows(chain, -x, 0.0)])
    chain = bm.XXZChain(9, 0.5, **options)
    state = chain.ground_state(4)
    vector = TruncatedEngine(build(chain, state._roots, state.quantum_numbers, 16).sites).to_dense()
    lowest = np.linalg.eigvalsh(matrix(chain)[sector_indices(9, 4)][:, sector_indices(9, 4)].toarray())[0]
    assert np.linalg.norm(matrix(chain) @ vector - lowest * vector) < 1e-8
