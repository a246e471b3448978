"""Awkward roots against mpmath: every result is right to 1e-10, or is refused, and refusals are rare.

PRECISION_SEEDS=start:stop runs the seeded tests on another, larger sample.
"""

import cmath
import os
from itertools import combinations

import mpmath
import numpy as np
import pytest

import bethe_mps as bm
from tests.oracles import dense
from tests.oracles.transfer import Sandwich
from tests.oracles.wavefunction import permutation_sum, permutation_sums

DELTAS = [
    0.0,
    1e-14,
    -1e-7,
    1.0,
    -1.0,
    1 - 1e-12,
    1 + 1e-6,
    -1 + 1e-9,
    -1 - 1e-14,
    0.5,
    -0.5,
    0.3,
    2.5,
    -300.0,
]
TOLERANCE = 1e-10


def seeds(count):
    return range(*map(int, os.environ.get("PRECISION_SEEDS", f"0:{count}").split(":")))


def next_momentum(generator, momenta, delta):
    """A momentum that is awkward by itself, or beside one of those so far."""
    other = momenta[generator.integers(len(momenta))] if momenta else generator.uniform(-3, 3)
    gap = 10 ** generator.uniform(-13, -1) * generator.choice([1, cmath.exp(6j * generator.random())])
    real = generator.uniform(-np.pi, np.pi)
    partner = 1j * cmath.log(2 * delta - cmath.exp(1j * other) or 1)
    kinds = [
        real,
        real + 1j * generator.normal() * 10 ** generator.uniform(-4, 0),
        real + 1j * generator.uniform(-1, 1) * generator.choice([10, 60]),
        other + gap,
        other + gap,
        partner + gap,
        np.conj(other) + gap,
        generator.choice([0, np.pi, np.pi / 2]) + gap,
        cmath.acos(delta) * generator.choice([-1, 1]) + gap,
    ]
    return complex(kinds[generator.integers(len(kinds))])


def awkward(generator, n_magnons):
    """Δ, momenta, and enough digits for the oracle."""
    delta, momenta = DELTAS[generator.integers(len(DELTAS))], []
    while len(momenta) < n_magnons:
        momenta.append(next_momentum(generator, momenta, delta))
    digits = 60 + 30 * n_magnons**2 + int(n_magnons * abs(np.imag(momenta)).sum())
    return delta, [momenta[a] for a in generator.permutation(n_magnons)], digits


def exact_vector(n_sites, momenta, delta, digits):
    """The configurations, their places in the vector, the normalised vector and the log-norm."""
    configurations = list(combinations(range(n_sites), len(momenta)))
    places = [sum(1 << (n_sites - 1 - site) for site in sites) for sites in configurations]
    values = permutation_sums(momenta, mpmath.mpf(delta), configurations, digits=digits)
    vector = np.zeros(2**n_sites, dtype=complex)
    with mpmath.workdps(30):
        norm = mpmath.norm(list(values))
        vector[places] = [complex(value / norm) for value in values]
        return configurations, places, vector, float(mpmath.log(norm))


def energy_of(expectation, n_sites, delta):
    bonds = [(j, (j + 1) % n_sites) for j in range(n_sites)]
    weights = {"X": 1, "Y": 1, "Z": delta}
    return sum(w * expectation({i: name, j: name}) for i, j in bonds for name, w in weights.items()).real


def prepared(circuit):
    """The vector that the gates make."""
    n_sites = circuit.n_qubits
    vector = np.zeros(2**n_sites, dtype=complex)
    vector[sum(1 << (n_sites - 1 - site) for site in circuit.filled)] = cmath.exp(1j * circuit.global_phase)
    for gate in circuit.gates:
        matrix = gate.matrix
        assert abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max() < 1e-12
        vector = (matrix @ vector.reshape(2 ** gate.qubits[0], len(matrix), -1)).ravel()
    return vector


def is_free_pair(momenta, delta):
    """Whether the library takes the Slater determinant, which the oracle does not."""
    return delta == 0 and any(abs(1 + cmath.exp(1j * (p + q))) < 1e-12 for p, q in combinations(momenta, 2))


def short_chain_errors(seed):
    generator = np.random.default_rng([1, seed])
    n_sites = int(generator.integers(4, 9))
    delta, momenta, digits = awkward(generator, int(generator.integers(2, 5)))
    if is_free_pair(momenta, delta):
        return {}
    chain, others = bm.XXZChain(n_sites, delta), np.add(momenta, 0.1 * generator.normal(size=len(momenta)))
    state = chain.wavefunction(momenta=momenta)
    configurations, places, vector, log_norm = exact_vector(n_sites, momenta, delta, digits)
    other = exact_vector(n_sites, others, delta, digits)[2]
    sites, cut = generator.permutation(n_sites)[:3].tolist(), int(generator.integers(1, n_sites))
    string = dict(zip(sites, "XZY", strict=True))
    energy = energy_of(lambda operators: dense.expectation(vector, operators), n_sites, delta)
    return {
        "vector": state.to_dense() - vector,
        "norm": state.log_norm - log_norm,
        "amplitudes": state.amplitudes(configurations) - vector[places],
        "ZZ": state.correlation("Z", "Z", site=sites[0]) - dense.correlation(vector, "Z", "Z", sites[0]),
        "+-": state.correlation("+", "-", site=sites[1]) - dense.correlation(vector, "+", "-", sites[1]),
        "string": state.expectation(string) - dense.expectation(vector, string),
        "density matrix": state.reduced_density_matrix(sites) - dense.reduced_density_matrix(vector, sites),
        "entropy": state.entropy(cut) - dense.entropy(vector, cut),
        "energy": (state.energy - energy) / max(1, abs(delta)),
        "overlap": state.overlap(chain.wavefunction(momenta=others)) - np.vdot(vector, other),
        "circuit": prepared(state.circuit()) - vector,
    }


def long_chain_errors(seed):
    generator = np.random.default_rng([2, seed])
    n_sites = int(10 ** generator.uniform(1.4, 3))
    delta, momenta, digits = awkward(generator, int(generator.integers(2, 4)))
    if is_free_pair(momenta, delta):
        return {}
    chain, others = (
        bm.XXZChain(n_sites, delta),
        np.add(momenta, generator.normal(size=len(momenta)) / n_sites),
    )
    state, last = chain.wavefunction(momenta=momenta), n_sites - 1
    site = int(generator.integers(2, last - 1))
    strings = [{0: "N"}, {last: "N"}, {site: "Z"}, {0: "X", 1: "Z", last: "Y"}, {site: "+", last: "-"}]
    configurations = [np.flatnonzero(row).tolist() for row in state.sample(3, seed=seed)]
    with mpmath.workdps(digits):
        sandwich = Sandwich(n_sites, delta, momenta)
        norm = mpmath.sqrt(sandwich({}).real)
        values = np.array([complex(sandwich(string) / norm**2) for string in strings])
        other_norm = mpmath.sqrt(Sandwich(n_sites, delta, others)({}).real)
        overlap = complex(Sandwich(n_sites, delta, others, momenta)({}) / norm / other_norm)
        sums = (permutation_sum(momenta, mpmath.mpf(delta), sites, digits=digits) for sites in configurations)
        amplitudes, log_norm = [complex(value / norm) for value in sums], float(mpmath.log(norm))
    return {
        # A double cannot hold a logarithm of 10^5 to more than this.
        "norm": (state.log_norm - log_norm) / max(1, abs(log_norm) / 1e4),
        "amplitudes": state.amplitudes(configurations) - amplitudes,
        "strings": [state.expectation(string) for string in strings] - values,
        "profile": state.profile("N")[[0, last]] - values[:2],
        "+-": state.correlation("+", "-", site=site)[last] - values[4],
        "density matrix": state.reduced_density_matrix([last, site])[2, 1] - np.conj(values[4]),
        "overlap": state.overlap(chain.wavefunction(momenta=others)) - overlap,
    }


@pytest.mark.parametrize(("errors_of", "count"), [(short_chain_errors, 60), (long_chain_errors, 12)])
def test_results_are_right_or_refused(errors_of, count):
    unchecked, wrong = [], []
    for seed in seeds(count):
        try:
            errors = errors_of(seed)
        except bm.BetheError as refusal:
            unchecked.append((seed, refusal))
            continue
        unchecked += [] if errors else [(seed, "a Slater determinant")]
        sizes = {name: np.abs(error).max() for name, error in errors.items()}
        wrong += [(seed, name, size) for name, size in sizes.items() if not size <= TOLERANCE]
    assert wrong == []
    assert len(unchecked) <= 0.02 * len(seeds(count)), unchecked


def test_the_two_oracles_agree():
    momenta, string = [0.3 + 0.2j, 1.1, -2 - 0.4j], {1: "X", 2: "Z", 5: "Y"}
    _, _, vector, log_norm = exact_vector(7, momenta, 0.7, 30)
    sandwich = Sandwich(7, 0.7, momenta)
    assert complex(sandwich({})) == pytest.approx(np.exp(2 * log_norm))
    assert complex(sandwich(string) / sandwich({})) == pytest.approx(dense.expectation(vector, string))
