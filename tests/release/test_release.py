"""Programs written against a release keep working, and the files that it saved keep opening.

Each numbered folder here was written by `record.py` on the released commit. Never edit or remake one.
"""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import bethe_mps as bm
from tests.release import interface, record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
FILES = [path for folder in RELEASES for kind in ("*.pickle", "*.state.json") for path in folder.glob(kind)]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def read(path):
    return json.loads(path.read_text())


def accepts(now, released):
    """Whether every call that the released parameters allowed still means the same."""
    if now is None or released is None:
        return now == released
    positional = [entry for entry in released if entry[1] == "POSITIONAL_OR_KEYWORD"]
    added = [entry for entry in now if entry not in released]
    return (
        now[: len(positional)] == positional
        and all(entry in now for entry in released)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


def test_a_break_is_noticed():
    site, seed = ["site", "POSITIONAL_OR_KEYWORD", None], ["seed", "KEYWORD_ONLY", "0"]
    assert accepts([site, ["new", "KEYWORD_ONLY", "None"], seed], [site, seed])
    assert not accepts([site], [site, seed])
    assert not accepts([site, ["seed", "KEYWORD_ONLY", "1"]], [site, seed])
    assert not accepts([site, seed, ["new", "KEYWORD_ONLY", None]], [site, seed])
    assert not accepts([["new", "POSITIONAL_OR_KEYWORD", "0"], site], [site])


@each_release
def test_names_and_signatures(release, tmp_path):
    now, released = interface.names(tmp_path), read(release / "names.json")
    assert [
        name for name, entry in released.items() if name not in now or not accepts(now[name], entry)
    ] == []


@each_release
def test_commands_and_flags(release):
    now, released = interface.flags(), read(release / "flags.json")
    assert {flag: now.get(flag) for flag in released} == released
    commands = {flag.split()[0] for flag in released}
    assert [f for f in now.keys() - released.keys() if f.split()[0] in commands and now[f][1]] == []


@pytest.mark.parametrize("path", sorted(FILES), ids=lambda path: f"{path.parent.name}/{path.name}")
def test_saved_states_open_whole(path):
    state = pickle.loads(path.read_bytes()) if path.suffix == ".pickle" else bm.load(path)
    expected = read(path.with_name("results.json"))[path.name.split(".")[0]]
    for copy in (state, pickle.loads(pickle.dumps(state))):
        for name, value in record.results(copy).items():
            np.testing.assert_allclose(value, expected[name], rtol=0, atol=1e-11, err_msg=name)


@each_release
def test_sweep_table_resumes(release, tmp_path):
    table = Path(shutil.copy(release / "sweep.csv", tmp_path))
    lines = table.read_bytes().splitlines(keepends=True)
    table.write_bytes(b"".join(lines[:-1]))
    result = bm.sweep(output=table, workers=0, **record.SWEEP)
    assert (result.n_rows, result.n_new) == (len(lines) - 1, 1)
    assert table.read_bytes().startswith(b"".join(lines[:-1]))
