"""Geometric sums: against dense vectors and sweeps where those reach, and closed forms on a billion sites."""

import cmath
import math
from itertools import combinations, permutations

import mpmath
import numpy as np
import pytest
from flint import ctx
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bethe_mps as bm
from bethe_mps.contraction.long_ring import costs
from bethe_mps.contraction.long_ring.segments import Segments
from bethe_mps.model.ansatz import Ansatz
from bethe_mps.routes.engine import BetheEngine
from tests.oracles import dense
from tests.oracles.wavefunction import dense_state, permutation_sum

BILLION = 10**9
MOMENTA = [0.3 + 0.1j, 1.1, -2 - 0.2j, 2.5]
MIXED = np.array([[0.3, 1 - 2j], [0.5j, -1.2]])


def forced(state, *, is_long=True):
    state._engine._is_long = is_long
    assert (state.route == "geometric sums") == is_long
    return state


def close(found, expected):
    assert_allclose(found, expected, rtol=0, atol=1e-12, equal_nan=False)


def relatively_close(found, expected, tolerance=1e-12):
    assert_allclose(found, np.asarray(expected, dtype=complex), rtol=tolerance, atol=0, equal_nan=False)


@pytest.fixture(params=[1, 10**6], ids=["every gap jumped", "every site stepped"])
def any_jump(request, monkeypatch):
    monkeypatch.setattr(costs, "shortest_jump", lambda n_magnons: request.param)


@pytest.mark.parametrize(
    ("n_sites", "momenta", "delta"),
    [
        (9, MOMENTA, 0.6),
        (8, MOMENTA[:3], -1.7),
        (7, [0.0], 1.0),
        (6, [], 0.5),
        (2, [0.4, 1.9], 0.5),
        (8, [1.0, 1 + 1e-13, 1 - 1e-9], 0.5),
        (7, [1 + 9j, 2 - 25j, 1 + 1e-9 + 9j], 0.5),
    ],
)
def test_against_the_permutation_sum(n_sites, momenta, delta, any_jump):
    state = forced(bm.XXZChain(n_sites, delta, twist=0.7).wavefunction(momenta=momenta))
    vector, last = dense_state(n_sites, momenta, delta, digits=120), n_sites - 1
    close(state.log_norm, math.log(np.linalg.norm(vector)))
    for string in ({}, {last: "N"}, {0: "+", last: "-"}, {0: "+"}, {1: MIXED, last // 2: "X", last: MIXED.T}):
        close(state.expectation(string), dense.expectation(vector, string))
    sites = list(dict.fromkeys([last, 0, last // 2]))
    close(state.reduced_density_matrix(sites), dense.reduced_density_matrix(vector, sites))
    for cut in (0, 1, n_sites // 2, n_sites):
        values = state.schmidt_values(cut)
        close(values, dense.schmidt_values(vector, cut)[: len(values)])
        close(values @ values, 1)
    rows = list(combinations(range(n_sites), len(momenta)))
    indices = [sum(1 << (last - site) for site in row) for row in rows]
    close(state.amplitudes(rows), dense.normalised(vector)[indices])
    hoppings = [dense.expectation(vector, {j: "-", (j + 1) % n_sites: "+"}) for j in range(n_sites)]
    hoppings[-1] *= cmath.exp(0.7j)
    ising = sum(dense.expectation(vector, {j: "Z", (j + 1) % n_sites: "Z"}) for j in range(n_sites))
    close(state.energy, 4 * sum(hoppings).real + delta * ising.real)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), n_ket=st.integers(1, 3), n_bra=st.integers(1, 3))
def test_random_matrix_elements(seed, n_ket, n_bra):
    generator = np.random.default_rng(seed)
    n_sites, delta = int(generator.integers(9, 14)), generator.uniform(-2, 2)
    roots = [generator.uniform(0, 6, n) + 0.3j * generator.normal(size=n) for n in (n_ket, n_bra)]
    ket, bra = (forced(bm.XXZChain(n_sites, delta).wavefunction(momenta=p)) for p in roots)
    sites = generator.choice(n_sites, generator.integers(4), replace=False).tolist()
    string = {site: generator.normal(size=(2, 2, 2)) @ [1, 1j] for site in sites}
    vectors = [dense.normalised(dense_state(n_sites, p, delta)) for p in roots]
    close(bra._element(string, ket), np.vdot(vectors[1], dense.apply(vectors[0], string)))


@pytest.mark.parametrize(
    "make",
    [
        lambda: bm.XXZChain(301, 0.5, twist=0.4).eigenstate(quantum_numbers=[-40.5, 0.5, 21.5]),
        lambda: bm.XXZChain(200, 0.5).ground_state(5),
        lambda: bm.XXZChain(200, -1.5).ground_state(3),
        lambda: bm.XXZChain(200, 1.0).eigenstate(strings={2: [1.5]}),
        lambda: bm.XXZChain(200, 0.7).ground_state(197),
        lambda: bm.XXZChain(250, 1.3).wavefunction(momenta=MOMENTA),
        lambda: bm.XXZChain(250, 0.0).wavefunction(momenta=[1.0, math.pi - 1, 0.4 + 0.01j]),
        lambda: bm.XXZChain(250, 0.5).wavefunction(momenta=MOMENTA[:3], scattering=lambda a, b: 2 * a - b**2),
    ],
)
def test_against_the_sweep(make):
    summed, swept = forced(make()), forced(make(), is_long=False)
    for value in (
        lambda state: state.log_norm,
        lambda state: state.energy,
        lambda state: state.expectation({3: "Z", 90: "Z"}),
        lambda state: state.expectation({0: "X", 1: "Z", 150: "Y"}),
        lambda state: state.reduced_density_matrix([199, 70]),
        lambda state: state.schmidt_values(77),
    ):
        assert_allclose(value(summed), value(swept), rtol=0, atol=1e-11)
    close(summed.overlap(swept), 1)


@pytest.mark.parametrize("momentum", [0.7, 0.7 + 3e-9j, 2 - 1e-7j])
def test_one_magnon(momentum):
    state = bm.XXZChain(BILLION, 0.5).wavefunction(momenta=[momentum])
    i, j = 123_456_789, BILLION - 5
    with mpmath.workdps(60):
        x, decay = mpmath.expj(momentum), -2 * mpmath.mpf(complex(momentum).imag)
        norm = mpmath.expm1(decay * BILLION) / mpmath.expm1(decay) if decay else mpmath.mpf(BILLION)
        relatively_close(state.log_norm, mpmath.log(norm) / 2)
        relatively_close(state.amplitude([j]), x**j / mpmath.sqrt(norm))
        relatively_close(state.expectation({i: "N"}), abs(x**i) ** 2 / norm)
        relatively_close(state.expectation({i: "+", j: "-"}), x**i * mpmath.conj(x**j) / norm)
    assert state.expectation({i: "N", j: "N"}) == 0


def two_magnon_overlap(ket, bra, delta, n_sites):
    """Σ Ψ(m, n) Ψ'(m, n)* over m < n, as four double geometric series."""

    def series(z, start, stop):
        return (z**stop - z**start) / (z - 1)

    total = 0
    for p, q in permutations(ket):
        for r, s in permutations(bra):
            x, y, u, v = (mpmath.expj(k) for k in (p, q, r, s))
            sign = (1 if p == ket[0] else -1) * (1 if r == bra[0] else -1)
            weight = sign * (1 + x * y - 2 * delta * x) * mpmath.conj(1 + u * v - 2 * delta * u)
            first, second = x * mpmath.conj(u), y * mpmath.conj(v)
            total += weight * (series(first * second, 0, n_sites) - series(second, 0, n_sites)) / (first - 1)
    return total


@pytest.mark.parametrize("delta", [0.0, 0.8])
def test_two_magnons(delta):
    ket, bra = [1 + 2e-9j, 1 + 3e-9 - 1e-9j], [1 + 1e-9 + 1e-9j, 1 - 2e-9 + 3e-9j]
    first, second = (bm.XXZChain(BILLION, delta).wavefunction(momenta=p) for p in (ket, bra))
    with mpmath.workdps(100):
        norm, other = (mpmath.sqrt(two_magnon_overlap(p, p, delta, BILLION).real) for p in (ket, bra))
        relatively_close(first.log_norm, mpmath.log(norm))
        relatively_close(second.overlap(first), two_magnon_overlap(ket, bra, delta, BILLION) / norm / other)
        for sites in ([0, 1], [10**8, 10**8 + 3], [5, BILLION - 1]):
            amplitude = permutation_sum(ket, delta, sites, digits=100) / norm
            relatively_close(first.expectation(dict.fromkeys(sites, "N")), abs(amplitude) ** 2)
        relatively_close(first.amplitude(sites), amplitude)


def solved_in_mpmath(state, delta):
    """The momenta, by Newton's method on the product form of the equations, and the Jacobian there."""
    n_sites, twist = state.n_sites, mpmath.mpf(state.chain.twist)

    def phases(*momenta):
        x = [mpmath.expj(p) for p in momenta]
        ratios = [
            [(2 * delta * b - 1 - a * b) / (1 + a * b - 2 * delta * a) for b in x if b is not a] for a in x
        ]
        return [
            mpmath.arg(mpmath.expj(n_sites * p - twist) * mpmath.fprod(row))
            for p, row in zip(momenta, ratios, strict=True)
        ]

    momenta = mpmath.matrix(state.momenta.tolist())
    for _ in range(6):
        jacobian = mpmath.jacobian(phases, momenta)
        momenta -= mpmath.lu_solve(jacobian, phases(*momenta))
    return list(momenta), jacobian


@pytest.mark.parametrize("by_gaudin_matrix", [False, True])
@pytest.mark.parametrize(
    ("chain", "numbers"),
    [
        (bm.XXZChain(BILLION, 0.5), [-2, -1, 0, 1, 2]),
        (bm.XXZChain(BILLION + 1, 1.5, twist=0.9), [-(10**8), -1, 0, 77_777_777]),
        (bm.XXZChain(BILLION, 0.0, twist=0.3), [-1, 0, 5]),
    ],
)
def test_eigenstates_of_a_billion_sites(chain, numbers, by_gaudin_matrix):
    state, n_sites, n_magnons = chain.eigenstate(quantum_numbers=numbers), chain.n_sites, len(numbers)
    assert state.route == "geometric sums"
    if not by_gaudin_matrix:
        state._response = None
    with mpmath.workdps(150):
        delta, step = mpmath.mpf(chain.delta), mpmath.mpf(10) ** -60
        momenta, jacobian = solved_in_mpmath(state, delta)
        pairs = [1 + mpmath.expj(p + q) - 2 * delta * mpmath.expj(q) for p, q in combinations(momenta, 2)]
        norm = mpmath.sqrt(mpmath.det(jacobian)) * abs(mpmath.fprod(pairs))
        relatively_close(state.log_norm, mpmath.log(norm))
        sites = [0, n_sites // 7, n_sites // 3, n_sites // 2, n_sites - 10**8][:n_magnons]
        relatively_close(state.amplitude(sites), permutation_sum(momenta, delta, sites, digits=150) / norm)
        packed = range(10**8, 10**8 + n_magnons)
        weight = abs(permutation_sum(momenta, delta, packed, digits=150) / norm) ** 2
        relatively_close(state.expectation(dict.fromkeys(packed, "N")), weight)
        # Hellmann and Feynman: the slope of 4 Σ cos p in Δ is 4N ⟨n_0 n_1⟩.
        moved = solved_in_mpmath(state, delta + step)[0]
        slope = mpmath.fsum(mpmath.cos(q) - mpmath.cos(p) for p, q in zip(momenta, moved, strict=True)) / step
        relatively_close(state.expectation({0: "N", 1: "N"}), slope / n_sites)
        close(state.expectation({0: "Z", 1: "Z"}), float(1 + 4 * (slope - n_magnons) / n_sites))
        kinetic = mpmath.fsum(mpmath.cos(p) for p in momenta)
        relatively_close(state.expectation({9: "X", 10: "X"}), 2 * (kinetic - delta * slope) / n_sites)
    relatively_close(state.expectation({n_sites // 3: "N"}), n_magnons / n_sites)


def test_the_ferromagnet_is_a_dicke_state():
    state = bm.XXZChain(BILLION, -1.0).ground_state(3)
    relatively_close(state.expectation({0: "N", 10**8: "N"}), 6 / (BILLION * (BILLION - 1)))
    relatively_close(state.expectation({0: "X", 10**8: "X"}), 6 * (BILLION - 3) / (BILLION * (BILLION - 1)))
    weights = [math.comb(10**8, r) * math.comb(9 * 10**8, 3 - r) / math.comb(BILLION, 3) for r in range(4)]
    close(state.schmidt_values(10**8), np.pad(np.sqrt(weights), (0, 4)))


def test_a_bound_pair_decays_through_the_range_of_doubles():
    """An ideal string has the amplitude q^distance, with q = cos(P/2) = 1/√2."""
    state = bm.XXZChain(BILLION, 1.0).wavefunction(rapidities=[1 + 0.5j, 1 - 0.5j])
    for distance in (1, 900):
        expected = 0.5**distance / (BILLION - 2)
        relatively_close(state.expectation({10**8: "N", 10**8 + distance: "N"}), expected)
    assert state.expectation({0: "N", 10**8: "N"}) == 0


def test_operators_of_large_norm():
    """One magnon on any of 400 sites weighs 10^6, and X's own size, 10^100, only scales the result."""
    state = bm.XXZChain(BILLION, 0.5).wavefunction(momenta=[0.0])
    counting = dict.fromkeys(range(50, 450), np.diag([1, 1e6]))
    relatively_close(state.expectation(counting), 1 + 400 * (1e6 - 1) / BILLION)
    huge = 1e100 * dense.OPERATORS["X"]
    relatively_close(state.expectation({0: huge, 10**8: huge}), 2e200 / BILLION)


def test_the_work_grows_as_log_n(monkeypatch):
    """The products do not grow in number, and their digits grow as log N."""
    precisions, product = [], Segments.product

    def counted(self, left, right):
        precisions[-1].append(ctx.prec)
        return product(self, left, right)

    monkeypatch.setattr(Segments, "product", counted)
    for n_sites in (2**20, 2**30, 2**40):
        precisions.append([])
        bm.XXZChain(n_sites, 0.5).ground_state(4).expectation({9: "X", n_sites // 10: "X"})
    assert [len(bits) for bits in precisions] == [len(precisions[0])] * 3
    assert 0 < precisions[1][0] - precisions[0][0] == precisions[2][0] - precisions[1][0] <= 50


def test_the_route_follows_the_cost(monkeypatch):
    assert bm.XXZChain(1000, 0.5).ground_state(3).route == "Λ, sparse"
    assert not bm.XXZChain(10**5, 0.5).ground_state(10)._engine._is_long
    assert bm.XXZChain(BILLION, 0.0).ground_state(40).route == "determinants"
    state = bm.XXZChain(30_000, 0.5).ground_state(2)
    assert (state.route, state._engine.curve_route) == ("geometric sums", "Λ, sparse")
    close(state.correlation("X", "X")[9000], state.expectation({0: "X", 9000: "X"}))
    assert not state._engine._sums_serve(range(30_000), state._engine)
    few = bm.XXZChain(30_000, 0.5).ground_state(2)
    corner = few._engine.density_matrix([0, 1])
    assert "_survey" not in vars(few._engine)
    close(few.reduced_density_matrix(range(9)).reshape(4, 128, 4, 128).trace(axis1=1, axis2=3), corner)
    assert "_survey" in vars(few._engine)
    monkeypatch.setattr(Ansatz, "is_homogeneous_ring", False)
    assert BetheEngine(state._engine.ansatz, from_user=False).route == "Λ, sparse"


@pytest.mark.parametrize("delta", [0.0, 0.5])
@pytest.mark.parametrize(
    "call",
    [
        lambda state: state.correlation("Z", "Z"),
        lambda state: state.sample(1),
        lambda state: state.circuit().gates[0].matrix,
        lambda state: state.energy_variance(),
    ],
)
def test_endless_sweeps_are_refused(delta, call):
    with bm.memory_limit("4GB"), pytest.raises(bm.TooLargeError, match="`expectation`"):
        call(bm.XXZChain(BILLION, delta).ground_state(5))


def test_too_many_magnons_are_refused():
    with pytest.raises(bm.TooLargeError, match="days: use fewer magnons"):
        bm.XXZChain(BILLION, 0.5).ground_state(13).expectation({5: "Z", 10**8: "Z", 10**8 + 9: "Z"})


def test_amplitudes_beyond_their_exponents_are_refused():
    state = bm.XXZChain(10**15, 0.5).wavefunction(momenta=[1 - 20j])
    relatively_close(state.expectation({10**15 - 2: "N"}), math.exp(-40))
    with pytest.raises(bm.PrecisionError, match="grow by"):
        state.amplitude([10**15 - 1])


def test_a_zero_wavefunction_is_refused():
    with pytest.raises(bm.ZeroStateError):
        bm.XXZChain(BILLION, 0.5).wavefunction(momenta=[1.0, 2.0], scattering=lambda a, b: 0 * a).log_norm  # noqa: B018


def test_scattering_in_doubles_serves_unless_it_cancels():
    def rounded(x_a, x_b):
        return complex(1 + x_a * x_b - x_b)

    chain, string = bm.XXZChain(BILLION, 0.5), {4: "N", 10**8: "N"}
    found = chain.wavefunction(momenta=[1.0, 2.0], scattering=rounded).expectation(string)
    relatively_close(found, chain.wavefunction(momenta=[1.0, 2.0]).expectation(string))
    with pytest.raises(bm.PrecisionError, match="gives only doubles"):
        chain.wavefunction(momenta=[1.0, 1 + 1e-15], scattering=rounded).expectation(string)
