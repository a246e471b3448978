"""The map of the paper's equations is whole and names real functions, and the variational search works."""

import json
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import bethe_mps as bm
from benchmarks import line_peers
from bethe_mps import circuits, tensors

ROOT = Path(__file__).parents[1]
MAP = (ROOT / "docs" / "explanations" / "paper-equations.md").read_text(encoding="utf-8")


def test_the_map_lists_each_equation_once():
    listed = []
    for cell in re.findall(r"(?m)^\| ([AB\d][AB\d, –]*) \|", MAP.split("## Where the code departs")[0]):
        for part, first, last in re.findall(r"([AB]?)(\d+)(?:–[AB]?(\d+))?", cell):
            listed += [(part, number) for number in range(int(first), int(last or first) + 1)]
    counts = {"": 128, "A": 12, "B": 5}
    assert sorted(listed) == [(part, n + 1) for part, count in counts.items() for n in range(count)]


def test_the_map_names_what_exists():
    chain = bm.XXZChain(5, 0.5)
    state = chain.wavefunction(momenta=[0.3, 1.1])
    circuit = state.circuit()
    owners = {"bm": bm, "tensors": tensors, "circuits": circuits, "chain": chain, "state": state}
    owners |= {"circuit": circuit, "gate": circuit.gates[0]}
    names = re.findall(r"`(\w+)\.(\w+)", MAP)
    assert len(names) > 30
    assert [name for name in names if not hasattr(owners[name[0]], name[1])] == []


def test_the_variational_search_recovers_bethe_roots():
    example = runpy.run_path(str(ROOT / "examples" / "variational_search.py"))
    chain, start = example["chain"], [2.2, 2.9, 3.5]
    assert example["variance"](start) == pytest.approx(chain.wavefunction(momenta=start).energy_variance())
    found = example["search"](start).x
    np.testing.assert_allclose(np.sort(found), np.sort(chain.ground_state(3).momenta), atol=1e-6)


def test_the_guide_to_hardware_shows_the_saved_counts():
    results = json.loads(line_peers.RESULTS.read_text("utf-8"))
    assert line_peers.table(results) in (ROOT / "docs" / "guides" / "hardware.md").read_text("utf-8")
