"""Compiled kernels are cached where a folder is writable, and run where none is."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bethe_mps

SCRIPT = """
import bethe_mps.chain
from bethe_mps.tensors.scaled import power_of_two
print(bethe_mps.__file__, power_of_two(-3), len(power_of_two.stats.cache_hits), sep="\\n")
"""


@pytest.fixture
def install(tmp_path):
    """A copy of the package with a file in the place of each cache folder. That stops root as well."""
    package = tmp_path / "site" / "bethe_mps"
    shutil.copytree(Path(bethe_mps.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for marker in list(package.rglob("__init__.py")):
        (marker.parent / "__pycache__").touch()
    return package


def loaded_from_cache(install, home):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA", "XDG"))}
    before = set(install.rglob("*"))
    result = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        env=environment | {"HOME": str(home)},
        cwd=install.parent,
        capture_output=True,
        text=True,
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert set(install.rglob("*")) == before
    source, value, n_hits = result.stdout.splitlines()
    assert (Path(source).parent.resolve(), float(value)) == (install.resolve(), 0.125)
    return n_hits == "1"


def test_a_read_only_install_caches_in_the_home(install, tmp_path):
    assert not loaded_from_cache(install, tmp_path / "home")
    assert loaded_from_cache(install, tmp_path / "home")
    assert list((tmp_path / "home").rglob("*.nbi"))


def test_kernels_run_with_nowhere_to_write(install, tmp_path):
    (tmp_path / "file").touch()
    assert not loaded_from_cache(install, tmp_path / "file" / "home")
