"""What only a process of its own can show: imports, terminals, signals and pipes."""

import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest

PROGRAM = [sys.executable, "-m", "bethe_mps"]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2]), "TERM": "xterm"}


@pytest.mark.parametrize("arguments", [["--help"], ["correlate", "--help"]])
def test_help_imports_nothing_heavy_and_suits_any_encoding(arguments):
    environment = ENVIRONMENT | {"PYTHONPROFILEIMPORTTIME": "1", "PYTHONIOENCODING": "cp1252"}
    result = subprocess.run(
        [*PROGRAM, *arguments], env=environment, capture_output=True, text=True, check=True
    )
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "Usage: bethe-mps" in result.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "numba", "matplotlib", "quimb", "flint"}


def test_closed_pipe_is_quiet_and_costs_no_file(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*PROGRAM, "solve", "-N", "8", "-M", "2", "--delta", "1", "-o", "roots.csv"]
    result = subprocess.run(command, env=ENVIRONMENT, cwd=tmp_path, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (1, b"")
    assert len((tmp_path / "roots.csv").read_text().splitlines()) == 3


def test_terminal_shows_progress_and_ctrl_c_is_quiet(tmp_path):
    screen, terminal = pty.openpty()
    command = [*PROGRAM, "correlate", "-N", "20000", "-M", "15", "--delta", "0.5", "-o", "zz.csv"]
    with subprocess.Popen(
        command,
        env=ENVIRONMENT,
        cwd=tmp_path,
        stderr=terminal,
        # A test runner in the background ignores SIGINT, and its children would inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown, interrupted = b"", False
        while chunk := read(screen):
            shown += chunk
            if b"%" in shown and not interrupted:
                process.send_signal(signal.SIGINT)
                interrupted = True
    os.close(screen)
    assert process.returncode == 130
    assert b"Traceback" not in shown
    assert list(tmp_path.iterdir()) == []


def read(screen):
    try:
        return os.read(screen, 4096)
    except OSError:  # How Linux says that the other end has closed.
        return b""
