"""The estimates behind refusals against the real peak, and what a sweep holds."""

import gc
import tracemalloc
from collections import deque

import numpy as np
import pytest

import bethe_mps as bm
from bethe_mps.contraction import sampling
from bethe_mps.runtime import memory, progress
from bethe_mps.tensors import canonical, sectors
from bethe_mps.tensors.blocks import Flipped, live_blocks
from tests.oracles import dense
from tests.oracles.wavefunction import dense_state


def surveyed(n_sites, n_magnons):
    """A ground state whose route is chosen, so that the sparse contraction is no part of the peak."""
    state = bm.XXZChain(n_sites, 0.5).ground_state(n_magnons)
    assert state.route == "Λ, sparse"
    return state


def peak_of(job, state):
    gc.collect()
    tracemalloc.start()
    try:
        job(state)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def each_gate(state):
    deque(state.circuit().gates, maxlen=1)


def momenta(state):
    return np.linspace(0.3, 5, state.n_magnons)


JOBS = {
    "entropy": (24, 10, lambda state: state.entropy(state.n_sites // 2)),
    "gates": (40, 8, each_gate),
    "gates at half filling": (20, 10, each_gate),
    "samples of a wide bond": (30, 8, lambda state: state.sample(20_000, seed=1)),
    "samples of a long chain": (300, 2, lambda state: state.sample(30_000, seed=1)),
    "dense vector": (20, 3, lambda state: state.to_dense()),
    "dense vector at half filling": (18, 9, lambda state: state.to_dense()),
    "symmetric MPS": (40, 8, lambda state: state.to_quimb()),
    "long MPS": (300, 3, lambda state: state.to_quimb()),
    "dense MPS": (40, 7, lambda state: state.to_quimb(symmetric=False)),
    "MPS of Λ": (30, 8, lambda state: state.to_quimb("cba")),
    "density matrix": (30, 8, lambda state: state.reduced_density_matrix(range(2, 7))),
    "large density matrix": (20, 3, lambda state: state.reduced_density_matrix(range(9))),
    "quimb circuit": (20, 7, lambda state: state.circuit().to_quimb()),
    "tables": (14, 7, lambda state: sectors.sectors.__wrapped__(state.n_sites)),
    "Λ": (20, 10, lambda state: bm.tensors.lambda_tensor(momenta(state), 0.5)),
    "Γ": (20, 10, lambda state: bm.tensors.gamma_tensor(momenta(state), 0.5)),
    "all tensors": (12, 6, lambda state: bm.tensors.canonical_form(momenta(state), 0.5, 50)),
}


@pytest.mark.parametrize(("n_sites", "n_magnons", "job"), JOBS.values(), ids=JOBS)
def test_the_estimate_is_near_the_peak(monkeypatch, n_sites, n_magnons, job):
    job(surveyed(10, 3))  # Imports and kernels are loaded once.
    state, estimates = surveyed(n_sites, n_magnons), []
    monkeypatch.setattr(memory, "require", lambda size, work, mend, held=0: estimates.append(size + held))
    peak = peak_of(job, state)
    assert peak / 1.5 <= max(estimates) <= 1.5 * peak


def test_an_entropy_takes_no_more_on_a_longer_chain():
    """Both chains are long enough to have two whole chunks of sparse tensors in hand."""
    short, long = (peak_of(lambda state: state.entropy(20), surveyed(n, 7)) for n in (60, 240))
    assert long < 1.2 * short


def test_gates_keep_to_a_budget_far_below_their_square_root():
    state = surveyed(100, 8)
    with bm.memory_limit("6.5MB"):
        assert peak_of(each_gate, state) < 6.5e6
    with bm.memory_limit("3MB"), pytest.raises(bm.TooLargeError, match="budget is 3 MB"):
        each_gate(surveyed(100, 8))


def test_the_last_gates_need_only_the_last_sites(monkeypatch):
    gates, steps, absorb = surveyed(5000, 6).circuit().gates, [], canonical.absorb
    monkeypatch.setattr(canonical, "absorb", lambda *args, **kw: steps.append(1) or absorb(*args, **kw))
    assert [gate.index for gate in gates[-3:]] == [3, 2, 1]
    assert 0 < len(steps) < 200


@pytest.mark.parametrize("strides", [[23, 8, 4, 2, 1], [23, 9, 3, 1], [23, 18, 3]])
def test_levels_of_checkpoints_give_the_same_tensors(monkeypatch, strides):
    network = bm.XXZChain(23, 0.4).wavefunction(momenta=[0.3 + 0.1j, 1.1, 2 - 0.2j])._engine.scaled
    whole = canonical.CanonicalForm(network)
    monkeypatch.setattr(canonical, "_strides", lambda *_: strides)
    form = canonical.CanonicalForm(network)
    for site in [*range(23), *np.random.default_rng(1).permutation(23)]:
        np.testing.assert_allclose(
            form.site(site).to_dense(), whole.site(site).to_dense(), rtol=0, atol=1e-14
        )


@pytest.mark.parametrize(("n_sites", "n_magnons"), [(9, 4), (8, 4), (7, 1)])
def test_bond_sizes_are_those_of_the_tensors(n_sites, n_magnons):
    form = surveyed(n_sites, n_magnons)._engine.canonical
    for network in (form, Flipped(form)):
        for site in range(n_sites):
            shapes = {r: block.shape[1] for (_, r), block in live_blocks(network, site).items()}
            assert canonical.bond_sizes(network, site) == shapes


def test_large_synthesis_is_refused_before_any_sweep():
    circuit, tasks = bm.XXZChain(200, 0.5).ground_state(10).circuit(), []
    with progress.listen(lambda task, *_: tasks.append(task)), pytest.raises(bm.TooLargeError, match="CNOTs"):
        circuit.resources()
    assert tasks == []


def test_batches_of_samples_are_independent_and_right(monkeypatch):
    monkeypatch.setattr(sampling, "_BATCH_ENTRIES", 2100)
    roots, n_samples = [0.3 + 0.1j, 1.1, 2 - 0.2j], 20_000
    samples = bm.XXZChain(7, 0.4).wavefunction(momenta=roots).sample(n_samples, seed=2)
    assert not np.array_equal(samples[:700], samples[700:1400])
    counts = np.bincount(samples @ 2 ** np.arange(6, -1, -1), minlength=128)
    expected = n_samples * abs(dense.normalised(dense_state(7, roots, 0.4))) ** 2
    assert (abs(counts - expected) <= 5 * np.sqrt(expected)).all()


def test_what_is_held_counts_against_the_budget():
    with bm.memory_limit("5MB"):
        memory.require(3e6, "work", "do less", held=10**6)
        with pytest.raises(bm.TooLargeError, match="6 MB, and the memory budget is 5 MB"):
            memory.require(3e6, "work", "do less", held=3 * 10**6)
