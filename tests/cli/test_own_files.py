"""No command writes over what it reads or has just written, and a crash has a status of its own."""

import os
from pathlib import Path

import pytest

import bethe_mps as bm

RING = "-N 5 --delta 0.4"


def contents():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        f"compare {RING} -M 1 --counts in.json -o {{}}.json",
        f"compare {RING} -M 1 --circuit in.svg --plot {{}}.svg",
        f"solve {RING} --roots in.csv --roots-are momenta -o {{}}.csv",
        "solve --state in.json --save {}.json",
        "circuit --state in.json --qasm {}.json",
        "correlate --state in.json -o other.csv -o {}.json",
        "dynamics --state in.json -o {}.json",
        f"spectrum {RING} -M 1 -o in.csv -o {{}}.csv",
        "sweep in.toml -o {}.toml",
    ],
)
def test_an_output_is_no_other_file_of_its_command(run, line, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("folder").mkdir()
    Path("again").symlink_to(".")
    for suffix in ("json", "svg", "csv", "toml"):
        Path(f"in.{suffix}").write_text("a week of measurements")
        Path(f"soft.{suffix}").symlink_to(f"in.{suffix}")
        os.link(f"in.{suffix}", f"hard.{suffix}")
    before = contents()
    for name in ("in", "folder/../in", "again/in", "~/in", "soft", "hard"):
        status, _, err = run(line.format(name))
        assert (status, "is the same file as" in err) == (2, True)
    assert contents() == before


def test_outputs_that_do_not_exist_yet(run):
    Path("link.json").symlink_to("new.json")
    status, _, err = run(f"solve {RING} -M 1 -o new.json --save link.json")
    assert (status, "is the same file as" in err, contents()) == (2, True, {})


def test_a_sweep_keeps_its_settings(tmp_path):
    (tmp_path / "scan.toml").write_text("n_sites = 5\nn_magnons = 1\ndelta = 0.4\n")
    (tmp_path / "scan.csv").symlink_to("scan.toml")
    with pytest.raises(bm.InputError, match="same file as the sweep file"):
        bm.sweep(tmp_path / "scan.toml", workers=0)


@pytest.mark.parametrize("kind", [AttributeError, EOFError, MemoryError, OSError, BaseException])
def test_an_unexpected_failure_is_no_verdict(run, monkeypatch, kind):
    def fail(*_, **__):
        raise kind("first\nsecond")

    monkeypatch.setattr(bm.XXZChain, "ground_state", fail)
    status, _, err = run(f"compare {RING} -M 1")
    assert status == 3
    assert err.strip().startswith("error: ")
    assert len(err.strip().splitlines()) == 1
