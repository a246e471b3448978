import numpy as np
import pytest

from bethe_mps.errors import InputError, TooLargeError, ZeroStateError
from bethe_mps.formulas.gaudin import gaudin_log_norm, gaudin_matrix
from bethe_mps.model import extended
from bethe_mps.model.hamiltonian import Hamiltonian
from bethe_mps.model.roots import Roots
from bethe_mps.solver import phases
from bethe_mps.solver.real.solve import ground_roots, real_roots
from tests.oracles.wavefunction import dense_state


@pytest.mark.parametrize("delta", [-0.6, 0, 0.5, 1, 7])
@pytest.mark.parametrize(
    ("n_sites", "twist", "numbers"),
    [(6, 0, []), (5, 0.3, [2.5]), (8, 0, [-1, 0, 1]), (9, 0.8, [-1, 0, 1, 2]), (10, -2, [-1.5, 0.5])],
)
def test_the_norm_of_the_permutation_sum(n_sites, twist, numbers, delta):
    h = Hamiltonian(n_sites, delta, twist=twist)
    roots = real_roots(h, numbers)
    expected = np.log(np.linalg.norm(dense_state(n_sites, roots.momenta, delta)))
    assert gaudin_log_norm(h, roots) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("n_sites", "numbers"), [(8, [0.5, 3.5]), (80, np.arange(40) + 0.5)])
def test_a_vanishing_free_pair_leaves_the_slater_determinant(n_sites, numbers):
    h = Hamiltonian(n_sites, 0)
    assert gaudin_log_norm(h, real_roots(h, numbers)) == pytest.approx(len(numbers) * np.log(n_sites) / 2)


@pytest.mark.parametrize("delta", [-0.9, 0, 1, 5])
def test_doubles_agree_with_extended_precision(delta, monkeypatch):
    h = Hamiltonian(70, delta, twist=0.5)
    roots = ground_roots(h, 34)[0]
    in_doubles = gaudin_log_norm(h, roots)
    monkeypatch.setattr(phases, "MAX_EXTENDED", 34)
    exact = Roots(extended.balls(roots.values), "momenta", delta)
    assert in_doubles == pytest.approx(gaudin_log_norm(h, exact), abs=1e-11)


def test_the_matrix_is_the_jacobian_of_the_phase():
    momenta, step = np.array([0.4, 2.2, 3.0, 5.1]), 1e-5

    def factors(p):
        x = np.exp(1j * p)
        s = 1 + np.outer(x, x) - 2 * 1.3 * x
        return x**9 * (s / s.T).prod(axis=1)

    columns = [np.angle(factors(momenta + d) / factors(momenta - d)) / (2 * step) for d in step * np.eye(4)]
    matrix = gaudin_matrix(Hamiltonian(9, 1.3), Roots(momenta, "momenta", 1.3))
    assert matrix == pytest.approx(np.transpose(columns), abs=1e-7)


@pytest.mark.parametrize(
    ("momenta", "error"),
    [([1 + 1j, 1 - 1j], InputError), ([1.0, 1.0], ZeroStateError), (np.linspace(0, 6, 10**6), TooLargeError)],
)
def test_refusals(momenta, error):
    with pytest.raises(error):
        gaudin_log_norm(Hamiltonian(10**7, 0.5), Roots(np.array(momenta), "momenta", 0.5))
