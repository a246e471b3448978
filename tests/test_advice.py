"""Refusals name the way out, and examples name the packages that they lack."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import bethe_mps as bm
from bethe_mps.cli import main

EXAMPLES = Path(__file__).parents[1] / "examples"
HALF = bm.XXZChain(60, 1.0)


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: HALF.eigenstates(30), "lowest_states"),
        (lambda: HALF.ground_state(30).profile("Z"), "`expectation`"),
        (lambda: HALF.ground_state(30).bond_energies(), "`expectation`"),
    ],
)
def test_too_much_work_names_the_call_that_serves(call, advice):
    with pytest.raises(bm.TooLargeError, match=advice):
        call()


@pytest.mark.parametrize("command", ["circuit", "entropy"])
def test_a_command_is_refused_in_its_own_terms(command, capsys):
    assert main([command, "-N", "60", "-M", "30", "--delta", "1"]) == 2
    message = capsys.readouterr().err
    assert "curve" not in message
    assert "correlate" not in message


def test_dynamics_knows_the_spin_names():
    state = bm.XXZChain(6, 0.0).ground_state(1)
    plain, spin = (bm.dynamical_structure_factor(state, operators=name) for name in ("-+", "S-S+"))
    assert spin.operators == "-+"
    np.testing.assert_array_equal(spin.weights, plain.weights)
    with pytest.raises(bm.InputError, match=r"ZZ, and multiply the weights by 0\.25"):
        bm.dynamical_structure_factor(state, operators="SzSz")


def test_the_legend_of_a_line_shape_is_above_the_line():
    result = bm.dynamical_structure_factor(bm.XXZChain(6, 0.0).ground_state(2))
    axes = result.plot(Figure().subplots(), q_index=2)
    top = axes.transData.transform(axes.lines[0].get_xydata())[:, 1].max()
    assert axes.get_legend().get_window_extent().y0 > top


@pytest.mark.parametrize(
    ("script", "module"), [("noisy_circuit.py", "qiskit"), ("variational_search.py", "qiskit.quantum_info")]
)
def test_an_example_says_what_to_install(script, module, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(SystemExit, match="pip install qiskit"):
        runpy.run_path(str(EXAMPLES / script))
