"""The peers do the library's jobs, and the results reach the pages. No time is judged here."""

import json
import re
import shutil
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bethe_mps as bm
from benchmarks import harness, peers, probe, reference, report, solvers
from benchmarks.__main__ import main
from benchmarks.harness import DisagreementError, Result, Row
from benchmarks.jobs import JOBS
from bethe_mps import tensors

ROOT = Path(__file__).parents[1]
PAGES = ("README.md", "docs/explanations/performance.md")


def all_spins(n_sites):
    return np.arange(2**n_sites)[:, None] >> np.arange(n_sites)[::-1] & 1


def dense_curve(state):
    z = 1 - 2 * all_spins(state.n_sites)
    return abs(state.to_dense()) ** 2 @ (z[:, :1] * z)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(n_sites=st.integers(8, 11), n_magnons=st.integers(1, 4), seed=st.integers(0, 1000))
def test_sweeps_and_dense_gates_match_the_vector_of_any_wavefunction(n_sites, n_magnons, seed):
    rng = np.random.default_rng(seed)
    momenta = 1.3 * np.arange(n_magnons) + rng.uniform(0, 0.5, n_magnons) + 0.1j * rng.normal(size=n_magnons)
    state = bm.XXZChain(n_sites, 0.7).wavefunction(momenta=momenta)
    sites, curve = range(n_sites - 1), dense_curve(state)[:-1]
    symmetric, plain = state.to_quimb(symmetric=True), state.to_quimb(symmetric=False)
    harness.require_agreement(curve, peers.block_sweep([peers.block_site(symmetric, j) for j in sites]))
    for mps in (symmetric, plain):
        harness.require_agreement(curve, peers.dense_sweep(peers.dense_site(mps, j) for j in sites)[0])

    unitaries, start = peers.dense_gates(tensors.lambda_tensor(momenta, 0.7).to_dense(), n_sites)
    harness.require_agreement(
        state.to_dense(), peers.staircase_amplitudes(unitaries, start, all_spins(n_sites))
    )
    for unitary in unitaries:
        harness.require_agreement(np.eye(len(unitary)), unitary.conj().T @ unitary)


@pytest.mark.parametrize("name", ["sweeps", "lanczos", "step", "threads", "expectation", "sampling", "gates"])
def test_job_agrees_with_its_peer_at_a_small_size(name):
    result = JOBS[name](quick=True)
    assert len(report.table({name: asdict(result)}).splitlines()) == 2 + len(result.rows) > 2


def test_job_notices_a_wrong_peer(monkeypatch):
    sweep = peers.block_sweep
    monkeypatch.setattr(peers, "block_sweep", lambda blocks: sweep(blocks) + 1e-9)
    with pytest.raises(DisagreementError):
        JOBS["sweeps"](quick=True)


def test_dmrg_finds_the_curve():
    pytest.importorskip("tenpy")
    state = harness.ground_state(8, 4)
    run = solvers.dmrg(8, 4, harness.DELTA, exact=state.energy, tolerance=1e-8)
    harness.require_agreement(dense_curve(state), run.curve, within=1e-4)


@pytest.mark.parametrize(("n_sites", "n_magnons"), [(9, 2), (10, 3)])
def test_reference_mends_rounded_roots_and_matches_the_vector(n_sites, n_magnons):
    state = harness.ground_state(n_sites, n_magnons)
    value = reference.expectation(n_sites, harness.DELTA, state.momenta.round(4), {0: "Z", 3: "Z"})
    assert value == pytest.approx(dense_curve(state)[3], abs=1e-13)


def test_peak_memory_is_that_of_the_new_process():
    ballast = np.ones(6 * 10**7)
    assert 0.02 < probe.cost(20, 3).gigabytes < ballast.nbytes / 1e9


@pytest.mark.parametrize("theirs", [[1 + 1e-9], [float("nan")], [1.0, 1.0]])
def test_peer_with_another_answer_is_rejected(theirs):
    with pytest.raises(DisagreementError, match="differs"):
        harness.require_agreement([1.0], theirs)


@pytest.mark.parametrize(
    ("row", "cells"),
    [
        (Row("a", "b", 1234.5, "× faster", at_least=500), "| 1,230× faster | at least 500× faster | yes |"),
        (Row("a", "b", 50.0, "× faster", at_least=100), "| 50× faster | at least 100× faster | **no** |"),
        (Row("a", "b", 3.5, " GB", at_most=3), "| 3.5 GB | at most 3 GB | **no** |"),
        (Row("a", "b", 2e-9, "", at_most=1e-6), "| 2.0e-09 | at most 1.0e-06 | yes |"),
        (Row("a", "b", 2.0, " s"), "| 2 s |  |  |"),
    ],
)
def test_row_is_judged_against_its_target(row, cells):
    assert report.table({"job": {"rows": [asdict(row)]}}).endswith(cells)


@pytest.fixture
def root(tmp_path, monkeypatch):
    """A copy of the pages, and jobs that measure nothing."""
    (tmp_path / "docs/explanations").mkdir(parents=True)
    for page in PAGES:
        shutil.copy(ROOT / page, tmp_path / page)
    points = [
        {"n_sites": 10 * m, "n_magnons": m, "seconds": m / 10, "gigabytes": 0.2, "dmrg": 1.0} for m in (2, 4)
    ]
    for name in JOBS:
        row = Row(f"row of {name}", "1 s", 7.0, " GB", at_most=5, headline=name != "cold")
        refused = [points[-1] | {"n_magnons": 6, "seconds": None}] if name == "crossover" else []
        result = Result([row], f"method of {name}", points + refused)
        monkeypatch.setitem(JOBS, name, lambda *, quick, result=result: result)
    return tmp_path


def pages(root):
    return [(root / page).read_text(encoding="utf-8") for page in PAGES]


def test_full_run_fills_the_marked_parts_and_nothing_else(root, capsys):
    def prose(text):
        return re.sub(r"(?s)<!-- bench:(\S+) -->.*?<!-- /bench:\1 -->", r"\1", text)

    before = pages(root)
    assert main([], root=root) == 0
    readme, manual = pages(root)
    terminal = capsys.readouterr().out
    assert "| target |" not in manual
    assert list(map(prose, before)) == [prose(readme), prose(manual)]
    for name in JOBS:
        assert (f"| row of {name} | 7 GB | 1 s |" in readme) == (name != "cold")
        assert f"| row of {name} | 1 s | 7 GB | at most 5 GB | **no** |" in terminal
        assert f"| row of {name} | 7 GB | 1 s |\n" in manual
        assert f"method of {name} " in manual
    pictures = re.findall(r"\]\(\.\./(figures/.*?)\)", manual)
    assert [(root / "docs" / name).read_bytes()[1:4] for name in pictures] == [b"PNG"] * 3


def test_single_jobs_merge_and_are_rendered_apart(root):
    before = pages(root)
    for name in ("gates", "sweeps"):
        assert main([name, "--measure-only"], root=root) == 0
    assert list(json.loads((root / "benchmarks/results.json").read_bytes())) == ["sweeps", "gates"]
    assert pages(root) == before
    assert main(["--render-only"], root=root) == 0
    once = pages(root)
    assert re.findall(r"row of (\S+)", once[1]) == ["sweeps", "gates"]
    assert main(["--render-only"], root=root) == 0
    assert pages(root) == once


def test_quick_run_writes_only_to_out(root):
    before = pages(root)
    assert main(["--quick", "gates", "crossover"], root=root) == 0
    written = {path.relative_to(root).as_posix() for path in root.rglob("*.*")} - set(PAGES)
    assert written == {f"out/bench/{n}" for n in ("results.json", "performance.md", "figures/crossover.png")}
    assert pages(root) == before


def test_disagreement_fails_the_run_and_drops_only_its_own_result(root, monkeypatch, capsys):
    before = pages(root)
    main(["sweeps", "--measure-only"], root=root)
    monkeypatch.setitem(JOBS, "sweeps", lambda *, quick: harness.require_agreement(1, 2))
    assert main(["sweeps", "gates"], root=root) == 1
    assert "sweeps: FAILED" in capsys.readouterr().err
    assert list(report.load(root / "benchmarks/results.json")) == ["gates"]
    assert pages(root) == before


@pytest.mark.parametrize("arguments", [["no-such-job"], ["--render-only"], ["gates", "--render-only"]])
def test_bad_command_is_refused(root, arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments, root=root)


def test_page_without_its_markers_is_left_alone(tmp_path):
    (page := tmp_path / "page.md").write_text("<!-- bench:table -->\nprose")
    with pytest.raises(ValueError, match="needs the lines"):
        report.fill(page, {"table": "new"})
    assert page.read_text() == "<!-- bench:table -->\nprose"
