"""`bethe-mps dynamics`."""

import json
from pathlib import Path

import numpy as np
import pytest

import bethe_mps as bm


def test_files_hold_the_poles_of_the_library(run):
    outcome = run("dynamics -N 7 -M 2 --delta 1 --twist 0.3 -o poles.json --plot map.png")
    assert (outcome.status, outcome.err) == (0, "")
    assert "FAILED" not in outcome.out
    assert "lack" not in outcome.out
    result = bm.dynamical_structure_factor(bm.XXZChain(7, 1.0, twist=0.3).ground_state(2))
    document = json.loads(Path("poles.json").read_text())
    np.testing.assert_allclose(document["table"]["weight"], result.weights)
    np.testing.assert_allclose(document["table"]["frequency"], result.frequencies)
    np.testing.assert_allclose(document["coverage"], result.coverage)
    assert document["bound_states"] == result.is_bound.sum() > 0
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")


def test_one_momentum_and_a_shortfall(run):
    limits = "--max-contracted 0 --max-states 40"
    outcome = run(f"dynamics -N 12 -M 3 --delta 1 --q-index 4 {limits} -o line.csv --plot line.svg")
    assert outcome.status == 0
    assert "the poles lack" in outcome.out
    assert {line.split(",")[0] for line in Path("line.csv").read_text().splitlines()[1:]} == {"4"}


def test_a_state_with_no_poles(run):
    assert "(none)" in run("dynamics -N 6 -M 0 --delta 1 --plot map.png").out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--momenta 1 2", "needs an eigenstate"),
        ("-M 1 --q-index 8", "--q-index"),
        ("-M 1 --width 0.1", "give --plot"),
        ("-M 1 --width 0 --plot map.png", "width"),
        ("-M 1 --width 1e-9 --plot map.png", "too narrow"),
        ("-M 1 --tolerance much", "--tolerance"),
    ],
)
def test_refusals(run, options, cause):
    outcome = run(f"dynamics -N 8 --delta 0.5 {options}")
    assert outcome.status == 2
    assert cause in outcome.err
