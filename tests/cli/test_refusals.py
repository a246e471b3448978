"""A run that cannot give a right result says why in one line, and spoils no file."""

import errno

import pytest

from bethe_mps import BetheState, XXZChain

RING = "-N 10 --delta 0.5"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("corelate", "No such command"),
        ("solve -M 2 --delta 1", "--sites"),
        ("solve -N ten -M 2 --delta 1", "--sites"),
        ("solve -N 1 -M 1 --delta 1", "--sites = 1"),
        ("solve -N 10 -M 2 --delta nan", "--delta"),
        ("solve -N 10 -M 2 --delta 1+i", "real"),
        (f"solve {RING}", "choose a state"),
        (f"solve {RING} -M 11", "--magnons = 11"),
        (f"solve {RING} -M -1", "--magnons = -1"),
        (f"solve {RING} -M 2 --twist inf", "--twist"),
        (f"solve {RING} -M 2 --colour", "--colour"),
        (f"solve {RING} -M 2 'two\nlines'", "two"),
        (f"solve {RING} -M 3 --momenta 1 2", "lists 2"),
        (f"solve {RING} --momenta 1 --rapidities 2", "only one"),
        (f"solve --momenta {RING}", "--momenta needs a value"),
        (f"solve {RING} --momenta", "--momenta"),
        (f"solve {RING} --momenta 1 -nan", "'-nan'"),
        (f"solve {RING} --momenta 1 1", "zero"),
        (f"solve {RING} --momenta 1 '[/bold]'", "'[/bold]'"),
        (f"solve {RING} --rapidities 1 --convention mine", "--convention"),
        (f"solve {RING} --quantum-numbers 1/2 1/2", "repeated"),
        (f"solve {RING} --quantum-numbers 0 1", "half"),
        (f"correlate {RING} -M 2 --site 10", "--site = 10"),
        (f"correlate {RING} -M 2 --operators ZQ", "'ZQ'"),
        (f"correlate {RING} -M 2 --operators ZZZ", "two of"),
        ("correlate -N 100 -M 30 --delta 0.5 --boundary open", "needs about"),
        ("correlate -N 1000000000000 -M 1 --delta 0.5", "needs about"),
    ],
)
def test_bad_argument(run, line, cause):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert err.startswith("error: ")
    assert len(err.splitlines()) == 1
    assert cause in err


@pytest.mark.parametrize("option", ["-o a.txt", "-o missing/a.csv", "-o folder.csv", "--plot a.csv", "-o ''"])
def test_bad_path_is_refused_before_the_work(run, option, tmp_path, monkeypatch):
    (tmp_path / "folder.csv").mkdir()
    monkeypatch.delattr(XXZChain, "ground_state")
    status, _, err = run(f"correlate {RING} -M 2 {option}")
    assert (status, len(err.splitlines())) == (2, 1)


def test_failed_check_withholds_the_result(run, tmp_path, monkeypatch):
    exact = BetheState.correlation
    monkeypatch.setattr(BetheState, "correlation", lambda *args, **options: exact(*args, **options) + 1e-9)
    status, out, err = run(f"correlate {RING} -M 2 -o zz.csv --plot zz.png")
    assert status == 1
    assert "FAILED" in out
    assert "<Z_0 Z_j>" not in out
    assert "sum rule" in err
    assert list(tmp_path.iterdir()) == []


def test_full_disk_loses_neither_the_earlier_file_nor_the_result(run, tmp_path, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "zz.csv").write_text("earlier")
    whole_table = run("correlate -N 60 -M 2 --delta 1 --all-rows").out
    monkeypatch.setattr("os.fsync", no_space)
    status, out, err = run("correlate -N 60 -M 2 --delta 1 -o zz.csv")
    assert (status, out) == (1, whole_table)
    assert "No space left" in err
    assert (tmp_path / "zz.csv").read_text() == "earlier"
