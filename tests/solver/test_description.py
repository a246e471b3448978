import math

import numpy as np
import pytest

import bethe_mps as bm
from bethe_mps.routes import choice


@pytest.mark.parametrize(
    ("delta", "keywords", "n_magnons"),
    [
        (0.6, {"twist": 8.0}, 3),
        (-2.0, {}, 2),
        (1.7, {"twist": 0.4}, 5),
        (0.4, {"boundary": "open", "left_field": 0.2}, 2),
    ],
)
def test_the_quantum_numbers_of_a_sector_name_its_real_states(delta, keywords, n_magnons):
    chain, n_named = bm.XXZChain(7, delta, **keywords), 0
    for state in chain.eigenstates(n_magnons):
        numbers = state.quantum_numbers
        assert (numbers is None) == (state.is_limit or np.iscomplexobj(state.momenta))
        if numbers is not None and len(set(numbers)) == len(numbers):
            named = chain.eigenstate(quantum_numbers=numbers, flipped=state.is_flipped)
            assert np.exp(1j * named.momenta) == pytest.approx(np.exp(1j * state.momenta), abs=1e-12)
            n_named += 1
    assert n_named >= 10


def test_a_polished_state_keeps_its_quantum_numbers_in_a_file(tmp_path):
    chain = bm.XXZChain(11, 0.5, twist=0.3)
    momenta = chain.eigenstate(quantum_numbers=[2.5, -0.5, 0.5]).momenta.round(3)
    chain.eigenstate(momenta=momenta).save(tmp_path / "state.json")
    assert bm.load(tmp_path / "state.json").quantum_numbers.tolist() == [2.5, -0.5, 0.5]


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (lambda: bm.XXZChain(8, 1.0).ground_state(0), "no roots"),
        (lambda: bm.XXZChain(9, 0.5).ground_state(8), "1 real root of the up spins"),
        (lambda: bm.XXZChain(60, -3.0).ground_state(24), "1 string of length 24"),
        (lambda: bm.XXZChain(8, 1.0).eigenstate(rapidities=[0.5j, -0.5j]), "1 singular pair"),
        (
            lambda: bm.XXZChain(8, 1.0).eigenstate(rapidities=[0.5, math.inf, math.inf]),
            "1 real root and 2 roots at infinity",
        ),
        (
            lambda: bm.XXZChain(60, 1.0).eigenstate(strings={3: [2.0], 1: [2.5, 4.0]}),
            "2 real roots and 1 string of length 3",
        ),
        (
            lambda: bm.XXZChain(12, 0.5, boundary="open", left_field=3).ground_state(2),
            "1 real root and 1 complex root",
        ),
    ],
)
def test_the_kind_of_roots(make, kind):
    assert repr(make()).endswith(f", {kind}>")


def test_a_state_shows_its_energy_and_momentum():
    state = bm.XXZChain(4, 1.0).eigenstates(2)[1]
    assert "; energy -4, momentum 3.14159, " in repr(state)
    assert all(part in state._repr_html_() for part in ("<th>energy</th>", ">3.14159<", "quantum numbers"))


def test_showing_a_state_computes_nothing(monkeypatch):
    monkeypatch.setattr(choice, "ranked", lambda *arguments: pytest.fail("a route was taken"))
    chain = bm.XXZChain(2000, 0.5)
    trial = chain.wavefunction(momenta=np.arange(30) / 10 + 0.1j)
    assert repr(trial).endswith("; 30 complex roots>")
    assert "energy" not in trial._repr_html_()
    assert len(chain.ground_state(1000)._repr_html_()) < 1000
