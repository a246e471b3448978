"""The symmetric MPS gives what the dense one gives, and keeps its blocks where the charge is definite."""

import contextlib
import io
import pickle
import re
from functools import cache, reduce
from pathlib import Path

import numpy as np
import pytest
import quimb.tensor as qtn
import symmray as sr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import bethe_mps as bm
from benchmarks.jobs import JOBS
from tests.oracles import dense
from tests.oracles.hamiltonian import hamiltonian
from tests.tensors.support import assert_close

N = 5
ONE, X, Y, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1.0, -1.0])
LOWER, ANY = np.array([[0, 0], [1 + 0j, 0]]), np.array([[0.3, 1j], [0.5 - 0.2j, -0.7]])
BOND = np.kron(X, X + 0.4 * Y) + np.kron(Y, Y - 0.4 * X) + np.kron(Z, 0.6 * Z + 0.3 * ONE)
TILTED = BOND + 0.3 * np.kron(X, ONE)
CHAIN = bm.XXZChain(N, 0.6)
STATE = CHAIN.wavefunction(momenta=[0.3, 1.1 + 0.2j])
STATES = {
    "cba": lambda **form: STATE.to_quimb("cba", **form),
    "flipped aba": lambda **form: CHAIN.ground_state(n_magnons=3).to_quimb("aba", **form),
    "open": bm.XXZChain(N, 0.6, boundary="open").wavefunction(momenta=[0.4, 1.3 + 0.1j]).to_quimb,
    "compressed": lambda **form: (
        CHAIN.ground_state(n_magnons=2).compressed(max_bond=3, tolerance=9).to_quimb(**form)
    ),
    "all down": lambda **form: CHAIN.ground_state(n_magnons=N).to_quimb(**form),
}


def mpo(*terms):
    builder = qtn.SpinHam1D()
    for term in terms:
        builder += term
    return builder.build_mpo(N)


def evolved(mps, bond, **options):
    options.setdefault("split_opts", {"cutoff": 1e-24})
    evolution = qtn.TEBD(mps, bond, dt=0.1, progbar=False, **options)
    evolution.step(order=2)
    return evolution.pt


def lowest(mps):
    dmrg = qtn.DMRG2(NAMES["XXZ"], p0=mps, bond_dims=8, cutoffs=0.0)
    dmrg.solve(max_sweeps=2)
    return dmrg.energy


def printed(call):
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        call()
    return list(stream.getvalue().encode())


NAMES = {
    **{"qtn": qtn, "np": np, "pickle": pickle, "evolved": evolved, "lowest": lowest, "printed": printed},
    **{"X": X, "Y": Y, "Z": Z, "LOWER": LOWER, "ANY": ANY, "BOND": BOND, "TILTED": TILTED},
    "U": expm(-0.4j * BOND),
    "V": expm(-0.4j * TILTED),
    "XXZ": qtn.MPO_ham_heis(N, j=(1, 1, 0.6), bz=0.2),
    "RING": qtn.MPO_ham_heis(N, j=(4, 4, 2.4), cyclic=True),
    "ISING": qtn.MPO_ham_ising(N, bx=0.4),
    "XY": mpo((1, "X", "X"), (1, "Y", "Y"), (0.3, "X", "Y"), (-0.3, "Y", "X")),
    "LADDER": mpo((1, "-")),
    "random": qtn.MPS_rand_state(N, 3, dtype=complex, seed=1),
    "neel": qtn.MPS_computational_state("01010"),
}

# `same` has the magnons of STATE, and `fewer` has one less. Both are in the form of `mps`.
IN_BLOCKS = [
    "mps.norm(), mps.amplitude('10100'), mps.amplitude('11111'), mps.canonicalize(2).amplitude('01111')",
    "(big := 2j * mps / 3).normalize(), big",
    "mps.copy(), mps.conj(), mps.H, mps.flip(), mps.astype('complex128'), pickle.loads(pickle.dumps(mps))",
    "printed(mps.show), printed(mps.canonicalize(3).show)",
    "mps.canonicalize(2), mps.left_canonicalize(), mps.right_canonicalize()",
    "mps.compress(max_bond=2), mps.bond_sizes(), mps",
    "mps.compress('left', cutoff=0.1, cutoff_mode='rsum1', renorm=True), mps",
    "mps.compress(cutoff=9.0, cutoff_mode='abs'), mps",
    "mps.entropy(2), mps.schmidt_values(3), mps.schmidt_gap(1), mps.singular_values(4)",
    "mps.local_expectation(ANY, 2), mps.local_expectation(TILTED, (4, 1), route='envs')",
    "mps.local_expectation_exact(TILTED, (3, 0), optimize='greedy')",
    "mps.compute_local_expectation({(1, 2): TILTED, (3,): ANY}, optimize='greedy')",
    "mps.correlation(X, 1, 4), mps.correlation(ANY, 2, 2, B=Y)",
    "[mps.magnetization(2, direction) for direction in 'XZ']",
    "mps.partial_trace((4, 1, 2), optimize='greedy'), mps.partial_trace_exact((0, 3), optimize='greedy')",
    "mps.partial_trace_to_mpo([0, 1, 3]).to_dense()",
    "list(mps.sample(4, seed=1)), mps.sample_configuration(seed=2)",
    "mps.measure(2, seed=1), mps.measure(4, seed=3, remove=True), mps.measure_(1, seed=2, remove=True)",
    "mps.measure(2, outcome=1, renorm=False)[1].entropy(3)",
    "mps.gate(Z, 1), mps.gate(LOWER, 3, contract=True), mps.H.gate(LOWER, 0, dagger=True)",
    "mps.gate(U, (3, 2)).amplitude('10100')",
    "mps.gate_split(U, (3, 2)), mps.gate_split_(U, (1, 2), max_bond=2, renorm=True)",
    "mps.gate_with_auto_swap(U, (4, 1)), mps.swap_site_to(0, 3)",
    "mps.gate_nonlocal(U, (4, 1)), mps.gate_nonlocal(np.kron(LOWER, Z), (0, 2))",
    "evolved(mps, BOND)",
    "evolved(mps, BOND, imag=True, split_opts={'max_bond': 3, 'renorm': True})",
    "mps.gate_with_mpo(XY), mps.gate_with_mpo(XXZ, transpose=True, max_bond=2)",
    "XY.apply(mps), RING.apply(mps), LADDER.apply(mps, compress=True)",
    "[qtn.expec_TN_1D(same.H, operator, mps) for operator in (XY, ISING)]",
    "qtn.expec_TN_1D(random.H, XXZ, mps), qtn.expec_TN_1D(mps.H, LADDER, fewer)",
    "mps.overlap(same), mps.overlap(fewer), mps.overlap(random), random.overlap(mps), mps.overlap(neel)",
    "mps.distance(same), mps.distance(random), random.distance(mps)",
    "mps @ same, mps.H @ same, random @ mps, mps @ random, neel @ mps",
    "(mps.H & same).contract(), (random & mps).contract(), mps.contract().to_dense(mps.site_inds)",
    "mps + same, mps.canonicalize(3) - same.H, neel - mps, mps.add_MPS(same, compress=True)",
    "(fewer.gate(LOWER, 3, contract=True).canonicalize(1) + mps).entropy(2)",
    "mps.to_dense(), mps.to_dense().shape, mps.canonicalize(2).to_dense()",
    "lowest(mps)  # DMRG2",
    "mps.logneg_subsys([0, 1], [2, 3, 4]), mps.logneg_subsys([0, 1], [3, 4])",
]
DENSE = [
    "mps.gate(X, 1), mps.gate(ANY, 3, contract=True), mps.gate_split(V, (1, 2))",
    "mps.gate_with_auto_swap(V, (4, 1)), mps.gate_nonlocal(V, (0, 3))",
    "mps.gate(LOWER, 1, contract=True).gate(LOWER, 1, contract=True)",
    "evolved(mps, TILTED)",
    "ISING.apply(mps), mps.gate_with_mpo(ISING)",
    "mps + fewer, mps - random, random + mps",
    "mps.expand_bond_dimension(6, inplace=False)",
]
ON_EVERY_STATE = [
    "mps.entropy(2), mps.magnetization(3), mps.correlation(ANY, 0, 3), list(mps.sample(2, seed=1))",
    "mps.canonicalize(2).amplitude('11111'), mps.measure(1, seed=1), mps + mps, evolved(mps, BOND)",
]


@cache
def partners(symmetric):
    states = {"same": [0.5, 1.4 - 0.2j], "fewer": [0.5 + 0.1j]}
    return {name: CHAIN.wavefunction(momenta=p).to_quimb(symmetric=symmetric) for name, p in states.items()}


def leaves(result):
    if isinstance(result, tuple | list):
        return [leaf for part in result for leaf in leaves(part)]
    return [] if result is None else [result]


def numbers(leaf):
    return np.ravel(leaf.to_dense(optimize="greedy") if isinstance(leaf, qtn.TensorNetwork) else leaf)


@pytest.mark.parametrize(
    ("state", "call"),
    [(None, call) for call in IN_BLOCKS + DENSE]
    + [(name, call) for name in STATES for call in ON_EVERY_STATE],
)
def test_both_forms_agree(state, call):
    make = STATES.get(state, STATE.to_quimb)
    mps = make(symmetric=True)
    ours = leaves(eval(call, NAMES | partners(True) | {"mps": mps}))
    theirs = leaves(eval(call, NAMES | partners(False) | {"mps": make(symmetric=False)}))
    for result, expected in zip(ours, theirs, strict=True):
        assert_close(numbers(result), numbers(expected))
        if isinstance(result, qtn.TensorNetwork):
            assert isinstance(result, qtn.MatrixProductState)
            assert {isinstance(array, sr.U1Array) for array in result.arrays} == {call not in DENSE}
    assert all(isinstance(array, sr.U1Array) for array in mps.arrays)


def test_every_call_in_the_manual_is_compared():
    page = (Path(__file__).parents[2] / "docs/guides/quimb.md").read_text(encoding="utf-8")
    table = page.partition("| quimb's call |")[2].partition("\n\n")[0]
    names = {name for row in table.splitlines()[2:] for name in re.findall("`(.+?)`", row.split("|")[1])}
    tested = set(re.findall(r"\w+|\S", " ".join(IN_BLOCKS + DENSE).replace("evolved", "TEBD")))
    assert len(names) > 40
    assert names <= tested


@settings(max_examples=10, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), n_magnons=st.integers(0, 3))
def test_any_gates_act_as_on_the_vector(seed, n_magnons):
    rng = np.random.default_rng(seed)
    state = bm.XXZChain(6, 0.6).wavefunction(momenta=np.arange(n_magnons) + 0.3 + 0.1j * rng.normal())
    mps, vector = state.to_quimb(), state.to_dense()
    for site, choice in rng.integers(5, size=(4, 2)).tolist():
        gate = [NAMES["U"], NAMES["V"], np.kron(LOWER, Z), np.kron(ONE + Z, Z), np.kron(Z, LOWER.T)][choice]
        after = reduce(np.kron, [np.eye(2**site), gate, np.eye(2 ** (4 - site))]) @ vector
        if np.linalg.norm(after) > 1e-3:
            mps.gate_split_(gate, (site, site + 1), cutoff=1e-24)
            vector = after
    assert_close(mps.to_dense().ravel(), vector)
    assert_close(mps.local_expectation(ANY, 2), dense.expectation(dense.normalised(vector), {2: ANY}))


def test_mpo_of_a_ring_leaves_an_open_mps():
    vector = hamiltonian(N, 0.6) @ STATE.to_dense()
    ket = STATE.to_quimb()
    assert_close(qtn.expec_TN_1D(ket.H, NAMES["RING"], ket), np.vdot(STATE.to_dense(), vector))
    mps = NAMES["RING"].apply(ket) / np.linalg.norm(vector)
    assert_close(mps.entropy(2) * np.log(2), dense.entropy(dense.normalised(vector), 2))


def test_sum_counts_a_factor_that_quimb_keeps_apart():
    mps = (3 * STATE.to_quimb()).equalize_norms(1.0)
    assert_close((mps + STATE.to_quimb()).to_dense().ravel(), 4 * STATE.to_dense())


def test_max_bond_holds_between_equal_values():
    mps = bm.XXZChain(2, 0.5).wavefunction(momenta=[0.0]).to_quimb()
    mps.compress(max_bond=1)
    assert mps.max_bond() == 1
    assert_close(mps.norm() ** 2, 0.5)


def test_symmray_operators_mean_their_entries():
    legs, one = [sr.BlockIndex({0: 1, 1: 1}), sr.BlockIndex({0: 1, 1: 1}, dual=True)], np.ones((1, 1))
    x = sr.U1Array(legs, charge=0, blocks={(0, 1): one, (1, 0): one})
    bond = sr.U1Array.from_dense(BOND.reshape(2, 2, 2, 2), [[0, 1]] * 4, [False, False, True, True])
    mps, vector = STATE.to_quimb(), STATE.to_dense()
    assert_close(mps.correlation(x, 1, 4), dense.expectation(vector, {1: X, 4: X}))
    after = reduce(np.kron, [ONE, BOND, ONE, ONE]) @ vector
    for operator in (bond, bond.fuse((0, 1), (2, 3))):
        assert_close(mps.gate_split(operator, (1, 2)).to_dense().ravel(), after)
        assert_close(mps.local_expectation(operator, (1, 2)), np.vdot(vector, after))
    with pytest.raises(bm.InputError, match=r"no blocks.*NumPy"):
        mps.correlation(sr.U1Array(legs, charge=0), 1, 4)


@pytest.mark.parametrize(
    "call",
    [
        lambda mps: mps.gate_(X, 3),
        lambda mps: mps.gate_with_auto_swap_(TILTED, (2, 9)),
        lambda mps: mps.gate_with_mpo_(qtn.MPO_ham_ising(mps.L, bx=0.4)),
        lambda mps: mps.to_dense(),
        lambda mps: mps.partial_trace_exact(range(12)),
    ],
)
def test_dense_work_beyond_the_budget_is_refused_and_changes_nothing(call, large):
    mps = large.copy()
    with bm.memory_limit("1MB"), pytest.raises(bm.TooLargeError, match="needs about"):
        call(mps)
    assert [(t.inds, id(t.data)) for t in mps] == [(t.inds, id(t.data)) for t in large]


@pytest.fixture(scope="module")
def large():
    return bm.XXZChain(20, 0.5).ground_state(n_magnons=6).to_quimb()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda mps: mps.compress(method="rsvd", max_bond=2), "symmetric=False"),
        (lambda mps: mps.gate_(BOND, 1), "must have 4 entries"),
        (lambda mps: mps.gate_(np.nan * Z, 1), "not finite"),
        (lambda mps: mps.measure_(1, outcome=2), "must be 0"),
        (lambda mps: mps.measure(1, outcome=0)[1].measure(1, outcome=1), "probability 0"),
    ],
)
def test_refusal_names_the_cause_and_keeps_the_state(call, message):
    mps = STATE.to_quimb()
    with pytest.raises(bm.InputError, match=message):
        call(mps)
    assert_close(mps.to_dense().ravel(), STATE.to_dense())


def test_copy_without_blocks_is_quimbs_own():
    mps = STATE.to_quimb().canonicalize(3).without_blocks()
    assert type(mps) is qtn.MatrixProductState
    assert not mps.isblocksparse()
    assert_close(mps.to_dense().ravel(), STATE.to_dense())


def test_plain_symmray_mps_behaves_as_before():
    ours = STATE.to_quimb()
    plain = qtn.MatrixProductState(ours.arrays)
    assert_close([plain.overlap(ours), ours.overlap(plain), plain.H @ ours, (ours + plain).norm() / 2], 1)
    assert {type(tensor) for tensor in plain} == {qtn.Tensor}
    assert isinstance(plain.to_dense(), sr.U1Array)
    assert type(plain.H & plain) is qtn.TensorNetwork1D
    with pytest.raises(ImportError, match="'eye'"):
        plain.canonicalize(2)
    with pytest.raises(ImportError, match="'pad'"):
        plain + plain


def test_benchmark_compares_the_two_forms():
    *_, memory = JOBS["quimb-blocks"](quick=True).rows
    assert memory.reached > 1
